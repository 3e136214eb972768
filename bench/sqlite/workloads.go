package main

import (
	"database/sql"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

const (
	writers     = 8
	pointSelect = "SELECT check_value, name FROM accounts WHERE id = ?"
)

var workloads = []struct {
	name    string
	measure func(*peer) (perSecond float64, err error)
}{
	{"point select, prepared", func(p *peer) (float64, error) { return selectPrepared(p, 1) }},
	{"point select, prepared, 2 readers", func(p *peer) (float64, error) { return selectPrepared(p, 2) }},
	{"point select, `db.QueryRow`", func(p *peer) (float64, error) {
		return selectPoints(1, func(id int) *sql.Row { return p.db.QueryRow(pointSelect, id) })
	}},
	{"update, 1 writer", func(p *peer) (float64, error) { return update(p, 1) }},
	{"update, 8 writers", func(p *peer) (float64, error) { return update(p, writers) }},
	{"transfer transaction, 8 writers", transfer},
	{"open, query and close `:memory:`", openMemory},
}

func load(db *sql.DB) error {
	_, err := db.Exec("CREATE TABLE accounts (id INTEGER PRIMARY KEY, check_value BIGINT NOT NULL, balance BIGINT NOT NULL, name VARCHAR(100) NOT NULL)")
	const batch = 5000
	for from := 0; from < *rows && err == nil; from += batch {
		var values []string
		for id := from; id < min(from+batch, *rows); id++ {
			values = append(values, fmt.Sprintf("(%d,%d,0,'%060d')", id, 7*id, id))
		}
		_, err = db.Exec("INSERT INTO accounts VALUES " + strings.Join(values, ","))
	}
	return err
}

// repeat runs operation on several goroutines for the length of a measurement.
func repeat(goroutines int, operation func() error) (count int64, perSecond float64, err error) {
	var stop atomic.Bool
	var total atomic.Int64
	var all sync.WaitGroup
	failures := make([]error, goroutines)
	began := time.Now()
	time.AfterFunc(*duration, func() { stop.Store(true) })
	for i := range goroutines {
		all.Go(func() {
			var n int64
			var err error
			for ; err == nil && !stop.Load(); n++ {
				err = operation()
			}
			total.Add(n)
			failures[i] = err
		})
	}
	all.Wait()
	return total.Load(), float64(total.Load()) / time.Since(began).Seconds(), errors.Join(failures...)
}

func selectPrepared(p *peer, readers int) (float64, error) {
	statement, err := p.db.Prepare(pointSelect)
	if err != nil {
		return 0, err
	}
	defer statement.Close()
	return selectPoints(readers, func(id int) *sql.Row { return statement.QueryRow(id) })
}

func selectPoints(readers int, query func(id int) *sql.Row) (float64, error) {
	_, rate, err := repeat(readers, func() error {
		var check int
		var name string
		id := rand.IntN(*rows)
		if err := query(id).Scan(&check, &name); err != nil {
			return err
		}
		if check != 7*id || len(name) != 60 {
			return fmt.Errorf("row %d came back as %d, %q", id, check, name)
		}
		return nil
	})
	return rate, err
}

// write repeats an operation that must raise the sum of the balances by gain.
func write(p *peer, goroutines int, gain int64, operation func(add *sql.Stmt) error) (float64, error) {
	add, err := p.db.Prepare("UPDATE accounts SET balance = balance + ? WHERE id = ?")
	if err != nil {
		return 0, err
	}
	defer add.Close()
	var before, after float64
	const sum = "SELECT SUM(balance) FROM accounts"
	if err := p.db.QueryRow(sum).Scan(&before); err != nil {
		return 0, err
	}
	count, rate, err := repeat(goroutines, func() error { return operation(add) })
	if err := errors.Join(err, p.db.QueryRow(sum).Scan(&after)); err != nil {
		return 0, err
	}
	if int64(after-before) != count*gain {
		return 0, fmt.Errorf("%d operations changed the sum by %.0f", count, after-before)
	}
	return rate, nil
}

func update(p *peer, goroutines int) (float64, error) {
	return write(p, goroutines, 1, func(add *sql.Stmt) error {
		_, err := add.Exec(1, rand.IntN(*rows))
		return err
	})
}

func transfer(p *peer) (float64, error) {
	return write(p, writers, 0, func(add *sql.Stmt) error {
		tx, err := p.db.Begin()
		if err != nil {
			return err
		}
		// Rows are taken in order, so that no two transfers deadlock.
		a, b := rand.IntN(*rows), rand.IntN(*rows)
		_, debit := tx.Stmt(add).Exec(-1, min(a, b))
		_, credit := tx.Stmt(add).Exec(1, max(a, b))
		if err := errors.Join(debit, credit); err != nil {
			return errors.Join(err, tx.Rollback())
		}
		return tx.Commit()
	})
}

func openMemory(p *peer) (float64, error) {
	_, rate, err := repeat(1, func() error {
		db, err := sql.Open(p.driver, ":memory:")
		if err != nil {
			return err
		}
		var one int
		return errors.Join(db.QueryRow("SELECT 1").Scan(&one), db.Close())
	})
	return rate, err
}

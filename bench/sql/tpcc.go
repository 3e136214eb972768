package main

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/go-sql-driver/mysql"
)

// tpccSuite reports transactions a second, of all five kinds, and checks the data after every run.
func tpccSuite(c *config) suite {
	all := suite{prepare: c.loadTPCC}
	c.eachClient("tpcc", func(name string, prepared bool, threads int) {
		all.cases = append(all.cases, measurement{name, func(ctx context.Context, s *server) (result sample, err error) {
			err = s.with("tpcc", func(db *sql.DB) error {
				if result, err = c.runTPCC(ctx, db, prepared, threads); err != nil {
					return err
				}
				return checkTPCC(ctx, db)
			})
			return result, err
		}})
	})
	return all
}

func (c *config) runTPCC(ctx context.Context, db *sql.DB, prepared bool, threads int) (sample, error) {
	latencies, errs := make([][]time.Duration, threads), make([]error, threads)
	start := time.Now()
	var running sync.WaitGroup
	for i := range threads {
		running.Go(func() {
			conn, err := db.Conn(ctx)
			if err != nil {
				errs[i] = err
				return
			}
			t := &terminal{config: c, conn: conn, Rand: rand.New(rand.NewPCG(uint64(i), uint64(start.UnixNano()))), w: 1 + i%c.warehouses}
			if prepared {
				t.statements = map[string]*sql.Stmt{}
			}
			for began := time.Now(); began.Sub(start) < c.duration && err == nil && ctx.Err() == nil; began = time.Now() {
				err = t.transact()
				latencies[i] = append(latencies[i], time.Since(began))
			}
			errs[i] = errors.Join(err, ctx.Err(), conn.Close())
		})
	}
	running.Wait()
	elapsed := time.Since(start)
	all := slices.Sorted(slices.Values(slices.Concat(latencies...)))
	if err := errors.Join(errs...); err != nil || len(all) == 0 {
		return sample{}, errors.Join(errors.New("the run failed"), err)
	}
	return sample{rate: float64(len(all)) / elapsed.Seconds(), p99Millis: all[len(all)*99/100].Seconds() * 1000}, nil
}

// A terminal is one client. After an error its statements do nothing, so a transaction reads straight through.
type terminal struct {
	*config
	*rand.Rand
	conn       *sql.Conn
	statements map[string]*sql.Stmt // nil to send text
	w          int
	err        error
}

// A context that can be cancelled makes database/sql start a goroutine for each query.
var background = context.Background()

func (t *terminal) prepare(query string) *sql.Stmt {
	if t.statements != nil && t.statements[query] == nil && t.err == nil {
		t.statements[query], t.err = t.conn.PrepareContext(background, query)
	}
	return t.statements[query]
}

func (t *terminal) exec(query string, args ...any) {
	switch statement := t.prepare(query); {
	case t.err != nil:
	case statement != nil:
		_, t.err = statement.Exec(args...)
	default:
		_, t.err = t.conn.ExecContext(background, query, args...)
	}
}

// query returns the rows as text; NULL is empty.
func (t *terminal) query(query string, args ...any) (result [][]string) {
	var rows *sql.Rows
	switch statement := t.prepare(query); {
	case t.err != nil:
	case statement != nil:
		rows, t.err = statement.Query(args...)
	default:
		rows, t.err = t.conn.QueryContext(background, query, args...)
	}
	if t.err != nil {
		return nil
	}
	columns, err := rows.Columns()
	cells, targets := make([]sql.RawBytes, len(columns)), make([]any, len(columns))
	for i := range cells {
		targets[i] = &cells[i]
	}
	for err == nil && rows.Next() {
		err = rows.Scan(targets...)
		row := make([]string, len(cells))
		for i, cell := range cells {
			row[i] = string(cell)
		}
		result = append(result, row)
	}
	t.err = errors.Join(err, rows.Err(), rows.Close())
	return result
}

// row returns the one row that the query must find.
func (t *terminal) row(query string, args ...any) []string {
	rows := t.query(query, args...)
	if len(rows) == 1 {
		return rows[0]
	}
	if t.err == nil {
		t.err = fmt.Errorf("%s %v: %d rows, not 1", query, args, len(rows))
	}
	return make([]string, 8)
}

var errUnknownItem = errors.New("unknown item")

// transact runs one transaction of the mix, again for as long as it loses a deadlock.
func (t *terminal) transact() error {
	run := t.stockLevel
	switch n := t.IntN(100); {
	case n < 45:
		run = t.newOrder
	case n < 88:
		run = t.payment
	case n < 92:
		run = t.orderStatus
	case n < 96:
		run = t.delivery
	}
	for {
		t.err = nil
		t.exec("BEGIN")
		run(1 + t.IntN(districts))
		t.exec("COMMIT")
		if t.err == nil {
			return nil
		}
		if _, err := t.conn.ExecContext(background, "ROLLBACK"); err != nil || t.err == errUnknownItem {
			return err
		}
		if failure, ok := errors.AsType[*mysql.MySQLError](t.err); !ok || failure.Number != 1213 {
			return t.err
		}
	}
}

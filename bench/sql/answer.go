package main

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"hash/fnv"
	"strings"
	"time"
)

// An answer stands for a statement's rows, in any order. The zero value is none.
type answer struct {
	rows int
	sum  uint64
}

// add takes in rows. Zeros at the end of a fraction do not count.
func (a *answer) add(rows [][]string) {
	for _, row := range rows {
		h := fnv.New64a()
		for _, cell := range row {
			if strings.Contains(cell, ".") && strings.Trim(cell, "-.0123456789") == "" {
				cell = strings.TrimSuffix(strings.TrimRight(cell, "0"), ".")
			}
			fmt.Fprintf(h, "%s\x00", cell)
		}
		a.rows, a.sum = a.rows+1, a.sum+h.Sum64()
	}
}

// errStuck ends the benchmark, since all later figures would share the machine
// with the statement.
var errStuck = errors.New("KILL QUERY does not stop the statement")

// timeQuery runs a query once. One that outlasts the limit is killed.
func timeQuery(ctx context.Context, db *sql.DB, limit time.Duration, query string) (sample, error) {
	conn, err := db.Conn(ctx)
	if err != nil {
		return sample{}, err
	}
	c, done := &client{conn: conn}, make(chan sample, 1)
	id := c.row("SELECT CONNECTION_ID()")[0]
	go func() {
		start := time.Now()
		rows := c.query(query)
		result := sample{seconds: time.Since(start).Seconds()}
		result.answer.add(rows)
		done <- result
	}()
	select {
	case result := <-done:
		return result, errors.Join(c.err, conn.Close())
	case <-time.After(limit):
	}
	if _, err := db.ExecContext(ctx, "KILL QUERY "+id); err != nil {
		return sample{}, err
	}
	select {
	case <-done:
		return sample{seconds: limit.Seconds(), overLimit: true}, conn.Close()
	case <-time.After(time.Minute):
		return sample{}, fmt.Errorf("%w: %s", errStuck, query)
	}
}

package main

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/go-sql-driver/mysql"
)

// A client is one connection. After an error its statements do nothing, so a
// transaction reads straight through.
type client struct {
	conn       *sql.Conn
	statements map[string]*sql.Stmt // nil to send text
	err        error
}

// withClient lends f a connection from db.
func withClient(ctx context.Context, db *sql.DB, prepared bool, f func(*client) error) error {
	conn, err := db.Conn(ctx)
	if err != nil {
		return err
	}
	c := &client{conn: conn}
	if prepared {
		c.statements = map[string]*sql.Stmt{}
	}
	return errors.Join(f(c), conn.Close())
}

// drive has each of so many clients repeat, for the length of a run, the step
// that newStep makes for it.
func (c *config) drive(ctx context.Context, db *sql.DB, prepared bool, threads int, newStep func(thread int, c *client) func() error) (sample, error) {
	latencies, errs := make([][]time.Duration, threads), make([]error, threads)
	start := time.Now()
	var running sync.WaitGroup
	for i := range threads {
		running.Go(func() {
			errs[i] = withClient(ctx, db, prepared, func(own *client) (err error) {
				step := newStep(i, own)
				for began := time.Now(); began.Sub(start) < c.duration && err == nil && ctx.Err() == nil; began = time.Now() {
					err = step()
					latencies[i] = append(latencies[i], time.Since(began))
				}
				return errors.Join(err, ctx.Err())
			})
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

func isDeadlock(err error) bool {
	failure, ok := errors.AsType[*mysql.MySQLError](err)
	return ok && failure.Number == 1213
}

// A context that can be cancelled makes database/sql start a goroutine for each query.
var background = context.Background()

func (c *client) prepare(query string) *sql.Stmt {
	if c.statements != nil && c.statements[query] == nil && c.err == nil {
		c.statements[query], c.err = c.conn.PrepareContext(background, query)
	}
	return c.statements[query]
}

func (c *client) exec(query string, args ...any) {
	switch statement := c.prepare(query); {
	case c.err != nil:
	case statement != nil:
		_, c.err = statement.Exec(args...)
	default:
		_, c.err = c.conn.ExecContext(background, query, args...)
	}
}

// query returns the rows as text; NULL is empty.
func (c *client) query(query string, args ...any) (result [][]string) {
	var rows *sql.Rows
	switch statement := c.prepare(query); {
	case c.err != nil:
	case statement != nil:
		rows, c.err = statement.Query(args...)
	default:
		rows, c.err = c.conn.QueryContext(background, query, args...)
	}
	if c.err != nil {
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
	c.err = errors.Join(err, rows.Err(), rows.Close())
	return result
}

// row returns the one row that the query must find.
func (c *client) row(query string, args ...any) []string {
	rows := c.query(query, args...)
	if len(rows) == 1 {
		return rows[0]
	}
	if c.err == nil {
		c.err = fmt.Errorf("%s %v: %d rows, not 1", query, args, len(rows))
	}
	return make([]string, 8)
}

package driver

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/inclldb/incll/engine"
)

// conn is one session. database/sql never calls it, or its rows, concurrently.
type conn struct {
	session *engine.Session
	args    arguments
	// open is the result that is still being read from the session, if any.
	open *rows
	// columns are the names in the last result, reused while they stay the same.
	columns []string
	// ended says that KILL or the engine's Close has ended the session.
	ended bool
	// owner is closed with the connection; only Driver.Open sets it.
	owner io.Closer
}

var (
	_ driver.ConnBeginTx        = (*conn)(nil)
	_ driver.ConnPrepareContext = (*conn)(nil)
	_ driver.ExecerContext      = (*conn)(nil)
	_ driver.QueryerContext     = (*conn)(nil)
	_ driver.NamedValueChecker  = (*conn)(nil)
	_ driver.Validator          = (*conn)(nil)
	_ driver.Pinger             = (*conn)(nil)
)

// failure converts a statement's error, and notes one that ends the session.
func (c *conn) failure(ctx context.Context, err error) error {
	const shutdown, aborted, killed = 1053, 1152, 1927
	err = statementError(ctx, err)
	if e, ok := errors.AsType[*Error](err); ok && (e.Number == shutdown || e.Number == aborted || e.Number == killed) {
		c.ended = true
	}
	return err
}

// IsValid keeps an ended session out of the pool.
func (c *conn) IsValid() bool { return !c.ended }

// settle frees the session for the next statement. A transaction may run one
// while it is reading rows; those move to memory first.
func (c *conn) settle() {
	if c.open != nil {
		c.open.detach()
	}
}

func (c *conn) run(ctx context.Context, query string, args []driver.NamedValue) (*engine.Result, error) {
	c.settle()
	values, err := c.args.encode(args)
	if err != nil {
		return nil, err
	}
	r, err := c.session.Run(ctx, query, values)
	if err != nil {
		return nil, c.failure(ctx, err)
	}
	return r, nil
}

// ExecContext runs a statement, or without arguments a script of several, and
// then returns the last one's result.
func (c *conn) ExecContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Result, error) {
	if len(args) > 0 || !strings.Contains(query, ";") {
		r, err := c.run(ctx, query, args)
		if err != nil {
			return nil, err
		}
		return c.finish(ctx, r)
	}
	c.settle()
	for {
		r, rest, err := c.session.RunFirst(ctx, query)
		if err != nil {
			return nil, c.failure(ctx, err)
		}
		done, err := c.finish(ctx, r)
		if query = strings.TrimSpace(rest); err != nil || query == "" {
			return done, err
		}
	}
}

// finish runs a statement to its end, and discards its rows.
func (c *conn) finish(ctx context.Context, r *engine.Result) (driver.Result, error) {
	if r.Schema() == nil {
		ok := r.OK()
		return result{int64(ok.InsertID), int64(ok.RowsAffected)}, nil
	}
	var err error
	for err == nil {
		_, err = r.Next()
	}
	if closeErr := r.Close(); err == io.EOF {
		err = closeErr
	}
	if err != nil {
		return nil, c.failure(ctx, err)
	}
	return result{}, nil
}

type result struct{ insertID, affected int64 }

func (r result) LastInsertId() (int64, error) { return r.insertID, nil }
func (r result) RowsAffected() (int64, error) { return r.affected, nil }

func (c *conn) QueryContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Rows, error) {
	r, err := c.run(ctx, query, args)
	if err != nil {
		return nil, err
	}
	return c.newRows(ctx, r), nil
}

func (c *conn) exec(ctx context.Context, query string) error {
	_, err := c.ExecContext(ctx, query, nil)
	return err
}

func (c *conn) Ping(ctx context.Context) error { return c.exec(ctx, "SELECT 1") }

func (c *conn) Close() error {
	c.session.Close()
	if c.owner != nil {
		return c.owner.Close()
	}
	return nil
}

func (c *conn) Begin() (driver.Tx, error) { return c.BeginTx(context.Background(), driver.TxOptions{}) }

func (c *conn) BeginTx(ctx context.Context, options driver.TxOptions) (driver.Tx, error) {
	switch level := sql.IsolationLevel(options.Isolation); level {
	case sql.LevelDefault:
	case sql.LevelReadUncommitted, sql.LevelReadCommitted, sql.LevelRepeatableRead, sql.LevelSerializable:
		if err := c.exec(ctx, "SET TRANSACTION ISOLATION LEVEL "+level.String()); err != nil {
			return nil, err
		}
		// The level must not be left over for some later transaction.
		ctx = context.WithoutCancel(ctx)
	default:
		return nil, fmt.Errorf("incll: MySQL has no isolation level %v", level)
	}
	begin := "BEGIN"
	if options.ReadOnly {
		begin = "START TRANSACTION READ ONLY"
	}
	if err := c.exec(ctx, begin); err != nil {
		return nil, err
	}
	return transaction{c}, nil
}

type transaction struct{ c *conn }

func (t transaction) Commit() error   { return t.c.exec(context.Background(), "COMMIT") }
func (t transaction) Rollback() error { return t.c.exec(context.Background(), "ROLLBACK") }

func (c *conn) Prepare(query string) (driver.Stmt, error) {
	return c.PrepareContext(context.Background(), query)
}

func (c *conn) PrepareContext(ctx context.Context, query string) (driver.Stmt, error) {
	c.settle()
	parameters, _, err := c.session.Prepare(ctx, query)
	if err != nil {
		return nil, c.failure(ctx, err)
	}
	return &statement{c, query, parameters}, nil
}

// statement is only its text: the engine keeps the plan, for all sessions.
type statement struct {
	c          *conn
	query      string
	parameters int
}

func (s *statement) NumInput() int { return s.parameters }

func (s *statement) Close() error { return nil }

func (s *statement) ExecContext(ctx context.Context, args []driver.NamedValue) (driver.Result, error) {
	return s.c.ExecContext(ctx, s.query, args)
}

func (s *statement) QueryContext(ctx context.Context, args []driver.NamedValue) (driver.Rows, error) {
	return s.c.QueryContext(ctx, s.query, args)
}

func (s *statement) Exec(args []driver.Value) (driver.Result, error) {
	return s.ExecContext(context.Background(), numbered(args))
}

func (s *statement) Query(args []driver.Value) (driver.Rows, error) {
	return s.QueryContext(context.Background(), numbered(args))
}

func numbered(values []driver.Value) []driver.NamedValue {
	args := make([]driver.NamedValue, len(values))
	for i, v := range values {
		args[i] = driver.NamedValue{Ordinal: i + 1, Value: v}
	}
	return args
}

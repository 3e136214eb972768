// Package driver runs incll inside the program, behind database/sql.
//
//	import _ "github.com/inclldb/incll/engine/driver"
//
//	db, err := sql.Open("incll", "file:data?database=shop")
//
// Build with -tags gms_pure_go, or with cgo and ICU.
//
// # Data source names
//
// A name is "file:DIR" or ":memory:", then options as in a URL's query:
//
//	database=NAME     the database to use, created if missing (default main)
//	durability=MODE   commit (the default) or epoch
//	epoch=DURATION    the length of an epoch (default 64ms)
//	medium=MEDIUM     auto (the default), pmem, shm or file
//	max_size=BYTES    a limit on the store's size
//	memory_limit=BYTES  a limit on its private memory
//	init=SQL          a statement that each connection runs first; may be repeated
//	local_files=true  lets LOAD DATA LOCAL read this process's files
//
// The first connection opens the store, creating DIR if need be. Every
// connection to one folder in the process shares one engine, which closes with
// the last sql.DB. Each sql.DB on ":memory:" has an engine of its own, shared
// by its connections.
//
// # Values
//
// Integers come back as int64 (uint64 above its range); DATE, DATETIME and
// TIMESTAMP as time.Time; binary strings, BIT, JSON and geometry as []byte;
// text, DECIMAL, ENUM, SET and TIME as string. Times are stored and returned in
// UTC, which is also each connection's time zone. The zero time.Time stands for
// MySQL's zero date.
package driver

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"io"
	"os"
	"strings"
	"sync"

	vitess "github.com/dolthub/vitess/go/mysql"
	"github.com/go-sql-driver/mysql"

	"github.com/inclldb/incll/engine"
)

func init() { sql.Register("incll", incllDriver{}) }

// Error is the error of a failed statement, with MySQL's number and SQLSTATE.
// It is the type that the usual network driver returns, so code that tests for
// a duplicate key or a deadlock serves both. A statement that its context ended
// returns the context's error instead.
type Error = mysql.MySQLError

func statementError(ctx context.Context, err error) error {
	failure, ok := errors.AsType[*vitess.SQLError](err)
	if !ok {
		return err
	}
	if failure.Num == vitess.ERQueryInterrupted && ctx.Err() != nil {
		return ctx.Err()
	}
	e := &Error{Number: uint16(failure.Num), Message: failure.Message}
	copy(e.SQLState[:], failure.State)
	return e
}

// NewConnector connects sql.OpenDB to an engine that is already open, perhaps
// to serve it too. The database is created if missing. Closing the sql.DB
// leaves the engine open.
func NewConnector(e *engine.Engine, database string) driver.Connector {
	return &connector{source: source{database: database}, engine: e, release: func() error { return nil }}
}

type incllDriver struct{}

func (incllDriver) OpenConnector(name string) (driver.Connector, error) { return newConnector(name) }

// Open serves wrappers that predate connectors. The connection holds the engine.
func (incllDriver) Open(name string) (driver.Conn, error) {
	owner, err := newConnector(name)
	if err != nil {
		return nil, err
	}
	c, err := owner.connect(context.Background())
	if err != nil {
		return nil, errors.Join(err, owner.Close())
	}
	c.owner = owner
	return c, nil
}

// connector holds the engine of one sql.DB, from the first connection to Close.
type connector struct {
	source

	mu      sync.Mutex
	engine  *engine.Engine
	release func() error
	created bool // the database
	closed  bool
}

var _ io.Closer = (*connector)(nil)

func newConnector(name string) (*connector, error) {
	s, err := parseSource(name)
	if err != nil {
		return nil, err
	}
	return &connector{source: s}, nil
}

func (*connector) Driver() driver.Driver { return incllDriver{} }

func (k *connector) Connect(ctx context.Context) (driver.Conn, error) { return k.connect(ctx) }

func (k *connector) connect(ctx context.Context) (*conn, error) {
	e, err := k.open(ctx)
	if err != nil {
		return nil, err
	}
	session, err := e.NewSession(k.database)
	if err != nil {
		return nil, statementError(ctx, err)
	}
	if k.localFiles {
		session.SetLocalFiles(func(name string) (io.ReadCloser, error) { return os.Open(name) })
	}
	c := &conn{session: session}
	for _, statement := range append([]string{"SET time_zone = '+00:00'"}, k.init...) {
		if _, err := c.ExecContext(ctx, statement, nil); err != nil {
			return nil, errors.Join(err, c.Close())
		}
	}
	return c, nil
}

// open returns the engine, with the database in it.
func (k *connector) open(ctx context.Context) (_ *engine.Engine, err error) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.closed {
		return nil, errors.New("incll: the database is closed")
	}
	if k.engine == nil {
		if k.engine, k.release, err = acquire(k.dir, k.options); err != nil {
			return nil, err
		}
	}
	if !k.created && k.database != "" {
		if err := createDatabase(ctx, k.engine, k.database); err != nil {
			return nil, err
		}
		k.created = true
	}
	return k.engine, nil
}

func createDatabase(ctx context.Context, e *engine.Engine, name string) error {
	// Even with IF NOT EXISTS, CREATE would wait for transactions that use it.
	if session, err := e.NewSession(name); err == nil {
		return (&conn{session: session}).Close()
	}
	session, err := e.NewSession("")
	if err != nil {
		return statementError(ctx, err)
	}
	c := conn{session: session}
	_, err = c.ExecContext(ctx, "CREATE DATABASE IF NOT EXISTS `"+strings.ReplaceAll(name, "`", "``")+"`", nil)
	return errors.Join(err, c.Close())
}

func (k *connector) Close() error {
	k.mu.Lock()
	defer k.mu.Unlock()
	held := k.engine != nil && !k.closed
	if k.closed = true; !held {
		return nil
	}
	return k.release()
}

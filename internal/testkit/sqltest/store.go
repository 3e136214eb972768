// Package sqltest is test support for the SQL layers: a store with a catalog that
// checks itself when the test ends, and a harness that runs go-mysql-server's
// enginetest suites on one. Only tests import it.
package sqltest

import (
	"context"
	"flag"
	"os"
	"testing"

	sqle "github.com/dolthub/go-mysql-server"
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"

	"github.com/inclldb/incll/catalog"
	"github.com/inclldb/incll/engine"
	"github.com/inclldb/incll/index"
	"github.com/inclldb/incll/internal/session"
	"github.com/inclldb/incll/internal/txn"
)

// Store is an open store with its catalog and an engine.
type Store struct {
	Manager  *txn.Manager
	Provider *catalog.Provider
	Engine   *sqle.Engine

	t        testing.TB
	dir      string
	options  catalog.Options
	sessions []*session.Session
}

// Open returns an empty store: in memory, or if durable in a temporary folder.
func Open(t testing.TB, durable bool, options catalog.Options) *Store {
	if durable {
		return open(t, t.TempDir(), options)
	}
	return open(t, "", options)
}

func open(t testing.TB, dir string, options catalog.Options) *Store {
	s := &Store{t: t, dir: dir, options: options}
	s.open()
	t.Cleanup(func() {
		s.EndSessions()
		s.Check(t)
		_, err := s.Manager.Store().Check()
		must(t, err)
		s.close()
	})
	return s
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (s *Store) open() {
	options := index.Options{Medium: index.Memory}
	if s.dir != "" {
		options.Medium = index.File
	}
	store, err := index.Open(s.dir, options)
	must(s.t, err)
	// Closing syncs, and these tests do not crash.
	s.Manager = txn.NewManager(store, txn.Options{Durability: index.DurableEpoch})
	s.Provider, err = catalog.NewProvider(s.Manager, s.options)
	must(s.t, err)
	s.Engine = newEngine(s.Provider)
}

// Bare has tests run on the provider alone, with go-mysql-server's own planner and functions.
var Bare = flag.Bool("bare", false, "use catalog.NewAnalyzer in place of engine.NewAnalyzer")

func newEngine(p sql.DatabaseProvider) *sqle.Engine {
	var a *analyzer.Analyzer
	if b := analyzer.NewBuilder(p); *Bare {
		a = catalog.NewAnalyzer(b, sql.EngineOverrides{})
	} else {
		a = engine.NewAnalyzer(b)
	}
	a.Catalog.MySQLDb.AddRootAccount()
	return sqle.New(a, nil)
}

func (s *Store) close() {
	s.EndSessions()
	s.Manager.Close()
	must(s.t, s.Manager.Store().Close())
}

// CrashCopy syncs a durable store, and opens a copy of its files as they then are.
func (s *Store) CrashCopy() *Store {
	must(s.t, s.Manager.Store().Sync())
	dir := s.t.TempDir()
	must(s.t, os.CopyFS(dir, os.DirFS(s.dir)))
	return open(s.t, dir, s.options)
}

// Reopen ends all sessions, and closes and opens a durable store.
func (s *Store) Reopen() {
	s.close()
	s.open()
}

// Check fails t unless all tables agree with their indexes.
func (s *Store) Check(t testing.TB) {
	t.Helper()
	_, err := s.Provider.Check(context.Background())
	must(t, err)
}

// NewSession returns a session on base that lasts until EndSessions.
func (s *Store) NewSession(base *sql.BaseSession) *session.Session {
	s.sessions = append(s.sessions, s.Provider.NewSession(base).(*session.Session))
	return s.sessions[len(s.sessions)-1]
}

// EndSessions ends every session, none of which may be in use.
func (s *Store) EndSessions() {
	for _, session := range s.sessions {
		session.SessionEnd()
	}
	s.sessions = nil
}

// Client runs statements in one session.
type Client struct {
	Session *session.Session
	// Options apply to each statement's context.
	Options []sql.ContextOption
	store   *Store
}

// Connect returns a client whose current database is "test", which it creates if need be.
func (s *Store) Connect() *Client {
	base := sql.NewBaseSessionWithClientServer("address", sql.Client{Address: "localhost", User: "root"}, uint32(len(s.sessions)+1))
	c := &Client{Session: s.NewSession(base), store: s}
	if !s.Provider.HasDatabase(c.context(), "test") {
		c.Must(s.t, "CREATE DATABASE test")
	}
	c.Session.SetCurrentDatabase("test")
	return c
}

func (c *Client) context() *sql.Context {
	return sql.NewContext(context.Background(), append(c.Options, sql.WithSession(c.Session))...)
}

// Query runs one statement.
func (c *Client) Query(query string) ([]sql.Row, error) {
	defer c.Session.CommandEnd()
	ctx := c.context().WithQuery(query)
	_, iter, _, err := c.store.Engine.Query(ctx, query)
	if err != nil {
		return nil, err
	}
	return sql.RowIterToRows(ctx, iter)
}

// Must runs statements that have to succeed, and returns the rows of the last.
func (c *Client) Must(t testing.TB, queries ...string) (rows []sql.Row) {
	t.Helper()
	for _, query := range queries {
		var err error
		if rows, err = c.Query(query); err != nil {
			t.Fatalf("%s: %v", query, err)
		}
	}
	return rows
}

// Store returns the store that c is connected to.
func (c *Client) Store() *Store { return c.store }

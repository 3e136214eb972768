package engine

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/inclldb/incll/catalog"
	"github.com/inclldb/incll/index"
	"github.com/inclldb/incll/internal/sysvar"
	"github.com/inclldb/incll/internal/txn"
)

// Engine is an open database.
type Engine struct {
	options  Options
	log      *slog.Logger
	opened   time.Time
	store    *index.Store
	manager  *txn.Manager
	provider *catalog.Provider
	files    fileDir
	globals  *sysvar.Globals
	limits   limitValues
	counts   counts
	heap     heapWatch

	// sql is made on first use, so that an engine that is only checked, copied
	// or plugged into another server runs no events.
	sql      atomic.Pointer[sqlEngine]
	starting sync.Mutex
	close    func() error

	mu       sync.Mutex
	closed   bool
	lastID   uint32
	sessions map[uint32]*Session
	servers  map[*Server]struct{}
}

// Open opens the database in dir, making it if need be, and recovers it.
func Open(dir string, o Options) (*Engine, error) {
	return open(dir, o, o.store())
}

func open(dir string, o Options, storeOptions index.Options) (_ *Engine, err error) {
	e := &Engine{options: o, log: o.Logger, opened: time.Now(), sessions: map[uint32]*Session{}, servers: map[*Server]struct{}{}}
	e.heap.e, e.close = e, sync.OnceValue(e.shutDown)
	if e.log == nil {
		e.log = slog.New(slog.DiscardHandler)
	}
	if e.files, err = newFileDir(o.FileDir); err != nil {
		return nil, err
	}
	if err := e.startVariables(); err != nil {
		return nil, err
	}
	if e.store, err = index.Open(dir, storeOptions); err != nil {
		return nil, err
	}
	e.manager = txn.NewManager(e.store, txn.Options{MaxSize: o.MaxTransactionSize, Durability: o.Durability})
	if e.provider, err = catalog.NewProvider(e.manager, catalog.Options{}); err == nil && o.Medium != index.Memory {
		err = e.files.excludes(dir)
	}
	if err != nil {
		return nil, errors.Join(err, e.Close())
	}
	return e, nil
}

// Close stops the engine's servers, interrupts its statements, rolls back open
// transactions, makes every commit durable and lets go of the folder.
func (e *Engine) Close() error { return e.close() }

func (e *Engine) shutDown() error {
	e.starting.Lock()
	e.mu.Lock()
	e.closed = true
	servers := slices.Collect(maps.Keys(e.servers))
	e.mu.Unlock()
	e.starting.Unlock()

	// All are interrupted before any is waited for, since one may wait for another.
	for _, s := range e.openSessions() {
		s.process.end(errShutdown)
	}
	var err error
	for _, server := range servers {
		err = errors.Join(err, server.Close())
	}
	for _, s := range e.openSessions() {
		s.Close()
	}
	if q := e.sql.Load(); q != nil {
		err = errors.Join(err, q.close())
	}
	e.manager.Close()
	return errors.Join(err, e.store.Close())
}

func (e *Engine) openSessions() []*Session {
	e.mu.Lock()
	defer e.mu.Unlock()
	return slices.Collect(maps.Values(e.sessions))
}

// Stats describes the store.
func (e *Engine) Stats() index.Stats { return e.store.Stats() }

// Report is what [Engine.Check] found.
type Report struct {
	Store  index.Report
	Tables catalog.CheckReport
}

// Check verifies the order and links of every tree, that every byte of the
// arena is reachable or free, and that every index agrees with its table.
// Damage gives an error that wraps [index.ErrCorrupt]. Writers wait meanwhile.
func (e *Engine) Check(ctx context.Context) (r Report, err error) {
	if r.Store, err = e.store.Check(); err == nil {
		r.Tables, err = e.provider.Check(ctx)
	}
	return r, err
}

// HasAccounts reports whether anybody could log in to a server. A new database
// has no account.
func (e *Engine) HasAccounts() (bool, error) {
	q, err := e.started()
	return err == nil && q.accounts.CanLogIn(), err
}

// SetRootPassword makes root@localhost an account with every privilege and this
// password, whatever it was before.
func (e *Engine) SetRootPassword(password string) error {
	q, err := e.started()
	if err != nil {
		return err
	}
	return q.accounts.SetRoot(context.Background(), password)
}

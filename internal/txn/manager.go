// Package txn gives the trees of a store InnoDB's transactions: snapshot
// reads, locks that wait, savepoints and atomic commits. It works on bytes and
// knows no SQL.
//
// The store holds only the latest committed state. All else is volatile:
//
//   - A transaction's writes stay in its private write set until it commits,
//     under exclusive locks on their keys.
//   - A commit publishes the values that it will replace (its before-images),
//     installs its writes with one index.Worker.Apply, and only then takes the
//     next sequence number. A snapshot is such a number.
//   - A snapshot read looks at the tree first and at the before-images second.
//     Whatever it saw of a later commit was published before it was installed,
//     so it finds the value to put back.
//   - Locks are released before the commit is durable, so that the next writer
//     of a hot row can share its checkpoint. Whoever takes a lock therefore
//     depends on every commit so far, and waits for them when it ends.
//
// Once a tree is published, it is written only through this package. A Manager
// is safe for concurrent use; a Txn and its cursors belong to one goroutine at
// a time.
package txn

import (
	"context"
	"errors"
	"hash/maphash"
	"iter"
	"sync"
	"sync/atomic"
	"time"

	"github.com/inclldb/incll/index"
	"github.com/inclldb/incll/internal/lock"
)

// DefaultMaxSize is the default of Options.MaxSize.
const DefaultMaxSize = 2 << 30

var (
	// ErrTooLarge means that the transaction outgrew Options.MaxSize. Like
	// lock.ErrDeadlock it rolls the transaction back, and every call returns
	// it until Commit or Rollback.
	ErrTooLarge = errors.New("transaction is too large and was rolled back")
	// ErrTreeTooNew means that a tree was built after the snapshot was taken.
	ErrTreeTooNew = errors.New("table definition has changed since the transaction's snapshot")
)

// Options configures a Manager.
type Options struct {
	// MaxSize bounds the bytes that one transaction's writes and locks occupy.
	MaxSize int64
	// Durability is what a new Txn starts with.
	Durability index.Durability
	// OnCommit sees every commit that changed a key, in commit order, once it
	// is installed in the given epoch. Other commits wait for it to return.
	OnCommit func(epoch index.Epoch, changes iter.Seq[Change])
}

// Change is one key's change. Its slices are valid only during OnCommit.
type Change struct {
	Tree            index.TreeID
	Key             []byte
	Before, After   []byte
	Existed, Exists bool
}

// Manager runs the transactions of one store.
type Manager struct {
	store   *index.Store
	options Options
	main    *Tree
	trees   sync.Map // index.TreeID to *Tree

	locks    lock.Manager
	names    [64]lock.Space
	nameSeed maphash.Seed

	countersMu sync.Mutex
	counters   map[string]*Counter

	// order gives commits their sequence numbers.
	order sync.Mutex
	// last is the newest installed commit. No installed commit has an epoch
	// above lastEpoch.
	last, lastEpoch atomic.Uint64
	// visible is the newest acknowledged commit, where new snapshots start.
	// It and all before it are durable once visibleEpoch is.
	visible, visibleEpoch atomic.Uint64

	history

	commits, rollbacks atomic.Uint64
	commitTime         atomic.Int64
}

// NewManager takes charge of the trees of store.
func NewManager(store *index.Store, options Options) *Manager {
	if options.MaxSize <= 0 {
		options.MaxSize = DefaultMaxSize
	}
	m := &Manager{store: store, options: options, nameSeed: maphash.MakeSeed(), counters: map[string]*Counter{}}
	m.readers = map[*Txn]struct{}{}
	m.main = m.Tree(store.Main())
	return m
}

// Close stops the background freeing of old versions. It leaves the store open.
func (m *Manager) Close() { m.stopSweeping() }

// Store returns the store under m.
func (m *Manager) Store() *index.Store { return m.store }

// Durability returns what a new Txn starts with.
func (m *Manager) Durability() index.Durability { return m.options.Durability }

// Main returns the handle of the store's main tree.
func (m *Manager) Main() *Tree { return m.main }

// Tree returns the one handle of t.
func (m *Manager) Tree(t *index.Tree) *Tree {
	tr, ok := m.trees.Load(t.ID())
	if !ok {
		tr, _ = m.trees.LoadOrStore(t.ID(), &Tree{index: t})
	}
	return tr.(*Tree)
}

// Stats counts what has happened since the Manager was made.
type Stats struct {
	// Commits and Rollbacks count only transactions that wrote.
	Commits, Rollbacks uint64
	// CommitTime is the total, including the wait for durability.
	CommitTime time.Duration

	LockWaits, Deadlocks, LockTimeouts uint64
	LockWaitTime                       time.Duration
	// Waiting is the number of transactions that wait for a lock now.
	Waiting int64
	// Versions is the number of before-images kept now.
	Versions int64
}

// Stats returns the current counts.
func (m *Manager) Stats() Stats {
	l := m.locks.Stats()
	return Stats{
		Commits: m.commits.Load(), Rollbacks: m.rollbacks.Load(), CommitTime: time.Duration(m.commitTime.Load()),
		LockWaits: l.Waits, Deadlocks: l.Deadlocks, LockTimeouts: l.Timeouts, LockWaitTime: l.WaitTime,
		Waiting: l.Waiting, Versions: m.versions.Load(),
	}
}

// Backup calls read with a transaction whose snapshot is consistent over all
// published trees, and with those trees. Commits go on meanwhile, except those
// that publish or drop a tree.
func (m *Manager) Backup(ctx context.Context, read func(t *Txn, trees []*Tree) error) error {
	t := m.NewTxn()
	defer t.Close()
	if err := t.LockName(ctx, treeSetName, lock.Shared); err != nil {
		return err
	}
	ids, err := m.store.Trees()
	if err != nil {
		return err
	}
	var trees []*Tree
	for _, id := range ids {
		tree, err := m.store.Tree(id)
		if err != nil {
			return err
		}
		trees = append(trees, m.Tree(tree))
	}
	if err := t.TakeSnapshot(); err != nil {
		return err
	}
	return read(t, trees)
}

// raise lifts a to at least v.
func raise(a *atomic.Uint64, v uint64) {
	for old := a.Load(); old < v && !a.CompareAndSwap(old, v); {
		old = a.Load()
	}
}

package txn

import (
	"context"
	"errors"
	"fmt"
	"hash/maphash"
	"math"
	"sync/atomic"
	"time"

	"github.com/inclldb/incll/index"
	"github.com/inclldb/incll/internal/lock"
)

// Isolation says how long a snapshot lasts and whether gaps are locked.
// SERIALIZABLE is RepeatableRead in which the caller reads ForShare.
type Isolation uint8

const (
	// RepeatableRead keeps its first snapshot, and locks gaps.
	RepeatableRead Isolation = iota
	// ReadCommitted drops its snapshot at EndStatement, and locks only rows.
	ReadCommitted
)

// noSnapshot is also the sequence number of a commit not yet installed.
const noSnapshot = math.MaxUint64

// atLeast marks a pin that is only a lower bound, while a snapshot is taken.
const atLeast = 1 << 63

// Txn is one session's transaction. After Commit or Rollback, its next use
// starts the next one. The exported fields may be set between transactions,
// the timeouts at any time.
type Txn struct {
	Isolation  Isolation
	Durability index.Durability
	// RowTimeout and NameTimeout bound each wait for a lock.
	RowTimeout, NameTimeout time.Duration

	m      *Manager
	worker *index.Worker
	owner  *lock.Owner

	snapshot uint64
	// pin shows the snapshot to the sweeper.
	pin atomic.Uint64
	// needs is the newest commit that this transaction may have seen under a
	// lock, or that this session has made.
	needs uint64
	// committed is the session's last commit, and written its epoch.
	committed uint64
	written   index.Epoch
	failure   error

	names       []heldName
	pinnedNames int

	writeSet
	extras
	batch           index.Batch
	scratch, keyBuf []byte
}

// NewTxn returns a transaction with InnoDB's defaults. The caller closes it.
func (m *Manager) NewTxn() *Txn {
	t := &Txn{
		Durability: m.options.Durability, RowTimeout: 50 * time.Second, NameTimeout: 365 * 24 * time.Hour,
		m: m, worker: m.store.NewWorker(), owner: m.locks.NewOwner(), snapshot: noSnapshot,
	}
	t.pin.Store(noSnapshot)
	m.readersMu.Lock()
	m.readers[t] = struct{}{}
	m.readersMu.Unlock()
	return t
}

// Close rolls back and gives up every lock, pinned or not.
func (t *Txn) Close() {
	t.UnpinNames()
	t.discard()
	t.m.readersMu.Lock()
	delete(t.m.readers, t)
	t.m.readersMu.Unlock()
	t.worker.Close()
}

// Manager returns the manager that made t.
func (t *Txn) Manager() *Manager { return t.m }

// Worker returns t's worker, for filling trees that are not yet published.
func (t *Txn) Worker() *index.Worker { return t.worker }

// Err returns the error that rolled the transaction back, if one did.
func (t *Txn) Err() error { return t.failure }

// TakeSnapshot fixes the snapshot now rather than at the first read.
func (t *Txn) TakeSnapshot() error {
	if t.snapshot != noSnapshot {
		return nil
	}
	m := t.m
	// A sweep that misses the pin read visible before the second load here,
	// so it frees nothing that this snapshot needs.
	t.pin.Store(m.visible.Load() | atLeast)
	t.snapshot = max(m.visible.Load(), t.needs)
	t.pin.Store(t.snapshot)
	// Only a commit acknowledged under epoch durability gets ahead of the disk.
	// If the disk has failed, reads go on.
	if err := t.awaitEpoch(index.Epoch(m.visibleEpoch.Load())); !errors.Is(err, index.ErrReadOnly) {
		return err
	}
	return nil
}

func (t *Txn) dropSnapshot() {
	if t.snapshot != noSnapshot {
		t.snapshot = noSnapshot
		t.pin.Store(noSnapshot)
		t.m.scheduleSweep()
	}
}

// EndStatement lets the next statement of a ReadCommitted transaction see
// newer commits.
func (t *Txn) EndStatement() {
	if t.Isolation == ReadCommitted {
		t.dropSnapshot()
	}
}

// Rollback discards the transaction. It may wait for a checkpoint, since even
// a duplicate-key error tells the client of another's commit.
func (t *Txn) Rollback() {
	t.discard()
	t.failure = nil
	// A store that cannot sync says so at the next write; rolling back works.
	_ = t.settle()
}

func (t *Txn) discard() {
	if t.dirty() {
		t.m.rollbacks.Add(1)
	}
	t.resetWrites()
	t.release()
}

func (t *Txn) release() {
	t.owner.ReleaseAll()
	t.names = t.names[:t.pinnedNames]
	t.dropSnapshot()
}

// locked follows every request for a row lock, with its result.
func (t *Txn) locked(err error) error {
	if err != nil {
		return t.refused(err)
	}
	t.needs = t.m.last.Load()
	return t.checkSize()
}

func (t *Txn) refused(err error) error {
	if errors.Is(err, lock.ErrDeadlock) {
		t.abort(err)
	}
	return err
}

func (t *Txn) checkSize() error {
	if limit := t.m.options.MaxSize; t.logSize+t.owner.Size() > limit {
		t.abort(fmt.Errorf("%w: its writes and locks need more than the limit of %d bytes", ErrTooLarge, limit))
	}
	return t.failure
}

func (t *Txn) abort(cause error) {
	t.discard()
	t.failure = cause
}

// treeSetName stands for the set of published trees.
const treeSetName = ""

type heldName struct {
	name  string
	mode  lock.Mode
	grant lock.Grant
}

// LockName takes a metadata lock until the transaction ends. Names mean
// nothing here; the empty one is reserved.
func (t *Txn) LockName(ctx context.Context, name string, mode lock.Mode) error {
	return t.lockName(ctx, name, mode, t.NameTimeout)
}

// TryLockName is LockName without waiting.
func (t *Txn) TryLockName(ctx context.Context, name string, mode lock.Mode) bool {
	return t.lockName(ctx, name, mode, 0) == nil
}

func (t *Txn) lockName(ctx context.Context, name string, mode lock.Mode, timeout time.Duration) error {
	if t.failure != nil || t.NameMode(name).Covers(mode) {
		return t.failure
	}
	space := &t.m.names[maphash.String(t.m.nameSeed, name)%uint64(len(t.m.names))]
	t.keyBuf = append(t.keyBuf[:0], name...)
	g, err := t.owner.Lock(ctx, space, t.keyBuf, mode, timeout)
	if err != nil {
		return t.refused(err)
	}
	t.names = append(t.names, heldName{name, mode, g})
	if mode&(lock.Shared|lock.Exclusive) != 0 {
		// These stand in for row locks on all that the name covers. Losing a
		// deadlock costs their taker more than it costs a row writer.
		t.needs = t.m.last.Load()
		t.owner.Work += 1 << 20
	}
	return nil
}

// LockTreeSet waits for backups to end, and holds off new ones. A transaction
// that will Keep or Drop a tree calls it before it takes any other lock, so as
// not to hold that one for the length of a backup.
func (t *Txn) LockTreeSet(ctx context.Context) error {
	return t.LockName(ctx, treeSetName, lock.IntentExclusive)
}

// NameMode returns the modes in which t holds name.
func (t *Txn) NameMode(name string) (modes lock.Mode) {
	for i := range t.names {
		if h := &t.names[i]; h.name == name {
			modes |= h.mode
		}
	}
	return modes
}

// UnlockName gives up name ahead of time, unless it is pinned.
func (t *Txn) UnlockName(name string) {
	for i := len(t.names) - 1; i >= t.pinnedNames; i-- {
		if t.names[i].name == name {
			t.owner.Release(t.names[i].grant)
			t.names = append(t.names[:i], t.names[i+1:]...)
		}
	}
}

// PinNames keeps the names now locked over later transactions, until
// UnpinNames. The transaction must hold no row locks.
func (t *Txn) PinNames() {
	t.owner.Pin()
	t.pinnedNames = len(t.names)
}

// UnpinNames lets the pinned names go when this transaction ends.
func (t *Txn) UnpinNames() {
	t.owner.Unpin()
	t.pinnedNames = 0
}

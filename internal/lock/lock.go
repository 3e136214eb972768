// Package lock is the lock manager: locks on keys, locks on the gaps between
// keys, and one waits-for graph over them all.
//
// A Space is an ordered set of lockable keys, such as the rows of one tree or
// a share of the table names. An Owner holds locks for one session and is used
// by one goroutine at a time. Requests for a key are granted in arrival order,
// except that a holder asking for a stronger mode goes first. A gap lock never
// waits and conflicts only with another owner's LockForInsert, as in InnoDB.
//
// Mutex order: Space.mu, then Manager.graph; never two spaces at once. An entry
// that has waiters changes only under both mutexes, so the deadlock detector
// reads the whole graph under Manager.graph alone, and a lock that nobody
// waits for never touches that mutex.
//
// Only internal/txn takes locks; other packages name modes and errors.
package lock

import (
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/inclldb/incll/internal/ordmap"
)

// The ways a request fails, besides its context's error.
var (
	ErrDeadlock = errors.New("deadlock found when trying to get lock")
	ErrTimeout  = errors.New("lock wait timeout exceeded")
	ErrBusy     = errors.New("lock is held by another transaction")
)

// Mode is a lock mode, or a set of them.
type Mode uint8

// Rows are locked Shared or Exclusive. The intention modes are for what
// contains rows: they announce reading or writing inside it.
const (
	IntentShared Mode = 1 << iota
	IntentExclusive
	Shared
	Exclusive
)

// conflicts returns the modes that cannot be held beside some mode of m.
func (m Mode) conflicts() Mode {
	if m&Exclusive != 0 {
		return IntentShared | IntentExclusive | Shared | Exclusive
	}
	c := Exclusive
	if m&IntentExclusive != 0 {
		c |= Shared
	}
	if m&Shared != 0 {
		c |= IntentExclusive
	}
	return c
}

// Covers reports whether holding m makes a request for want needless.
func (m Mode) Covers(want Mode) bool {
	return m != 0 && want.conflicts()&^m.conflicts() == 0
}

// Manager joins the waits of its owners into one graph. The zero value is ready.
type Manager struct {
	graph  sync.Mutex
	search uint64 // numbers the detector's passes

	waits, deadlocks, timeouts atomic.Uint64
	waiting, waitTime          atomic.Int64
}

// Stats counts what has happened since the Manager was made.
type Stats struct {
	Waits, Deadlocks, Timeouts uint64
	Waiting                    int64 // requests waiting now
	WaitTime                   time.Duration
}

// Stats returns the current counts.
func (m *Manager) Stats() Stats {
	return Stats{m.waits.Load(), m.deadlocks.Load(), m.timeouts.Load(), m.waiting.Load(), time.Duration(m.waitTime.Load())}
}

// Space is an ordered set of lockable keys. The zero value is ready.
type Space struct {
	mu      sync.Mutex
	entries ordmap.Map[*entry]
	gaps    []*gapSet // one for each owner that has gap locks here
}

// An entry is a key that is held or waited for.
type entry struct {
	space   *Space
	key     []byte
	holders []holder
	queue   []*Owner
	// Backing for key and holders, so that most entries are one allocation.
	keyBuf    [24]byte
	holderBuf [1]holder
}

// entrySize is about what a locked key costs, with its map slot and its grant.
const entrySize = 190

type holder struct {
	owner *Owner
	modes Mode
}

func (e *entry) heldBy(o *Owner) Mode {
	for _, h := range e.holders {
		if h.owner == o {
			return h.modes
		}
	}
	return 0
}

// heldByOthers returns the modes in which owners other than o hold e.
func (e *entry) heldByOthers(o *Owner) (modes Mode) {
	for _, h := range e.holders {
		if h.owner != o {
			modes |= h.modes
		}
	}
	return modes
}

// change gives o the modes add and takes the modes remove from it.
func (e *entry) change(o *Owner, add, remove Mode) {
	for i := range e.holders {
		if h := &e.holders[i]; h.owner == o {
			if h.modes = h.modes&^remove | add; h.modes == 0 {
				last := len(e.holders) - 1
				*h, e.holders[last] = e.holders[last], holder{}
				e.holders = e.holders[:last]
			}
			return
		}
	}
	e.holders = append(e.holders, holder{o, add})
}

// Owner holds the locks of one session.
type Owner struct {
	// Work is how much a rollback would lose. Of the owners in a deadlock,
	// the one with the least work and locks gets ErrDeadlock.
	Work int

	manager *Manager
	grants  []grant // in the order taken; a released one has no entry
	pinned  int     // grants that outlast ReleaseAll
	gaps    []*gapSet
	size    int64

	spareEntries []*entry
	spareGaps    []*gapSet
	block        []entry // new entries, allocated together as locks pile up

	// round counts the calls of ReleaseAll, which tells a waiter's record of
	// this owner's gaps from those of its next transaction.
	round atomic.Uint64
	waiter
}

type grant struct {
	entry *entry
	mode  Mode
}

// Grant names a lock for early release. The zero Grant stands for a request
// that added nothing to what the owner held; releasing it does nothing.
type Grant int32

// maxSpare bounds what an idle owner keeps for reuse.
const maxSpare = 256

// NewOwner returns an owner without locks.
func (m *Manager) NewOwner() *Owner {
	return &Owner{manager: m, waiter: waiter{wake: make(chan struct{}, 1)}}
}

// Size estimates the bytes that the locks taken since ReleaseAll occupy.
func (o *Owner) Size() int64 { return o.size }

// Lock locks key, waiting at most timeout. With a zero timeout it returns
// ErrBusy rather than wait. After ErrDeadlock the owner must call ReleaseAll.
func (o *Owner) Lock(ctx context.Context, s *Space, key []byte, mode Mode, timeout time.Duration) (Grant, error) {
	s.mu.Lock()
	return o.acquire(ctx, o.entryFor(s, key), mode, timeout)
}

// acquire is entered with the space's mutex held, and unlocks it.
func (o *Owner) acquire(ctx context.Context, e *entry, mode Mode, timeout time.Duration) (Grant, error) {
	g, ok := o.try(e, mode)
	if ok || timeout == 0 {
		e.space.mu.Unlock()
		if !ok {
			return 0, ErrBusy
		}
		return g, nil
	}
	if err := o.wait(ctx, e, mode, nil, timeout); err != nil {
		return 0, err
	}
	return o.record(e, mode), nil
}

// entryFor finds or makes the entry of key. A new entry is always grantable.
func (o *Owner) entryFor(s *Space, key []byte) *entry {
	slot, found := s.entries.Slot(key)
	if found {
		return slot.Value()
	}
	var e *entry
	if n := len(o.spareEntries) - 1; n >= 0 {
		e, o.spareEntries = o.spareEntries[n], o.spareEntries[:n]
	} else {
		if len(o.block) == 0 {
			o.block = make([]entry, min(1+len(o.grants)/8, 128))
		}
		e, o.block = &o.block[0], o.block[1:]
		e.key, e.holders = e.keyBuf[:0], e.holderBuf[:0]
	}
	e.space, e.key = s, append(e.key[:0], key...)
	slot.Set(e.key, e)
	return e
}

// try grants mode if that needs no wait.
func (o *Owner) try(e *entry, mode Mode) (Grant, bool) {
	held := e.heldBy(o)
	if held.Covers(mode) {
		return 0, true
	}
	against := e.heldByOthers(o)
	if len(e.queue) > 0 {
		o.manager.graph.Lock()
		defer o.manager.graph.Unlock()
		if held == 0 {
			for _, w := range e.queue {
				against |= w.wants
			}
		}
	}
	if against&mode.conflicts() != 0 {
		return 0, false
	}
	e.change(o, mode, 0)
	return o.record(e, mode), true
}

func (o *Owner) record(e *entry, mode Mode) Grant {
	if n := len(o.grants); n == cap(o.grants) {
		o.grants = slices.Grow(o.grants, n) // append alone grows long slices by a quarter
	}
	o.grants = append(o.grants, grant{e, mode})
	o.size += entrySize + int64(len(e.key))
	return Grant(len(o.grants))
}

// change is entry.change for a weakening, after which waiters may go on.
func (o *Owner) change(e *entry, add, remove Mode) {
	if len(e.queue) == 0 {
		e.change(o, add, remove)
		return
	}
	o.manager.graph.Lock()
	e.change(o, add, remove)
	e.admit()
	o.manager.graph.Unlock()
}

// release gives up g under its space's mutex.
func (o *Owner) release(g grant) {
	e := g.entry
	o.change(e, 0, g.mode)
	if len(e.holders) == 0 && len(e.queue) == 0 {
		e.space.entries.Delete(e.key)
		if len(o.spareEntries) < maxSpare && cap(e.key) <= 256 {
			e.space = nil
			o.spareEntries = append(o.spareEntries, e)
		}
	}
}

// Release gives up one lock ahead of the others. A Grant is released at most
// once, and is void after ReleaseAll.
func (o *Owner) Release(g Grant) {
	if g == 0 {
		return
	}
	held := o.grants[g-1]
	o.size -= entrySize + int64(len(held.entry.key))
	s := held.entry.space
	s.mu.Lock()
	o.release(held)
	s.mu.Unlock()
	o.grants[g-1] = grant{}
	for n := len(o.grants); n > o.pinned && o.grants[n-1].entry == nil; n-- {
		o.grants = o.grants[:n-1]
	}
}

// Last returns the latest Grant still held, or zero. Later ones are greater.
func (o *Owner) Last() Grant { return Grant(len(o.grants)) }

// Downgrade turns the Exclusive lock g into a Shared one.
func (o *Owner) Downgrade(g Grant) {
	if g == 0 {
		return
	}
	held := &o.grants[g-1]
	s := held.entry.space
	s.mu.Lock()
	if held.entry.heldBy(o)&Shared != 0 {
		s.mu.Unlock()
		o.Release(g)
		return
	}
	o.change(held.entry, Shared, Exclusive)
	s.mu.Unlock()
	held.mode = Shared
}

// Pin makes the key locks now held survive ReleaseAll, until Unpin.
func (o *Owner) Pin() { o.pinned = len(o.grants) }

// Unpin leaves the pinned locks to the next ReleaseAll.
func (o *Owner) Unpin() { o.pinned = 0 }

// ReleaseAll gives up every lock that is not pinned.
func (o *Owner) ReleaseAll() {
	// Gaps go first, so that an inserter woken at a key does not wait again.
	o.releaseGaps()
	var locked *Space
	for i, g := range slices.Backward(o.grants[o.pinned:]) {
		if g.entry == nil {
			continue
		}
		// A long run in one space lets others in now and then.
		if s := g.entry.space; s != locked || i%64 == 63 {
			if locked != nil {
				locked.mu.Unlock()
			}
			locked = s
			locked.mu.Lock()
		}
		o.release(g)
	}
	if locked != nil {
		locked.mu.Unlock()
	}
	clear(o.grants[o.pinned:])
	o.grants = o.grants[:o.pinned]
	if cap(o.grants) > 16*maxSpare {
		o.grants = append([]grant(nil), o.grants...)
	}
	o.size, o.Work = 0, 0
}

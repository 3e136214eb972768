package checkpoint

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/inclldb/incll/persist"
)

// A Reader announces that one goroutine may hold pointers into the arena.
// Writers pin one too.
type Reader struct {
	clock  *Clock
	pinned persist.Word // zero if not pinned
	depth  int
	slot   int // in the readerSet
	_      [2*persist.LineSize - 32]byte
}

type readerSet struct {
	lock    sync.Mutex
	all     []*Reader
	horizon atomic.Uint64 // no reader has an earlier epoch pinned
}

// NewReader registers a reader, which must be closed.
func (c *Clock) NewReader() *Reader {
	s := &c.readers
	s.lock.Lock()
	defer s.lock.Unlock()
	r := &Reader{clock: c, slot: len(s.all)}
	s.all = append(s.all, r)
	return r
}

// Close unregisters the reader. A second call does nothing.
func (r *Reader) Close() {
	s := &r.clock.readers
	s.lock.Lock()
	defer s.lock.Unlock()
	if r.slot < 0 {
		return
	}
	last := len(s.all) - 1
	s.all[r.slot], s.all[last].slot = s.all[last], r.slot
	s.all[last], s.all, r.slot = nil, s.all[:last], -1
}

// Pin keeps every object that is reachable now from being reused, and the arena
// from being unmapped, until Unpin. Pins nest. It reports whether the store is
// open; Unpin must follow either way.
func (r *Reader) Pin() bool {
	if r.depth++; r.depth == 1 {
		r.pinned.Swap(r.clock.running.Load())
	}
	return !r.clock.closed.Load()
}

// Unpin ends a Pin.
func (r *Reader) Unpin() {
	if r.depth--; r.depth == 0 {
		r.pinned.Store(0)
	}
}

// Reusable reports whether an object freed in epoch e may be handed out again:
// e has ended, so no rollback needs the object, and no reader can still see it.
func (c *Clock) Reusable(e persist.Epoch) bool {
	s := &c.readers
	if uint64(e) < s.horizon.Load() {
		return true
	}
	running := c.running.Load()
	if uint64(e) >= running {
		return false
	}
	horizon := s.oldest(running)
	s.horizon.Store(horizon)
	return uint64(e) < horizon
}

// oldest returns the least pinned epoch, or limit if that is less.
func (s *readerSet) oldest(limit uint64) uint64 {
	s.lock.Lock()
	defer s.lock.Unlock()
	for _, r := range s.all {
		if e := r.pinned.Load(); e != 0 {
			limit = min(limit, e)
		}
	}
	return limit
}

// drain waits until no reader is pinned.
func (s *readerSet) drain() {
	const none = ^uint64(0)
	for s.oldest(none) != none {
		yield()
		time.Sleep(100 * time.Microsecond)
	}
}

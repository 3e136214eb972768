// Package alloc is the paper's durable allocator: a free list for each size
// class, linked through 16-byte headers that carry their own undo. Allocating
// and freeing need no fence, and a crash returns every list to the start of
// the failed epoch, so nothing leaks.
//
// An object travels from a slab to a lane's ready list, to its owner, to a
// lane's retired list, to its class's pool, and back to a ready list. It leaves
// the pool only when [checkpoint.Clock.Reusable] says so. Hence an object's
// contents need no undo in the epoch that allocates it: if that epoch fails,
// the object is free again.
//
// A list serves one class. When much space lies unused, a [Compaction] parks the
// free objects in their own slabs, and has the client move the last objects out
// of sparse and high ones. An empty slab dissolves into a span, from which any
// class can cut slabs, and a span at the top lowers it.
//
// The heads of the lists live in Go memory and are stored, in cells, only as an
// epoch ends. Methods that take a lane need the caller to hold it.
package alloc

import (
	"sync/atomic"

	"github.com/inclldb/incll/checkpoint"
	"github.com/inclldb/incll/persist"
)

// The heap's cells follow the superblock, and the slabs follow them.
//
//	root               the client's three words
//	top                bytes of slabs | of those, bytes in spans or parked
//	128 pools          head | tail | count
//	64 x 128 caches    ready list | retired list | last retired
const (
	// Root is a cell that the client may use to find its structures.
	Root persist.Offset = checkpoint.Reserved

	topAt      = Root + persist.LineSize
	poolsAt    = topAt + persist.LineSize
	tableSize  = 128 * persist.LineSize
	cachesAt   = poolsAt + tableSize
	firstSlab  = cachesAt + checkpoint.MaxLanes*tableSize
	countShift = persist.PackedBits
	freshBit   = 1 << 63

	_ = uint(tableSize/persist.LineSize - classCount)
)

// A list is count objects from head on. The last one's link means nothing.
type list struct {
	head  persist.Offset
	count uint32
	fresh bool // the objects are the unused end of a slab: adjacent, not linked
}

func (l list) pack() uint64 {
	w := l.head.Pack() | uint64(l.count)<<countShift
	if l.fresh {
		w |= freshBit
	}
	return w
}

func unpackList(w uint64) list {
	return list{head: persist.Unpack(w), count: uint32(w &^ freshBit >> countShift), fresh: w&freshBit != 0}
}

// A cache is one lane's objects of one class.
type cache struct {
	ready   list
	retired list
	last    persist.Offset // of retired
	freed   persist.Epoch  // the last epoch to add to retired
	changed bool           // since the last Seal
	sealed  uint32         // objects at the last Seal
}

type laneState struct {
	credit  int64 // bytes above the top that are promised to this lane
	changed []Class
	caches  [classCount]cache
}

// A Heap allocates the objects of one arena.
type Heap struct {
	arena *persist.Arena
	clock *checkpoint.Clock
	lanes []*laneState

	lock         mutex // guards the rest; taken once a batch or a slab
	pools        [classCount]pool
	changedPools []Class
	top          persist.Offset
	sealedTop    persist.Offset
	promised     int64 // the sum of the lanes' credit
	short        bool  // the last attempt to grow failed

	slabs      table
	stocks     [classCount]stock
	spans      spans
	emptied    []*slab // in this epoch
	idle       int64   // bytes in spans or parked, whether surveyed or not
	sealedIdle int64
	vacating   bool // some slabs are, so the pools hold objects that must not be reused
	waste

	sweepAt             persist.Offset
	surveyAt, surveyEnd persist.Offset // the slabs between are not in the table; not guarded

	usedBytes, freeBytes atomic.Int64
}

func cacheAt(lane int, c Class) persist.Offset {
	return cachesAt + persist.Offset(lane*tableSize+int(c)*persist.LineSize)
}

func poolAt(c Class) persist.Offset { return poolsAt + persist.Offset(c)*persist.LineSize }

// Load reads the heap, as of the last durable epoch. Zeroed memory is an empty heap.
func Load(clock *checkpoint.Clock, l *checkpoint.Lane) (*Heap, error) {
	h := &Heap{arena: clock.Arena(), clock: clock}
	top := clock.RepairCell(l, topAt).Get()
	h.top, h.idle = firstSlab+persist.Offset(top[0]), int64(top[1])
	h.sealedTop, h.sealedIdle = h.top, h.idle
	h.surveyAt, h.surveyEnd = firstSlab, h.top
	h.freeBytes.Store(h.idle)
	h.usedBytes.Store(int64(h.top))
	if err := h.arena.Require(int64(h.top)); err != nil {
		return nil, err
	}
	for range clock.Lanes() {
		h.lanes = append(h.lanes, new(laneState))
	}
	for c := range Class(classCount) {
		v := clock.RepairCell(l, poolAt(c)).Get()
		count := int64(v[2])
		h.pools[c] = pool{head: persist.Unpack(v[0]), tail: persist.Unpack(v[1]), count: count, uncut: count, sealed: count}
		for i, lane := range h.lanes {
			v := clock.RepairCell(l, cacheAt(i, c)).Get()
			k := &lane.caches[c]
			k.ready, k.retired, k.last = unpackList(v[0]), unpackList(v[1]), persist.Unpack(v[2])
			k.sealed = k.ready.count + k.retired.count
			count += int64(k.sealed)
		}
		h.freeBytes.Add(count * c.Size())
	}
	return h, nil
}

// Seal stores the lists that changed in this epoch. No lane is in use.
func (h *Heap) Seal(l *checkpoint.Lane) {
	h.lock.Lock() // against Survey
	defer h.lock.Unlock()
	h.dissolve(l)
	freed := h.idle - h.sealedIdle
	for i, lane := range h.lanes {
		for _, c := range lane.changed {
			k := &lane.caches[c]
			h.clock.SetCell(l, cacheAt(i, c), [3]uint64{k.ready.pack(), k.retired.pack(), k.last.Pack()})
			count := k.ready.count + k.retired.count
			freed += (int64(count) - int64(k.sealed)) * c.Size()
			k.changed, k.sealed = false, count
		}
		lane.changed = lane.changed[:0]
	}
	for _, c := range h.changedPools {
		p := &h.pools[c]
		h.clock.SetCell(l, poolAt(c), [3]uint64{p.head.Pack(), p.tail.Pack(), uint64(p.count)})
		freed += (p.count - p.sealed) * c.Size()
		p.changed, p.sealed = false, p.count
	}
	h.changedPools = h.changedPools[:0]
	if h.top != h.sealedTop || h.idle != h.sealedIdle {
		h.clock.SetCell(l, topAt, [3]uint64{uint64(h.top - firstSlab), uint64(h.idle)})
		h.sealedTop, h.sealedIdle = h.top, h.idle
		h.usedBytes.Store(int64(h.top))
	}
	h.freeBytes.Add(freed)
	h.sampleWaste()
}

// Usage returns the bytes below the top, and how many of them are free, as of
// the last checkpoint.
func (h *Heap) Usage() (used, free int64) { return h.usedBytes.Load(), h.freeBytes.Load() }

// change returns a cache that the caller is about to change.
func (s *laneState) change(l *checkpoint.Lane, c Class) *cache {
	k := &s.caches[c]
	if !k.changed {
		k.changed = true
		s.changed = append(s.changed, c)
		l.Owe(1)
	}
	return k
}

// Alloc returns an object of class c, touched and with arbitrary contents. The
// caller has reserved it and [AllocLines], and marks the lines that it writes.
func (h *Heap) Alloc(l *checkpoint.Lane, c Class) persist.Offset {
	s := h.lanes[l.Index]
	ready := &s.change(l, c).ready
	if ready.count == 0 {
		*ready = h.refill(l, s, c)
	}
	h.arena.TouchRange(ready.head, int(c.Size()))
	return h.pop(ready, c)
}

// pop takes the first object of a list.
func (h *Heap) pop(from *list, c Class) persist.Offset {
	off := from.head
	if from.count--; from.count == 0 {
		return off
	}
	if from.fresh {
		from.head += persist.Offset(c.Size())
	} else {
		from.head = h.next(off)
	}
	h.arena.PrefetchLine(from.head)
	return off
}

// Free retires an object that the caller has made unreachable. The caller has
// reserved [FreeLines].
func (h *Heap) Free(l *checkpoint.Lane, off persist.Offset, c Class) {
	k := h.lanes[l.Index].change(l, c)
	if k.retired.count == 0 {
		k.last = off
	} else {
		h.link(l, off, k.retired.head)
	}
	k.retired.head, k.freed = off, l.Epoch
	if k.retired.count++; k.retired.count >= batches[c] {
		h.releaseFull(l, k, c)
	}
}

func (h *Heap) releaseFull(l *checkpoint.Lane, k *cache, c Class) {
	h.lock.Lock()
	defer h.lock.Unlock()
	h.release(l, k, c)
}

var batches = func() (b [classCount]uint32) {
	for c := Line1; int(c) < classCount; c++ {
		b[c] = c.batch()
	}
	return b
}()

package alloc

import (
	"cmp"
	"math"
	"slices"

	"github.com/inclldb/incll/checkpoint"
	"github.com/inclldb/incll/persist"
)

// A Compaction gathers the heap's free space, a short step at a time, in rounds:
//
//  1. Park the pools' objects, so that empty slabs dissolve.
//  2. Choose slabs to vacate: those above where the top could be, and as many
//     sparse ones as the rest of their class has room for.
//  3. Park the lanes' ready objects. From here on nothing is allocated in a
//     vacating slab, unless the arena is full.
//  4. The client moves its objects out of those slabs.
//
// The next round's first step finds them empty. Nothing about a compaction is
// durable: the heap is whole after every step, and a crash just ends it.
//
// The heap must be surveyed, and have one compaction at a time. Each method but
// Abandon needs all writers held. After an error from [persist.Lane.Reserve], a
// step can be tried again in the next epoch.
type Compaction struct {
	heap   *Heap
	step   func(l *checkpoint.Lane) (Progress, error)
	rounds int
	moved  bool // some object, in this round

	wasted   int64          // at the start
	freed    persist.Epoch  // objects freed up to then are to be parked
	cache    int            // the next one whose ready list is to be parked
	target   persist.Offset // where the top could be
	vacating []*slab
}

// Progress says what a compaction needs next.
type Progress uint8

// What a step can ask for.
const (
	NextStep    Progress = iota
	NextEpoch            // a checkpoint, and then the next step
	OldReaders           // the end of some reader's pin, and then the next step
	MoveObjects          // a call of Move for each vacating object, and then the next step
	Finished             // a checkpoint, and nothing more
)

const (
	maxRounds = 4
	// objectsPerStep keeps writers waiting for about a millisecond.
	objectsPerStep = batchSize / 8
)

// NewCompaction begins a compaction.
func (h *Heap) NewCompaction() *Compaction {
	h.lock.Lock()
	defer h.lock.Unlock()
	h.gained = 0
	c := &Compaction{heap: h, wasted: h.wasted()}
	c.step = c.retire
	return c
}

// Step does a little of the work.
func (c *Compaction) Step(l *checkpoint.Lane) (Progress, error) {
	c.heap.lock.Lock()
	defer c.heap.lock.Unlock()
	return c.step(l)
}

// retire moves all that has been freed so far to the pools.
func (c *Compaction) retire(l *checkpoint.Lane) (Progress, error) {
	for class := range Class(classCount) {
		if err := c.heap.releaseAll(l, class); err != nil {
			return 0, err
		}
	}
	c.freed, c.step = l.Epoch, c.parkRetired
	return NextEpoch, nil
}

func (c *Compaction) parkRetired(l *checkpoint.Lane) (Progress, error) {
	reusable := c.heap.clock.Reusable(c.freed)
	if done, err := c.heap.parkPools(l, c.freed); err != nil || !done {
		return NextStep, err
	}
	if !reusable {
		return OldReaders, nil
	}
	c.stopVacating()
	c.step = c.plan
	return NextEpoch, nil
}

// parkPools parks some of the reusable objects that were freed by an epoch, and
// reports whether that was all.
func (h *Heap) parkPools(l *checkpoint.Lane, freed persist.Epoch) (done bool, err error) {
	budget := int64(objectsPerStep)
	for c := range Class(classCount) {
		for p := &h.pools[c]; h.reusable(c, 1) > 0 && (p.uncut > 0 || p.segments[0].freed <= freed); {
			if budget <= 0 {
				return false, nil
			}
			if err := l.Reserve(int64(batches[c])*parkLines, 0); err != nil {
				return false, err
			}
			objects := h.take(l, c)
			for budget -= int64(objects.count); objects.count > 0; {
				h.park(l, h.pop(&objects, c))
			}
		}
	}
	return true, nil
}

// plan chooses the slabs to vacate, or finishes.
func (c *Compaction) plan(l *checkpoint.Lane) (Progress, error) {
	h := c.heap
	c.target = persist.Offset(h.inUse() + h.inUse()/64 + maxSlabSize)
	if h.top <= c.target || c.rounds == maxRounds || c.rounds > 0 && !c.moved {
		c.finish()
		return Finished, nil
	}
	var sparse []*slab
	var room [classCount]int64 // parked objects that stay, less the objects that will move
	for s := range h.slabs.all() {
		switch {
		case s.empty():
			// The padding of format 1 has never been listed as empty.
			if l.Reserve(1, 0) == nil {
				h.noteEmpty(l, s)
			}
		case s.end() > c.target:
			room[s.Class] -= s.Count() - s.parked()
			c.vacate(s)
		case s.parked() > 0:
			room[s.Class] += s.parked()
			sparse = append(sparse, s)
		}
	}
	slices.SortFunc(sparse, func(a, b *slab) int {
		return cmp.Or(cmp.Compare(b.parked()*a.Count(), a.parked()*b.Count()), cmp.Compare(b.at, a.at))
	})
	for _, s := range sparse {
		if room[s.Class] >= s.Count() {
			reached("sparse slab vacated")
			room[s.Class] -= s.Count()
			c.vacate(s)
		}
	}
	h.vacating, c.moved = true, false
	c.rounds, c.cache, c.step = c.rounds+1, 0, c.parkReady
	return NextStep, nil
}

func (c *Compaction) vacate(s *slab) {
	c.heap.stocks[s.Class].add(s, -s.parked())
	s.vacating = true
	c.vacating = append(c.vacating, s)
}

func (c *Compaction) stopVacating() {
	for _, s := range c.vacating {
		s.vacating = false
		c.heap.stocks[s.Class].add(s, s.parked())
	}
	c.heap.vacating, c.vacating = false, nil
}

// parkReady empties the lanes' ready lists, which may lie in vacating slabs.
func (c *Compaction) parkReady(l *checkpoint.Lane) (Progress, error) {
	h := c.heap
	for budget := objectsPerStep; c.cache < len(h.lanes)*classCount; c.cache++ {
		lane, class := h.lanes[c.cache/classCount], Class(c.cache%classCount)
		for lane.caches[class].ready.count > 0 {
			if budget--; budget < 0 {
				return NextStep, nil
			}
			if err := l.Reserve(parkLines, 0); err != nil {
				return 0, err
			}
			if ready := &lane.change(l, class).ready; ready.fresh {
				h.parkFresh(l, h.slabOf(ready.head), ready.count)
				*ready = list{}
			} else {
				h.park(l, h.pop(ready, class))
			}
		}
	}
	c.step = c.retire
	if !slices.ContainsFunc(c.vacating, func(s *slab) bool { return !s.empty() }) {
		return NextStep, nil
	}
	return MoveObjects, nil
}

// KeepUp parks some of what has been freed meanwhile, since writers cannot use
// the pools while slabs are vacating. The client calls it between its moves.
func (c *Compaction) KeepUp(l *checkpoint.Lane) error {
	c.heap.lock.Lock()
	defer c.heap.lock.Unlock()
	_, err := c.heap.parkPools(l, math.MaxUint64)
	return err
}

// Vacating reports whether the object at off should move.
func (c *Compaction) Vacating(off persist.Offset) bool { return c.heap.slabOf(off).vacating }

// MoveLines is the most lines that the heap dirties for itself in a Move, and in
// freeing the original.
const MoveLines = cutLines + FreeLines + CellLines

// Move copies size bytes of the object at off to a better place and returns that,
// or zero if there is none. The caller has reserved the copy's lines and
// [MoveLines], and then redirects its pointer and frees the original.
func (c *Compaction) Move(l *checkpoint.Lane, off persist.Offset, size int) persist.Offset {
	h := c.heap
	h.lock.Lock()
	defer h.lock.Unlock()
	class := h.slabOf(off).Class
	s := h.stocks[class].lowest()
	if s == nil || s.at >= max(off, c.target) {
		if s = h.cutSpan(l, class, h.usualSlab(), off); s == nil {
			reached("object with no better place")
			return 0
		}
		h.parkFresh(l, s, uint32(s.Count()))
	}
	to := h.unpark(l, s, 1).head
	h.arena.TouchRange(off, size)
	h.arena.TouchRange(to, size)
	h.arena.Write(to+HeaderSize, h.arena.Bytes(off+HeaderSize, size-HeaderSize))
	l.MarkRange(to+HeaderSize, size-HeaderSize)
	c.moved = true
	return to
}

// Abandon ends a compaction that cannot go on.
func (c *Compaction) Abandon() {
	c.heap.lock.Lock()
	defer c.heap.lock.Unlock()
	c.stopVacating()
	c.settle()
}

// finish gives the arena's free tail back.
func (c *Compaction) finish() {
	h := c.heap
	h.withdrawCredit()
	if size, keep := h.arena.Size(), int64(h.top)+emergencyRoom+h.growth()/2; keep < size {
		_ = h.resize(keep) // shrinking cannot fail
		h.gained += size - h.arena.Size()
	}
	c.settle()
}

// settle keeps another compaction from starting where this one has left off.
func (c *Compaction) settle() {
	h := c.heap
	h.settled, h.tolerated = h.idle, 0
	if h.gained < h.allowance()/4 {
		h.tolerated = c.wasted
	}
}

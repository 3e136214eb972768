package alloc

import (
	"errors"

	"github.com/inclldb/incll/checkpoint"
	"github.com/inclldb/incll/persist"
)

const (
	// creditStep is how much a lane is promised beyond what it asks for, so
	// that it seldom has to ask.
	creditStep = 64 << 10
	// emergencyRoom is kept for the few objects that a write needs in order to
	// free many, such as the new schema that drops a table.
	emergencyRoom = 128 << 10
	maxGrowth     = 64 << 20
)

// A Need is the objects that a write may allocate, by class.
type Need [classCount]int64

// Reserve promises the lane bytes of fresh space: the sum of [Class.Cost] over
// all that it may allocate. The promise is drawn on only when the arena cannot
// grow, so one call usually serves many writes.
func (h *Heap) Reserve(l *checkpoint.Lane, bytes int64) error {
	if s, bytes := h.lanes[l.Index], withPadding(bytes); s.credit < bytes {
		return h.extendCredit(s, bytes)
	}
	return nil
}

// withPadding allows for the gap that may be left at the end of each extent,
// which is smaller than the slab that did not fit.
func withPadding(bytes int64) int64 {
	return bytes + bytes/(persist.ExtentSize/maxSlabSize-2) + min(bytes, maxSlabSize+slabHeaderSize)
}

func (h *Heap) extendCredit(s *laneState, bytes int64) error {
	h.lock.Lock()
	defer h.lock.Unlock()
	if err := h.makeRoom(bytes + creditStep - s.credit + emergencyRoom); err != nil {
		return err
	}
	h.setCredit(s, bytes+creditStep)
	return nil
}

func (h *Heap) setCredit(s *laneState, credit int64) {
	h.promised += credit - s.credit
	s.credit = credit
}

// ReserveAlone is Reserve for a full arena: it counts free objects too, and
// takes back what other lanes were promised. No other lane is in use, nor will
// be until the write is done. A write that frees more than it takes is urgent.
func (h *Heap) ReserveAlone(l *checkpoint.Lane, need *Need, urgent bool) error {
	own := h.lanes[l.Index]
	var bytes int64
	for i, n := range need {
		if c := Class(i); n > 0 {
			h.gather(l, c)
			n -= int64(own.caches[c].ready.count)
			bytes += max(0, n-h.reusable(c, n)) * c.Cost()
		}
	}
	h.lock.Lock()
	defer h.lock.Unlock()
	for _, s := range h.lanes {
		h.setCredit(s, 0)
	}
	if bytes == 0 {
		return nil
	}
	bytes = withPadding(bytes)
	room := bytes
	if !urgent {
		room += emergencyRoom
	}
	if err := h.makeRoom(room); err != nil {
		return err
	}
	h.setCredit(own, bytes)
	return nil
}

// Release takes back a large promise, and the blocks that were allocated for it.
func (h *Heap) Release(l *checkpoint.Lane) {
	s := h.lanes[l.Index]
	if s.credit <= 4*creditStep {
		return
	}
	h.lock.Lock()
	defer h.lock.Unlock()
	h.setCredit(s, 0)
	if keep := int64(h.top) + h.promised + emergencyRoom + h.growth(); h.arena.Size() > keep+maxGrowth {
		_ = h.resize(keep) // which has reported it
	}
}

// headroom returns the bytes above the top that are promised to nobody.
func (h *Heap) headroom() int64 { return h.arena.Size() - int64(h.top) - h.promised }

func (h *Heap) growth() int64 { return min(int64(h.top)/8, maxGrowth) }

// makeRoom grows the arena until it has n bytes of headroom.
func (h *Heap) makeRoom(n int64) error {
	missing := n - h.headroom()
	if missing <= 0 {
		return nil
	}
	if !h.short {
		if err := h.resize(h.arena.Size() + missing + h.growth()); !errors.Is(err, persist.ErrFull) {
			return err
		}
	}
	err := h.resize(h.arena.Size() + missing)
	h.short = err != nil
	return err
}

// resize stops the store on any failure but a lack of room.
func (h *Heap) resize(size int64) error {
	err := h.arena.Resize(size)
	if err != nil && !errors.Is(err, persist.ErrFull) {
		h.clock.Fail(err)
	}
	return err
}

// carve cuts a new slab: one of the usual size if there is room, and otherwise
// the smallest, out of the lane's promise.
func (h *Heap) carve(l *checkpoint.Lane, s *laneState, c Class) list {
	least := c.Cost()
	size := max(least, min(roundToLines(int64(h.top-firstSlab)/64+minSlabSize), maxSlabSize))
	// While the arena is known to be full, asking the system again is left to Reserve.
	want := size + least + emergencyRoom
	if want > h.headroom() && (h.short || h.makeRoom(want) != nil) {
		size = least
		defer func(top persist.Offset) { h.setCredit(s, max(0, s.credit-int64(h.top-top))) }(h.top)
	}
	if left := persist.ExtentSize - int64(h.top)%persist.ExtentSize; c.Size() <= maxSlabSize && size > left {
		// A small object stays within one extent, so that one touch covers it.
		if left >= least {
			size = left
		} else {
			h.addSlab(l, padding, left)
		}
	}
	count := (size - slabHeaderSize) / c.Size()
	slab := h.addSlab(l, c, slabHeaderSize+roundToLines(count*c.Size()))
	return list{head: slab.Object(0), count: uint32(slab.Count()), fresh: true}
}

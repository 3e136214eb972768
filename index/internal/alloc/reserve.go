package alloc

import (
	"errors"

	"github.com/inclldb/incll/checkpoint"
	"github.com/inclldb/incll/persist"
)

// The most lines that the heap dirties for itself in one call of Alloc and of
// Free, and how many of them are cells, which it dirties once an epoch.
const (
	AllocLines = 3
	FreeLines  = 2
	CellLines  = 2
	// MaxCellLines bounds the cells of one write, however many objects it has.
	MaxCellLines = int64(CellLines * classCount)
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

// ReserveAlone is Reserve for an arena that cannot grow by a write's worst case.
// It counts free objects too, and cuts slabs at once for those that are missing.
// No other lane is in use, nor will be until the write is done. A write that
// frees more than it takes is urgent.
//
// It uses up some of the lane's room, so the caller reserves that afterwards.
func (h *Heap) ReserveAlone(l *checkpoint.Lane, need *Need, urgent bool) error {
	reached("arena full")
	h.lock.Lock()
	defer h.lock.Unlock()
	h.withdrawCredit()
	keep := int64(emergencyRoom)
	if urgent {
		keep = 0
	}
	// The largest objects first, since they fit the fewest places.
	for c := Class(classCount - 1); c > noClass; c-- {
		if need[c] == 0 {
			continue
		}
		if err := h.releaseAll(l, c); err != nil {
			return err
		}
		missing := need[c] - h.stocks[c].objects - h.reusable(c, need[c])
		for _, s := range h.lanes {
			missing -= int64(s.caches[c].ready.count)
		}
		for missing > 0 {
			s, err := h.cutAhead(l, c, missing, keep)
			if err != nil {
				return err
			}
			missing -= s.Count()
		}
	}
	return nil
}

// cutAhead cuts a slab for up to n objects and parks them, leaving keep bytes to
// spare. If the write is refused after all, the slab dissolves as the epoch ends.
func (h *Heap) cutAhead(l *checkpoint.Lane, c Class, n, keep int64) (*slab, error) {
	if err := l.Extend(cutLines, 0); err != nil {
		return nil, err
	}
	size := max(c.Cost(), min(slabHeaderSize+roundToLines(n*c.Size()), maxSlabSize))
	if usual := h.usualSlab(); h.spareSpace(keep+8*usual) == keep+8*usual {
		size = max(size, usual)
	}
	if short := size + keep - h.spareSpace(size+keep); short > 0 {
		if err := h.makeRoom(h.headroom() + short); err != nil {
			return nil, err
		}
	}
	s := h.cutSpan(l, c, size, h.top)
	if s == nil {
		if err := h.makeRoom(withPadding(c.Cost())); err != nil {
			return nil, err
		}
		s = h.cutTop(l, c, size)
	}
	h.parkFresh(l, s, uint32(s.Count()))
	return s, nil
}

func (h *Heap) withdrawCredit() {
	for _, s := range h.lanes {
		h.setCredit(s, 0)
	}
}

// Release takes back a large promise.
func (h *Heap) Release(l *checkpoint.Lane) {
	if s := h.lanes[l.Index]; s.credit > 4*creditStep {
		h.lock.Lock()
		defer h.lock.Unlock()
		h.setCredit(s, 0)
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
		return h.clock.Err()
	}
	return err
}

// usualSlab returns the size of a new slab, which grows with the heap.
func (h *Heap) usualSlab() int64 {
	return min(roundToLines(int64(h.top-firstSlab)/64+minSlabSize), maxSlabSize)
}

// cut cuts a new slab: one of the usual size if there is room, and otherwise
// the smallest, out of the lane's promise.
func (h *Heap) cut(l *checkpoint.Lane, own *laneState, c Class) *slab {
	size := max(c.Cost(), h.usualSlab())
	if s := h.cutSpan(l, c, size, h.top); s != nil {
		return s
	}
	// While the arena is known to be full, asking the system again is left to Reserve.
	if want := size + c.Cost() + emergencyRoom; want <= h.headroom() || !h.short && h.makeRoom(want) == nil {
		return h.cutTop(l, c, size)
	}
	reached("slab cut from a promise")
	top := h.top
	s := h.cutTop(l, c, c.Cost())
	h.setCredit(own, max(0, own.credit-int64(h.top-top)))
	return s
}

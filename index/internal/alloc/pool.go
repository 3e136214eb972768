package alloc

import (
	"github.com/inclldb/incll/checkpoint"
	"github.com/inclldb/incll/persist"
)

// A pool is the queue of one class's retired objects, oldest first. Only the
// queue is durable: after a restart all of it is reusable.
type pool struct {
	head, tail persist.Offset
	count      int64

	uncut    int64     // objects at the head that predate Load and are in no segment
	segments []segment // the rest

	changed bool  // since the last Seal
	sealed  int64 // count at the last Seal
}

// A segment is a stretch of a pool that one lane retired. Knowing its end lets
// another lane take it without walking it.
type segment struct {
	last  persist.Offset
	count uint32
	freed persist.Epoch
}

func (h *Heap) changePool(l *checkpoint.Lane, c Class) *pool {
	p := &h.pools[c]
	if !p.changed {
		p.changed = true
		h.changedPools = append(h.changedPools, c)
		l.Owe(1)
	}
	return p
}

// releaseLines is what release dirties: a link and two cells.
const releaseLines = 3

// release moves a cache's retired list to the end of the pool.
func (h *Heap) release(l *checkpoint.Lane, k *cache, c Class) {
	p := h.changePool(l, c)
	if p.count == 0 {
		p.head = k.retired.head
	} else {
		h.link(l, p.tail, k.retired.head)
	}
	p.tail = k.last
	p.count += int64(k.retired.count)
	p.segments = append(p.segments, segment{last: k.last, count: k.retired.count, freed: k.freed})
	h.churn += int64(k.retired.count) * c.Size()
	k.retired = list{}
}

// releaseAll releases every lane's retired objects of a class. No other lane is in use.
func (h *Heap) releaseAll(l *checkpoint.Lane, c Class) error {
	for _, s := range h.lanes {
		if s.caches[c].retired.count == 0 {
			continue
		}
		if err := l.Extend(releaseLines, 0); err != nil {
			return err
		}
		h.release(l, s.change(l, c), c)
	}
	return nil
}

// take returns up to a batch of reusable objects from the head of a pool.
func (h *Heap) take(l *checkpoint.Lane, c Class) list {
	p := &h.pools[c]
	var taken segment
	switch {
	case p.uncut > 0:
		taken.count = uint32(min(p.uncut, int64(batches[c])))
		taken.last = h.skip(p.head, taken.count-1)
		p.uncut -= int64(taken.count)
	case len(p.segments) > 0 && h.clock.Reusable(p.segments[0].freed):
		taken, p.segments = p.segments[0], p.segments[1:]
	default:
		return list{}
	}
	objects := list{head: p.head, count: taken.count}
	if h.changePool(l, c).count -= int64(taken.count); p.count > 0 {
		p.head = h.next(taken.last)
	}
	return objects
}

// reusable counts the pool's objects that take would hand out, up to enough.
func (h *Heap) reusable(c Class, enough int64) int64 {
	p := &h.pools[c]
	n := p.uncut
	for _, s := range p.segments {
		if n >= enough || !h.clock.Reusable(s.freed) {
			break
		}
		n += int64(s.count)
	}
	return n
}

// refill returns a new ready list: reused objects if there are any.
func (h *Heap) refill(l *checkpoint.Lane, own *laneState, c Class) list {
	h.lock.Lock()
	defer h.lock.Unlock()
	if !h.vacating {
		if objects := h.take(l, c); objects.count > 0 {
			return objects
		}
	}
	if s := h.stocks[c].lowest(); s != nil {
		reached("parked objects reused")
		return h.unpark(l, s, batches[c])
	}
	if l.Alone() {
		// ReserveAlone has counted on these too.
		for _, other := range h.lanes {
			if objects := other.caches[c].ready; objects.count > 0 {
				reached("another lane's objects taken")
				other.change(l, c).ready = list{}
				return objects
			}
		}
		if objects := h.take(l, c); objects.count > 0 {
			return objects
		}
	}
	s := h.cut(l, own, c)
	return list{head: s.Object(0), count: uint32(s.Count()), fresh: true}
}

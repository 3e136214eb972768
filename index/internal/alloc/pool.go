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

func (h *Heap) changePool(c Class) *pool {
	p := &h.pools[c]
	if !p.changed {
		p.changed = true
		h.changedPools = append(h.changedPools, c)
	}
	return p
}

// release moves a cache's retired list to the end of the pool.
func (h *Heap) release(l *checkpoint.Lane, k *cache, c Class) {
	h.lock.Lock()
	defer h.lock.Unlock()
	p := h.changePool(c)
	if p.count == 0 {
		p.head = k.retired.head
	} else {
		h.link(l, p.tail, k.retired.head)
	}
	p.tail = k.last
	p.count += int64(k.retired.count)
	p.segments = append(p.segments, segment{last: k.last, count: k.retired.count, freed: k.freed})
	k.retired = list{}
}

// refill returns a new ready list: reused objects if there are any.
func (h *Heap) refill(l *checkpoint.Lane, s *laneState, c Class) list {
	h.lock.Lock()
	defer h.lock.Unlock()
	p := &h.pools[c]
	var taken segment
	switch {
	case p.uncut > 0:
		taken = segment{last: p.head, count: uint32(min(p.uncut, int64(batches[c])))}
		for range taken.count - 1 {
			taken.last = h.next(taken.last)
		}
		p.uncut -= int64(taken.count)
	case len(p.segments) > 0 && h.clock.Reusable(p.segments[0].freed):
		taken, p.segments = p.segments[0], p.segments[1:]
	default:
		return h.carve(l, s, c)
	}
	ready := list{head: p.head, count: taken.count}
	if h.changePool(c).count -= int64(taken.count); p.count > 0 {
		p.head = h.next(taken.last)
	}
	return ready
}

// reusable counts the pool's objects that refill would hand out, up to enough.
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

// gather moves all lanes' objects of a class to where l can get at them. No
// other lane is in use.
func (h *Heap) gather(l *checkpoint.Lane, c Class) {
	own := h.lanes[l.Index]
	for _, s := range h.lanes {
		if s.caches[c].retired.count > 0 {
			h.release(l, s.change(c), c)
		}
		if s == own || s.caches[c].ready.count == 0 {
			continue
		}
		// Ready objects are reusable already, so they go to the pool's head.
		ready, p := &s.change(c).ready, h.changePool(c)
		for ; ready.count > 0; ready.count-- {
			off := ready.head
			if ready.head += persist.Offset(c.Size()); !ready.fresh && ready.count > 1 {
				ready.head = h.next(off)
			}
			if p.count == 0 {
				p.tail = off
			} else {
				h.link(l, off, p.head)
			}
			p.head = off
			p.count++
			p.uncut++
		}
	}
}

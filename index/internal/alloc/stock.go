package alloc

import (
	"container/heap"

	"github.com/inclldb/incll/checkpoint"
	"github.com/inclldb/incll/persist"
)

// A stock is the slabs of one class whose parked objects may be handed out. The
// lowest slab goes first, which lets the high ones run empty.
type stock struct {
	slabs   lowestFirst // may hold slabs that have since run out or begun to vacate
	objects int64
}

type lowestFirst []*slab

func (q lowestFirst) Len() int           { return len(q) }
func (q lowestFirst) Less(i, j int) bool { return q[i].at < q[j].at }
func (q lowestFirst) Swap(i, j int)      { q[i], q[j] = q[j], q[i] }
func (q *lowestFirst) Push(s any)        { *q = append(*q, s.(*slab)) }

func (q *lowestFirst) Pop() any {
	last := (*q)[len(*q)-1]
	*q = (*q)[:len(*q)-1]
	return last
}

// add counts n more of a slab's parked objects, or fewer.
func (k *stock) add(s *slab, n int64) {
	if s.vacating {
		return
	}
	k.objects += n
	if n > 0 && !s.stocked {
		s.stocked = true
		heap.Push(&k.slabs, s)
	}
}

// lowest returns the lowest slab that has an object to hand out, or nil.
func (k *stock) lowest() *slab {
	for len(k.slabs) > 0 {
		s := k.slabs[0]
		if s.parked() > 0 && !s.vacating {
			return s
		}
		s.stocked = false
		heap.Pop(&k.slabs)
	}
	return nil
}

// parkLines is what parking an object dirties: its link, its slab's header, the
// cell of the list that it leaves, and a header when the slab dissolves.
const parkLines = 4

// park puts a free object, which no reader can see, on its own slab's list.
func (h *Heap) park(l *checkpoint.Lane, off persist.Offset) {
	s := h.slabOf(off)
	if s.linked.count > 0 {
		h.link(l, off, s.linked.head)
	}
	s.linked.head = off
	s.linked.count++
	h.noteParked(l, s, 1)
}

// parkFresh parks the objects at the end of a slab that were never handed out.
func (h *Heap) parkFresh(l *checkpoint.Lane, s *slab, n uint32) {
	s.fresh = n
	h.noteParked(l, s, int64(n))
}

func (h *Heap) slabOf(off persist.Offset) *slab {
	s := h.slabs.find(off)
	if s == nil {
		panic(persist.Fault{Err: h.arena.Damaged("a pointer to %d, where no object starts", off)})
	}
	return s
}

// noteParked follows a change by n of the objects parked in a slab.
func (h *Heap) noteParked(l *checkpoint.Lane, s *slab, n int64) {
	h.stocks[s.Class].add(s, n)
	h.idle += n * s.Class.Size()
	h.writeSlab(l, s)
	if s.empty() {
		h.noteEmpty(l, s)
	}
}

// unpark takes up to n of a slab's linked objects, or else all its fresh ones
// if n is more than one.
func (h *Heap) unpark(l *checkpoint.Lane, s *slab, n uint32) (taken list) {
	switch {
	case s.linked.count > 0:
		taken = list{head: s.linked.head, count: min(n, s.linked.count)}
		if s.linked.count -= taken.count; s.linked.count > 0 {
			s.linked.head = h.skip(taken.head, taken.count)
		}
	case n == 1:
		taken = list{head: s.freshList().head, count: 1}
		s.fresh--
	default:
		taken, s.fresh = s.freshList(), 0
	}
	h.noteParked(l, s, -int64(taken.count))
	return taken
}

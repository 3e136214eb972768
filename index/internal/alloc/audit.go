package alloc

import (
	"cmp"
	"sort"

	"github.com/inclldb/incll/persist"
)

// An Audit accounts for every byte of the heap: each object must be claimed
// exactly once, by a free list or by the client. No lane may change the heap
// while it is in use.
type Audit struct {
	heap    *Heap
	slabs   []*slab
	first   []int64 // by slab: the number of its first object
	claimed []uint64

	// Bytes of objects that the client claimed, bytes that are free, and bytes
	// of tables, slab headers and padding. They add up to the arena's size.
	Reachable, Free, Overhead int64
}

// NewAudit walks the slabs and claims the free objects.
func (h *Heap) NewAudit() (*Audit, error) {
	a := &Audit{heap: h, Overhead: int64(firstSlab)}
	var objects, spans, parked int64
	for at := firstSlab; at < h.top; {
		s, err := h.readSlab(at, h.top)
		if err != nil {
			return nil, err
		}
		a.slabs, a.first = append(a.slabs, s), append(a.first, objects)
		objects += s.Count()
		if s.isSpan() {
			spans += s.size
		} else {
			a.Overhead += s.size - s.Count()*s.Class.Size()
			parked += s.parked() * s.Class.Size()
		}
		at = s.end()
	}
	a.claimed = make([]uint64, (objects+63)/64)
	if spans+parked != h.idle {
		return nil, h.arena.Damaged("the heap counts %d bytes in spans or parked, but has %d", h.idle, spans+parked)
	}

	for _, s := range a.slabs {
		if err := cmp.Or(a.claimList(s.Class, s.linked, 0), a.claimList(s.Class, s.freshList(), 0)); err != nil {
			return nil, err
		}
	}
	for c := range Class(classCount) {
		p := &h.pools[c]
		if err := a.claimObjects(c, p.head, p.count, false, p.tail); err != nil {
			return nil, err
		}
		for _, lane := range h.lanes {
			k := &lane.caches[c]
			if err := cmp.Or(a.claimList(c, k.ready, 0), a.claimList(c, k.retired, k.last)); err != nil {
				return nil, err
			}
		}
	}
	a.Free, a.Reachable = a.Reachable+spans+h.arena.Size()-int64(h.top), 0
	return a, nil
}

func (a *Audit) claimList(c Class, l list, last persist.Offset) error {
	return a.claimObjects(c, l.head, int64(l.count), l.fresh, last)
}

// claimObjects claims count objects from off on, which must end at last unless that is zero.
func (a *Audit) claimObjects(c Class, off persist.Offset, count int64, fresh bool, last persist.Offset) error {
	for ; count > 0; count-- {
		if err := a.Claim(off, c); err != nil {
			return err
		}
		switch {
		case count == 1 && last != 0 && off != last:
			return a.heap.arena.Damaged("a free list ends at %d and not at %d", off, last)
		case fresh:
			off += persist.Offset(c.Size())
		default:
			off = a.heap.next(off)
		}
	}
	return nil
}

// ClassAt returns the class of the object at off, which it shows to be one.
func (a *Audit) ClassAt(off persist.Offset) (Class, error) {
	c, _, err := a.locate(off)
	return c, err
}

func (a *Audit) locate(off persist.Offset) (Class, int64, error) {
	if i := sort.Search(len(a.slabs), func(i int) bool { return a.slabs[i].end() > off }); i < len(a.slabs) {
		if s := a.slabs[i]; s.Count() > 0 && off >= s.Object(0) {
			if n := int64(off-s.Object(0)) / s.Class.Size(); n < s.Count() && s.Object(n) == off {
				return s.Class, a.first[i] + n, nil
			}
		}
	}
	return 0, 0, a.heap.arena.Damaged("a pointer to %d, where no object starts", off)
}

// Claim accounts for the object at off, and touches it.
func (a *Audit) Claim(off persist.Offset, want Class) error {
	c, n, err := a.locate(off)
	switch {
	case err != nil:
		return err
	case c != want:
		return a.heap.arena.Damaged("the object at %d is of class %d and used as class %d", off, c, want)
	case a.claimed[n/64]>>(n%64)&1 != 0:
		return a.heap.arena.Damaged("the object at %d is reachable twice, or both reachable and free", off)
	}
	a.claimed[n/64] |= 1 << (n % 64)
	a.Reachable += c.Size()
	a.heap.arena.TouchRange(off, int(c.Size()))
	return nil
}

// Finish reports the first object that nobody claimed.
func (a *Audit) Finish() error {
	for i, s := range a.slabs {
		for j := range s.Count() {
			if n := a.first[i] + j; a.claimed[n/64]>>(n%64)&1 == 0 {
				return a.heap.arena.Damaged("the %d bytes at %d are leaked: neither reachable nor free", s.Class.Size(), s.Object(j))
			}
		}
	}
	return nil
}

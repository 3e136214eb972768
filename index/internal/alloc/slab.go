package alloc

import (
	"github.com/inclldb/incll/checkpoint"
	"github.com/inclldb/incll/persist"
)

// Slabs tile the arena up to the top. Each is a header line and then objects of
// one class, or else free space. The header is a cell:
//
//	word 0  bits 0-7 class | bits 8-39 size of the slab in lines | bits 40-63 slabMagic
//	word 1  the list of its parked objects
//	word 2  how many objects at its end are parked without being linked
//
// A header that format 1 wrote has only the first word, with slabMagic1. It
// becomes a cell when it first changes.
const (
	slabHeaderSize = persist.LineSize
	slabMagic      = 0x51AB02
	slabMagic1     = 0x51AB01
	magicShift     = 40
	maxSlabLines   = 1<<32 - 1
)

// A Slab is a run of objects of one class.
type Slab struct {
	Class Class
	at    persist.Offset
	size  int64
}

// Count returns the number of objects in the slab, free ones included.
func (s Slab) Count() int64 {
	if s.Class == noClass {
		return 0
	}
	return (s.size - slabHeaderSize) / s.Class.Size()
}

// Object returns the slab's i'th object.
func (s Slab) Object(i int64) persist.Offset {
	return s.at + persist.Offset(slabHeaderSize+i*s.Class.Size())
}

func (s Slab) end() persist.Offset { return s.at + persist.Offset(s.size) }

// word returns the first word of the slab's header.
func (s Slab) word(magic uint64) uint64 {
	return uint64(s.Class) | uint64(s.size/persist.LineSize)<<8 | magic<<magicShift
}

// A slab is a Slab with the free objects that are parked in it.
type slab struct {
	Slab
	linked list
	fresh  uint32
	legacy bool // the header is of format 1

	stocked  bool // it is in its class's stock
	vacating bool // a compaction is emptying it
}

func (s *slab) parked() int64 { return int64(s.linked.count + s.fresh) }
func (s *slab) empty() bool   { return s.parked() == s.Count() }

// isSpan reports whether the slab counts as free space. Format 1 had none, but
// padded the ends of extents with slabs that have no objects.
func (s *slab) isSpan() bool { return s.Class == noClass && !s.legacy }

func (s *slab) freshList() list {
	return list{head: s.Object(s.Count() - int64(s.fresh)), count: s.fresh, fresh: true}
}

func (h *Heap) magicAt(at persist.Offset) uint64 {
	h.arena.Touch(at)
	return persist.At[persist.Word](h.arena, at).Load() >> magicShift
}

// readSlab reads the header at at, of a slab that ends by limit. It stores nothing.
func (h *Heap) readSlab(at, limit persist.Offset) (*slab, error) {
	var v [3]uint64
	if h.magicAt(at) == slabMagic {
		v = h.clock.ReadCell(at)
	} else {
		v[0] = persist.At[persist.Word](h.arena, at).Load()
	}
	s := &slab{
		Slab:   Slab{Class: Class(v[0]), at: at, size: int64(uint32(v[0]>>8)) * persist.LineSize},
		linked: unpackList(v[1]), fresh: uint32(v[2]), legacy: v[0]>>magicShift == slabMagic1,
	}
	if v[0]>>magicShift != slabMagic && !s.legacy || int(s.Class) >= classCount || s.size == 0 || s.end() > limit || s.parked() > s.Count() {
		return nil, h.arena.Damaged("no slab starts at %d", at)
	}
	return s, nil
}

// writeSlab stores a slab's header. The caller has reserved the line.
func (h *Heap) writeSlab(l *checkpoint.Lane, s *slab) {
	if magic := h.magicAt(s.at); magic == slabMagic {
		h.clock.RepairCell(l, s.at)
	} else {
		if magic == slabMagic1 {
			reached("header of format 1 changed")
		}
		// The rest of the line is arbitrary, and must not pass for an undo.
		h.arena.Write(s.at+8, make([]byte, slabHeaderSize-8))
	}
	h.clock.SetCell(l, s.at, [3]uint64{s.word(slabMagic), s.linked.pack(), uint64(s.fresh)})
	s.legacy = false
}

// Sweep repairs the headers in the next slab, or in the first if from is zero.
// It returns that slab, so that the caller can repair its objects, and an offset
// that is zero at the end. No other lane is in use.
func (h *Heap) Sweep(l *checkpoint.Lane, from persist.Offset) (Slab, persist.Offset, error) {
	// The heap keeps the place itself, since slabs merge between the steps.
	if from == 0 {
		h.sweepAt = firstSlab
	}
	if h.sweepAt >= h.top {
		return Slab{}, 0, nil
	}
	s, err := h.readSlab(h.sweepAt, h.top)
	if err != nil {
		return Slab{}, 0, err
	}
	if h.magicAt(s.at) == slabMagic {
		h.clock.RepairCell(l, s.at)
	}
	failed := h.clock.Failed()
	for i := range s.Count() {
		hdr := h.header(s.Object(i))
		if next, undo, epoch := hdr.load(); failed.Has(epoch) && persist.Unpack(next) != persist.Unpack(undo) {
			hdr.repair()
			l.MarkRepaired(s.Object(i))
		}
	}
	// What looks repaired may be so only in the cache. A larger slab has one object.
	l.MarkCached(s.at, int(min(s.size, maxSlabSize)))
	h.sweepAt = s.end()
	return s.Slab, s.end(), nil
}

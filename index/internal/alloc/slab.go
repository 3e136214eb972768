package alloc

import (
	"fmt"

	"github.com/inclldb/incll/checkpoint"
	"github.com/inclldb/incll/persist"
)

// Slabs tile the arena up to the top. Each is a header line and then objects of
// one class. The header's first word is
//
//	bits 0-7 class | bits 8-39 size of the slab in lines | bits 40-63 slabMagic
//
// It is written above the durable top, so it needs no undo.
const (
	slabHeaderSize = persist.LineSize
	slabMagic      = 0x51AB01
	minSlabSize    = 2 << 10
	maxSlabSize    = 256 << 10
)

// A Slab is a run of objects of one class.
type Slab struct {
	Class Class
	at    persist.Offset
	size  int64
}

// Count returns the number of objects in the slab, free ones included.
func (s Slab) Count() int64 {
	if s.Class == padding {
		return 0
	}
	return (s.size - slabHeaderSize) / s.Class.Size()
}

// Object returns the slab's i'th object.
func (s Slab) Object(i int64) persist.Offset {
	return s.at + persist.Offset(slabHeaderSize+i*s.Class.Size())
}

func (s Slab) end() persist.Offset { return s.at + persist.Offset(s.size) }

func (h *Heap) addSlab(l *checkpoint.Lane, c Class, size int64) Slab {
	s := Slab{Class: c, at: h.top, size: size}
	if int64(s.end()) > h.arena.Size() {
		panic(persist.Fault{Err: fmt.Errorf("%w: a write needed more space than it had reserved", persist.ErrFull)})
	}
	h.arena.Touch(s.at)
	persist.At[persist.Word](h.arena, s.at).Store(uint64(c) | uint64(size/persist.LineSize)<<8 | slabMagic<<40)
	l.Mark(s.at)
	h.top = s.end()
	return s
}

func (h *Heap) slabAt(at persist.Offset) (Slab, error) {
	h.arena.Touch(at)
	w := persist.At[persist.Word](h.arena, at).Load()
	s := Slab{Class: Class(w), at: at, size: int64(uint32(w>>8)) * persist.LineSize}
	if w>>40 != slabMagic || int(s.Class) >= classCount || s.size == 0 || s.end() > h.top {
		return Slab{}, h.arena.Damaged("no slab starts at %d", at)
	}
	return s, nil
}

// Sweep repairs the headers in the slab at from, or in the first if from is
// zero. It returns that slab, so that the caller can repair its objects, and
// where the next starts, or zero. No other lane is in use.
func (h *Heap) Sweep(l *checkpoint.Lane, from persist.Offset) (Slab, persist.Offset, error) {
	if from = max(from, firstSlab); from == h.top {
		return Slab{}, 0, nil
	}
	s, err := h.slabAt(from)
	if err != nil {
		return Slab{}, 0, err
	}
	failed, repaired := h.clock.Failed(), false
	for i := range s.Count() {
		hdr := h.header(s.Object(i))
		if next, undo, epoch := hdr.load(); failed.Has(epoch) && persist.Unpack(next) != persist.Unpack(undo) {
			hdr.repair()
			repaired = true
		}
	}
	// A larger slab has one object, and so one header.
	if headers := int(min(s.size, maxSlabSize)); repaired {
		l.MarkRange(s.at, headers)
	} else {
		l.MarkCached(s.at, headers) // what looks repaired may be so only in the cache
	}
	return s, s.end(), nil
}

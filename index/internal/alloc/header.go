package alloc

import (
	"unsafe"

	"github.com/inclldb/incll/checkpoint"
	"github.com/inclldb/incll/persist"
)

// HeaderSize is the number of bytes at the start of an object that belong to
// the allocator.
const HeaderSize = 16

// A Header links a free object to the next, with an in-cache-line log. The 56
// bits of the epoch in which the link last changed are split over both words:
//
//	        63         36 35                                0
//	next  | epoch, high | the next object                    |
//	undo  | epoch, low  | the next object at the epoch's start |
//
// The paper adds a counter to each word, to notice a crash between the two
// stores. None is needed: at that moment both words name the same object, so
// it does not matter what epoch the halves add up to.
type Header struct{ next, undo persist.Word }

var _ = [1]struct{}{}[unsafe.Sizeof(Header{})-HeaderSize]

const halfBits = 64 - persist.PackedBits

func (h *Header) load() (next, undo uint64, epoch persist.Epoch) {
	next, undo = h.next.Load(), h.undo.Load()
	return next, undo, persist.Epoch(next>>persist.PackedBits<<halfBits | undo>>persist.PackedBits)
}

func (h *Heap) header(off persist.Offset) *Header {
	h.arena.Touch(off)
	return persist.At[Header](h.arena, off)
}

// next returns the successor of a free object. It stores nothing, so taking an
// object from a list dirties no line.
func (h *Heap) next(off persist.Offset) persist.Offset {
	next, undo, epoch := h.header(off).load()
	if h.clock.Failed().Has(epoch) {
		return persist.Unpack(undo)
	}
	return persist.Unpack(next)
}

// skip returns the n'th successor of a free object.
func (h *Heap) skip(off persist.Offset, n uint32) persist.Offset {
	for range n {
		off = h.next(off)
	}
	return off
}

// link makes to the successor of off.
func (h *Heap) link(l *checkpoint.Lane, off, to persist.Offset) {
	hdr := h.header(off)
	if next, _, epoch := hdr.load(); epoch != l.Epoch {
		if h.clock.Failed().Has(epoch) {
			next = hdr.repair() // so that the words agree before the stamp is torn
		}
		hdr.undo.Store(uint64(l.Epoch)<<persist.PackedBits | persist.Unpack(next).Pack())
	}
	// After the undo, with which it shares a line.
	hdr.next.Store(uint64(l.Epoch)>>halfBits<<persist.PackedBits | to.Pack())
	l.Mark(off)
}

// repair restores the link, and returns the word that holds it.
func (h *Header) repair() uint64 {
	next := h.next.Load()>>persist.PackedBits<<persist.PackedBits | persist.Unpack(h.undo.Load()).Pack()
	h.next.Store(next)
	return next
}

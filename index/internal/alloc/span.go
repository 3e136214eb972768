package alloc

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/inclldb/incll/checkpoint"
	"github.com/inclldb/incll/persist"
)

// spans are the slabs without objects, in order: free space below the top, from
// which slabs of any class are cut.
type spans struct {
	list []Slab
	// barren says, by class, below where no span has room for an object.
	barren [classCount]persist.Offset
}

// search returns the index of the first span that starts at or after at.
func (p *spans) search(at persist.Offset) int {
	i, _ := slices.BinarySearchFunc(p.list, at, func(s Slab, at persist.Offset) int { return cmp.Compare(s.at, at) })
	return i
}

func (p *spans) add(s Slab) {
	p.list = slices.Insert(p.list, p.search(s.at), s)
	clear(p.barren[:])
}

// fit returns the first slab of class c that can lie in from..to, with as many
// objects as fit there and into size bytes, but at least one.
func fit(c Class, from, to persist.Offset, size int64) (s Slab, ok bool) {
	for least := c.Cost(); int64(to)-int64(from) >= least; {
		room := int64(to - from)
		if c.Size() <= maxSlabSize {
			// A small object stays within one extent, so that one touch covers it.
			room = min(room, persist.ExtentSize-int64(from)%persist.ExtentSize)
		}
		if room >= least {
			count := (min(room, max(size, least)) - slabHeaderSize) / c.Size()
			return Slab{Class: c, at: from, size: slabHeaderSize + roundToLines(count*c.Size())}, true
		}
		from += persist.Offset(room)
	}
	return Slab{}, false
}

// cutLines is what cutting a slab dirties: its header, those of the spans before
// and behind it, its class's cell, and a header if it dissolves unused.
const cutLines = 5

// cutSpan cuts a slab of about size bytes from the lowest span that has room
// for it and starts below limit. It returns nil if there is none. The caller
// takes the slab's objects or parks them.
func (h *Heap) cutSpan(l *checkpoint.Lane, c Class, size int64, limit persist.Offset) *slab {
	p := &h.spans
	for i := p.search(p.barren[c]); i < len(p.list) && p.list[i].at < limit; i++ {
		span := p.list[i]
		p.barren[c] = span.at
		s, ok := fit(c, span.at, span.end(), size)
		if !ok {
			p.barren[c] = span.end()
			continue
		}
		reached("slab cut from a span")
		h.idle -= s.size
		p.list = slices.Replace(p.list, i, i+1, slices.Concat(h.writeSpan(l, span.at, s.at), h.writeSpan(l, s.end(), span.end()))...)
		return h.addSlab(l, s)
	}
	return nil
}

// cutTop is cutSpan for the space above the top.
func (h *Heap) cutTop(l *checkpoint.Lane, c Class, size int64) *slab {
	s, ok := fit(c, h.top, persist.Offset(h.arena.Size()), size)
	if !ok {
		panic(persist.Fault{Err: fmt.Errorf("%w: a write needed more space than it had reserved", persist.ErrFull)})
	}
	for _, gap := range h.writeSpan(l, h.top, s.at) {
		h.spans.add(gap)
		h.idle += gap.size
	}
	h.top = s.end()
	return h.addSlab(l, s)
}

func (h *Heap) addSlab(l *checkpoint.Lane, at Slab) *slab {
	s := &slab{Slab: at}
	h.slabs.add(s)
	h.writeSlab(l, s)
	return s
}

// writeSpan makes from..to a span and returns it, unless it is empty.
func (h *Heap) writeSpan(l *checkpoint.Lane, from, to persist.Offset) []Slab {
	if from == to {
		return nil
	}
	s := Slab{at: from, size: int64(to - from)}
	h.writeSlab(l, &slab{Slab: s})
	return []Slab{s}
}

// noteEmpty lists a slab with no object in use, for dissolve.
func (h *Heap) noteEmpty(l *checkpoint.Lane, s *slab) {
	h.emptied = append(h.emptied, s)
	l.Owe(1)
}

// dissolve turns the slabs that are still empty into spans, and lowers the top
// below a span that ends there. It runs as an epoch ends: until then a crash
// would need the links and headers that the next user of the space overwrites.
func (h *Heap) dissolve(l *checkpoint.Lane) {
	for _, s := range h.emptied {
		if !s.empty() || !h.slabs.remove(s) {
			continue
		}
		reached("slab dissolved")
		h.stocks[s.Class].add(s, -s.parked())
		h.idle += s.size - s.parked()*s.Class.Size()
		h.gained += s.size
		s.Class, s.linked, s.fresh = noClass, list{}, 0 // for the lists that still hold it
		h.merge(l, Slab{at: s.at, size: s.size})
	}
	h.emptied = nil
	for p := &h.spans; len(p.list) > 0 && p.list[len(p.list)-1].end() == h.top; p.list = p.list[:len(p.list)-1] {
		reached("top lowered")
		last := p.list[len(p.list)-1]
		h.top, h.idle = last.at, h.idle-last.size
		h.sweepAt = min(h.sweepAt, h.top)
	}
}

// merge adds a span, as one with those that it touches.
func (h *Heap) merge(l *checkpoint.Lane, s Slab) {
	p := &h.spans
	joins := func(a, b Slab) bool { return a.end() == b.at && a.size+b.size <= maxSlabLines*persist.LineSize }
	from := p.search(s.at)
	to := from
	for from > 0 && joins(p.list[from-1], s) {
		from--
		s.at, s.size = p.list[from].at, p.list[from].size+s.size
	}
	for to < len(p.list) && joins(s, p.list[to]) {
		s.size += p.list[to].size
		to++
	}
	p.list = slices.Replace(p.list, from, to, h.writeSpan(l, s.at, s.end())...)
	clear(p.barren[:])
	if s.at < h.sweepAt && h.sweepAt < s.end() {
		h.sweepAt = s.at
	}
}

// spareSpace returns the bytes, up to enough, that slabs can be cut from and
// that are promised to nobody.
func (h *Heap) spareSpace(enough int64) int64 {
	spare := h.headroom()
	for _, s := range h.spans.list {
		if spare >= enough {
			break
		}
		if s.size >= minSlabSize {
			spare += s.size
		}
	}
	return min(spare, enough)
}

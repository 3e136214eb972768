package alloc

import (
	"cmp"
	"iter"
	"slices"

	"github.com/inclldb/incll/persist"
)

// A table finds the slab that an object lies in. It lists slabs by the extent
// that they start in, in order.
type table [][]*slab

func bySlabStart(s *slab, at persist.Offset) int { return cmp.Compare(s.at, at) }

func (t *table) add(s *slab) {
	extent := int(s.at / persist.ExtentSize)
	for len(*t) <= extent {
		*t = append(*t, nil)
	}
	i, _ := slices.BinarySearchFunc((*t)[extent], s.at, bySlabStart)
	(*t)[extent] = slices.Insert((*t)[extent], i, s)
}

// remove reports whether the slab was there.
func (t table) remove(s *slab) bool {
	slabs := &t[s.at/persist.ExtentSize]
	i := slices.Index(*slabs, s)
	if i >= 0 {
		*slabs = slices.Delete(*slabs, i, i+1)
	}
	return i >= 0
}

// find returns the slab of the object at off, or nil. An object starts in the
// extent of its slab's header, or right behind that header.
func (t table) find(off persist.Offset) *slab {
	extent := int((off - slabHeaderSize) / persist.ExtentSize)
	if extent >= len(t) {
		return nil
	}
	i, _ := slices.BinarySearchFunc(t[extent], off, bySlabStart)
	if i == 0 || t[extent][i-1].end() <= off {
		return nil
	}
	return t[extent][i-1]
}

func (t table) all() iter.Seq[*slab] {
	return func(yield func(*slab) bool) {
		for _, slabs := range t {
			for _, s := range slabs {
				if !yield(s) {
					return
				}
			}
		}
	}
}

// Survey reads some more headers of the slabs that predate Load, so that opening
// need not. Until it reports that it is done, the space that is parked in those
// or lies between them is out of reach. The caller is pinned and holds no lane.
func (h *Heap) Survey() (done bool, err error) {
	const slabsPerStep = 64
	for range slabsPerStep {
		if h.surveyAt == h.surveyEnd {
			return true, nil
		}
		// No writer changes a header that the table lacks.
		s, err := h.readSlab(h.surveyAt, h.surveyEnd)
		if err != nil {
			return false, err
		}
		h.lock.Lock()
		if s.isSpan() {
			h.spans.add(s.Slab)
		} else {
			h.slabs.add(s)
			h.stocks[s.Class].add(s, s.parked())
		}
		h.lock.Unlock()
		h.surveyAt = s.end()
	}
	return false, nil
}

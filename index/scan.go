package index

import (
	"bytes"
	"encoding/binary"
)

// A Range is the keys from Start up to but not including End. A nil End has no
// bound, so the zero Range is all keys.
type Range struct {
	Start, End []byte
	// Reverse visits the keys from the greatest down.
	Reverse bool
}

// Scan calls visit for each key in r, in order, until it returns false. The key
// and the value are valid only during the call and must not be changed.
//
// A scan is no snapshot. It sees a key that is present throughout exactly once,
// and may or may not see one that is put or deleted meanwhile. It holds no lock,
// so visit may write, but space freed during a scan is not reused until it ends.
func (w *Worker) Scan(t *Tree, r Range, visit func(key, value []byte) bool) (err error) {
	defer w.end(&err)
	if err := w.begin(t); err != nil {
		return err
	}
	w.scan(t, r, visit)
	return t.live()
}

func (w *Worker) scan(t *Tree, r Range, visit func(key, value []byte) bool) {
	var c *scanner
	if n := len(w.scanners); n > 0 {
		c, w.scanners = w.scanners[n-1], w.scanners[:n-1]
	} else {
		c = &scanner{store: w.store}
	}
	c.scanLayer(t.anchor(), 0, r, visit)
	w.scanners = append(w.scanners, c)
}

// A scanner is the memory of one scan, kept for the next.
type scanner struct {
	store *Store
	key   []byte // starts with the prefix of the layer being scanned
	way   path
}

// A leafView is some entries of a leaf as they were at one moment.
type leafView struct {
	count  int
	pieces [leafWidth]piece
	values [leafWidth]value
}

// scanLayer visits the keys of a layer. Each bound of r is nil or starts with
// the layer's prefix. It returns false if the scan is to stop.
//
// All pieces of a slice lie in one leaf, so moving on by slice can neither miss
// nor repeat one, whatever splits meanwhile.
func (c *scanner) scanLayer(at offset, depth int, r Range, visit func(key, value []byte) bool) bool {
	first, last := uint64(0), maxSlice
	if r.Start != nil {
		first = pieceOf(r.Start[depth:]).slice
	}
	if r.End != nil {
		last = pieceOf(r.End[depth:]).slice
	}
	var view leafView
	for from, to, more := first, last, first <= last; more; {
		from, to, more = c.viewLeaf(at, from, to, r.Reverse, &view)
		for n := range view.count {
			i := n
			if r.Reverse {
				i = view.count - 1 - n
			}
			p, v := view.pieces[i], view.values[i]
			c.key = binary.BigEndian.AppendUint64(c.key[:depth], p.slice)
			if v&isLayer != 0 {
				c.key = append(c.key, c.store.prefixTail(v.offset())[depth:]...)
				if inner, ok := r.within(c.key); ok && !c.scanLayer(v.offset(), len(c.key), inner, visit) {
					return false
				}
				continue
			}
			tail, data := c.store.record(v.offset())
			if p.length == long {
				c.key = append(c.key, tail[depth:]...)
			} else {
				c.key = c.key[:depth+int(p.length)]
			}
			if (p.slice == first || p.slice == last) && !r.contains(c.key) {
				continue
			}
			if !visit(c.key[:len(c.key):len(c.key)], data) {
				return false
			}
		}
	}
	return true
}

func (r Range) contains(key []byte) bool {
	return bytes.Compare(key, r.Start) >= 0 && (r.End == nil || bytes.Compare(key, r.End) < 0)
}

// within returns r without the bounds that no key beyond prefix can cross, and
// whether any such key can be in r.
func (r Range) within(prefix []byte) (Range, bool) {
	if r.Start != nil && !bytes.HasPrefix(r.Start, prefix) {
		if bytes.Compare(prefix, r.Start) < 0 {
			return r, false
		}
		r.Start = nil
	}
	if r.End != nil && !bytes.HasPrefix(r.End, prefix) {
		if bytes.Compare(prefix, r.End) > 0 {
			return r, false
		}
		r.End = nil
	}
	return r, true
}

// viewLeaf fills view from the first leaf that covers the slices from..to, or
// from the last if reverse is set. It returns the slices that remain.
func (c *scanner) viewLeaf(at offset, from, to uint64, reverse bool, view *leafView) (_, _ uint64, more bool) {
	s, seek := c.store, from
	if reverse {
		seek = to
	}
	for {
		view.count = 0
		off, v := s.findPath(s.layer(at), seek, &c.way)
		if v&deleted != 0 {
			return 0, 0, false // the layer has been emptied
		}
		fence, neighbour, ok := s.fence(&c.way, reverse)
		if !ok {
			continue
		}
		restFrom, restTo := fence+1, to
		more = neighbour != 0 && fence < to
		if reverse {
			restFrom, restTo, more = from, fence, neighbour != 0 && fence >= from
		}

		l := s.leaf(off)
		perm := l.permutation()
		for rank := l.lowerBound(perm, from); rank < min(perm.count(), leafWidth); rank++ {
			slot := perm.slot(rank)
			p, got := l.piece(slot), value(l.value(slot).Load())
			if p.slice > to {
				break
			}
			view.pieces[view.count], view.values[view.count] = p, got
			view.count++
			s.prefetchValue(got)
		}
		if more {
			s.arena.PrefetchNode(neighbour)
		}
		if l.loadVersion().changedFrom(v) {
			continue
		}
		// The leaf may have taken over a removed neighbour's range since the
		// fence was read. What it holds beyond the fence is for the next view.
		if neighbour != 0 {
			view.clip(fence, reverse)
		}
		return restFrom, restTo, more
	}
}

// clip drops the entries above fence, or for a reverse scan those up to it.
func (v *leafView) clip(fence uint64, reverse bool) {
	if !reverse {
		for v.count > 0 && v.pieces[v.count-1].slice > fence {
			v.count--
		}
		return
	}
	for v.count > 0 && v.pieces[0].slice <= fence {
		copy(v.pieces[:], v.pieces[1:])
		copy(v.values[:], v.values[1:])
		v.count--
	}
}

// fence returns the key that parts the leaf at the end of way from the next one,
// or from the one before if reverse is set, and the subtree beyond that key.
// The subtree is zero if there is none. It fails if the path has changed.
func (s *Store) fence(way *path, reverse bool) (key uint64, beyond offset, ok bool) {
	for level := way.height - 1; level >= 0 && beyond == 0; level-- {
		step := way.steps[level]
		switch n := s.interior(step.off); {
		case reverse && step.index > 0:
			key, beyond = n.keys[step.index-1].Load(), n.child(step.index-1)
		case !reverse && step.index < min(n.keyCount(), interiorWidth):
			key, beyond = n.keys[step.index].Load(), n.child(step.index+1)
		}
		if s.node(step.off).loadVersion().changedFrom(step.version) {
			return 0, 0, false
		}
	}
	return key, beyond, true
}

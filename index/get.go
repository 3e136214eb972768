package index

import "bytes"

// lookup returns a piece's rank and its value, or zero. The caller validates
// the leaf's version before it believes either.
func (l *leaf) lookup(want piece) (int, value) {
	p := l.permutation()
	rank, found := l.search(p, want)
	if !found {
		return rank, 0
	}
	return rank, value(l.value(p.slot(rank)).Load())
}

// get returns the value of key, in the arena.
func (s *Store) get(t *Tree, key []byte) (data []byte, found bool) {
	for at, depth := t.anchor(), 0; ; {
		want := pieceOf(key[depth:])
		off, v := s.findLeaf(s.layer(at), want.slice)
		if v&deleted != 0 {
			// The layer was empty at some moment since its link was read.
			return nil, false
		}
		l := s.leaf(off)
		_, got := l.lookup(want)
		switch {
		case l.loadVersion().changedFrom(v):
		case got == 0:
			return nil, false
		case got&isLayer == 0:
			return s.match(got, key, depth)
		default:
			at = got.offset()
			if depth, found = s.enterLayer(at, key, depth); !found {
				return nil, false
			}
		}
	}
}

// match returns the value in a record that key's piece at depth leads to, and
// whether the record is key's own.
func (s *Store) match(v value, key []byte, depth int) ([]byte, bool) {
	tail, data := s.record(v.offset())
	return data, len(key) <= depth+sliceSize || bytes.Equal(key[depth+sliceSize:], tail[depth:])
}

// Get appends the value of key to dst.
func (w *Worker) Get(t *Tree, key, dst []byte) (value []byte, found bool, err error) {
	defer w.end(&err)
	if err := w.begin(t); err != nil {
		return dst, false, err
	}
	data, found := w.store.get(t, key)
	if !found {
		return dst, false, t.live()
	}
	return append(dst, data...), true, nil
}

package index

// probeGroup is how many lookups are in flight at once: enough to keep the
// memory system busy, and few enough for their nodes to stay in the cache.
const probeGroup = 32

// A probe is one lookup, suspended while the object that it needs next arrives.
type probe struct {
	state   probeState
	next    offset
	parent  *interior
	version version // of parent
	piece   piece
	depth   int
}

type probeState uint8

const (
	atNode   probeState = iota // next is a child of parent
	atLayer                    // next is a layer that a leaf links to
	atRoot                     // next is a layer that the key belongs in
	atRecord                   // next is a record
	absent
	disturbed // a writer got in the way: look the key up alone
)

// GetMany looks up many keys at several times the rate of [Worker.Get], by
// overlapping their cache misses. It calls visit, in order, with the index and
// the value of each key that it finds. The value is valid only during the call.
func (w *Worker) GetMany(t *Tree, keys [][]byte, visit func(i int, value []byte)) (err error) {
	defer w.end(&err)
	if err := w.begin(t); err != nil {
		return err
	}
	s := w.store
	var probes [probeGroup]probe
	for first := 0; first < len(keys); first += probeGroup {
		group := keys[first:min(len(keys), first+probeGroup)]
		for i, key := range group {
			probes[i] = probe{state: atRoot, next: t.anchor(), piece: pieceOf(key)}
		}
		for busy := true; busy; {
			busy = false
			for i, key := range group {
				if p := &probes[i]; p.state < atRecord {
					s.advance(p, key)
					busy = true
				}
			}
		}
		for i, key := range group {
			var data []byte
			var found bool
			switch p := &probes[i]; p.state {
			case atRecord:
				data, found = s.match(value(p.next.Pack()), key, p.depth)
			case disturbed:
				data, found = s.get(t, key)
			}
			if found {
				visit(first+i, data)
			}
		}
	}
	return t.live()
}

// advance takes a probe past one object and prefetches the next.
func (s *Store) advance(p *probe, key []byte) {
	off, ok := p.next, true
	var v version
	switch p.state {
	case atLayer:
		if p.depth, ok = s.enterLayer(off, key, p.depth); ok {
			p.state, p.piece = atRoot, pieceOf(key[p.depth:])
		} else {
			p.state = absent
		}
		return
	case atRoot:
		off, v = s.root(s.layer(off))
	default:
		v, ok = s.step(p.parent, p.version, off)
	}

	switch {
	case !ok || v&deleted != 0:
		p.state = disturbed
	case v&isLeaf == 0:
		n := s.interior(off)
		p.state, p.next, p.parent, p.version = atNode, n.child(n.route(p.piece.slice)), n, v
		s.arena.PrefetchNode(p.next)
	default:
		l := s.leaf(off)
		_, got := l.lookup(p.piece)
		p.state, p.next = atRecord, got.offset()
		switch {
		case l.loadVersion().changedFrom(v):
			p.state = disturbed
		case got == 0:
			p.state = absent
		case got&isLayer != 0:
			p.state = atLayer
		}
		s.prefetchValue(got)
	}
}

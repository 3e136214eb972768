package index

// tryLock locks a node if it still has version v.
func (w *Worker) tryLock(off offset, v version) bool {
	if w.store.foreign(v) {
		w.store.repair(off)
		return false
	}
	v &^= locked
	return w.store.node(off).version.CompareAndSwap(uint64(v), uint64(v|locked))
}

// beginChange makes readers of a locked node wait until it is unlocked.
func (w *Worker) beginChange(off offset) {
	n := w.store.node(off)
	n.version.Swap(uint64(n.loadVersion() | changing))
}

// unlock releases a node. With oneChange for change, readers that are in it retry.
func (w *Worker) unlock(off offset, change version) {
	if invariants {
		w.assertUnlockable(off)
	}
	n := w.store.node(off)
	n.version.Store(uint64(n.loadVersion()&^(locked|changing) + change))
	w.lane.MarkTransient(off)
}

// A place is where a key is or would be: in a leaf that the caller has locked.
type place struct {
	layer offset
	depth int
	off   offset
	leaf  *leaf
	piece piece
	rank  int
	value value // zero if the piece is not in the leaf
}

func (p *place) slot() int { return p.leaf.permutation().slot(p.rank) }

// lockPlace finds the deepest layer that key belongs in, short of the layer
// stop, and locks its leaf. The place's value, if any, is key's record, or else
// another key's record or a layer, with which key shares a long piece.
func (w *Worker) lockPlace(t *Tree, key []byte, stop offset, p *place) {
	s := w.store
	p.layer, p.depth = t.anchor(), 0
	for attempt := 0; ; {
		p.piece = pieceOf(key[p.depth:])
		off, v := s.findLeaf(s.layer(p.layer), p.piece.slice)
		if v&deleted != 0 {
			p.layer, p.depth = t.anchor(), 0
			attempt++
			s.backOff(attempt)
			continue
		}
		p.off, p.leaf = off, s.leaf(off)
		p.rank, p.value = p.leaf.lookup(p.piece)
		if p.value&isLayer != 0 && p.value.offset() != stop {
			if p.leaf.loadVersion().changedFrom(v) {
				continue
			}
			if depth, belongs := s.enterLayer(p.value.offset(), key, p.depth); belongs {
				p.layer, p.depth = p.value.offset(), depth
				continue
			}
		} else {
			s.arena.PrefetchLine(p.value.offset())
		}
		if w.tryLock(off, v) {
			// An update changes no version, so the value must be read again.
			if p.value == 0 || value(p.leaf.value(p.slot()).Load()) == p.value {
				return
			}
			w.unlock(off, 0)
		}
		attempt++
		s.backOff(attempt)
	}
}

// lockAncestors locks the nodes above a place's leaf, upward, as long as more
// says that the change will go on to the next. It returns the index in the path
// of the highest that it locked, and whether the change goes on beyond the root.
func (w *Worker) lockAncestors(p *place, way *path, more func(*interior) bool) (top int, beyond bool) {
	s := w.store
	for attempt := 0; ; attempt++ {
		// The leaf is locked, so its range cannot shrink and this finds it again.
		s.findPath(s.layer(p.layer), p.piece.slice, way)
		for top = way.height; ; top-- {
			if top == 0 {
				return 0, true
			}
			up := way.steps[top-1]
			if !w.tryLock(up.off, up.version) {
				break
			}
			if !more(s.interior(up.off)) {
				return top - 1, false
			}
		}
		w.unlockPath(way, top, 0)
		s.backOff(attempt)
	}
}

func (w *Worker) unlockPath(way *path, top int, change version) {
	for _, step := range way.steps[top:way.height] {
		w.unlock(step.off, change)
	}
}

// assertUnlockable panics unless the node is locked by this run and in order.
// Check would find the same flaws, but only long after the write that made them.
func (w *Worker) assertUnlockable(off offset) {
	s := w.store
	v := s.node(off).loadVersion()
	sound := v&locked != 0 && v&deleted == 0 && !s.foreign(v) && w.lane != nil
	if l, n := s.leaf(off), s.interior(off); v&isLeaf != 0 {
		for p, rank := l.permutation(), 1; rank < p.count(); rank++ {
			sound = sound && l.piece(p.slot(rank-1)).less(l.piece(p.slot(rank)))
		}
	} else {
		for i := 1; i < n.keyCount(); i++ {
			sound = sound && n.keys[i-1].Load() < n.keys[i].Load()
		}
	}
	if !sound {
		panic("a node that is not locked or not in order")
	}
}

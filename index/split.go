package index

import "slices"

// split inserts into a full leaf, and unlocks it. All that it changes goes to
// the external log.
func (w *Worker) split(t *Tree, p *place, v value) {
	s := w.store
	var way path
	top, grows := w.lockAncestors(p, &way, func(n *interior) bool { return n.keyCount() == interiorWidth })

	// Whatever can fault comes first, so that no reader is left waiting.
	right, _ := w.newLeaf(t)
	var fresh [maxHeight + 1]offset
	for i := top; i < way.height; i++ {
		if grows || i > top {
			fresh[i+1] = w.newNode(t, 0)
		}
		w.logWhole(way.steps[i].off, nodeSize, &s.node(way.steps[i].off).stamp)
	}
	if grows {
		fresh[0] = w.newNode(t, 0)
	}
	w.logLeaf(p.off, p.leaf)

	w.beginChange(p.off)
	key, ascending := splitLeaf(p, s.leaf(right), v)
	left := p.off
	for i := way.height - 1; i >= top; i-- {
		step := way.steps[i]
		w.beginChange(step.off)
		left = step.off
		key, right = s.addChild(step, key, right, fresh[i+1], ascending)
	}
	if grows {
		s.interior(fresh[0]).set([]uint64{key}, []offset{left, right})
		w.setRoot(p.layer, fresh[0])
	}
	// Only now: until its parent has the new node, each one is missing keys.
	w.unlockPath(&way, top, oneChange)
	w.unlock(p.off, oneChange)
}

// splitLeaf shares the leaf's entries and the new one with an empty leaf to its
// right. It returns the greatest slice on the left, and whether the new entry
// came after all others.
func splitLeaf(p *place, right *leaf, v value) (key uint64, ascending bool) {
	left, perm := p.leaf, p.leaf.permutation()
	var pieces [leafWidth + 1]piece
	var values [leafWidth + 1]value
	for rank := range leafWidth {
		i, slot := rank, perm.slot(rank)
		if rank >= p.rank {
			i++
		}
		pieces[i], values[i] = left.piece(slot), value(left.value(slot).Load())
	}
	pieces[p.rank], values[p.rank] = p.piece, v

	// Keys that arrive in order leave full leaves behind them.
	ascending = p.rank == leafWidth
	cut := (leafWidth + 1) / 2
	if ascending {
		cut = leafWidth
	}
	cut = cutBetweenSlices(pieces[:], cut)

	for i := cut; i <= leafWidth; i++ {
		right.fill(i-cut, pieces[i], values[i])
	}
	right.perm.Store(uint64(emptyPermutation.truncate(leafWidth + 1 - cut)))
	if p.rank < cut {
		perm = perm.truncate(cut - 1)
		left.fill(perm.slot(cut-1), p.piece, v)
		perm = perm.insert(p.rank)
	} else {
		perm = perm.truncate(cut)
	}
	left.perm.Store(uint64(perm))
	return pieces[cut-1].slice, ascending
}

// cutBetweenSlices returns the index nearest to want at which the slice changes.
// Interior nodes route by slice alone, and at most ten pieces share one.
func cutBetweenSlices(pieces []piece, want int) int {
	for distance := 0; ; distance++ {
		for _, cut := range [2]int{want - distance, want + distance} {
			if cut > 0 && cut < len(pieces) && pieces[cut-1].slice != pieces[cut].slice {
				return cut
			}
		}
	}
}

// addChild gives a node on the path the new right sibling of its child, whose
// greatest slice is now key. If the node is full it splits into spare, and
// addChild returns the same two things for the next level.
func (s *Store) addChild(step pathStep, key uint64, right, spare offset, ascending bool) (uint64, offset) {
	var b branches
	n := s.interior(step.off)
	keys, children := n.read(&b)
	keys, children = slices.Insert(keys, step.index, key), slices.Insert(children, step.index+1, right)
	if len(keys) <= interiorWidth {
		n.set(keys, children)
		return 0, 0
	}
	cut := len(keys) / 2
	if ascending && step.index == interiorWidth {
		cut = interiorWidth - 1
	}
	s.interior(spare).set(keys[cut+1:], children[cut+1:])
	n.set(keys[:cut], children[:cut+1])
	return keys[cut], spare
}

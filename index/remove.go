package index

import "slices"

// remove deletes a key. The caller holds a lane and has reserved the space.
func (w *Worker) remove(t *Tree, key []byte) (found bool) {
	var p place
	w.lockPlace(t, key, 0, &p)
	if !w.holdsKey(&p, key) {
		w.unlock(p.off, 0)
		return false
	}
	w.removeEntry(t, key, &p)
	w.tally(t).addKeys(-1, -w.freeRecord(p.value.offset()))
	return true
}

// removeEntry takes the place's piece out and unlocks it. As in Masstree, nodes
// are given back when they are empty and are never merged.
func (w *Worker) removeEntry(t *Tree, key []byte, p *place) {
	perm := p.leaf.permutation()
	if perm.count() == 1 && w.removeLeaf(t, key, p) {
		return
	}
	w.savePermutation(p.off, p.leaf)
	p.leaf.perm.Store(uint64(perm.remove(p.rank)))
	w.unlock(p.off, oneChange)
}

// removeLeaf frees a leaf that is down to the entry being removed, with every
// node and layer that leads only to it. It declines for the last leaf of a tree.
func (w *Worker) removeLeaf(t *Tree, key []byte, p *place) bool {
	var way path
	top, last := w.lockAncestors(p, &way, func(n *interior) bool { return n.keyCount() == 0 })
	switch {
	case last && p.depth == 0:
		w.unlockPath(&way, top, 0)
		return false
	case last:
		// The key goes as the nodes are marked deleted. The link goes only after
		// that, or a reader could find the key once it had been put anew elsewhere.
		w.freePath(t, p, &way, 0)
		var link place
		w.lockPlace(t, key, p.layer, &link)
		w.removeEntry(t, key, &link)
		w.freeLayer(p.layer)
	default:
		w.removeChild(t, p, &way, top)
	}
	return true
}

// freePath frees the place's leaf and its locked ancestors from index top down.
func (w *Worker) freePath(t *Tree, p *place, way *path, top int) {
	for _, step := range way.steps[top:way.height] {
		w.freeNode(t, step.off)
	}
	w.freeNode(t, p.off)
}

// removeChild cuts the path off below the node at index top, which has other
// children. A neighbour takes over the range.
func (w *Worker) removeChild(t *Tree, p *place, way *path, top int) {
	var b branches
	step := way.steps[top]
	n := w.store.interior(step.off)
	keys, children := n.read(&b)
	gap := min(step.index, len(keys)-1)
	keys, children = slices.Delete(keys, gap, gap+1), slices.Delete(children, step.index, step.index+1)

	shrinks := top == 0 && len(keys) == 0
	if !shrinks {
		w.logWhole(step.off, nodeSize, &n.stamp)
	}
	w.beginChange(step.off)
	w.freePath(t, p, way, top+1)
	if shrinks {
		w.setRoot(p.layer, children[0])
		w.freeNode(t, step.off)
		return
	}
	n.set(keys, children)
	w.unlock(step.off, oneChange)
}

// Delete removes key. It returns whether it was there, and the epoch that holds
// the write.
func (w *Worker) Delete(t *Tree, key []byte) (found bool, e Epoch, err error) {
	defer w.end(&err)
	if err := w.begin(t); err != nil {
		return false, 0, err
	}
	need := oneDelete(key)
	if err := w.enter(&need); err != nil {
		return false, 0, err
	}
	if err := t.live(); err != nil {
		return false, 0, err
	}
	return w.remove(t, key), w.lane.Epoch, nil
}

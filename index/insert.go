package index

// put stores a value. The caller holds a lane and has reserved the space.
func (w *Worker) put(t *Tree, key, data []byte) {
	var p place
	w.lockPlace(t, key, 0, &p)
	switch {
	case p.value == 0:
		w.insert(t, &p, w.newRecord(key, data))
	case w.holdsKey(&p, key):
		w.update(&p, w.newRecord(key, data))
		if grown := len(key) + len(data) - w.freeRecord(p.value.offset()); grown != 0 {
			w.tally(t).addKeys(0, grown)
		}
		return
	default:
		w.update(&p, w.branchLayer(t, key, data, p.depth, p.value))
	}
	w.tally(t).addKeys(1, len(key)+len(data))
}

// holdsKey reports whether the place leads to key's own record.
func (w *Worker) holdsKey(p *place, key []byte) bool {
	if p.value == 0 || p.value&isLayer != 0 {
		return false
	}
	if p.piece.length != long {
		return true
	}
	_, own := w.store.match(p.value, key, p.depth)
	return own
}

// update replaces the value at a place and unlocks it. A reader gets the old
// value or the new, so it need not retry.
func (w *Worker) update(p *place, v value) {
	slot := p.slot()
	w.saveValue(p.off, p.leaf, slot)
	p.leaf.value(slot).Store(uint64(v))
	w.unlock(p.off, 0)
}

// insert adds the place's piece and unlocks it.
func (w *Worker) insert(t *Tree, p *place, v value) {
	perm := p.leaf.permutation()
	if perm.count() == leafWidth {
		w.split(t, p, v)
		return
	}
	slot := perm.slot(perm.count())
	w.saveForInsert(p.off, p.leaf, slot)
	p.leaf.fill(slot, p.piece, v)
	p.leaf.perm.Store(uint64(perm.insert(p.rank))) // last, since it shows the slot to readers
	w.unlock(p.off, oneChange)
}

// Put stores a value under key. It returns the epoch that holds the write.
func (w *Worker) Put(t *Tree, key, value []byte) (Epoch, error) {
	e, err := w.tryPut(t, key, value)
	if err != nil && isFull(err) {
		var b Batch // which knows more ways to find room
		b.Put(t, key, value)
		return w.Apply(&b)
	}
	return e, err
}

func (w *Worker) tryPut(t *Tree, key, value []byte) (e Epoch, err error) {
	defer w.end(&err)
	if err := w.begin(t); err != nil {
		return 0, err
	}
	if err := checkSizes(key, value); err != nil {
		return 0, err
	}
	need := onePut(key, value)
	if err := w.enter(&need); err != nil {
		return 0, err
	}
	if err := t.live(); err != nil {
		return 0, err
	}
	w.put(t, key, value)
	return w.lane.Epoch, nil
}

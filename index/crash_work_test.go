//go:build crashsim

package index

import (
	"bytes"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"
	"strings"
)

// A writer is a thread that changes its own keys, which share nodes with the
// other writer's.
type writer struct {
	*life
	worker  *Worker
	owns    func(key []byte) bool
	pending []change // the write in progress
}

func (l *life) newWriters() []*writer {
	pivot := randomKey(l.rand, l.keys)
	split := oneOf(l.simulation,
		nil,
		func(key []byte) bool { return bytes.Compare(key, pivot) < 0 },
		func(key []byte) bool { return crc32.ChecksumIEEE(key)%2 == 0 })
	if split == nil {
		return []*writer{{life: l, worker: l.store.NewWorker(), owns: func([]byte) bool { return true }}}
	}
	return []*writer{
		{life: l, worker: l.store.NewWorker(), owns: split},
		{life: l, worker: l.store.NewWorker(), owns: func(key []byte) bool { return !split(key) }},
	}
}

func (w *writer) work(steps int) {
	for ; steps > 0 && w.store.Err() == nil; steps-- {
		w.worker.hint = w.rand.IntN(2)
		before := w.store.main.shape()
		switch choice := w.rand.IntN(200); {
		case choice < 18:
			w.startCheckpoint()
		case choice < 20 && !w.starved:
			w.startCompaction()
		case choice < 21:
			w.machine.Capacity *= 2
		case choice < 28 && w == w.writers[0]:
			w.changeTrees()
		case choice < 38:
			w.fillOrEmpty()
		case choice < 65:
			w.batch()
		default:
			w.single()
		}
		after := w.store.main.shape()
		w.count("leaf removed", after.leaves < before.leaves)
		w.count("interior removed", after.interiors < before.interiors)
	}
	w.tolerate(w.store.Err())
}

// overtakeCheckpoint puts and deletes the same values by turns, each time while
// the checkpoint that holds the last turn is at work. The medium then gets many
// stores of the epoch that fails. No other writer is left.
func (w *writer) overtakeCheckpoint() {
	w.owns = func([]byte) bool { return true }
	size, keys := 2000, [][]byte{}
	if w.roomy() && w.chance(2) {
		size = 80_000
	}
	for range 4 {
		keys = append(keys, randomKey(w.rand, w.keys))
	}
	var e Epoch
	putting := true
	turn := func() {
		var b Batch
		for _, i := range w.rand.Perm(len(keys)) {
			if putting {
				w.put(&b, w.store.main, keys[i], w.newValue(size))
			} else {
				w.delete(&b, w.store.main, keys[i])
			}
		}
		made, err := w.worker.Apply(&b)
		w.finish(made, err)
		e, putting = max(e, made), !putting
	}
	if turn(); size == 2000 {
		turn() // so that the next epoch changes the links of objects that were free
	}
	overtaken := e
	for w.startCheckpoint(); w.store.clock.Running() == overtaken && w.checkpoints > 0; {
		w.machine.Wait()
	}
	for turn(); !putting; {
		turn()
	}
	w.tolerate(w.store.WaitDurable(overtaken))
}

// idle uses the journal up with empty checkpoints. Then it marks more lines as
// repaired than the journal has slack for, and perhaps starts a sweep.
func (w *writer) idle() {
	s := w.store
	for n := 0; n < 40 && s.Err() == nil && !w.journalRunsOut(); n++ {
		w.tolerate(s.clock.Skip(w.nextEpoch))
	}
	if w.chance(2) {
		s.clock.StartSweep()
	}
	lane := s.clock.EnterRepair(0)
	top, _ := s.heap.Usage()
	for range 300 {
		lane.MarkRepaired(offset(w.rand.Int64N(top)))
	}
	lane.Leave()
	for range 3 {
		w.tolerate(s.clock.Skip(w.nextEpoch))
	}
}

func (l *life) journalRunsOut() bool {
	const slack = 8 << 10
	return slices.ContainsFunc([]string{"store/incll.journal.0", "store/incll.journal.1"}, func(path string) bool {
		return l.machine.Size(path)-l.store.Stats().JournalBytes == slack
	})
}

func (l *life) pickTree() *Tree {
	if l.chance(3) {
		return oneOf(l.simulation, l.trees...)
	}
	return l.store.main
}

func (l *life) pickKey() []byte {
	if l.chance(2) {
		return oneOf(l.simulation, l.hot...)
	}
	return randomKey(l.rand, l.keys)
}

// roomy reports whether the store is small enough for larger values to keep a
// simulation quick.
func (l *life) roomy() bool {
	top, free := l.store.heap.Usage()
	return top-free < 400<<10
}

func (l *life) newValue(size int) []byte {
	return bytes.Repeat(number(l.rand.Uint64()), size/8+1)[:size]
}

func (l *life) anyValue() []byte {
	switch {
	case l.roomy() && l.chance(150):
		return l.newValue(66000 + 20000*l.rand.IntN(3)) // more than an extent
	case l.roomy() && l.chance(16):
		return l.newValue(oneOf(l.simulation, 700, 2000, 9000)) // so large that few make a batch, and lists reach the pool
	}
	return l.newValue(oneOf(l.simulation, 0, 8, 8, 8, 8, 8, 8, 100))
}

// put and delete add to the pending write, if the key is the writer's.
func (w *writer) put(b *Batch, t *Tree, key, value []byte) {
	if w.owns(key) {
		b.Put(t, key, value)
		w.pending = append(w.pending, change{kind: opPut, tree: t.id, key: string(key), value: string(value)})
	}
}

func (w *writer) delete(b *Batch, t *Tree, key []byte) {
	if w.owns(key) {
		b.Delete(t, key)
		w.pending = append(w.pending, change{kind: opDelete, tree: t.id, key: string(key)})
	}
}

// finish records the pending write. One that has an epoch was made, even if the
// store failed before it could return.
func (w *writer) finish(e Epoch, err error) {
	if !errors.Is(err, ErrNoTree) {
		w.tolerate(err)
	}
	w.count("write refused at the size limit", isFull(err) && strings.Contains(err.Error(), "size limit"))
	w.count("write refused on a full disk", isFull(err) && strings.Contains(err.Error(), "no space"))
	w.count("writes resumed", w.refused && err == nil && slices.ContainsFunc(w.pending, func(c change) bool { return c.kind == opPut }))
	w.count("writers interleaved", len(w.writers) == 2 && len(w.writers[0].pending) > 0 && len(w.writers[1].pending) > 0)
	w.count("write during a checkpoint", e > w.store.DurableEpoch()+1 && w.checkpoints > 0)
	w.refused = isFull(err)
	for _, c := range w.pending {
		if c.epoch = e; e != 0 {
			c.before, c.existed = w.state.tree(c.tree)[c.key]
			w.past.changes = append(w.past.changes, c)
			w.state.apply(c)
		}
	}
	w.pending = nil
}

func (w *writer) single() {
	tree, key := w.pickTree(), w.pickKey()
	switch choice := w.rand.IntN(8); {
	case choice == 0 || !w.owns(key):
		w.get(w.worker, tree, key)
	case choice < 3:
		w.delete(new(Batch), tree, key)
		_, e, err := w.worker.Delete(tree, key)
		w.finish(e, err)
	default:
		value := w.anyValue()
		w.put(new(Batch), tree, key, value)
		w.finish(w.worker.Put(tree, key, value))
	}
}

func (w *writer) batch() {
	var b Batch
	for range 1 + w.rand.IntN(8) {
		if tree, key := w.pickTree(), w.pickKey(); w.chance(3) {
			w.delete(&b, tree, key)
		} else {
			w.put(&b, tree, key, w.anyValue())
		}
	}
	w.finish(w.worker.Apply(&b))
}

// fillOrEmpty puts or deletes a run of adjacent keys, which splits or removes
// nodes. It may delete only some of them, which leaves slabs sparse.
func (w *writer) fillOrEmpty() {
	var b Batch
	tree, n := w.pickTree(), w.rand.IntN(w.keys/4+20)
	if w.chance(2) {
		prefix, first, size := strings.Repeat("p", 8*w.rand.IntN(2)), w.rand.IntN(w.keys), 8
		if w.roomy() {
			size = oneOf(w.simulation, 8, 8, 200, 500)
		}
		for i := range n {
			w.put(&b, tree, append([]byte(prefix), number(uint64(first+i))...), w.newValue(size))
		}
	} else {
		doomed, sparing := w.state.tree(tree.id).entries(Range{}), w.chance(3)
		doomed = doomed[w.rand.IntN(len(doomed)+1)*w.rand.IntN(2):]
		for _, e := range doomed[:min(n, len(doomed))] {
			if !sparing || !w.chance(4) {
				w.delete(&b, tree, []byte(e.key))
			}
		}
	}
	w.finish(w.worker.Apply(&b))
}

func (w *writer) changeTrees() {
	var b Batch
	switch tree := oneOf(w.simulation, w.trees...); {
	case tree.id == mainID:
		if len(w.trees) == 4 {
			return
		}
		tree, err := w.store.CreateTree()
		if w.tolerate(err); err == nil {
			w.trees = append(w.trees, tree)
		}
		return
	case !w.state.kept[tree.id] && !w.chance(4):
		b.Keep(tree)
		w.pending = []change{{kind: opKeep, tree: tree.id}}
	default:
		b.Drop(tree)
		w.pending = []change{{kind: opDrop, tree: tree.id}}
	}
	w.finish(w.worker.Apply(&b))
	w.trees = slices.DeleteFunc(w.trees, func(t *Tree) bool { return t.dropped.Load() })
}

// read is a thread that reads for as long as others work.
func (l *life) read() {
	w := l.store.NewWorker()
	for l.busy > 0 {
		l.count("read during a write", len(l.writers[0].pending) > 0)
		switch tree := l.pickTree(); l.rand.IntN(4) {
		case 0:
			l.scan(w, tree, Range{Start: l.pickKey()})
		case 1:
			l.scan(w, tree, Range{End: l.pickKey(), Reverse: true})
		case 2:
			l.getMany(w, tree, [][]byte{l.pickKey(), l.pickKey(), l.pickKey()})
		default:
			l.get(w, tree, l.pickKey())
		}
		l.machine.Wait()
	}
}

// sound reports whether a read that returned err can be judged.
func (l *life) sound(err error) bool {
	if !errors.Is(err, ErrNoTree) {
		l.tolerate(err)
	}
	return err == nil
}

// wantSeen fails unless a key had that value at some moment since the past had
// so many changes.
func (l *life) wantSeen(since int, t *Tree, key, value string, found bool) {
	if now, ok := l.state.tree(t.id)[key]; ok == found && now == value {
		return
	}
	for _, c := range l.past.changes[since:] {
		if c.kind <= opDelete && c.tree == t.id && c.key == key && c.existed == found && c.before == value {
			return
		}
	}
	for _, w := range l.writers {
		for _, c := range w.pending {
			if c.kind <= opDelete && c.tree == t.id && c.key == key && (c.kind == opPut) == found && c.value == value {
				return
			}
		}
	}
	l.must(fmt.Errorf("a read of tree %d found %q = %.20q, %v, which it never was meanwhile", t.id, key, value, found))
}

func (l *life) get(w *Worker, t *Tree, key []byte) {
	since := len(l.past.changes)
	if value, found, err := w.Get(t, key, nil); l.sound(err) {
		l.wantSeen(since, t, string(key), string(value), found)
	}
}

func (l *life) getMany(w *Worker, t *Tree, keys [][]byte) {
	since, got := len(l.past.changes), map[int]string{}
	if l.sound(w.GetMany(t, keys, func(i int, value []byte) { got[i] = string(value) })) {
		for i, key := range keys {
			value, found := got[i]
			l.wantSeen(since, t, string(key), value, found)
		}
	}
}

// linger keeps a scan inside a layer for as long as a compaction is moving objects.
func (l *life) linger() {
	for turns := 0; turns < 2000 && l.store.compactor.mover != nil; turns++ {
		l.machine.Wait()
	}
}

// scan reads the first entries of r, and must miss none between them.
func (l *life) scan(w *Worker, t *Tree, r Range) {
	since, got, covered := len(l.past.changes), model{}, r
	rest, left := r, 1+l.rand.IntN(60)
	err := w.Scan(t, r, func(key, value []byte) bool {
		if !rest.contains(key) {
			l.must(fmt.Errorf("a scan of tree %d found %q out of order", t.id, key))
		}
		got[string(key)], rest = string(value), rest.after(key)
		if len(key) > sliceSize && l.chance(8) {
			l.linger()
		}
		left--
		return left > 0
	})
	if !l.sound(err) {
		return
	}
	if left == 0 && r.Reverse {
		covered.Start = rest.End
	} else if left == 0 {
		covered.End = rest.Start
	}
	for key, value := range got {
		l.wantSeen(since, t, key, value, true)
	}
	for key := range l.state.tree(t.id) {
		if _, found := got[key]; !found && key >= string(covered.Start) && (covered.End == nil || key < string(covered.End)) {
			l.wantSeen(since, t, key, "", false)
		}
	}
}

package index

import (
	"cmp"
	"errors"
	"iter"
	"slices"
)

// A Batch is a list of writes that a crash keeps all or none of. They apply in
// order. The zero value is an empty batch; it copies what it is given.
type Batch struct {
	ops  []operation
	data []byte // each operation's key and value
	err  error  // of the first operation that cannot be applied

	trees   []treeUse
	records demand
	changes int64 // Keeps and Drops
	drops   bool
	creates bool // stands for CreateTree
}

type opKind uint8

const (
	opPut opKind = iota
	opDelete
	opKeep
	opDrop
)

type operation struct {
	kind               opKind
	tree               *Tree
	keySize, valueSize int
}

type treeUse struct {
	tree *Tree
	load
}

// Put stores a value under key.
func (b *Batch) Put(t *Tree, key, value []byte) {
	if err := checkSizes(key, value); err != nil {
		b.err = cmp.Or(b.err, err)
		return
	}
	b.add(opPut, t, key, value).addPut(key)
	b.records.addRecords(len(key), len(value))
}

// Delete removes key, if it is there.
func (b *Batch) Delete(t *Tree, key []byte) { b.add(opDelete, t, key, nil).addDelete(key) }

// Keep makes a tree from [Store.CreateTree] outlive the next Open.
func (b *Batch) Keep(t *Tree) {
	b.add(opKeep, t, nil, nil)
	b.changes++
}

// Drop removes a tree. Its space is freed in the background, after a crash too.
func (b *Batch) Drop(t *Tree) {
	if t != nil && t.id == mainID {
		b.err = cmp.Or(b.err, errors.New("the main tree cannot be dropped"))
		return
	}
	b.add(opDrop, t, nil, nil)
	b.changes++
	b.drops = true
}

// Grow makes room for so many more operations, and bytes of keys and values.
func (b *Batch) Grow(ops, bytes int) {
	b.ops, b.data = slices.Grow(b.ops, max(ops, 0)), slices.Grow(b.data, max(bytes, 0))
}

// Len returns the number of operations.
func (b *Batch) Len() int { return len(b.ops) }

// Reset empties the batch and keeps its memory.
func (b *Batch) Reset() {
	*b = Batch{ops: b.ops[:0], data: b.data[:0], trees: b.trees[:0]}
}

func (b *Batch) add(kind opKind, t *Tree, key, value []byte) *treeUse {
	b.ops = append(b.ops, operation{kind, t, len(key), len(value)})
	b.data = append(append(b.data, key...), value...)
	return b.use(t)
}

func (b *Batch) use(t *Tree) *treeUse {
	for i := len(b.trees) - 1; i >= 0; i-- {
		if b.trees[i].tree == t {
			return &b.trees[i]
		}
	}
	b.trees = append(b.trees, treeUse{tree: t})
	return &b.trees[len(b.trees)-1]
}

// all yields each operation with its key and value, joined.
func (b *Batch) all() iter.Seq2[operation, []byte] {
	return func(yield func(operation, []byte) bool) {
		data := b.data
		for _, op := range b.ops {
			size := op.keySize + op.valueSize
			if !yield(op, data[:size]) {
				return
			}
			data = data[size:]
		}
	}
}

// frees reports whether the batch looks like giving back more than it takes.
func (b *Batch) frees() bool {
	var balance int64
	for _, use := range b.trees {
		balance += use.deletes - use.puts
	}
	return b.drops || b.creates || balance > 0
}

func (b *Batch) demand(s *Store) demand {
	const fewOps = 8
	d := b.records
	for _, use := range b.trees {
		size := anyShape
		if use.puts+use.deletes > fewOps {
			size = use.tree.shape()
		}
		d.addLoad(use.load, size)
	}
	for range b.changes {
		d.addRecords(directoryKeySize, directoryValueSize)
	}
	if n := b.changes; n > 0 {
		d.addLoad(load{puts: n, deletes: n, layers: n}, s.directory.shape())
	}
	return d
}

// Apply installs a batch inside one epoch, which it returns. If it fails with
// anything but [ErrReadOnly] or [ErrCorrupt], nothing was applied. Of two
// batches, the one that returns before the other begins has no later an epoch.
func (w *Worker) Apply(b *Batch) (e Epoch, err error) {
	if e, err = w.tryApply(b); err != nil {
		err = w.store.retryWithRoom(err, func() (err error) {
			e, err = w.tryApply(b)
			return err
		})
	}
	return e, err
}

func (w *Worker) tryApply(b *Batch) (e Epoch, err error) {
	if b.changes > 0 {
		w.store.treesLock.Lock()
		defer w.store.treesLock.Unlock()
	}
	defer w.end(&err)
	if err := cmp.Or(w.pin(), b.err); err != nil {
		return 0, err
	}
	for _, use := range b.trees {
		if use.tree == nil || use.tree.store != w.store {
			return 0, errOtherStore
		}
	}
	if err := w.admit(b); err != nil {
		return 0, err
	}
	for _, use := range b.trees {
		if err := use.tree.live(); err != nil {
			return 0, err
		}
	}
	return w.install(b), nil
}

// admit takes a lane that has room for the batch.
func (w *Worker) admit(b *Batch) error {
	d := b.demand(w.store)
	return w.enterOrAlone(b, &d)
}

func (w *Worker) enterOrAlone(b *Batch, d *demand) error {
	err := w.enter(d)
	if err != nil && errors.As(err, new(errArenaFull)) {
		return w.enterAlone(b, d)
	}
	return err
}

func (w *Worker) install(b *Batch) Epoch {
	for op, data := range b.all() {
		switch key := data[:op.keySize]; op.kind {
		case opPut:
			w.put(op.tree, key, data[op.keySize:])
		case opDelete:
			w.remove(op.tree, key)
		case opKeep:
			w.keep(op.tree)
		case opDrop:
			w.drop(op.tree)
		}
		w.lane.Settle()
	}
	w.store.heap.Release(w.lane)
	return w.lane.Epoch
}

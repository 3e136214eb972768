package index

import (
	"bytes"
	"fmt"
	"iter"
	"sync/atomic"

	"github.com/inclldb/incll/index/internal/alloc"
)

// A TreeID names a tree within its store.
type TreeID uint64

// A Tree is an ordered map from keys to values. Its methods may be called from
// any goroutine.
type Tree struct {
	store   *Store
	at      atomic.Uint64 // the anchor, which a compaction may move
	dropped atomic.Bool
	id      TreeID
	kept    bool // guarded by the store's treesLock

	opened  [3]uint64 // the counters when the tree was opened
	tallies []tally
}

// A tree's anchor is two lines: its first layer, and a cell of its counters.
const (
	anchorClass  = alloc.Line2
	anchorCellAt = lineSize
)

func (s *Store) newHandle(id TreeID, anchor offset) *Tree {
	t := &Tree{store: s, id: id, tallies: make([]tally, s.clock.Lanes())}
	t.at.Store(uint64(anchor))
	return t
}

func (t *Tree) anchor() offset { return offset(t.at.Load()) }

func (s *Store) openTree(id TreeID, anchor offset) *Tree {
	s.arena.Touch(anchor)
	t := s.newHandle(id, anchor)
	t.opened = s.repairCell(anchor)
	return t
}

func (w *Worker) newTree(id TreeID) *Tree {
	t := w.store.newHandle(id, w.store.heap.Alloc(w.lane, anchorClass))
	root, _ := w.newLeaf(t) // counted, so the cell is written as the epoch ends
	w.initLayer(t.anchor(), root, nil, 0)
	return t
}

// ID returns the name by which [Store.Tree] finds the tree again.
func (t *Tree) ID() TreeID { return t.id }

func (t *Tree) live() error {
	if t.dropped.Load() {
		return noTree(t.id)
	}
	return nil
}

func noTree(id TreeID) error { return fmt.Errorf("%w: %d", ErrNoTree, id) }

// Get returns a copy of the value of key.
func (t *Tree) Get(key []byte) (value []byte, found bool, err error) {
	w := t.store.borrow()
	defer t.store.pool.Put(w)
	return w.Get(t, key, nil)
}

// Put stores a value under key.
func (t *Tree) Put(key, value []byte) error {
	w := t.store.borrow()
	defer t.store.pool.Put(w)
	return t.store.acknowledge(w.Put(t, key, value))
}

// Delete removes key, if it is there.
func (t *Tree) Delete(key []byte) error {
	w := t.store.borrow()
	defer t.store.pool.Put(w)
	_, e, err := w.Delete(t, key)
	return t.store.acknowledge(e, err)
}

// Range returns the keys of r with their values, as [Worker.Scan] would visit
// them, and a function that returns the error which ended the last iteration
// early, if any. The slices are the caller's to keep. The loop's body holds
// nothing of the store, so it may take its time, write, or close the store.
func (t *Tree) Range(r Range) (entries iter.Seq2[[]byte, []byte], failure func() error) {
	var err error
	r.Start, r.End = bytes.Clone(r.Start), bytes.Clone(r.End)
	return func(yield func(key, value []byte) bool) { err = t.each(r, yield) }, func() error { return err }
}

// each copies entries out a few at a time, and yields them between scans.
func (t *Tree) each(r Range, yield func(key, value []byte) bool) error {
	const maxEntries, maxBytes = 512, 256 << 10
	var entries [][2][]byte
	for want, more := 8, true; more; want = min(4*want, maxEntries) {
		var buf []byte
		entries, more = entries[:0], false
		w := t.store.borrow()
		err := w.Scan(t, r, func(key, value []byte) bool {
			start, middle, end := len(buf), len(buf)+len(key), len(buf)+len(key)+len(value)
			buf = append(append(buf, key...), value...)
			entries = append(entries, [2][]byte{buf[start:middle:middle], buf[middle:end:end]})
			if more = len(entries) == want || len(buf) >= maxBytes; more {
				r = r.after(key)
			}
			return !more
		})
		t.store.pool.Put(w)
		if err != nil {
			return err
		}
		for _, e := range entries {
			if !yield(e[0], e[1]) {
				return nil
			}
		}
	}
	return nil
}

// after returns what remains of r once key has been visited.
func (r Range) after(key []byte) Range {
	if next := append(make([]byte, 0, len(key)+1), key...); r.Reverse {
		r.End = next
	} else {
		r.Start = append(next, 0)
	}
	return r
}

package txn

import (
	"slices"

	"github.com/inclldb/incll/internal/lock"
	"github.com/inclldb/incll/internal/ordmap"
)

// A writeSet is a transaction's uncommitted writes: a log in the order made,
// which is its own undo trail, and for each tree an ordered map from a key to
// its latest entry in the log. The log and the bytes hold no Go pointers.
type writeSet struct {
	log    []write
	chunks [][]byte // keys and values; a chunk never moves
	// trees[:len] were written by this transaction; the rest are for reuse.
	trees   []*treeWrites
	logSize int64
	// base is the Mark of the empty log. It grows from one transaction to the
	// next, so that a Mark left over from an earlier one means the start.
	base Mark
}

type treeWrites struct {
	tree *Tree
	keys ordmap.Map[int32]
}

type write struct {
	chunk, offset, valueLen uint32
	prev                    int32      // the key's earlier write, or none
	grant                   lock.Grant // to release if this write is undone
	tree                    uint32
	keyLen                  uint16
	flags                   writeFlags
}

type writeFlags uint8

const (
	deleted writeFlags = 1 << iota
	fresh              // the key is known not to be in the tree
	overlay            // for this transaction's snapshot reads only
)

const (
	none = -1
	// writeSize is about what a write costs beyond its bytes.
	writeSize          = 90
	minChunk, maxChunk = 8 << 10, 1 << 20
)

// Mark is a point in a transaction's writes. It is never zero.
type Mark uint64

// Mark returns the present point, for Read.AsOf and RollbackTo.
func (t *Txn) Mark() Mark { return t.base + Mark(len(t.log)) + 1 }

// limit returns how many entries of the log precede mark; all, for zero.
func (s *writeSet) limit(mark Mark) int32 {
	if mark == 0 {
		return int32(len(s.log))
	}
	return int32(min(max(mark-1, s.base)-s.base, Mark(len(s.log))))
}

func (s *writeSet) key(w *write) []byte {
	return s.chunks[w.chunk][w.offset:][:w.keyLen]
}

func (s *writeSet) value(w *write) []byte {
	return s.chunks[w.chunk][w.offset+uint32(w.keyLen):][:w.valueLen]
}

// writesTo returns the position of tr in s.trees, or none.
func (s *writeSet) writesTo(tr *Tree) int {
	for i, tw := range s.trees {
		if tw.tree == tr {
			return i
		}
	}
	return none
}

// resolve follows a key's writes back from i to the latest one before limit
// that has none of the flags in hide.
func (s *writeSet) resolve(i, limit int32, hide writeFlags) *write {
	for i != none {
		w := &s.log[i]
		if i < limit && w.flags&hide == 0 {
			return w
		}
		i = w.prev
	}
	return nil
}

// lookup is resolve for a key.
func (s *writeSet) lookup(tr *Tree, key []byte, limit int32, hide writeFlags) *write {
	if n := s.writesTo(tr); n != none {
		if i, ok := s.trees[n].keys.Get(key); ok {
			return s.resolve(i, limit, hide)
		}
	}
	return nil
}

func (s *writeSet) add(tr *Tree, key, value []byte, flags writeFlags, g lock.Grant) {
	n := s.writesTo(tr)
	if n == none {
		n = len(s.trees)
		if n < cap(s.trees) && s.trees[:n+1][n] != nil {
			s.trees = s.trees[:n+1]
		} else {
			s.trees = append(s.trees, new(treeWrites))
		}
		s.trees[n].tree = tr
	}

	need, c := len(key)+len(value), len(s.chunks)-1
	if c < 0 || cap(s.chunks[c])-len(s.chunks[c]) < need {
		c++
		s.chunks = append(s.chunks, make([]byte, 0, max(need, min(minChunk<<min(c, 8), maxChunk))))
	}
	w := write{
		chunk: uint32(c), offset: uint32(len(s.chunks[c])), keyLen: uint16(len(key)), valueLen: uint32(len(value)),
		prev: none, grant: g, tree: uint32(n), flags: flags,
	}
	s.chunks[c] = append(append(s.chunks[c], key...), value...)
	s.logSize += writeSize + int64(need)

	slot, found := s.trees[n].keys.Slot(key)
	if found {
		// The map keeps the oldest copy of the key, which is undone last.
		w.prev = slot.Value()
		w.flags |= s.log[w.prev].flags & fresh
		slot.Set(slot.Key(), int32(len(s.log)))
	} else {
		slot.Set(s.key(&w), int32(len(s.log)))
	}
	if n := len(s.log); n == cap(s.log) {
		s.log = slices.Grow(s.log, n) // append alone grows long slices by a quarter
	}
	s.log = append(s.log, w)
}

// RollbackTo undoes the writes made since mark. As in InnoDB their locks stay,
// except those on keys that they inserted.
func (t *Txn) RollbackTo(mark Mark) {
	keep := int(t.limit(mark))
	if keep == len(t.log) {
		return
	}
	for i := len(t.log) - 1; i >= keep; i-- {
		w := &t.log[i]
		keys := &t.trees[w.tree].keys
		if w.prev == none {
			keys.Delete(t.key(w))
		} else {
			slot, _ := keys.Slot(t.key(w))
			slot.Set(slot.Key(), w.prev)
		}
		t.owner.Release(w.grant)
		t.logSize -= writeSize + int64(w.keyLen) + int64(w.valueLen)
	}
	first := t.log[keep]
	clear(t.chunks[first.chunk+1:])
	t.chunks = t.chunks[:first.chunk+1]
	t.chunks[first.chunk] = t.chunks[first.chunk][:first.offset]
	t.log = t.log[:keep]
}

// resetLog empties the set, keeping enough memory for a small transaction.
func (s *writeSet) resetLog() {
	if len(s.trees) == 0 {
		return
	}
	s.base += Mark(len(s.log)) + 1<<31
	for _, tw := range s.trees {
		tw.tree = nil
		tw.keys.Clear()
	}
	s.trees, s.log, s.logSize = s.trees[:0], s.log[:0], 0
	if cap(s.log) > 4096 {
		s.log = nil
	}
	if len(s.chunks) > 0 {
		// The last chunk is the largest, unless one value made it huge.
		last := s.chunks[len(s.chunks)-1]
		clear(s.chunks)
		if s.chunks = s.chunks[:0]; cap(last) <= 16*minChunk {
			s.chunks = append(s.chunks, last[:0])
		}
	}
}

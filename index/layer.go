package index

import (
	"bytes"
	"unsafe"

	"github.com/inclldb/incll/index/internal/alloc"
	"github.com/inclldb/incll/persist"
)

// A layer is the head of one B+ tree of the trie: that of the keys which share
// a prefix of depth bytes and go on beyond it.
//
//	| allocator header | stamp | root | depth, prefix record | 24 bytes of prefix |
//
// The depth may be many slices more than that of the layer above, so a long
// shared prefix costs one layer and not a chain of them. The layer holds the
// whole prefix but the first slice, and hence stays as it is when another comes
// between. A prefix that does not fit is the start of a record's tail.
//
// Only the root changes: under the old root's lock, after the layer is in the
// external log. A layer that has been moved holds, in place of its root, the
// offset of its copy with the bit forwarded, for the readers still on their way.
type layer struct {
	_     alloc.Header
	stamp word
	root  word
	shape word
	_     [inlinePrefix / 8]word
}

const (
	forwarded    = 1
	layerClass   = alloc.Line1
	inlinePrefix = 24
	inlineAt     = lineSize - inlinePrefix
)

var _ = [1]struct{}{}[unsafe.Sizeof(layer{})-lineSize]

func (l *layer) depth() int           { return int(l.shape.Load() >> persist.PackedBits) }
func (l *layer) prefixRecord() offset { return persist.Unpack(l.shape.Load()) }

func (s *Store) layer(off offset) *layer {
	s.arena.Touch(off)
	return persist.At[layer](s.arena, off)
}

// prefixTail returns bytes 8 to depth of the keys in a layer below the first.
func (s *Store) prefixTail(off offset) []byte {
	l := s.layer(off)
	if r := l.prefixRecord(); r != 0 {
		tail, _ := s.record(r)
		return tail[:l.depth()-sliceSize]
	}
	return s.arena.Bytes(off+inlineAt, l.depth()-sliceSize)
}

// enterLayer follows a link from a layer of depth from. It returns the depth of
// the layer at off, and whether key belongs in it.
func (s *Store) enterLayer(off offset, key []byte, from int) (depth int, belongs bool) {
	l := s.layer(off)
	s.arena.PrefetchNode(offset(l.root.Load()))
	if depth = l.depth(); depth == from+sliceSize {
		return depth, true
	}
	return depth, len(key) > depth && bytes.Equal(key[from+sliceSize:depth], s.prefixTail(off)[from:])
}

// initLayer makes the new object at off the layer for key's first depth bytes.
func (w *Worker) initLayer(off, root offset, key []byte, depth int) {
	l, shape := w.store.layer(off), uint64(depth)<<persist.PackedBits
	if tail := tailOf(key[:depth]); len(tail) <= inlinePrefix {
		w.store.arena.Write(off+inlineAt, tail)
	} else {
		// The whole key, so that the record's class is known before the descent.
		shape |= uint64(w.newRecord(key, nil))
	}
	l.stamp.Store(uint64(loggedStamp(w.lane.Epoch)))
	l.root.Store(uint64(root))
	l.shape.Store(shape)
	w.lane.Mark(off)
}

// setRoot changes the root of a layer. The caller holds the old root's lock.
func (w *Worker) setRoot(off, root offset) {
	l := w.store.layer(off)
	w.logWhole(off, lineSize, &l.stamp)
	l.root.Store(uint64(root))
}

// branchLayer returns a new layer that holds key and what its long piece in a
// layer of depth from leads to now: another key, or a layer that key is not of.
func (w *Worker) branchLayer(t *Tree, key, data []byte, from int, other value) value {
	s := w.store
	var otherTail []byte
	var otherSize int
	if other&isLayer != 0 {
		otherTail = s.prefixTail(other.offset())
		otherSize = sliceSize + len(otherTail) + 1 // as a key in it would have
	} else {
		otherTail, _ = s.record(other.offset())
		otherSize = sliceSize + len(otherTail)
	}
	shared := from + sliceSize
	for shared < min(len(key), sliceSize+len(otherTail)) && key[shared] == otherTail[shared-sliceSize] {
		shared++
	}
	depth := min(shared, len(key)-1, otherSize-1) &^ (sliceSize - 1)

	mine, theirs := pieceOf(key[depth:]), pieceOf(otherTail[depth-sliceSize:])
	theirs.length = uint64(min(otherSize-depth, long))
	rank := 1
	if mine.less(theirs) {
		rank = 0
	}
	root, l := w.newLeaf(t)
	l.fill(0, theirs, other)
	l.fill(1, mine, w.newRecord(key, data))
	l.perm.Store(uint64(emptyPermutation.insert(0).insert(rank)))

	off := s.heap.Alloc(w.lane, layerClass)
	w.initLayer(off, root, key, depth)
	return value(off.Pack()) | isLayer
}

func (w *Worker) freeLayer(off offset) {
	if r := w.store.layer(off).prefixRecord(); r != 0 {
		w.freeRecord(r)
	}
	w.store.heap.Free(w.lane, off, layerClass)
}

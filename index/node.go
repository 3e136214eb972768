package index

import (
	"math/bits"
	"unsafe"

	"github.com/inclldb/incll/index/internal/alloc"
	"github.com/inclldb/incll/persist"
)

type (
	word   = persist.Word
	offset = persist.Offset
)

const (
	lineSize  = persist.LineSize
	nodeLines = 5
	nodeSize  = nodeLines * lineSize
	nodeClass = alloc.Line5

	leafWidth     = 14
	interiorWidth = 16 // keys; there is one more child
	maxSlice      = ^uint64(0)

	// maxHeight bounds a layer's interior levels. One more takes several times
	// the inserts of the last, so no store lives to reach it.
	maxHeight = 24
)

// A node is the start of a leaf or an interior node.
type node struct {
	_       alloc.Header
	version word
	stamp   word
}

func (n *node) loadVersion() version { return version(n.version.Load()) }

// A leaf is five cache lines, and each word that changes in place shares its
// line with the log that can undo it:
//
//	line 0 | allocator header | version | stamp | permutation InCLL | permutation | - | - |
//	line 1 | slice 0 | slice 1 |  ...                                         | slice 7 |
//	line 2 | slice 8 |  ...                              | slice 13 | lengths |    -    |
//	line 3 | InCLL 1 | value 0 |  ...                                         | value 6 |
//	line 4 | value 7 |  ...                                        | value 13 | InCLL 2 |
//
// Slices and lengths need no undo. They are written only in slots that were free
// when the epoch began, or else after the leaf is in the external log.
type leaf struct {
	node
	permUndo, perm word
	_              [2]word
	keys           [16]word // the slices, then a word of their lengths, four bits each
	values         [16]word // between the two value InCLLs
}

const (
	keysAt    = offset(unsafe.Offsetof(leaf{}.keys))
	valuesAt  = offset(unsafe.Offsetof(leaf{}.values))
	lengthsAt = leafWidth // in keys
	lineSlots = leafWidth / 2
)

// The layout above, checked by the compiler: an index other than 0 does not build.
var (
	_ = [1]struct{}{}[unsafe.Sizeof(leaf{})-nodeSize]
	_ = [1]struct{}{}[unsafe.Sizeof(interior{})-nodeSize]
	_ = [1]struct{}{}[unsafe.Offsetof(leaf{}.stamp)/lineSize]
	_ = [1]struct{}{}[unsafe.Offsetof(leaf{}.permUndo)/lineSize]
	_ = [1]struct{}{}[unsafe.Offsetof(leaf{}.perm)/lineSize]
	_ = [1]struct{}{}[keysAt-lineSize]
	_ = [1]struct{}{}[valuesAt-3*lineSize]
	_ = [1]struct{}{}[(1+lineSlots)*8-lineSize]
)

func (l *leaf) permutation() permutation { return permutation(l.perm.Load()) }
func (l *leaf) slice(slot int) uint64    { return l.keys[slot&15].Load() }
func (l *leaf) value(slot int) *word     { return &l.values[(slot+1)&15] }

// valueUndo returns the InCLL of the first or the second line of values.
func (l *leaf) valueUndo(line int) *word { return &l.values[line*15&15] }

func (l *leaf) piece(slot int) piece {
	return piece{l.slice(slot), l.keys[lengthsAt].Load() >> (4 * uint(slot) & 63) & 15}
}

// fill writes a free slot.
func (l *leaf) fill(slot int, p piece, v value) {
	shift := 4 * uint(slot)
	l.keys[slot].Store(p.slice)
	l.keys[lengthsAt].Store(l.keys[lengthsAt].Load()&^(15<<shift) | p.length<<shift)
	l.value(slot).Store(uint64(v))
}

// below returns 1 if a < b and otherwise 0, without a branch. A search's
// branches cannot be predicted, and each would resolve only after a cache miss.
func below(a, b uint64) int {
	_, borrow := bits.Sub64(a, b, 0)
	return int(borrow)
}

// lowerBound returns the first rank whose slice is at least slice.
func (l *leaf) lowerBound(p permutation, slice uint64) int {
	n := uint64(p.count())
	rank := 8 & -(below(7, n) & below(l.slice(p.slot(7)), slice))
	rank += 4 & -(below(uint64(rank+3), n) & below(l.slice(p.slot(rank+3)), slice))
	rank += 2 & -(below(uint64(rank+1), n) & below(l.slice(p.slot(rank+1)), slice))
	return rank + below(uint64(rank), n)&below(l.slice(p.slot(rank)), slice)
}

// search returns the rank that want has, or would have.
func (l *leaf) search(p permutation, want piece) (rank int, found bool) {
	for rank = l.lowerBound(p, want.slice); rank < p.count(); rank++ {
		if got := l.piece(p.slot(rank)); got.slice != want.slice || got.length >= want.length {
			return rank, got == want
		}
	}
	return rank, false
}

// An interior node routes a slice to child i if it is above keys[i-1] and at
// most keys[i]. Unused keys are maxSlice, so a search need not know the count.
// It changes only after it is in the external log.
//
//	line 0    | allocator header | version | stamp | count | - | - | child 0 |
//	lines 1-2 | child 1 ... child 16 |
//	lines 3-4 | key 0 ... key 15     |
type interior struct {
	node
	count    word // of keys
	_        [2]word
	children [interiorWidth + 1]word
	keys     [interiorWidth]word
}

func (n *interior) keyCount() int      { return int(n.count.Load()) }
func (n *interior) child(i int) offset { return offset(n.children[i].Load()) }

// route returns the index of the child for slice.
func (n *interior) route(slice uint64) int {
	k := &n.keys
	i := 4 * (below(k[3].Load(), slice) + below(k[7].Load(), slice) + below(k[11].Load(), slice))
	return i + below(k[i&15].Load(), slice) + below(k[(i+1)&15].Load(), slice) +
		below(k[(i+2)&15].Load(), slice) + below(k[(i+3)&15].Load(), slice)
}

// set replaces the node's contents. Unused children become nil, so that a
// reader that races with it finds only offsets that are safe to look at.
func (n *interior) set(keys []uint64, children []offset) {
	for i := range n.keys {
		key := maxSlice
		if i < len(keys) {
			key = keys[i]
		}
		n.keys[i].Store(key)
	}
	for i := range n.children {
		var child offset
		if i < len(children) {
			child = children[i]
		}
		n.children[i].Store(uint64(child))
	}
	n.count.Store(uint64(len(keys)))
}

// A branches is an interior node's contents, with room for one more.
type branches struct {
	keys     [interiorWidth + 1]uint64
	children [interiorWidth + 2]offset
}

// read returns the node's contents, held in b.
func (n *interior) read(b *branches) (keys []uint64, children []offset) {
	count := n.keyCount()
	for i := range count {
		b.keys[i], b.children[i] = n.keys[i].Load(), n.child(i)
	}
	b.children[count] = n.child(count)
	return b.keys[:count], b.children[:count+1]
}

// A value is what a slot leads to: a record, or for a long piece that several
// keys share, a layer. The kind lies in the same word as the offset, so turning
// one into the other is an update like any other, and an InCLL can undo it.
type value uint64

const (
	isLayer   value = 1 << persist.PackedBits
	valueBits       = persist.PackedBits + 1
)

func (v value) offset() offset { return persist.Unpack(uint64(v)) }

func (s *Store) node(off offset) *node         { return persist.At[node](s.arena, off) }
func (s *Store) leaf(off offset) *leaf         { return persist.At[leaf](s.arena, off) }
func (s *Store) interior(off offset) *interior { return persist.At[interior](s.arena, off) }

// newNode allocates a node, which nobody else can see until it is linked.
func (w *Worker) newNode(t *Tree, kind version) offset {
	off := w.store.heap.Alloc(w.lane, nodeClass)
	w.lane.MarkRange(off, nodeSize)
	w.initNode(t, off, kind)
	return off
}

func (w *Worker) initNode(t *Tree, off offset, kind version) {
	n := w.store.node(off)
	n.version.Store(uint64(kind | w.store.run))
	// If this epoch fails the node is free again, so it counts as logged.
	n.stamp.Store(uint64(loggedStamp(w.lane.Epoch)))
	w.tally(t).addNodes(kind, 1)
}

func (w *Worker) newLeaf(t *Tree) (offset, *leaf) {
	off := w.newNode(t, isLeaf)
	l := w.store.leaf(off)
	l.perm.Store(uint64(emptyPermutation))
	l.clearValueUndo()
	return off, l
}

// freeNode gives back a locked node that has left the tree. It stays locked,
// and needs no undo, since recovery ignores the flags.
func (w *Worker) freeNode(t *Tree, off offset) {
	n := w.store.node(off)
	v := n.loadVersion()
	n.version.Store(uint64(v&^changing | deleted))
	w.lane.MarkTransient(off)
	w.tally(t).addNodes(v, -1)
	w.store.heap.Free(w.lane, off, nodeClass)
}

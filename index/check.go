package index

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"

	"github.com/inclldb/incll/index/internal/alloc"
)

// A Report is what [Store.Check] found. Its bytes add up to the arena's size.
type Report struct {
	Trees int   // kept
	Keys  int64 // in those

	ReachableBytes int64 // nodes, layers and records
	FreeBytes      int64 // on free lists, or never used
	OverheadBytes  int64 // the allocator's tables and padding
}

// Check verifies the order, the links and the counters of every tree, and that
// each byte of the arena is either reachable, once, or free. It reports the
// first flaw as [ErrCorrupt]. Writers wait while it runs.
func (s *Store) Check() (r Report, err error) {
	err = s.withTrees(func(w *Worker) error {
		if err := s.Err(); err != nil {
			return err // a write may have stopped halfway
		}
		s.clock.EnterAlone()
		defer s.clock.LeaveAlone()
		if r, err = s.check(w); err != nil {
			s.compactor.damaged.Store(true)
		}
		return err
	})
	return r, err
}

func (s *Store) check(w *Worker) (r Report, err error) {
	defer s.guard()(&err)
	audit, err := s.heap.NewAudit()
	if err != nil {
		return r, err
	}
	c := checker{store: s, audit: audit}
	if err := c.tree(s.directory.id, s.directory.anchor(), s.directory); err != nil {
		return r, err
	}
	handles := map[TreeID]*Tree{}
	for _, t := range s.doomed {
		handles[t.id] = t
	}
	for _, state := range []byte{stateKept, stateDoomed} {
		w.listed(state, func(id TreeID, anchor offset) {
			if err == nil {
				err = c.tree(id, anchor, cmp.Or(s.trees[id], handles[id]))
			}
			if state == stateKept {
				r.Trees++
				r.Keys += c.keys
			}
		})
	}
	r.ReachableBytes, r.FreeBytes, r.OverheadBytes = audit.Reachable, audit.Free, audit.Overhead
	return r, cmp.Or(err, audit.Finish())
}

// A checker walks trees. It follows no pointer before the audit has vouched for it.
type checker struct {
	store *Store
	audit *alloc.Audit

	// Of the tree being walked.
	id          TreeID
	keys, bytes int64
	shape       shape
}

// A span is where in a layer a node must lie.
type span struct {
	prefix   []byte
	from, to uint64 // slices, inclusive
	level    int
	only     bool // every node above has one child
	height   *int // of the layer, once a leaf has shown it
}

func (c *checker) flaw(off offset, format string, args ...any) error {
	return c.store.arena.Damaged("tree %d, object at %d: %s", c.id, off, fmt.Sprintf(format, args...))
}

// tree checks the tree at anchor, whose handle is t if it has one.
func (c *checker) tree(id TreeID, anchor offset, t *Tree) error {
	c.id, c.keys, c.bytes, c.shape = id, 0, 0, shape{}
	if err := c.audit.Claim(anchor, anchorClass); err != nil {
		return err
	}
	if c.store.layer(anchor).shape.Load() != 0 {
		return c.flaw(anchor, "the first layer has a prefix")
	}
	if err := c.layer(anchor, nil); err != nil {
		return err
	}
	if t == nil {
		t = c.store.openTree(id, anchor)
	}
	if t.Len() != c.keys || t.Size() != c.bytes || t.shape() != c.shape {
		return c.flaw(anchor, "counts %d keys, %d bytes and %v nodes, but has %d, %d and %v",
			t.Len(), t.Size(), t.shape(), c.keys, c.bytes, c.shape)
	}
	return nil
}

func (c *checker) layer(off offset, prefix []byte) error {
	height := -1
	return c.node(offset(c.store.layer(off).root.Load()), span{prefix: prefix, to: maxSlice, only: true, height: &height})
}

func (c *checker) node(off offset, at span) error {
	if err := c.audit.Claim(off, nodeClass); err != nil {
		return err
	}
	s := c.store
	v := s.node(off).loadVersion()
	if s.foreign(v) {
		v = s.settle(off)
	}
	if !s.foreign(v) && v&(locked|changing|deleted) != 0 {
		return c.flaw(off, "is locked or deleted though no writer runs")
	}
	if e := stamp(s.node(off).stamp.Load()).epoch(); e > s.clock.Running() {
		return c.flaw(off, "is stamped with the future epoch %d", e)
	}
	if v&isLeaf != 0 {
		return c.leaf(off, at)
	}
	return c.interior(off, at)
}

func (c *checker) interior(off offset, at span) error {
	c.shape.interiors++
	n := c.store.interior(off)
	if n.count.Load() > interiorWidth || at.level == maxHeight {
		return c.flaw(off, "has %d keys at level %d", n.count.Load(), at.level)
	}
	count, below := n.keyCount(), at
	below.level, below.only = at.level+1, at.only && count == 0
	for i := count; i < interiorWidth; i++ {
		if n.keys[i].Load() != maxSlice || n.child(i+1) != 0 {
			return c.flaw(off, "has a key or child beyond its count")
		}
	}
	for i := range count + 1 {
		if below.to = at.to; i < count {
			if below.to = n.keys[i].Load(); below.to < below.from || below.to >= at.to {
				return c.flaw(off, "key %d is out of order", i)
			}
		}
		if err := c.node(n.child(i), below); err != nil {
			return err
		}
		below.from = below.to + 1
	}
	return nil
}

func (c *checker) leaf(off offset, at span) error {
	c.shape.leaves++
	l := c.store.leaf(off)
	perm := l.permutation()
	var slots uint
	for rank := range leafWidth {
		slots |= 1 << perm.slot(rank)
	}
	switch {
	case slots != 1<<leafWidth-1 || perm.count() > leafWidth:
		return c.flaw(off, "%#x is no permutation", uint64(perm))
	case perm.count() == 0 && (!at.only || at.prefix != nil):
		return c.flaw(off, "is empty but was not given back")
	case *at.height >= 0 && *at.height != at.level:
		return c.flaw(off, "lies at level %d, and other leaves at %d", at.level, *at.height)
	}
	*at.height = at.level

	var last piece
	for rank := range perm.count() {
		p := l.piece(perm.slot(rank))
		switch {
		case p.length > long || p.length < sliceSize && p.slice<<(8*p.length) != 0 || p.length == 0 && at.prefix != nil:
			return c.flaw(off, "entry %d has an impossible length", rank)
		case p.slice < at.from || p.slice > at.to, rank > 0 && !last.less(p):
			return c.flaw(off, "entry %d is out of order", rank)
		}
		last = p
		known := binary.BigEndian.AppendUint64(bytes.Clone(at.prefix), p.slice)
		if err := c.entry(value(l.value(perm.slot(rank)).Load()), known[:len(at.prefix)+min(int(p.length), sliceSize)], p); err != nil {
			return err
		}
	}
	return nil
}

// entry checks what a piece leads to, whose keys start with known.
func (c *checker) entry(v value, known []byte, p piece) error {
	off := v.offset()
	if v>>valueBits != 0 || v&isLayer != 0 && p.length != long {
		return c.flaw(off, "is linked by the impossible value %#x", uint64(v))
	}
	if v&isLayer != 0 {
		return c.link(off, known)
	}
	keySize, valueSize, err := c.record(off)
	if err != nil {
		return err
	}
	tail, _ := c.store.record(off)
	if (p.length == long) != (keySize > len(known)) || keySize < len(known) || !bytes.HasPrefix(tail, tailOf(known)) {
		return c.flaw(off, "holds a key that does not belong where it is linked")
	}
	c.keys++
	c.bytes += int64(keySize + valueSize)
	return nil
}

func (c *checker) record(off offset) (keySize, valueSize int, err error) {
	if _, err := c.audit.ClassAt(off); err != nil {
		return 0, 0, err
	}
	if keySize, valueSize = c.store.recordSizes(off); valueSize > MaxValueSize {
		return 0, 0, c.flaw(off, "holds a value of %d bytes", valueSize)
	}
	return keySize, valueSize, c.audit.Claim(off, alloc.ClassOf(recordSize(keySize, valueSize)))
}

func (c *checker) link(off offset, known []byte) error {
	if err := c.audit.Claim(off, layerClass); err != nil {
		return err
	}
	l := c.store.layer(off)
	room := sliceSize + inlinePrefix
	if r := l.prefixRecord(); r != 0 {
		var err error
		if room, _, err = c.record(r); err != nil {
			return err
		}
	}
	if l.depth()%sliceSize != 0 || l.depth() < len(known) || l.depth() > room {
		return c.flaw(off, "has the impossible depth %d", l.depth())
	}
	tail := c.store.prefixTail(off)
	if !bytes.HasPrefix(tail, tailOf(known)) {
		return c.flaw(off, "has a prefix that does not belong where it is linked")
	}
	return c.layer(off, append(known[:sliceSize:sliceSize], tail...))
}

package index

import (
	"bytes"
	"encoding/binary"

	"github.com/inclldb/incll/index/internal/alloc"
	"github.com/inclldb/incll/persist"
)

// A mover takes the trees' objects out of the slabs that a compaction vacates.
// No object knows what points to it, so the mover walks every tree, in steps
// between which it keeps only a key.
//
// All writers are held during a step, but readers are not. To them a move is
// like an update: the copy is linked in, and the original stays as it is until
// they have left.
type mover struct {
	compaction *alloc.Compaction
	next       TreeID // the tree being walked, or a lower id; the directory comes last
	from       []byte // where in that tree to go on

	// Of the step in progress.
	*Worker
	tree    *Tree
	budget  int
	moved   bool
	refusal error
}

// visitCost is what looking at a node counts against moveBudget. A move counts
// the lines of its demand.
const visitCost = 24

// moveDemand is that of copying an object, and of changing two nodes or layers
// and their tree's counters.
func moveDemand(size int) demand {
	return demand{lines: int64(size/lineSize+2) + alloc.MoveLines + 2*nodeLines + 2, nodes: 2}
}

// moveSome walks on, and reports whether it has been through all trees. Its
// error is a refusal of room.
func (m *mover) moveSome(w *Worker) (done bool, err error) {
	// A step starts only in an epoch that is not full, and then makes at least one
	// move. Otherwise objects that have to stay could use up epoch after epoch.
	m.Worker, m.budget, m.moved, m.refusal = w, moveBudget, false, w.lane.Reserve(1, 0)
	defer func() { m.Worker = nil }() // a worker that its store can reach is never collected
	for m.budget > 0 && m.refusal == nil {
		if m.tree = m.nextTree(); m.tree.id != m.next {
			m.next, m.from = m.tree.id, nil
		}
		if m.moveAnchor(); m.refusal != nil || !m.walkLayer(m.tree.anchor(), nil, m.from) {
			break
		}
		if m.tree.id == directoryID {
			return true, nil
		}
		m.next, m.from = m.tree.id+1, nil
	}
	return false, m.refusal
}

// nextTree returns the first tree from m.next on that is not dropped.
func (m *mover) nextTree() *Tree {
	s := m.store
	first := s.directory
	if m.next == directoryID || m.next > maxTreeID {
		return first
	}
	for _, state := range []byte{stateKept, stateDoomed} {
		m.listedFrom(state, m.next, func(id TreeID, _ offset) bool {
			t := s.findTree(id)
			if t != nil && (first == s.directory || id < first.id) {
				first = t
			}
			return t == nil
		})
	}
	return first
}

// A subtree is a node as the walk reaches it.
type subtree struct {
	layer  offset
	prefix []byte // of the layer
	from   []byte // a key before which all is done, if it starts with prefix; else nil

	parent offset // zero for the layer's root
	index  int    // in the parent
	first  uint64 // the least slice that is still to do
}

// walkLayer and the functions like it return false if the step has to end.
func (m *mover) walkLayer(layer offset, prefix, from []byte) bool {
	at := subtree{layer: layer, prefix: prefix, from: from}
	if from != nil {
		at.first = pieceOf(from[len(prefix):]).slice
	}
	return m.walkNode(offset(m.store.layer(layer).root.Load()), at)
}

func (m *mover) walkNode(off offset, at subtree) bool {
	s := m.store
	s.arena.Touch(off)
	v := s.settle(off)
	m.budget -= visitCost
	if off = m.moveNode(off, v, at); m.stops(at.prefix, at.first) {
		return false
	}
	if v&isLeaf != 0 {
		return m.walkLeaf(off, at)
	}
	n, below := s.interior(off), at
	below.parent = off
	for below.index = n.route(at.first); ; below.index++ {
		last := below.index == n.keyCount()
		if !last {
			s.arena.PrefetchNode(n.child(below.index + 1))
		}
		if ok := m.walkNode(n.child(below.index), below); !ok || last {
			return ok
		}
		below.first = n.keys[below.index].Load() + 1
	}
}

func (m *mover) walkLeaf(off offset, at subtree) bool {
	s := m.store
	p := place{off: off, leaf: s.leaf(off)}
	perm := p.leaf.permutation()
	for p.rank = p.leaf.lowerBound(perm, at.first); p.rank < perm.count(); p.rank++ {
		slice := p.leaf.slice(p.slot())
		if p.value = value(p.leaf.value(p.slot()).Load()); p.value&isLayer == 0 {
			m.moveRecord(&p)
		} else {
			m.moveLayer(&p)
		}
		if m.stops(at.prefix, slice) {
			return false
		}
		if p.value&isLayer == 0 {
			continue
		}
		layer := p.value.offset()
		prefix := append(binary.BigEndian.AppendUint64(at.prefix, slice), s.prefixTail(layer)[len(at.prefix):]...)
		if rest, ok := (Range{Start: at.from}).within(prefix); ok && !m.walkLayer(layer, prefix, rest.Start) {
			return false
		}
	}
	return true
}

// stops follows each move. It reports whether the step ends at a slice of a layer,
// and if so notes the place. A step that has only found its way back to the last
// one's place goes on.
func (m *mover) stops(prefix []byte, slice uint64) bool {
	if m.lane.Settle(); m.budget > 0 && m.refusal == nil {
		return false
	}
	here := binary.BigEndian.AppendUint64(bytes.Clone(prefix), slice)
	further := bytes.Compare(here, m.from) > 0
	if further {
		reached("move resumed inside a tree")
		m.from = here
	}
	return further || m.refusal != nil
}

// copy returns a copy of the size bytes of a vacating object, or zero if it
// stays. It reserves room for linking the copy in.
func (m *mover) copy(off offset, size int) offset {
	d, reserve := moveDemand(size), m.lane.Reserve
	if !m.moved {
		reserve = m.lane.Extend
	}
	if m.refusal = reserve(d.lines, d.nodes); m.refusal != nil {
		return 0
	}
	m.budget -= int(d.lines)
	to := m.compaction.Move(m.lane, off, size)
	m.moved = m.moved || to != 0
	return to
}

func (m *mover) moves(off offset) bool { return m.refusal == nil && m.compaction.Vacating(off) }

// lock locks a node, for which no other writer can be competing.
func (m *mover) lock(off offset) {
	for !m.tryLock(off, m.store.node(off).loadVersion()) {
		continue
	}
}

// relink makes a place lead to v.
func (m *mover) relink(p *place, v value) {
	m.lock(p.off)
	m.update(p, v)
	p.value = v
}

func (m *mover) copyRecord(off offset) offset {
	if !m.moves(off) {
		return 0
	}
	return m.copy(off, recordSize(m.store.recordSizes(off)))
}

func (m *mover) moveRecord(p *place) {
	old := p.value.offset()
	if to := m.copyRecord(old); to != 0 {
		reached("record moved")
		m.relink(p, value(to.Pack()))
		m.freeRecord(old)
	}
}

// moveNode returns where the node is afterwards.
func (m *mover) moveNode(off offset, v version, at subtree) offset {
	if !m.moves(off) {
		return off
	}
	s, to := m.store, m.copy(off, nodeSize)
	if to == 0 {
		return off
	}
	m.initNode(m.tree, to, v&isLeaf)
	if v&isLeaf != 0 {
		reached("leaf moved")
		s.leaf(to).clearValueUndo()
	} else {
		reached("interior node moved")
	}
	m.lock(off)
	if at.parent == 0 {
		// The new root first, or a reader would take the layer for deleted.
		m.setRoot(at.layer, to)
		m.freeNode(m.tree, off)
		return to
	}
	parent := s.interior(at.parent)
	m.lock(at.parent)
	m.logWhole(at.parent, nodeSize, &parent.stamp)
	m.beginChange(at.parent)
	parent.children[at.index].Store(uint64(to))
	m.freeNode(m.tree, off)
	m.unlock(at.parent, oneChange)
	return to
}

// moveLayer moves the layer that a place leads to, and the record of its prefix.
func (m *mover) moveLayer(p *place) {
	old := p.value.offset()
	if m.moves(old) {
		if to := m.copy(old, lineSize); to != 0 {
			reached("layer moved")
			m.forward(old, to, layerClass)
			m.relink(p, value(to.Pack())|isLayer)
		}
	}
	l := m.store.layer(p.value.offset())
	if old = l.prefixRecord(); old == 0 {
		return
	}
	if to := m.copyRecord(old); to != 0 {
		reached("prefix record moved")
		m.logWhole(p.value.offset(), lineSize, &l.stamp)
		l.shape.Store(uint64(l.depth())<<persist.PackedBits | to.Pack())
		m.freeRecord(old)
	}
}

// forward frees a layer or an anchor, and sends its readers on to its copy.
func (m *mover) forward(off, to offset, class alloc.Class) {
	m.store.layer(to).stamp.Store(uint64(loggedStamp(m.lane.Epoch)))
	m.setRoot(off, to|forwarded)
	m.store.heap.Free(m.lane, off, class)
}

func (m *mover) moveAnchor() {
	s, t := m.store, m.tree
	if !m.moves(t.anchor()) {
		return
	}
	// The directory's entry for the tree is put anew.
	var need alloc.Need
	own, _ := putClasses(directoryKeySize, directoryValueSize)
	need[own] = 1
	d, move := treeDemand(), moveDemand(2*lineSize)
	d.lines, d.nodes = d.lines+move.lines, d.nodes+move.nodes
	if m.refusal = m.extendAlone(&need, true, &d); m.refusal != nil {
		return
	}
	to := m.copy(t.anchor(), 2*lineSize)
	if to == 0 {
		return
	}
	reached("anchor moved")
	m.forward(t.anchor(), to, anchorClass)
	t.at.Store(uint64(to))
	m.tally(t) // so that the copy's counters are stored as the epoch ends
	switch {
	case t == s.directory:
		m.setRootCell([3]uint64{uint64(to), s.roots[1]})
	case t.kept:
		m.list(t, stateKept)
	default:
		m.list(t, stateDoomed)
	}
}

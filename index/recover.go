package index

import (
	"github.com/inclldb/incll/checkpoint"
	"github.com/inclldb/incll/index/internal/alloc"
)

// After a crash a node may hold a lock that nobody will release, and a leaf may
// hold stores of a failed epoch. Each node is repaired when it is first met.
//
// What marks a node as repaired is the run number in its version word, and not
// its stamp as in the paper. Repair thus never moves the stamp, which goes on
// dating the value InCLLs and does not claim that an InCLL is current. It also
// makes repair repeatable: whichever lines of a repair the next crash keeps,
// the next run has another number and looks at all of them again.

// foreign reports whether v was last written by an earlier run.
func (s *Store) foreign(v version) bool { return v&runMask != s.run }

// needsRepair reports whether a reader would be misled by a foreign node.
// Reading a sound one writes nothing.
func (s *Store) needsRepair(off offset, v version) bool {
	if v&(changing|deleted) != 0 {
		return true
	}
	failed := s.clock.Failed()
	if v&isLeaf == 0 || failed.Len() == 0 {
		return false
	}
	l := s.leaf(off)
	return l.failedValue(failed, 0) || l.failedValue(failed, 1) ||
		failed.Has(stamp(l.stamp.Load()).epoch()) && l.perm.Load() != l.permUndo.Load()
}

// failedValue reports whether a failed epoch used a line's value InCLL. That
// line may have reached the medium without the first.
func (l *leaf) failedValue(failed *checkpoint.FailedSet, line int) bool {
	undo := valueUndo(l.valueUndo(line).Load())
	return undo.used() && failed.Has(undo.epoch(stamp(l.stamp.Load())))
}

// repair takes a foreign node over for this run. No writer locks it before.
func (s *Store) repair(off offset) {
	lane := s.clock.EnterRepair(off)
	defer lane.Leave()
	n := s.node(off)
	v := n.loadVersion()
	if !s.foreign(v) {
		return
	}
	if v&isLeaf != 0 {
		s.leaf(off).rollBack(lane, off, s.clock.Failed())
	}
	// Last, since it lets others in.
	n.version.Store(uint64(v&^(locked|changing|deleted|runMask) | s.run))
	lane.MarkRepaired(off)
}

// rollBack applies the InCLLs that failed epochs left.
func (l *leaf) rollBack(lane *checkpoint.Lane, off offset, failed *checkpoint.FailedSet) {
	for line := range 2 {
		if !l.failedValue(failed, line) {
			continue
		}
		undo := valueUndo(l.valueUndo(line).Load())
		// The value before the InCLL is given up.
		l.value(undo.slot(line)).Store(uint64(undo.value()))
		l.valueUndo(line).Store(0)
		lane.MarkRepaired(valueLine(off, undo.slot(line)))
	}
	if failed.Has(stamp(l.stamp.Load()).epoch()) {
		l.perm.Store(l.permUndo.Load())
	}
}

// repairCell returns a tree's counters as of the last durable epoch.
func (s *Store) repairCell(anchor offset) [3]uint64 {
	lane := s.clock.EnterRepair(anchor)
	defer lane.Leave()
	return s.clock.RepairCell(lane, anchor+anchorCellAt).Get()
}

// A client is a Store as its clock sees it.
type client struct{ *Store }

func (c client) Load(l *checkpoint.Lane) (err error) {
	c.clock.RepairCell(l, alloc.Root)
	c.heap, err = alloc.Load(c.clock, l)
	return err
}

func (c client) Seal(l *checkpoint.Lane) {
	c.sealCounts(l)
	c.heap.Seal(l)
	c.compactor.watch()
}

// Sweep goes by slab and not by tree, so it also meets free nodes. Repairing
// what is left in one does no harm.
func (c client) Sweep(l *checkpoint.Lane, from offset) (next offset, err error) {
	defer c.guard()(&err)
	slab, next, err := c.heap.Sweep(l, from)
	for i := range slab.Count() {
		switch off := slab.Object(i); slab.Class {
		case nodeClass:
			v := c.node(off).loadVersion()
			if c.foreign(v) && (c.needsRepair(off, v) || (c.run-v&runMask)&runMask >= runBits(checkpoint.SweepRuns)) {
				c.repair(off)
			}
		case anchorClass:
			c.repairCell(off)
		}
	}
	return next, err
}

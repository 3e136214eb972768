package index

import "github.com/inclldb/incll/persist"

// This file decides how each change to a node can be undone. Its functions are
// called under the node's lock, before the change.

// A stamp is the paper's nodeEpoch with its logged flag in the lowest bit. If
// the flag is clear, the permutation InCLL holds the permutation that the leaf
// had when that epoch began.
type stamp uint64

func loggedStamp(e Epoch) stamp { return stamp(e)<<1 | 1 }

func (s stamp) epoch() Epoch { return Epoch(s >> 1) }

// A valueUndo is a value InCLL: what one slot of its line held when an epoch began.
//
//	bits 0-36 the value | bits 37-39 the slot, 1 to 7, or 0 if unused | bits 40-63 the epoch
//
// It has room for only the low bits of the epoch. The rest, the window, is that
// of the leaf's stamp. So the stamp moves to another window only with the leaf
// in the external log, and the value InCLLs are cleared as it does.
type valueUndo uint64

const (
	undoEpochShift = valueBits + 3
	windowBits     = 64 - undoEpochShift
	windowMask     = 1<<windowBits - 1
)

func newValueUndo(e Epoch, slot int, old value) valueUndo {
	return valueUndo(e)<<undoEpochShift | valueUndo(slot%lineSlots+1)<<valueBits | valueUndo(old)
}

func (u valueUndo) used() bool        { return u>>valueBits&7 != 0 }
func (u valueUndo) slot(line int) int { return line*lineSlots + int(u>>valueBits&7) - 1 }
func (u valueUndo) value() value      { return value(u & (1<<valueBits - 1)) }

func (u valueUndo) epoch(s stamp) Epoch { return s.epoch()&^windowMask | Epoch(u>>undoEpochShift) }

func sameWindow(a, b Epoch) bool { return (a^b)&^windowMask == 0 }

func (l *leaf) clearValueUndo() {
	l.valueUndo(0).Store(0)
	l.valueUndo(1).Store(0)
}

func valueLine(off offset, slot int) offset {
	return off + valuesAt + offset(slot/lineSlots)*lineSize
}

// logWhole lets the caller change all of an object for the rest of the operation.
func (w *Worker) logWhole(off offset, size int, stampWord *persist.Word) {
	if logged := loggedStamp(w.lane.Epoch); stamp(stampWord.Load()) != logged {
		w.lane.Log(off, size)
		stampWord.Store(uint64(logged))
	}
	w.lane.MarkRange(off, size)
}

// logLeaf is logWhole for a leaf. The image may hold earlier changes of this
// epoch, and then holds their InCLLs too.
func (w *Worker) logLeaf(off offset, l *leaf) {
	old := stamp(l.stamp.Load())
	w.logWhole(off, nodeSize, &l.stamp)
	if !sameWindow(old.epoch(), w.lane.Epoch) {
		l.clearValueUndo()
	}
}

// canUseInCLL reports whether a leaf with that stamp can log in its own lines.
func (w *Worker) canUseInCLL(s stamp) bool {
	return sameWindow(s.epoch(), w.lane.Epoch) && !w.store.noInCLL
}

// savePermutation precedes a change of the permutation.
func (w *Worker) savePermutation(off offset, l *leaf) {
	switch s := stamp(l.stamp.Load()); {
	case s.epoch() == w.lane.Epoch:
	case w.canUseInCLL(s):
		// The InCLL before the stamp that vouches for it, both before the change.
		l.permUndo.Store(l.perm.Load())
		l.stamp.Store(uint64(w.lane.Epoch) << 1)
		w.counts.inCLL++
	default:
		w.logLeaf(off, l)
	}
	w.lane.Mark(off)
}

// saveForInsert precedes the filling of a free slot and the change of the
// permutation. Where the paper logs any insert that follows a removal, this
// logs only one that overwrites a key which a rollback would bring back.
func (w *Worker) saveForInsert(off offset, l *leaf, slot int) {
	w.savePermutation(off, l)
	if undo := permutation(l.permUndo.Load()); stamp(l.stamp.Load()) != loggedStamp(w.lane.Epoch) &&
		undo != l.permutation() && undo.holds(slot) {
		w.logLeaf(off, l)
	}
	w.lane.Mark(off + keysAt + offset(slot)*8)
	w.lane.Mark(off + keysAt + lengthsAt*8)
	w.lane.Mark(valueLine(off, slot))
}

// saveValue precedes a change of one slot's value. It leaves the stamp alone,
// so the usual update dirties one line of the leaf.
func (w *Worker) saveValue(off offset, l *leaf, slot int) {
	now, line := w.lane.Epoch, slot/lineSlots
	s, undo := stamp(l.stamp.Load()), valueUndo(l.valueUndo(line).Load())
	switch {
	case s == loggedStamp(now):
	case !w.canUseInCLL(s):
		w.logLeaf(off, l)
	case !undo.used() || undo.epoch(s) != now:
		// Before the value, with which it shares a line.
		l.valueUndo(line).Store(uint64(newValueUndo(now, slot, value(l.value(slot).Load()))))
		w.counts.inCLL++
	case undo.slot(line) != slot:
		w.logLeaf(off, l) // the line's InCLL is taken
	}
	w.lane.Mark(valueLine(off, slot))
}

package checkpoint

import (
	"unsafe"

	"github.com/inclldb/incll/persist"
)

// A Cell is three durable words with their in-cache-line log. It fills a line.
type Cell struct {
	value [3]persist.Word
	undo  [3]persist.Word // value at the start of epoch
	epoch persist.Word
	_     persist.Word
}

var _ = [1]struct{}{}[unsafe.Sizeof(Cell{})-persist.LineSize]

// Get returns the words. After a crash the cell must be repaired first.
func (c *Cell) Get() [3]uint64 {
	return [3]uint64{c.value[0].Load(), c.value[1].Load(), c.value[2].Load()}
}

// SetCell changes the cell at off.
func (c *Clock) SetCell(l *Lane, off persist.Offset, value [3]uint64) {
	cell := persist.At[Cell](c.arena, off)
	if cell.epoch.Load() != uint64(l.Epoch) {
		for i := range cell.undo {
			cell.undo[i].Store(cell.value[i].Load())
		}
		// The undo before the stamp that vouches for it, and both before the value.
		cell.epoch.Store(uint64(l.Epoch))
	}
	for i, v := range value {
		cell.value[i].Store(v)
	}
	l.Mark(off)
}

func (c *Clock) needsRepair(cell *Cell) bool { return c.Failed().Has(persist.Epoch(cell.epoch.Load())) }

// ReadCell returns what [Clock.RepairCell] would leave in the cell at off.
func (c *Clock) ReadCell(off persist.Offset) [3]uint64 {
	cell := persist.At[Cell](c.arena, off)
	if c.needsRepair(cell) {
		return [3]uint64{cell.undo[0].Load(), cell.undo[1].Load(), cell.undo[2].Load()}
	}
	return cell.Get()
}

// RepairCell undoes what a failed epoch did to the cell at off. The stamp
// stays: until the next SetCell, repairing again changes nothing.
func (c *Clock) RepairCell(l *Lane, off persist.Offset) *Cell {
	cell := persist.At[Cell](c.arena, off)
	if c.needsRepair(cell) {
		for i := range cell.value {
			cell.value[i].Store(cell.undo[i].Load())
		}
		l.MarkRepaired(off)
	}
	return cell
}

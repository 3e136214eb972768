package persist

import (
	"fmt"
	"iter"
	"slices"
	"sync/atomic"
)

// An undoImage is a node as it was when it was logged.
type undoImage struct {
	off  Offset
	size int
	node [MaxLogSize]byte
}

// A copier turns an ended epoch's dirty lines into a batch while the next epoch
// is already writing. It plays the cache evicting lines at unknown moments, and
// is safe for the same reason: a line that holds a store of the next epoch
// holds its InCLL too, or else its node is in the external log, which follows.
type copier struct {
	arena  *Arena
	active atomic.Bool // the external log is needed
	taken  [][]run     // the ended epoch's dirty sets, by lane, and then its repairs
	limit  int64       // the arena's lines as that epoch ended
	// repairs are lines passed to [Lane.MarkRepaired] that no batch has taken yet.
	repairs []run
	sorted  []run
	lines   bitset
	undo    []undoImage
}

// take swaps the lanes' dirty sets for empty ones. All lanes are idle.
func (c *copier) take() {
	for len(c.taken) <= len(c.arena.lanes) {
		c.taken = append(c.taken, nil)
	}
	c.limit = c.arena.Size() / LineSize
	for i, l := range c.arena.lanes {
		l.undo = l.undo[:0]
		c.repairs, l.repaired = append(c.repairs, l.repaired...), shrunk(l.repaired)
		if len(l.dirty) > 0 {
			c.taken[i], l.dirty = l.dirty, c.taken[i]
			l.forget()
		}
	}
	c.active.Store(true)
}

// takeRepairs adds up to n repaired lines to what take took, and returns how many.
func (c *copier) takeRepairs(n int64) int64 {
	n = max(0, min(n, int64(len(c.repairs))))
	taken, left := &c.taken[len(c.arena.lanes)], int64(len(c.repairs))-n
	*taken = append(*taken, c.repairs[left:]...)
	if c.repairs = c.repairs[:left]; left == 0 {
		c.repairs = shrunk(c.repairs)
	}
	return n
}

// log keeps a node's old lines if the copier may yet see its new ones. After
// the copy, nothing of this epoch can reach the disk except as a whole batch.
func (c *copier) log(l *Lane, off Offset, size int) {
	if !c.active.Load() {
		return
	}
	l.undoLock.Lock()
	l.undo = append(l.undo, undoImage{off: off, size: size})
	copy(l.undo[len(l.undo)-1].node[:], c.arena.Bytes(off, size))
	l.undoLock.Unlock()
}

// copy writes the taken lines and then the nodes logged meanwhile.
func (c *copier) copy(w *batchWriter) error {
	mem := c.arena.mem
	for from, to := range c.ranges() {
		for to = min(to, c.limit); from < to; {
			if !c.arena.isReady(from / linesPerExtent) {
				return fmt.Errorf("byte %d of the arena is dirty but was never loaded", from*LineSize)
			}
			for dst := w.run(from, to-from); len(dst) > 0; dst, from = dst[LineSize:], from+1 {
				snapshot(dst, mem[from*LineSize:])
			}
		}
	}
	c.active.Store(false)

	for i := range c.taken {
		c.taken[i] = shrunk(c.taken[i])
	}
	for _, l := range c.arena.lanes {
		l.undoLock.Lock()
		c.undo, l.undo = l.undo, shrunk(c.undo)
		l.undoLock.Unlock()
		for j := range c.undo {
			u := &c.undo[j]
			for done := 0; done < u.size; {
				done += copy(w.run((int64(u.off)+int64(done))/LineSize, int64(u.size-done)/LineSize), u.node[done:u.size])
			}
		}
	}
	return nil
}

// shrunk empties a buffer, and lets it go if one huge epoch made it huge.
func shrunk[T run | undoImage](buf []T) []T {
	if cap(buf) > 1<<20 {
		return nil
	}
	return buf[:0]
}

// ranges yields the taken lines in order, each once, and prefetches ahead.
func (c *copier) ranges() iter.Seq2[int64, int64] {
	c.merge()
	return func(yield func(from, to int64) bool) {
		const ahead = 12
		var from, to int64
		for i, r := range c.sorted {
			if i+ahead < len(c.sorted) {
				c.arena.PrefetchLine(Offset(c.sorted[i+ahead].first() * LineSize))
			}
			if r.first() > to {
				if to > from && !yield(from, to) {
					return
				}
				from = r.first()
			}
			to = max(to, r.first()+r.count())
		}
		if to > from {
			yield(from, to)
		}
	}
}

// merge sorts the taken runs: by comparison if they are few, and otherwise
// through a bitmap of the arena.
func (c *copier) merge() {
	c.sorted = shrunk(c.sorted)
	total := 0
	for _, dirty := range c.taken {
		total += len(dirty)
	}
	if int64(total) < c.limit>>12 {
		for _, dirty := range c.taken {
			c.sorted = append(c.sorted, dirty...)
		}
		slices.Sort(c.sorted)
		return
	}
	for _, dirty := range c.taken {
		for _, r := range dirty {
			c.lines.add(r.first(), r.first()+r.count())
		}
	}
	for from, to := range c.lines.ranges() {
		for ; from < to; from += linesPerExtent {
			c.sorted = append(c.sorted, run(from<<runCountBits|min(to-from, linesPerExtent)))
		}
	}
	c.lines.clear()
}

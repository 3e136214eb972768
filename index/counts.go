package index

import "github.com/inclldb/incll/checkpoint"

// A tally is one lane's changes to a tree's counters since the tree was opened.
// The lane's holder writes it and anyone may read it. The sum over all lanes is
// stored in the tree's cell as each epoch ends.
type tally struct {
	changes [3]word // keys | bytes of keys and values | interior nodes<<34 + leaves
	sealed  Epoch   // the last epoch that listed the tree for sealing
	_       [lineSize - 32]byte
}

const leafCountBits = 34

func (t *tally) add(i int, n int64) { t.changes[i].Store(t.changes[i].Load() + uint64(n)) }

func (t *tally) addKeys(keys, bytes int) {
	t.add(0, int64(keys))
	t.add(1, int64(bytes))
}

func (t *tally) addNodes(kind version, n int64) {
	if kind&isLeaf == 0 {
		n <<= leafCountBits
	}
	t.add(2, n)
}

// laneCounts is what a lane has done in the running epoch.
type laneCounts struct {
	inCLL   uint64
	changed []*Tree
	_       [2*lineSize - 32]byte
}

func (w *Worker) tally(t *Tree) *tally {
	own := &t.tallies[w.lane.Index]
	if own.sealed != w.lane.Epoch {
		own.sealed = w.lane.Epoch
		w.counts.changed = append(w.counts.changed, t)
		w.lane.Owe(1)
	}
	return own
}

func (t *Tree) counter(i int) uint64 {
	sum := t.opened[i]
	for lane := range t.tallies {
		sum += t.tallies[lane].changes[i].Load()
	}
	return sum
}

// Len returns the number of keys, in constant time.
func (t *Tree) Len() int64 { return max(0, int64(t.counter(0))) }

// Size returns the bytes of all keys and values, in constant time.
func (t *Tree) Size() int64 { return max(0, int64(t.counter(1))) }

func (t *Tree) shape() shape {
	n := t.counter(2)
	return shape{leaves: int64(n & (1<<leafCountBits - 1)), interiors: int64(n >> leafCountBits)}
}

func (s *Store) sealCounts(l *checkpoint.Lane) {
	for i := range s.counts {
		c := &s.counts[i]
		for _, t := range c.changed {
			s.clock.SetCell(l, t.anchor()+anchorCellAt, [3]uint64{t.counter(0), t.counter(1), t.counter(2)})
		}
		clear(c.changed)
		c.changed = c.changed[:0]
		if c.inCLL != 0 {
			s.inCLLWrites.Add(c.inCLL)
			c.inCLL = 0
		}
	}
}

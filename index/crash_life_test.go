//go:build crashsim

package index

import (
	"fmt"
	"iter"
	"maps"
	"slices"
	"strings"

	"github.com/inclldb/incll/internal/testkit/crashsim"
)

// A life is one run of a simulated store, from Open to its last crash.
type life struct {
	*simulation
	from    crash
	starved bool // background jobs never run
	crashes []crash

	machine    *crashsim.Machine
	store      *Store
	worker     *Worker
	state      state
	drafts     state // provisional trees
	candidates []candidate
	during     string
	hot        [][]byte

	// The checkpoint in progress, as a coroutine that the copier yields from.
	resume       func() (struct{}, bool)
	yield        func(struct{}) bool
	inCheckpoint bool
}

func (l *life) live(first bool) {
	l.during, l.candidates = "recovery", l.from.candidates
	switch {
	case first:
		l.during = "creation"
	case l.chance(25) && !l.starved:
		l.during, l.options.Medium = "a conversion", PMem+File-l.options.Medium
	}
	l.machine, l.store = l.open(l.from, l.hook)
	defer func() {
		l.machine.Hook = nil
		l.finishCheckpoint()
		l.machine.TurnOff()
		_ = l.store.Close() // fails, as the machine is off
	}()
	for i, c := range l.crashes {
		l.crashes[i] = c.upTo(l.store.arena.Recovery().Running)
	}
	failed := l.store.clock.Failed().Len()
	l.count("full failed set", l.starved && failed == 1 && l.store.clock.Run() > 32)
	l.state, l.drafts = l.expected(l.from, l.store).clone(), state{}
	l.candidates = []candidate{{state: l.state.clone()}}
	l.worker = l.store.NewWorker()
	for range 1 + l.rand.IntN(8) {
		l.hot = append(l.hot, randomKey(l.rand, l.keys))
	}

	steps := []int{2, 10, 60, 250}[l.rand.IntN(4)]
	if first {
		steps = 100 + l.keys/3
	} else if l.starved {
		steps = 4
	}
	if l.during = "a sweep"; !l.starved && l.chance(4) {
		l.store.clock.StartSweep()
		l.runJobs(1000)
	}
	for range steps {
		l.during = "an operation"
		l.step()
	}
	l.count("sweep", l.store.clock.Failed().Len() < failed)
	if l.chance(8) && !l.starved {
		l.finishCheckpoint()
		l.freeze()
		l.during = "closing"
		l.must(l.store.Close())
	}
	l.crash(l.machine)
}

// hook runs between any two stores or system calls.
func (l *life) hook(m *crashsim.Machine, e crashsim.Event, path string) {
	during := l.during
	defer func() { l.during = during }()
	odds := 12
	switch {
	case e == crashsim.Copy:
		if l.inCheckpoint && l.chance(40) {
			l.yield(struct{}{})
		}
		return
	case e == crashsim.Read:
		return
	case e == crashsim.Store && l.resume != nil && !l.inCheckpoint:
		if l.chance(30) {
			l.advanceCheckpoint()
		}
		odds, l.during = 1500, "the copier"
	case e == crashsim.Store && during == "an operation":
		odds = 2500
	case e == crashsim.Store || e == crashsim.Fence && during == "an operation":
		odds = 150
	case l.store != nil && (strings.HasSuffix(path, ".arena") || strings.HasSuffix(path, ".sums")) && e == crashsim.Write:
		odds, l.during = 60, "a fold"
	}
	if l.starved {
		odds *= 4
	}
	if l.chance(odds) {
		l.crash(m)
	}
}

func (l *life) crash(m *crashsim.Machine) {
	c := crash{during: l.during, durable: l.from.durable, candidates: slices.Clone(l.candidates), killed: l.chance(4)}
	if l.store != nil {
		c.durable = l.store.DurableEpoch()
	}
	if c.killed {
		c.machine = m.Kill()
	} else {
		c.machine = m.LosePower()
		l.count("power loss after a kill", l.from.killed)
	}
	l.crashes = append(l.crashes, c)
}

// freeze notes that the running epoch would end with the present state.
func (l *life) freeze() {
	next := l.store.clock.Running() + 1
	l.candidates = slices.DeleteFunc(l.candidates, func(c candidate) bool { return c.from == next })
	l.candidates = append(l.candidates[max(0, len(l.candidates)-2):], candidate{next, l.state.clone()})
}

// startCheckpoint ends the epoch. On the File medium the copier then goes on
// between the stores of the next.
func (l *life) startCheckpoint() {
	l.finishCheckpoint()
	l.freeze()
	next := l.store.clock.Running() + 1
	if l.chance(12) {
		// To the end of a window, or as far on as a short epoch field can count.
		span := Epoch(1) << []int{windowBits, windowBits, 28}[l.rand.IntN(3)]
		next = []Epoch{next | (span - 1), next + span - Epoch(1+l.rand.IntN(3))}[l.rand.IntN(2)]
	}
	l.machine.SwitchThread()
	l.count("short epoch wrap", !sameWindow(next, l.store.clock.Running()))
	l.resume, _ = iter.Pull(func(yield func(struct{}) bool) {
		l.yield = yield
		l.must(l.store.clock.SkipTo(next))
	})
	l.advanceCheckpoint()
}

func (l *life) advanceCheckpoint() {
	during := l.during
	l.inCheckpoint, l.during = true, "a checkpoint"
	if _, more := l.resume(); !more {
		l.resume = nil
	}
	l.inCheckpoint, l.during = false, during
}

func (l *life) finishCheckpoint() {
	for l.resume != nil {
		l.advanceCheckpoint()
	}
}

// runJobs runs up to n steps of folds, sweeps and the freeing of dropped trees.
func (l *life) runJobs(n int) {
	l.finishCheckpoint()
	l.freeze()
	for ; n > 0 && l.machine.RunJob(); n-- {
		continue
	}
}

func (l *life) step() {
	l.worker.hint = l.rand.IntN(2)
	before := l.store.main.shape()
	switch choice := l.rand.IntN(100); {
	case choice < 9:
		l.startCheckpoint()
	case choice < 14 && !l.starved:
		l.runJobs(1 << l.rand.IntN(8))
	case choice < 17:
		l.changeTrees()
	case choice < 21:
		l.fillOrEmpty()
	case choice < 35:
		l.batch()
	default:
		l.single()
	}
	after := l.store.main.shape()
	l.count("leaf removed", after.leaves < before.leaves)
	l.count("interior removed", after.interiors < before.interiors)
}

func (l *life) pickTree() (*Tree, model) {
	id, m := mainID, l.state[mainID]
	if from := []state{l.state, l.drafts}[l.rand.IntN(2)]; len(from) > 0 && l.chance(3) {
		id = slices.Sorted(maps.Keys(from))[l.rand.IntN(len(from))]
		m = from[id]
	}
	tree, err := l.store.Tree(id)
	l.must(err)
	return tree, m
}

func (l *life) pickKey() []byte {
	if l.chance(2) {
		return l.hot[l.rand.IntN(len(l.hot))]
	}
	return randomKey(l.rand, l.keys)
}

func (l *life) newValue() []byte {
	size := []int{0, 8, 8, 8, 8, 8, 8, 100}[l.rand.IntN(8)]
	if l.chance(12) {
		size = 9000 // so large that few make a batch, and lists reach the pool
	}
	value := make([]byte, size)
	for i, fill := 0, l.rand.Uint64(); i < size; i++ {
		value[i] = byte(fill >> (i % 8 * 8))
	}
	return value
}

func (l *life) single() {
	tree, m := l.pickTree()
	key := l.pickKey()
	want, present := m[string(key)]
	switch l.rand.IntN(8) {
	case 0:
		if got, found, err := l.worker.Get(tree, key, nil); err != nil || found != present || string(got) != want {
			l.must(fmt.Errorf("Get(%q) = %.20q, %v, %v; want %.20q, %v", key, got, found, err, want, present))
		}
	case 1, 2:
		_, _, err := l.worker.Delete(tree, key)
		l.must(err)
		delete(m, string(key))
	default:
		value := l.newValue()
		_, err := l.worker.Put(tree, key, value)
		l.must(err)
		m[string(key)] = string(value)
	}
}

func (l *life) apply(b *Batch) {
	_, err := l.worker.Apply(b)
	l.must(err)
}

func (l *life) batch() {
	var b Batch
	for range 1 + l.rand.IntN(8) {
		tree, m := l.pickTree()
		if key, value := l.pickKey(), l.newValue(); l.chance(3) {
			b.Delete(tree, key)
			delete(m, string(key))
		} else {
			b.Put(tree, key, value)
			m[string(key)] = string(value)
		}
	}
	l.apply(&b)
}

// fillOrEmpty puts or deletes a run of adjacent keys, which splits or removes nodes.
func (l *life) fillOrEmpty() {
	var b Batch
	tree, m := l.pickTree()
	n := l.rand.IntN(l.keys/4 + 20)
	if l.chance(2) {
		prefix, first := strings.Repeat("p", 8*l.rand.IntN(2)), l.rand.IntN(l.keys)
		for i := range n {
			key := append([]byte(prefix), number(uint64(first+i))...)
			b.Put(tree, key, key)
			m[string(key)] = string(key)
		}
	} else {
		doomed := m.entries(Range{})
		doomed = doomed[l.rand.IntN(len(doomed)+1)*l.rand.IntN(2):]
		for _, e := range doomed[:min(n, len(doomed))] {
			b.Delete(tree, []byte(e.key))
			delete(m, e.key)
		}
	}
	l.apply(&b)
}

func (l *life) changeTrees() {
	var b Batch
	switch tree, m := l.pickTree(); {
	case tree.id == mainID:
		if len(l.state)+len(l.drafts) < 4 {
			tree, err := l.store.CreateTree()
			l.must(err)
			l.drafts[tree.id] = model{}
		}
	case l.drafts[tree.id] != nil && !l.chance(4):
		b.Keep(tree)
		l.state[tree.id] = m
		delete(l.drafts, tree.id)
	default:
		b.Drop(tree)
		delete(l.state, tree.id)
		delete(l.drafts, tree.id)
	}
	l.apply(&b)
}

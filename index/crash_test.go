//go:build crashsim

package index

import (
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/inclldb/incll/internal/testkit/crashsim"
	"github.com/inclldb/incll/persist"
)

var crashesFlag = flag.Int("crashes", 3000, "how many crashes to simulate")

// goals are what a simulation must reach for its silence to mean anything.
var goals = []string{
	"crash in an operation", "crash in a checkpoint", "crash in the copier", "crash in a fold",
	"crash in creation", "crash in recovery", "crash in a conversion", "crash in closing",
	"power loss after a kill", "several failed epochs", "full failed set", "sweep",
	"short epoch wrap", "logged nodes replayed", "batches replayed", "dropped tree unfinished",
	"permutation undone", "value undone", "stale lock", "long key", "layer", "skipped prefix",
	"prefix record", "leaf split", "interior split", "leaf removed", "interior removed",
}

// The real tree, allocator and recovery run on a simulated machine. Every so
// often the machine is copied as a crash would leave it, and the copy must open
// to exactly what the model held at the last durable epoch, with nothing leaked.
func TestCrashes(t *testing.T) {
	// The heap is small and its garbage large: collect seldom, and keep the pages.
	defer runtime.KeepAlive(make([]byte, 48<<20))
	start, reached := seed(t), map[string]int{}
	for n := uint64(0); reached["crash"] < *crashesFlag; n++ {
		sim := &simulation{t: t, seed: start + n, rand: newRand(start + n), reached: reached}
		sim.run()
	}
	for _, goal := range slices.Sorted(maps.Keys(reached)) {
		t.Logf("%9d %s", reached[goal], goal)
	}
	for _, goal := range goals {
		if reached[goal] == 0 {
			t.Errorf("the simulation never reached: %s", goal)
		}
	}
}

// A simulation is the history of one store, through crash after crash.
type simulation struct {
	t       *testing.T
	seed    uint64
	rand    *rand.Rand
	reached map[string]int
	options Options
	keys    int
}

// A state is what the kept trees should hold.
type state map[TreeID]model

func (s state) clone() state {
	twin := state{}
	for id, m := range s {
		twin[id] = maps.Clone(m)
	}
	return twin
}

// A candidate is the state of a store that recovers into epoch from or a later one.
type candidate struct {
	from  Epoch
	state state
}

// A crash is a machine as it was left, with what it may recover to.
type crash struct {
	machine    *crashsim.Machine
	during     string
	killed     bool
	durable    Epoch // had been acknowledged
	candidates []candidate
}

func (sim *simulation) chance(n int) bool { return sim.rand.IntN(n) == 0 }

func (sim *simulation) must(err error) {
	sim.t.Helper()
	if err != nil {
		sim.t.Fatalf("-seed %d: %v", sim.seed, err)
	}
}

func (sim *simulation) run() {
	defer func() { persist.Trace = nil }()
	done := make(chan struct{})
	defer close(done)
	go sim.watch(done)
	sim.keys = []int{12, 60, 400, 1500}[sim.seed/2%4]
	sim.options = Options{Medium: []Medium{PMem, File}[sim.seed%2], MaxSize: 16 << 20, EpochLength: time.Hour}
	sim.options.Experiment = Experiment{NoInCLL: sim.chance(16), FoldAt: 16 << 10 << sim.rand.IntN(4)}

	// A crash loop gives the background no time, so failed epochs pile up.
	lives, loop := 10, sim.seed/2%5 == 0
	if loop {
		lives = 90
	}
	last := crash{machine: crashsim.New(PMem, sim.rand), candidates: []candidate{{state: state{mainID: {}}}}}
	for n := range lives {
		l := &life{simulation: sim, from: last, starved: loop && n > 0}
		l.live(n == 0)
		for _, c := range l.crashes {
			sim.verify(c)
		}
		last = l.crashes[len(l.crashes)-1]
		if sim.chance(3) && n > 0 {
			last = l.crashes[sim.rand.IntN(len(l.crashes))]
		}
	}
}

// watch ends a simulation whose store recovery has left locked or looping. It
// counts ticks, so time for which the process is stopped does not count.
func (sim *simulation) watch(done <-chan struct{}) {
	for range 120 {
		select {
		case <-done:
			return
		case <-time.After(time.Second):
		}
	}
	panic(fmt.Sprintf("-seed %d: the store hangs", sim.seed))
}

// open starts a store on a copy of the crashed machine.
func (sim *simulation) open(c crash, hook func(m *crashsim.Machine, e crashsim.Event, path string)) (*crashsim.Machine, *Store) {
	m := c.machine.Kill()
	if hook != nil {
		m.Hook = func(e crashsim.Event, path string) error {
			hook(m, e, path)
			return nil
		}
	}
	persist.Trace = m
	o := sim.options
	o.Experiment.System = m
	s, err := Open("store", o)
	if err != nil {
		sim.must(fmt.Errorf("after a crash in %s: %w", c.during, err))
	}
	return m, s
}

// expected returns the state that s must have, given the epoch it recovered into.
func (sim *simulation) expected(c crash, s *Store) state {
	running := s.arena.Recovery().Running
	if running <= c.durable {
		sim.must(fmt.Errorf("after a crash in %s: epoch %d was durable, but %d was rolled back", c.during, c.durable, running))
	}
	want := c.candidates[0]
	for _, next := range c.candidates {
		if next.from <= running {
			want = next
		}
	}
	return want.state
}

// verify checks what a crash recovers to. A kill leaves lines in the cache and
// pages unsynced, so that recovery is also cut short by a power loss.
func (sim *simulation) verify(c crash) {
	var losses []crash
	running := sim.recover(c, func(m *crashsim.Machine, e crashsim.Event, _ string) {
		if c.killed && (e == crashsim.Fence || e == crashsim.Sync) && sim.chance(4) {
			losses = append(losses, crash{machine: m.LosePower(), during: "recovery", durable: c.durable, candidates: c.candidates})
		}
	})
	for _, loss := range losses {
		sim.count("power loss after a kill", true)
		sim.recover(loss.upTo(running), nil)
	}
}

// upTo returns a crash in a recovery into the epoch running. Recovery reuses
// the numbers of the later epochs, which did not become durable.
func (c crash) upTo(running Epoch) crash {
	c.candidates = slices.DeleteFunc(slices.Clone(c.candidates), func(c candidate) bool { return c.from > running })
	return c
}

// recover opens and checks a crashed store, and returns the epoch that it found running.
func (sim *simulation) recover(c crash, hook func(*crashsim.Machine, crashsim.Event, string)) Epoch {
	m, s := sim.open(c, hook)
	m.Hook = nil
	defer func() {
		m.TurnOff()
		_ = s.Close() // fails, as the machine is off
	}()
	if s.clock.Failed().Has(s.clock.Running()) {
		sim.must(fmt.Errorf("after a crash in %s: the running epoch counts as failed", c.during))
	}
	sim.reached["crash"]++
	sim.reached["crash in "+c.during]++
	sim.count("logged nodes replayed", s.recovery.LoggedNodes > 0)
	sim.count("batches replayed", s.recovery.Batches > 0)
	sim.count("several failed epochs", s.clock.Failed().Len() > 1)
	sim.count("dropped tree unfinished", len(s.doomed) > 0)
	if sim.chance(4) {
		sim.census(s, s.main.anchor, 0)
	}
	if err := matches(s, sim.expected(c, s)); err != nil {
		sim.must(fmt.Errorf("after a crash in %s on %s: %w", c.during, sim.options.Medium, err))
	}
	return s.arena.Recovery().Running
}

func (sim *simulation) count(goal string, reached bool) {
	if reached {
		sim.reached[goal]++
	}
}

// matches compares a store with a state and checks it.
func matches(s *Store, want state) error {
	ids, err := s.Trees()
	if err != nil || !slices.Equal(ids, slices.Sorted(maps.Keys(want))) {
		return fmt.Errorf("the trees are %v, %v; want %v", ids, err, slices.Sorted(maps.Keys(want)))
	}
	w := s.NewWorker()
	defer w.Close()
	for id, m := range want {
		tree, err := s.Tree(id)
		if err != nil {
			return err
		}
		var seen int
		var wrong error
		err = w.Scan(tree, Range{}, func(key, value []byte) bool {
			if v, ok := m[string(key)]; !ok || v != string(value) || seen == len(m) {
				wrong = fmt.Errorf("tree %d has %q = %.20q; want %.20q, %v", id, key, value, v, ok)
			}
			seen++
			return wrong == nil
		})
		if err != nil || wrong != nil || seen != len(m) {
			return fmt.Errorf("tree %d has %d of %d keys: %v, %v", id, seen, len(m), wrong, err)
		}
	}
	_, err = s.Check()
	return err
}

// census notes what a recovered layer holds and what its nodes need repaired.
func (sim *simulation) census(s *Store, at offset, above int) {
	l := s.layer(at)
	sim.count("layer", l.depth() > 0)
	sim.count("skipped prefix", l.depth() > above+sliceSize)
	sim.count("prefix record", l.prefixRecord() != 0)
	var walk func(off offset, level int)
	walk = func(off offset, level int) {
		s.arena.Touch(off)
		v, failed := s.node(off).loadVersion(), s.clock.Failed()
		sim.count("stale lock", v&locked != 0)
		if level > maxHeight {
			sim.must(fmt.Errorf("the node at %d is its own descendant", off))
		}
		if v&isLeaf == 0 {
			sim.count("leaf split", true)
			sim.count("interior split", level > 0)
			for i := range s.interior(off).keyCount() + 1 {
				walk(s.interior(off).child(i), level+1)
			}
			return
		}
		lf := s.leaf(off)
		sim.count("value undone", lf.failedValue(failed, 0) || lf.failedValue(failed, 1))
		sim.count("permutation undone", failed.Has(stamp(lf.stamp.Load()).epoch()) && lf.perm.Load() != lf.permUndo.Load())
		s.settle(off)
		for rank := range lf.permutation().count() {
			slot := lf.permutation().slot(rank)
			if v := value(lf.value(slot).Load()); v&isLayer != 0 && s.layer(v.offset()).depth() > l.depth() {
				sim.census(s, v.offset(), l.depth())
			} else {
				sim.count("long key", lf.piece(slot).length == long)
			}
		}
	}
	walk(offset(l.root.Load()), 0)
}

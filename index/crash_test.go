//go:build crashsim

package index

import (
	"flag"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/inclldb/incll/internal/testkit/crashsim"
	"github.com/inclldb/incll/persist"
)

var crashesFlag = flag.Int("crashes", 3000, "how many crashes to simulate, at least")

// goals are what a simulation must reach for its silence to mean anything.
var goals = []string{
	// Where it crashes.
	"crash in an operation", "crash in a checkpoint", "crash in a fold", "crash in the background",
	"crash in a compaction", "crash in a sweep", "crash in creation", "crash in recovery", "crash in a conversion", "crash in closing",
	"power loss after a kill",
	// What recovery finds.
	"several failed epochs", "full failed set", "sweep", "short epoch wrap", "dropped tree unfinished",
	"logged nodes replayed", "parallel replay", "batches replayed", "batch of several frames replayed",
	"extent loaded lazily", "permutation undone", "value undone", "stale lock",
	// The trees.
	"long key", "layer", "skipped prefix", "prefix record", "value across extents",
	"leaf split", "interior split", "leaf removed", "interior removed",
	// Space and faults.
	"log grown", "log cut back", "epoch full", "arena full", "another lane's objects taken",
	"write refused at the size limit", "write refused on a full disk", "writes resumed", "repairs put off",
	"recovery on a full disk", "sync failed", "sync failed in recovery", "power loss after a failed sync",
	// Interleavings.
	"writers interleaved", "read during a write", "write during a checkpoint", "write during a fold", "pages evicted",
	// Compaction.
	"slab dissolved", "slab cut from a span", "parked objects reused", "sparse slab vacated", "top lowered",
	"blocks freed", "full store made room", "header of format 1 changed", "move resumed inside a tree",
	"record moved", "leaf moved", "interior node moved", "layer moved", "prefix record moved", "anchor moved",
	"reader forwarded to a moved layer",
}

// The real tree, allocator and recovery run on a simulated machine. Every so
// often the machine is copied as a crash would leave it, and the copy must open
// to exactly what the model held at the last durable epoch, with nothing leaked.
func TestCrashes(t *testing.T) {
	// The heap is small and its garbage large: collect seldom, and keep the pages.
	defer runtime.KeepAlive(make([]byte, 48<<20))
	start, reached := seed(t), map[string]int{}
	missed := func() []string {
		return slices.DeleteFunc(slices.Clone(goals), func(goal string) bool { return reached[goal] > 0 })
	}
	// Some seeds need longer to reach the rarest goals.
	for n := uint64(0); reached["crash"] < *crashesFlag || len(missed()) > 0 && reached["crash"] < 10**crashesFlag; n++ {
		sim := &simulation{t: t, seed: start + n, rand: newRand(start + n), reached: reached}
		sim.run()
	}
	for _, goal := range slices.Sorted(maps.Keys(reached)) {
		t.Logf("%9d %s", reached[goal], goal)
	}
	if len(missed()) > 0 {
		t.Errorf("the simulation never reached: %q", missed())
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

// A crash is a machine as it was left, with what it may recover to.
type crash struct {
	machine    *crashsim.Machine
	during     string
	killed     bool
	syncFailed bool // since the last power loss

	past    *past
	durable Epoch // had been acknowledged
	// failed is an epoch that a recovery has rolled back. The later ones that
	// it began hold nothing of the past.
	failed Epoch
	// recovers is the epoch that opening the machine as it is rolls back.
	recovers Epoch
}

func (sim *simulation) chance(n int) bool { return sim.rand.IntN(n) == 0 }

func oneOf[T any](sim *simulation, choices ...T) T { return choices[sim.rand.IntN(len(choices))] }

func (sim *simulation) count(goal string, reached bool) {
	if reached {
		sim.reached[goal]++
	}
}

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
	sim.options = Options{Medium: []Medium{PMem, File}[sim.seed%2], EpochLength: time.Hour}
	sim.options.MaxSize = oneOf[int64](sim, 256<<10, 512<<10, roomySize, roomySize, roomySize)
	sim.options.Experiment = Experiment{NoInCLL: sim.chance(16), FoldAt: 16 << 10 << sim.rand.IntN(5)}

	// A crash loop gives the background no time, so failed epochs pile up.
	lives, loop := 12, sim.seed/2%7 == 0
	if loop {
		lives = 90
	}
	last := crash{
		machine: crashsim.New(PMem, sim.rand), failed: math.MaxUint64, recovers: 1,
		past: &past{opened: state{map[TreeID]model{}, map[TreeID]bool{mainID: true}}},
	}
	for n := range lives {
		l := &life{simulation: sim, from: last, first: n == 0, starved: loop && n > 0}
		l.live()
		for i := range l.crashes {
			sim.verify(&l.crashes[i])
		}
		last = l.crashes[len(l.crashes)-1]
		if c := oneOf(sim, l.crashes...); n > 0 && (sim.chance(4) || c.killed && c.during == "a sweep") {
			last = c
		}
	}
}

// roomySize is a size limit that no simulation reaches.
const roomySize = 16 << 20

// watch ends a simulation whose store recovery has left locked or looping. It
// counts ticks, so time for which the process is stopped does not count.
func (sim *simulation) watch(done <-chan struct{}) {
	for range 40 {
		select {
		case <-done:
			return
		case <-time.After(time.Second):
		}
	}
	panic(fmt.Sprintf("-seed %d: the store hangs", sim.seed))
}

// boot returns a copy of the crashed machine, and the options of a store on it.
func (sim *simulation) boot(c crash) (*crashsim.Machine, Options) {
	m, o := c.machine.Kill(), sim.options
	m.Paths, o.Experiment.System, persist.Trace = sim.reached, m, m
	return m, o
}

// shutDown frees a store without letting it write.
func shutDown(m *crashsim.Machine, s *Store) {
	m.TurnOff()
	_ = s.clock.Close() // fails, as the machine is off
}

// expected returns the state that s must have, given the epoch it recovered into.
func (sim *simulation) expected(c crash, s *Store) state {
	running := s.arena.Recovery().Running
	if running <= c.durable {
		sim.must(fmt.Errorf("after a crash in %s: epoch %d was durable, but %d was rolled back", c.during, c.durable, running))
	}
	return c.past.before(min(running, c.failed))
}

// inRecovery returns the crash of a recovery from c, but for its machine.
func (c crash) inRecovery() crash {
	return crash{during: "recovery", syncFailed: c.syncFailed, past: c.past, durable: c.durable, failed: min(c.failed, c.recovers)}
}

// verify checks what a crash recovers to. A kill leaves lines in the cache and
// pages unsynced, so that recovery is also cut short, or followed, by a power loss.
func (sim *simulation) verify(c *crash) {
	var losses []*crashsim.Machine
	m, o := sim.boot(*c)
	m.Hook = func(e crashsim.Event, _ string) error {
		if c.killed && (e == crashsim.Fence || e == crashsim.Sync) && sim.chance(10) {
			losses = append(losses, m.LosePower())
		}
		return nil
	}
	s := sim.reopen(*c, o)
	c.recovers, m.Hook = s.arena.Recovery().Running, nil
	var recovered *crashsim.Machine
	if c.killed && (c.syncFailed || sim.chance(4)) {
		recovered = m.LosePower()
	}
	sim.inspect(*c, m, s)

	loss := c.inRecovery()
	for _, loss.machine = range losses {
		sim.count("power loss after a kill", true)
		sim.verify(&loss)
	}
	if recovered != nil {
		sim.count("power loss after a failed sync", c.syncFailed)
		loss.machine, loss.durable = recovered, c.recovers
		sim.verify(&loss)
	}
}

func (sim *simulation) reopen(c crash, o Options) *Store {
	s, err := Open("store", o)
	if err != nil {
		sim.must(fmt.Errorf("after a crash in %s on %s: %w", c.during, o.Medium, err))
	}
	return s
}

// inspect compares a recovered store with the model, and shuts it down.
func (sim *simulation) inspect(c crash, m *crashsim.Machine, s *Store) {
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
		sim.census(s, s.main.anchor(), 0)
	}
	if err := matches(s, sim.expected(c, s)); err != nil {
		sim.must(fmt.Errorf("after a crash in %s on %s: %w", c.during, sim.options.Medium, err))
	}
	shutDown(m, s)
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
				sim.count("value across extents", recordSize(s.recordSizes(v.offset())) > persist.ExtentSize)
			}
		}
	}
	walk(offset(l.root.Load()), 0)
}

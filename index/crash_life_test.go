//go:build crashsim

package index

import (
	"errors"
	"fmt"
	"log/slog"
	"math"
	"strings"
	"syscall"

	"github.com/inclldb/incll/internal/testkit/crashsim"
)

// A life is one run of a simulated store, from Open to its last crash. Writers,
// a reader, checkpoints and the store's own jobs are threads of the machine.
type life struct {
	*simulation
	from    crash
	first   bool // the store does not exist yet
	starved bool // background jobs never run
	quiet   bool // nothing is written but repairs, for which nobody reserves room
	crashes []crash

	machine *crashsim.Machine
	store   *Store
	logged  *strings.Builder // by jobs in the background
	during  string           // what runs outside the threads
	busy    int              // threads that must end before the life does
	over    bool             // the last crash has happened

	past    *past
	state   state // with every write that has returned
	trees   []*Tree
	writers []*writer
	hot     [][]byte

	failing     string // the end of the name of the file whose sync will fail, once
	syncFailed  bool
	refused     bool // the last write was
	checkpoints int  // in progress
	lastFold    int  // how many changes there were at the fold's last write
}

func (l *life) live() {
	if !l.open() {
		return
	}
	m, failed := l.machine, l.store.clock.Failed().Len()
	l.count("full failed set", l.starved && failed == 1 && l.store.clock.Run() > 32)
	l.state = l.expected(l.from, l.store).durable()
	l.past = &past{opened: l.state.durable()}
	l.during = "a pause"
	l.findTrees()
	if l.chance(10) && m.Capacity == 0 && l.failing == "" && !l.starved {
		l.imitateFormat1()
	}

	if !l.starved && !l.quiet && failed > 0 && (l.from.during == "a sweep" || l.from.during == "an overtaken checkpoint" || l.chance(8)) {
		l.sweep()
	}
	l.spawnThreads()
	for l.busy > 0 {
		m.Turn()
	}
	for turns := oneOf(l.simulation, 0, 0, 30, 3000); turns > 0 && m.Turn(); turns-- {
		continue
	}
	if !l.quiet && l.chance(3) {
		for l.spawn("an operation", l.writers[0].overtakeCheckpoint); l.busy > 0; {
			m.Turn()
		}
		l.during = "an overtaken checkpoint"
	}
	l.count("sweep", l.store.clock.Failed().Len() < failed)
	if l.chance(8) && !l.starved {
		l.during = "closing"
		l.tolerate(l.store.Close())
	}
	l.crash(l.syncFailed && !l.chance(4) || l.chance(4))

	if strings.Contains(l.logged.String(), ErrCorrupt.Error()) {
		l.must(errors.New(l.logged.String()))
	}
	l.over = true
	for m.TurnOff(); m.Turn(); {
		l.store.clock.Fail(syscall.EIO) // so that every thread ends
	}
	shutDown(m, l.store)
}

// open starts the store, perhaps on a disk that is full or will fail. It returns
// false if that has ended the life.
func (l *life) open() bool {
	converts := !l.first && !l.starved && l.chance(25)
	switch l.during = "recovery"; {
	case l.first:
		l.during = "creation"
	case converts:
		l.during, l.options.Medium = "a conversion", PMem+File-l.options.Medium
	}
	l.options.MemoryLimit = oneOf[int64](l.simulation, 0, 0, 256<<10, 1<<20)
	m, o := l.boot(l.from)
	l.logged = new(strings.Builder)
	l.machine, m.Hook, o.Logger = m, l.hook, slog.New(slog.NewTextHandler(l.logged, nil))
	m.SpawnsJobs, m.Quantum = !l.starved, oneOf(l.simulation, 4, 40, 400, 4000)
	if l.quiet = !l.first && !l.starved && o.Medium == File && l.chance(4); l.quiet {
		m.Capacity, o.Experiment.FoldAt = m.Used(), 1<<20
	} else if !l.first && l.chance(5) {
		m.Capacity = m.Used() + oneOf[int64](l.simulation, 0, 0, 20<<10, 150<<10)
	}
	if l.chance(4) {
		l.failing = oneOf(l.simulation, ".header", ".header", ".arena", ".arena", ".sums", ".log", ".0", ".1", "store")
	}

	s, err := Open("store", o)
	// A conversion needs room, and so do files whose growth a power loss has undone.
	needsRoom := converts || l.from.during == "creation" || l.from.during == "a conversion" || l.from.during == "recovery" || !l.from.killed
	if l.syncFailed && err != nil || needsRoom && isFull(err) {
		l.count("sync failed in recovery", l.syncFailed)
		l.crash(true)
		for m.TurnOff(); m.Turn(); {
			continue
		}
		return false
	}
	if err != nil {
		l.must(fmt.Errorf("after a crash in %s: %w", l.from.during, err))
	}
	l.store = s
	l.count("recovery on a full disk", m.Capacity == m.Used() && s.recovery.Crashed)
	return true
}

func (l *life) findTrees() {
	ids, err := l.store.Trees()
	l.must(err)
	for _, id := range ids {
		tree, err := l.store.Tree(id)
		l.must(err)
		l.trees = append(l.trees, tree)
	}
}

func (l *life) imitateFormat1() {
	s := l.store
	l.machine.Hook = nil
	defer func() { l.machine.Hook = l.hook }()
	lane := s.clock.EnterAlone()
	l.must(s.heap.ImitateFormat1(lane, func() uint64 {
		return oneOf(l.simulation, l.rand.Uint64(), uint64(lane.Epoch)+l.rand.Uint64N(8))
	}))
	s.clock.LeaveAlone()
	l.must(s.Sync())
}

// sweep runs a whole sweep before anything else has loaded or repaired a line.
func (l *life) sweep() {
	l.during = "a sweep"
	l.store.clock.StartSweep()
	for turns := 0; turns < 1<<20 && l.store.clock.Failed().Len() > 0 && l.machine.Turn(); turns++ {
		continue
	}
	l.tolerate(l.store.Sync())
	l.during = "a pause"
	l.crash(false)
}

// spawn adds a thread that the life waits for.
func (l *life) spawn(name string, f func()) {
	l.busy++
	l.machine.Spawn(name, func() {
		f()
		l.busy--
	})
}

func (l *life) spawnThreads() {
	for range 1 + l.rand.IntN(8) {
		l.hot = append(l.hot, randomKey(l.rand, l.keys))
	}
	steps := oneOf(l.simulation, 2, 10, 40, 150)
	if l.first {
		steps = 60 + l.keys/6
	} else if l.starved {
		steps = 3
	}
	l.writers = l.newWriters()
	for _, w := range l.writers {
		if l.quiet {
			l.spawn("a checkpoint", w.idle)
			return
		}
		l.spawn("an operation", func() { w.work(steps) })
	}
	if l.chance(2) {
		l.machine.Spawn("a read", l.read)
	}
	if !l.starved && l.chance(4) {
		l.store.clock.StartSweep()
	}
}

// startCheckpoint has a thread end the epoch.
func (l *life) startCheckpoint() {
	if l.checkpoints == 2 {
		return
	}
	l.checkpoints++
	l.machine.Spawn("a checkpoint", func() {
		l.tolerate(l.store.clock.Skip(l.nextEpoch))
		l.checkpoints--
	})
}

func (l *life) nextEpoch(running Epoch) Epoch {
	next := running + 1
	if l.chance(12) {
		// To the end of a window, or as far on as a short epoch field can count.
		span := Epoch(1) << oneOf(l.simulation, windowBits, windowBits, 28)
		next = oneOf(l.simulation, next|(span-1), next+span-Epoch(1+l.rand.IntN(3)))
	}
	l.count("short epoch wrap", !sameWindow(next, running))
	return next
}

// startCompaction has a thread compact the heap, however little that gains.
func (l *life) startCompaction() {
	if l.chance(2) {
		l.store.clock.StartSweep() // which must keep its place while slabs merge
	}
	always := func() bool { return true }
	l.spawn("a compaction", func() { l.store.compactor.runWhile(always, always) })
}

// tolerate fails on any error that the machine's faults do not explain.
func (l *life) tolerate(err error) {
	l.t.Helper()
	switch {
	case l.over, l.syncFailed && errors.Is(err, syscall.EIO), l.during == "closing" && errors.Is(err, ErrClosed):
	case isFull(err) && (l.machine.Capacity != 0 || l.options.MaxSize < roomySize):
	default:
		l.must(err)
	}
}

// hook runs between any two stores or system calls.
func (l *life) hook(e crashsim.Event, path string) error {
	during, odds := l.activity(), 25
	switch folds := strings.HasSuffix(path, ".arena") || strings.HasSuffix(path, ".sums"); {
	case e == crashsim.Read:
		return nil
	case e == crashsim.Store && during == "an operation":
		odds = 1500
	case e == crashsim.Store && during == "a sweep":
		odds = 100
	case e == crashsim.Store:
		odds = 600
	case e == crashsim.Fence && during != "a checkpoint":
		odds = 200
	case e == crashsim.Write && folds && l.past != nil:
		l.count("write during a fold", during == "the background" && l.lastFold != len(l.past.changes))
		during, odds, l.lastFold = "a fold", 150, len(l.past.changes)
	}
	if l.starved || l.quiet {
		odds *= 4
	}
	if l.chance(odds) {
		l.crash(l.chance(4))
		l.crashes[len(l.crashes)-1].during = during
	}
	if e == crashsim.Sync && l.failing != "" && strings.HasSuffix(path, l.failing) && !l.syncFailed && l.chance(4) {
		l.syncFailed = true
		l.count("sync failed", true)
		return syscall.EIO
	}
	return nil
}

func (l *life) activity() string {
	if thread := l.machine.Running(); thread != "" && l.during != "a sweep" {
		return thread
	}
	return l.during
}

func (l *life) crash(killed bool) {
	c := l.from.inRecovery()
	if l.past != nil {
		c.past, c.durable, c.failed = l.past, l.store.DurableEpoch(), math.MaxUint64
	}
	c.during, c.killed, c.syncFailed = l.activity(), killed, killed && (c.syncFailed || l.syncFailed)
	if !killed {
		c.machine = l.machine.LosePower()
		l.count("power loss after a kill", l.from.killed)
	} else if c.machine = l.machine.Kill(); l.chance(4) {
		c.machine.DropCaches()
	}
	l.crashes = append(l.crashes, c)
}

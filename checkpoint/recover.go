package checkpoint

import (
	"cmp"
	"log/slog"
	"runtime"
	"slices"
	"time"
	"unsafe"

	"github.com/inclldb/incll/persist"
)

// A Client is the structure that lives in the arena. The clock calls it with
// all writers held.
type Client interface {
	// Load reads the client's roots, and repairs what it will not repair lazily.
	Load(l *Lane) error
	// Seal stores what the client keeps in Go memory during an epoch.
	Seal(l *Lane)
	// Sweep repairs the objects of the part of the arena that starts at from,
	// zero at first. It returns where the next part starts, or zero at the end.
	Sweep(l *Lane, from persist.Offset) (persist.Offset, error)
}

// Reserved is where the client's part of the arena starts.
const Reserved = 8 * persist.LineSize

// The superblock follows the nil line. It needs no undo: each change is one
// word, and is right whether or not the epoch that makes it fails.
//
//	line 1    run | run of the last sweep | lanes
//	line 2-5  failed epochs, in any order; zero is an empty place
type superblock struct {
	run, swept, lanes persist.Word
	_                 [5]persist.Word
	failed            [maxFailed]persist.Word
}

const (
	superblockAt   = persist.LineSize
	superblockSize = int(unsafe.Sizeof(superblock{}))
	maxFailed      = 32

	_ = uint(Reserved - superblockAt - superblockSize)
)

// New makes the clock of a freshly opened arena, and owns the arena once Start
// succeeds. It panics with a [persist.Fault] if the superblock is damaged.
func New(arena *persist.Arena, config Config) (*Clock, error) {
	config.Length = cmp.Or(config.Length, DefaultLength)
	config.Logger = cmp.Or(config.Logger, slog.New(slog.DiscardHandler))
	c := &Clock{arena: arena, config: config, opened: time.Now()}
	c.finished.L = &c.lock
	c.timer, c.group.timer = stoppedTimer(c.tick), stoppedTimer(c.hurry)
	c.watchdog.timer = stoppedTimer(c.recheckLateness)

	arena.Touch(superblockAt)
	super := c.superblock()
	if super.lanes.Load() > MaxLanes {
		return nil, arena.Damaged("the superblock counts %d lanes", super.lanes.Load())
	}
	c.run = super.run.Load() + 1
	// Twice the processors, since a writer may be preempted in its lane.
	c.writers = max(int(super.lanes.Load()), min(2*runtime.GOMAXPROCS(0), MaxLanes))
	for i := range c.writers + repairLanes {
		c.lanes = append(c.lanes, &Lane{Lane: arena.NewLane(), Index: i})
	}
	running := arena.Recovery().Running
	c.running.Store(uint64(running))
	c.durable.Store(uint64(running - 1))
	return c, nil
}

func stoppedTimer(f func()) *time.Timer {
	t := time.AfterFunc(time.Hour, f)
	t.Stop()
	return t
}

func (c *Clock) superblock() *superblock { return persist.At[superblock](c.arena, superblockAt) }

// Start recovers the client, in this order:
//
//  1. (persist.Open has applied the journal and the external log.)
//  2. The interrupted epoch joins the failed set.
//  3. The client loads and repairs its roots. All else is repaired on first touch.
//  4. A checkpoint makes that durable, drops the log and starts a new epoch.
//
// Steps 1 to 3 run under the interrupted epoch's number and can be repeated,
// so a crash during recovery fails no further epoch.
func (c *Clock) Start(client Client) error {
	c.client = client
	c.ticking.Store(true) // no tick may end the epoch before step 4
	l, super := c.lanes[0], c.superblock()
	l.Epoch = c.Running()

	if err := c.loadFailed(); err != nil {
		return err
	}
	if err := client.Load(l); err != nil {
		return err
	}
	super.run.Store(c.run)
	super.lanes.Store(uint64(c.writers))
	l.MarkRange(superblockAt, superblockSize)
	if c.Failed().Len() == maxFailed {
		if err := c.sweepNow(); err != nil {
			return err
		}
	}
	c.checkpoint(persist.Boundary{Running: c.Running() + 1})
	if err := c.Err(); err != nil {
		return err
	}
	c.ticking.Store(false)
	if c.Failed().Len() >= sweepAt || c.run-super.swept.Load() >= SweepRuns {
		c.sweepLater(0)
	}
	return nil
}

// loadFailed reads the failed set, and adds the interrupted epoch to it.
func (c *Clock) loadFailed() error {
	places := &c.superblock().failed
	var epochs []persist.Epoch
	var free *persist.Word
	for i := range places {
		if e := persist.Epoch(places[i].Load()); e != 0 {
			epochs = append(epochs, e)
		} else {
			free = &places[i]
		}
	}
	if found := c.arena.Recovery(); !found.Clean && !slices.Contains(epochs, found.Running) {
		if free == nil {
			return c.arena.Damaged("the set of failed epochs has no free place")
		}
		free.Store(uint64(found.Running))
		epochs = append(epochs, found.Running)
	}
	c.failed.Store(newFailedSet(epochs...))
	return nil
}

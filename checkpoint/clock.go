// Package checkpoint divides time into epochs and makes each durable as a whole.
//
// A writer enters a [Lane] for each operation, and the epoch cannot end while
// it is there; so whatever one operation stores survives a crash entirely or
// not at all. A checkpoint takes every lane, which is the paper's barrier. A
// [Reader] takes no lane and never delays a checkpoint. It only pins an epoch,
// which keeps objects freed since then from being reused.
//
// The epoch running at a crash becomes a failed epoch. Its stores may be on the
// medium, and each structure undoes them from its in-cache-line logs when it
// meets their stamp.
//
// Lock order: the barrier, writer lanes, node locks, repair lanes.
package checkpoint

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/inclldb/incll/persist"
)

// DefaultLength is the paper's epoch length.
const DefaultLength = 64 * time.Millisecond

// Errors that callers test with [errors.Is].
var (
	ErrClosed   = errors.New("store is closed")
	ErrReadOnly = errors.New("store is read-only until it is opened again")
)

// Config tunes a Clock. The zero value is the default.
type Config struct {
	// Length is how long an epoch lasts from its first write, unless the last
	// checkpoint is still at work. Writers wait while a write has been
	// undurable for four times as long.
	Length time.Duration
	// Observe, if not nil, is called after each checkpoint and delays the next.
	Observe func(Timing)
	Logger  *slog.Logger
}

// Timing is the cost of checkpoints.
type Timing struct {
	Pause time.Duration // writers were held
	Total time.Duration // until the epoch was durable
}

// A Clock counts the epochs of one arena.
type Clock struct {
	// Read by every operation and written about once an epoch.
	arena   *persist.Arena
	running atomic.Uint64
	durable atomic.Uint64
	failed  atomic.Pointer[FailedSet]
	failure atomic.Pointer[error]
	pausing atomic.Bool
	late    atomic.Bool // writers wait until checkpoints have caught up
	written atomic.Bool // a lane has been entered in the running epoch
	closed  atomic.Bool
	run     uint64
	lanes   []*Lane // the writers' lanes, then the repair lanes
	writers int
	_       [persist.LineSize]byte

	config  Config
	client  Client
	barrier rwMutex
	readers readerSet

	lock        mutex
	finished    cond // a checkpoint has
	busy        bool // one is in progress
	stopped     bool // the last has been taken
	group       group
	watchdog    watchdog
	timer       *time.Timer
	checkpoints uint64
	spent       Timing
	ticking     atomic.Bool
	opened      time.Time
	firstWrite  atomic.Int64 // of the running epoch, as time since opened
}

// Arena returns the arena whose epochs c counts.
func (c *Clock) Arena() *persist.Arena { return c.arena }

// Running returns the epoch in which a write would now be made.
func (c *Clock) Running() persist.Epoch { return persist.Epoch(c.running.Load()) }

// Durable returns the last epoch that would survive a crash.
func (c *Clock) Durable() persist.Epoch { return persist.Epoch(c.durable.Load()) }

// Checkpoints returns how many checkpoints have been taken, and their cost.
func (c *Clock) Checkpoints() (uint64, Timing) {
	c.lock.Lock()
	defer c.lock.Unlock()
	return c.checkpoints, c.spent
}

// Err returns why the store takes no more writes, or nil.
func (c *Clock) Err() error {
	if err := c.failure.Load(); err != nil {
		return *err
	}
	return nil
}

// Fail stops all further writes and checkpoints, so that the running epoch,
// whatever state it is in, never becomes durable. After a failed sync nobody
// knows what the disk holds, and only recovery can find out.
func (c *Clock) Fail(cause error) {
	err := fmt.Errorf("%w: %w", ErrReadOnly, cause)
	if c.failure.CompareAndSwap(nil, &err) {
		c.config.Logger.Error("the store has turned read-only", "cause", cause)
	}
}

// Sync makes everything written so far durable.
func (c *Clock) Sync() error {
	if e := c.Running(); c.written.Load() {
		return c.Wait(e)
	}
	// The writes may be in an epoch that a checkpoint is ending just now.
	c.barrier.RLock()
	e := c.Running() - 1
	c.barrier.RUnlock()
	return c.Wait(e)
}

// Wait returns once epoch e is durable, ending it early if it is still running.
// One of the waiters takes the checkpoint itself, and those who arrive meanwhile
// share the next one.
func (c *Clock) Wait(e persist.Epoch) error {
	if e <= c.Durable() {
		return nil
	}
	e = min(e, c.Running())
	c.lock.Lock()
	defer c.lock.Unlock()
	c.group.join(e)
	for e > c.Durable() {
		switch {
		case c.busy:
			c.finished.Wait()
		case c.Err() != nil:
			return c.Err()
		case c.stopped:
			return ErrClosed
		case c.group.lingers():
			c.finished.Wait()
		default:
			c.lead(persist.Boundary{Running: c.Running() + 1})
		}
	}
	return nil
}

// hurry tells the waiters that the group's patience has run out.
func (c *Clock) hurry() {
	c.lock.Lock()
	defer c.lock.Unlock()
	c.finished.Broadcast()
}

// lead takes a checkpoint. The caller holds c.lock, which lead releases meanwhile.
func (c *Clock) lead(next persist.Boundary) {
	c.busy = true
	c.watch()
	c.group.begin(next.Running)
	c.lock.Unlock()
	timing := c.checkpoint(next)
	if c.config.Observe != nil {
		c.config.Observe(timing)
	}
	c.lock.Lock()
	c.checkpoints++
	c.spent.Pause += timing.Pause
	c.spent.Total += timing.Total
	c.group.end(timing.Total)
	c.busy = false
	c.watch()
	c.finished.Broadcast()
}

func (c *Clock) checkpoint(next persist.Boundary) (t Timing) {
	start := time.Now()
	c.pause()
	err := c.Err()
	if err == nil {
		c.client.Seal(c.lanes[0])
		err = c.arena.Cut(next)
		if err != nil {
			c.Fail(err) // before any writer resumes
		}
		c.written.Store(false)
		c.running.Store(uint64(next.Running))
	}
	c.resume()
	t.Pause = time.Since(start)

	if err == nil {
		err = c.arena.Persist()
	}
	if err != nil {
		c.Fail(err)
	} else {
		c.durable.Store(uint64(next.Running - 1))
	}
	t.Total = time.Since(start)
	return t
}

// Close waits for the operations in flight, takes a last checkpoint and closes
// the arena. It must not be called while the caller has a Reader pinned.
func (c *Clock) Close() error {
	if c.closed.Swap(true) {
		return ErrClosed
	}
	c.readers.drain()
	c.timer.Stop()
	c.lock.Lock()
	defer c.lock.Unlock()
	for c.busy {
		c.finished.Wait()
	}
	c.lead(persist.Boundary{Running: c.Running() + 1, Clean: true})
	c.stopped = true
	c.watchdog.timer.Stop()
	return cmp.Or(c.Err(), c.arena.Close())
}

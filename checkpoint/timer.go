package checkpoint

import (
	"math"
	"time"
)

// One timer ends an epoch Config.Length after its first write. Another watches
// the checkpoint: once a write has stayed undurable for lateEpochs times that
// length, writers wait until it is durable. So all the writes that a crash can
// lose were made within that time of each other, however slow the disk.

// lateEpochs leaves a checkpoint three epochs, so that a disk which is busy with
// a fold seldom holds writers up.
const lateEpochs = 4

func (c *Clock) now() time.Duration { return time.Since(c.opened) }

// noteWrite starts the timer, which runs only while there are writes.
func (c *Clock) noteWrite() {
	c.firstWrite.Store(int64(c.now()))
	c.written.Store(true)
	c.startTimer(c.config.Length)
}

// writtenSince returns when the running epoch had its first write, or now if it has none.
func (c *Clock) writtenSince() time.Duration {
	if !c.written.Load() {
		return c.now()
	}
	return time.Duration(c.firstWrite.Load())
}

func (c *Clock) startTimer(d time.Duration) {
	if !c.ticking.Load() && c.ticking.CompareAndSwap(false, true) {
		c.timer.Reset(d)
	}
}

func (c *Clock) tick() {
	c.ticking.Store(false)
	if !c.written.Load() || c.closed.Load() {
		return
	}
	// A commit may have ended the epoch for which the timer was started.
	if left := c.config.Length - (c.now() - c.writtenSince()); left > 0 {
		c.startTimer(left)
		return
	}
	_ = c.Wait(c.Running()) // Fail has logged it, and writers will get it
}

// A watchdog knows how long the oldest write has been undurable. The clock's
// lock guards it.
type watchdog struct {
	oldest time.Duration // as a checkpoint began or ended
	timer  *time.Timer
	timing bool
}

// watch runs as a checkpoint begins or ends, when only the running epoch is undurable.
func (c *Clock) watch() {
	c.watchdog.oldest = c.writtenSince()
	c.checkLateness()
}

func (c *Clock) checkLateness() {
	d := &c.watchdog
	left := lateEpochs*min(c.config.Length, math.MaxInt64/lateEpochs) - (c.now() - d.oldest)
	late := left <= 0 && (c.busy || c.written.Load())
	if late != c.late.Load() {
		c.late.Store(late) // seldom, since every writer reads the line
	}
	if !late && c.busy && !d.timing {
		d.timing = true
		d.timer.Reset(left)
	}
}

func (c *Clock) recheckLateness() {
	c.lock.Lock()
	defer c.lock.Unlock()
	if c.watchdog.timing = false; c.busy {
		c.checkLateness()
	}
}

// catchUp holds a writer while checkpoints are late.
func (c *Clock) catchUp() {
	for c.late.Load() && c.Wait(c.Durable()+1) == nil {
		continue
	}
}

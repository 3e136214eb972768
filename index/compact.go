package index

import (
	"errors"
	"sync/atomic"
	"time"

	"github.com/inclldb/incll/index/internal/alloc"
	"github.com/inclldb/incll/persist"
)

const (
	// watchTime is how long space must lie unused before a compaction starts.
	watchTime = 250 * time.Millisecond
	// stepPause leaves writers about as much time as a step takes from them.
	stepPause = time.Millisecond
	// readerPause is how often a compaction looks whether an old reader has left.
	readerPause = 50 * time.Millisecond
)

// A compactor runs the heap's compactions, which make free space serve objects
// of any size and give the rest back to the file system.
type compactor struct {
	store    *Store
	watching atomic.Bool // a background job exists
	damaged  atomic.Bool // the arena is, so moving objects could spread that

	lock       mutex // guards the rest; held for a step, and taken before treesLock
	compaction *alloc.Compaction
	surveyed   bool
	mover      *mover // while objects are being moved
	refusals   int    // in a row
}

// watch starts the background job if the heap has become wasteful.
func (c *compactor) watch() {
	if heap := c.store.heap; !c.watching.Load() && heap.Wasteful() && c.watching.CompareAndSwap(false, true) {
		heap.WatchWaste()
		c.store.arena.After(watchTime, c.work)
	}
}

// work is the background job: one step, which schedules the next.
func (c *compactor) work() {
	s := c.store
	progress, _, err := c.step(func() bool { return s.heap.WatchWaste() && s.nextDoomed() == nil })
	switch {
	case errors.Is(err, ErrClosed), errors.Is(err, ErrReadOnly), c.damaged.Load():
	case err != nil && !isFull(err):
		s.logger.Warn("free space is not gathered until the store is opened again", "cause", err)
	case progress == alloc.Finished:
		// While trees are being freed, their checkpoints call watch.
		if c.watching.Store(false); s.nextDoomed() == nil {
			c.watch()
		}
	case progress == alloc.OldReaders:
		s.arena.After(readerPause, c.work)
	default:
		s.arena.After(stepPause, c.work)
	}
}

// runWhile finishes the compaction in progress, and then one more if that is
// due, as long as more says so. It reports whether it took any step.
func (c *compactor) runWhile(due, more func() bool) (worked bool) {
	const maxWaits = 100 // the old reader may be the caller itself
	begun := false
	once := func() bool {
		start := !begun && due()
		begun = begun || start
		return start
	}
	for waits := 0; more(); worked = true {
		progress, stepped, err := c.step(once)
		if !stepped || err != nil {
			return worked
		}
		if progress != alloc.OldReaders {
			continue
		}
		if waits++; waits == maxWaits {
			c.wake()
			break
		}
		sleep(time.Millisecond)
	}
	return worked
}

// wake leaves the compaction in progress to the background.
func (c *compactor) wake() {
	if c.watching.CompareAndSwap(false, true) {
		c.store.arena.After(readerPause, c.work)
	}
}

// step advances the compaction in progress, or starts one if that is due. An
// error ends it.
func (c *compactor) step(due func() bool) (progress alloc.Progress, stepped bool, err error) {
	c.lock.Lock()
	defer c.lock.Unlock()
	s := c.store
	if c.compaction == nil {
		if c.damaged.Load() || !due() {
			return alloc.Finished, false, nil
		}
		c.compaction, c.refusals = s.heap.NewCompaction(), 0
	}
	var epoch Epoch
	var refusal error
	err = s.withTrees(func(w *Worker) (err error) {
		if !c.surveyed {
			c.surveyed, err = s.heap.Survey()
			return err
		}
		w.hold(s.clock.EnterAlone(), true)
		if epoch = w.lane.Epoch; s.clock.Err() == nil {
			progress, refusal = c.advance(w)
		}
		return nil
	})
	switch {
	case err != nil:
	case refusal != nil:
		progress, err = alloc.NextStep, s.endEpoch(epoch, refusal, &c.refusals)
	case progress == alloc.NextEpoch || progress == alloc.Finished:
		err = s.clock.Wait(epoch)
	}
	if refusal == nil || errors.Is(refusal, persist.ErrEpochFull) {
		c.refusals = 0
	}
	if err != nil {
		c.compaction.Abandon()
		progress = alloc.Finished
	}
	if progress == alloc.Finished {
		c.compaction, c.mover = nil, nil
	}
	return progress, true, err
}

// advance does the work of a step, with all writers held.
func (c *compactor) advance(w *Worker) (alloc.Progress, error) {
	if c.mover == nil {
		progress, err := c.compaction.Step(w.lane)
		if progress == alloc.MoveObjects {
			c.mover = &mover{compaction: c.compaction, next: mainID}
		}
		return progress, err
	}
	if err := c.compaction.KeepUp(w.lane); err != nil {
		return 0, err
	}
	done, err := c.mover.moveSome(w)
	if done {
		c.mover = nil
	}
	return alloc.NextStep, err
}

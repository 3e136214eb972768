package checkpoint

import (
	"errors"

	"github.com/inclldb/incll/persist"
)

// Lazy repair alone could never forget a failed epoch, because some object
// might go untouched for ever. A sweep touches them all, and then retires the
// failed epochs.
const (
	// sweepAt failed epochs start a sweep in the background.
	sweepAt = 8
	// SweepRuns is the most runs between two sweeps, so that a client can keep
	// a short form of the run number and have the sweep renew old ones.
	SweepRuns = 1 << 22
)

// sweepNow makes room in a failed set that crash after crash has filled faster
// than the background could sweep. Its checkpoints stay in the interrupted
// epoch, so it needs no room itself.
func (c *Clock) sweepNow() (err error) {
	l, same := c.lanes[0], persist.Boundary{Running: c.Running()}
	c.checkpoint(same) // the run number, before any object carries it
	for at := persist.Offset(0); ; {
		if at, err = c.client.Sweep(l, at); err != nil {
			return err
		}
		if l.Settle(); at == 0 {
			break
		}
	}
	// The repairs, before the epochs are forgotten.
	for pending := true; pending && c.Err() == nil; pending = c.arena.RepairsPending() {
		c.checkpoint(same)
	}
	if err := c.Err(); err != nil {
		return err
	}
	c.retire(l, c.Running())
	return nil
}

// sweepLater sweeps one part in the background, and then schedules the next.
func (c *Clock) sweepLater(from persist.Offset) {
	c.arena.Go(func() {
		next, err := c.sweepStep(from)
		switch {
		case errors.Is(err, ErrClosed):
		case err != nil:
			c.config.Logger.Warn("the sweep for failed epochs has stopped", "cause", err)
		case next != 0:
			c.sweepLater(next)
		}
	})
}

func (c *Clock) sweepStep(from persist.Offset) (next persist.Offset, err error) {
	r := c.NewReader()
	defer r.Close()
	defer r.Unpin()
	if !r.Pin() {
		return 0, ErrClosed
	}
	next, err = c.client.Sweep(c.EnterAlone(), from)
	c.LeaveAlone()
	if err != nil || next != 0 {
		return next, err
	}
	// The repairs, before the epochs are forgotten.
	for pending := true; pending; pending = c.arena.RepairsPending() {
		if err := c.Wait(c.Running()); err != nil {
			return 0, err
		}
	}
	c.retire(c.EnterAlone(), 0)
	c.LeaveAlone()
	return 0, nil
}

// retire empties the failed set, but for the epoch keep.
func (c *Clock) retire(l *Lane, keep persist.Epoch) {
	super := c.superblock()
	var kept []persist.Epoch
	for i := range super.failed {
		if e := persist.Epoch(super.failed[i].Load()); e == keep && e != 0 {
			kept = append(kept, e)
		} else {
			super.failed[i].Store(0)
		}
	}
	super.swept.Store(c.run)
	l.MarkRange(superblockAt, superblockSize)
	c.failed.Store(newFailedSet(kept...))
}

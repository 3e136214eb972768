package index

import (
	"errors"
	"time"
)

// Freeing dropped trees and compacting the heap are background work. Here are
// the two callers that cannot leave them to the background.

// isFull reports whether a write was refused for lack of room and nothing else.
func isFull(err error) bool { return errors.Is(err, ErrFull) && !errors.Is(err, ErrReadOnly) }

// retryWithRoom follows a write that ended with err. If the store was full, it
// does the background's work itself and tries again, so that ErrFull means that
// there is no room to be had. The caller holds no lock and no lane.
func (s *Store) retryWithRoom(err error, try func() error) error {
	const stepsPerTry = 256
	for steps := 1; isFull(err); steps++ {
		worked, reclaimErr := s.reclaim()
		if !worked || reclaimErr != nil {
			return s.compactAndRetry(try)
		}
		if steps%stepsPerTry == 0 {
			err = try()
		}
	}
	return err
}

func (s *Store) compactAndRetry(try func() error) error {
	if err := s.Sync(); err != nil { // the heap counts its free space as an epoch ends
		return err
	}
	if s.compactor.runWhile(s.heap.Fragmented, func() bool { return true }) {
		reached("full store made room")
	}
	return try()
}

// tidyUntil works until there is nothing to do or the deadline has passed, so
// that a store which is never open for long does not grow for ever. The errors
// that matter stay in the clock.
func (s *Store) tidyUntil(deadline time.Time) {
	inTime := func() bool { return time.Now().Before(deadline) }
	for worked, err := true, error(nil); worked && err == nil && inTime(); {
		worked, err = s.reclaim()
	}
	if s.Sync() == nil && s.compactor.watching.Load() {
		s.compactor.runWhile(s.heap.Wasteful, inTime)
	}
}

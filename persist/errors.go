package persist

import (
	"errors"
	"fmt"
	"syscall"
)

// Errors that callers test with [errors.Is]. The returned errors wrap them and
// add the file and the cause.
var (
	ErrLocked  = errors.New("store is in use")
	ErrForeign = errors.New("not an incll store")
	ErrVersion = errors.New("store has a newer format")
	ErrCorrupt = errors.New("store is damaged")
	ErrFull    = errors.New("store is full")

	// ErrEpochFull means that the running epoch holds as much as one
	// checkpoint should. The write can be tried again in the next epoch.
	ErrEpochFull = errors.New("epoch is full")
)

// A Fault is the panic by which [Arena.Touch] reports memory that cannot be
// served. Pointer chasing has no room for an error result at every step, so
// each entry point into the arena recovers it and returns Err.
type Fault struct{ Err error }

func corrupt(path, format string, args ...any) error {
	return fmt.Errorf("%w: %s: %s; restore it from a backup", ErrCorrupt, path, fmt.Sprintf(format, args...))
}

// spaceError reports a failure to allocate blocks, as ErrFull if room is the cause.
func spaceError(err error) error {
	if errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) || errors.Is(err, syscall.EFBIG) {
		return fmt.Errorf("%w: %w", ErrFull, err)
	}
	return err
}

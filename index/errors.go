package index

import (
	"errors"

	"github.com/inclldb/incll/checkpoint"
	"github.com/inclldb/incll/persist"
)

// Errors to test with [errors.Is]. The returned errors add the file and the cause.
var (
	// ErrFull means that the disk, the tmpfs or Options.MaxSize has no room for
	// a write. Nothing of it was applied.
	ErrFull = persist.ErrFull
	// ErrReadOnly follows a failed write or sync, and wraps its cause. Reads go
	// on; opening the store again recovers it.
	ErrReadOnly = checkpoint.ErrReadOnly
	// ErrCorrupt reports a checksum or an invariant that does not hold.
	ErrCorrupt = persist.ErrCorrupt
	// ErrLocked means that the store is open elsewhere.
	ErrLocked = persist.ErrLocked
	// ErrForeign means that the folder holds something else under a store's names.
	ErrForeign = persist.ErrForeign
	// ErrVersion means that a later release wrote the store.
	ErrVersion = persist.ErrVersion
	// ErrClosed is returned after [Store.Close].
	ErrClosed = checkpoint.ErrClosed
	// ErrTooLarge reports a key above MaxKeySize or a value above MaxValueSize.
	ErrTooLarge = errors.New("key or value too large")
	// ErrNoTree reports a tree that is unknown to the store or was dropped.
	ErrNoTree = errors.New("no such tree")
)

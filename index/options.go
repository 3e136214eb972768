package index

import (
	"log/slog"
	"time"

	"github.com/inclldb/incll/checkpoint"
	"github.com/inclldb/incll/persist"
)

// The sizes of the largest key and value, in bytes.
const (
	MaxKeySize   = 1<<16 - 1
	MaxValueSize = 64 << 20
)

// An Epoch numbers the time between two checkpoints.
type Epoch = persist.Epoch

// A Medium is a way of making a store durable.
type Medium = persist.Medium

// The media.
const (
	Auto   = persist.Auto   // PMem on DAX, Shm on tmpfs, otherwise File
	PMem   = persist.PMem   // survives power loss
	Shm    = persist.Shm    // survives process death
	File   = persist.File   // survives power loss
	Memory = persist.Memory // has no folder and survives nothing
)

// Durability says when a write returns.
type Durability = checkpoint.Durability

// The durability modes.
const (
	DurableCommit = checkpoint.DurableCommit // once it is durable
	DurableEpoch  = checkpoint.DurableEpoch  // at once; a crash loses the last epochs
)

// Timing is the cost of checkpoints.
type Timing = checkpoint.Timing

// Options say how to open a store. The zero value is the default.
type Options struct {
	Medium Medium
	// Durability governs the writes of [Tree] and [Store]. A [Worker] does not wait for it.
	Durability Durability
	// EpochLength is how long after a write its checkpoint starts. Writers wait
	// while any write has been undurable for four times as long, which bounds
	// what a crash can lose. Zero means 64 ms.
	EpochLength time.Duration
	// MaxSize, if not zero, is the most bytes that the arena may grow to.
	MaxSize int64
	// MemoryLimit, if not zero, bounds the arena's private memory on the File
	// medium, so that the store can outgrow RAM.
	MemoryLimit int64
	// MustExist makes Open fail with [io/fs.ErrNotExist] instead of creating a store.
	MustExist bool
	// Logger receives what no caller can be told. Nil discards it.
	Logger *slog.Logger
	// OnCheckpoint, if not nil, is called after each checkpoint. It must be
	// quick and must not use the store.
	OnCheckpoint func(Timing)

	Experiment Experiment
}

// Experiment holds the settings that serve measurements and tests.
type Experiment struct {
	// NoInCLL sends every changed leaf to the external log: the paper's LOGGING.
	NoInCLL bool
	// FenceDelay, if not nil, says what to add to a fence, to emulate slower
	// persistent memory.
	FenceDelay func() time.Duration
	// FoldAt, if not zero, is the size at which a journal is folded.
	FoldAt int64
	// System, if not nil, replaces the operating system.
	System persist.System
}

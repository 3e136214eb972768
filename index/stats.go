package index

import (
	"time"

	"github.com/inclldb/incll/persist"
)

// Stats describes a store as of its last checkpoint. Totals count from Open.
type Stats struct {
	Medium              Medium
	FormatVersion       int
	Epoch, DurableEpoch Epoch

	Checkpoints    uint64
	CheckpointTime time.Duration // until epochs were durable
	PauseTime      time.Duration // for which writers were held

	InCLLWrites uint64 // undo records written into a leaf's own lines
	LoggedNodes uint64 // nodes written to the external log
	Fences      uint64 // issued by writers, outside checkpoints

	ArenaBytes   int64 // allocated on the medium
	UsedBytes    int64 // of ArenaBytes, in use
	FreeBytes    int64 // of ArenaBytes, free for reuse or never used
	JournalBytes int64 // not yet folded into the image
	BytesWritten int64 // to the disk, or flushed from the cache

	Recovery Recovery
}

// Recovery describes what Open did.
type Recovery struct {
	Crashed     bool  // the store had not been closed
	FailedEpoch Epoch // the epoch that was rolled back, if Crashed
	LoggedNodes int   // restored from the external log
	Batches     int   // replayed from the journal
	Duration    time.Duration
}

// Stats returns the store's counters.
func (s *Store) Stats() Stats {
	counters := s.arena.Counters()
	checkpoints, spent := s.clock.Checkpoints()
	top, free := s.heap.Usage()
	size := s.arena.Size()
	return Stats{
		Medium: s.arena.Medium(), FormatVersion: persist.LatestFormat,
		Epoch: s.clock.Running(), DurableEpoch: s.clock.Durable(),
		Checkpoints: checkpoints, CheckpointTime: spent.Total, PauseTime: spent.Pause,
		InCLLWrites: s.inCLLWrites.Load(), LoggedNodes: counters.LoggedNodes, Fences: counters.Fences,
		ArenaBytes: size, UsedBytes: top - free, FreeBytes: size - top + free,
		JournalBytes: counters.JournalBytes, BytesWritten: counters.BytesWritten,
		Recovery: s.recovery,
	}
}

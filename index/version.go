package index

import "github.com/inclldb/incll/checkpoint"

// A version is a node's lock and the means by which readers validate what they
// read. Only the leaf bit means anything after a restart.
//
//	bit 0      locked: a writer owns the node
//	bit 1      changing: its contents are inconsistent, so readers wait
//	bit 2      deleted: it has left the tree
//	bit 3      leaf
//	bits 4-31  the run that last took the node over (see recover.go)
//	bits 32-63 a count of the changes that a reader must not straddle
type version uint64

const (
	locked version = 1 << iota
	changing
	deleted
	isLeaf

	runShift           = 4
	runMask    version = 1<<countShift - 1<<runShift
	countShift         = 32
	oneChange  version = 1 << countShift

	// A sweep renews run numbers long before they could come round again.
	_ = uint(runMask>>runShift/4 - checkpoint.SweepRuns)
)

func runBits(run uint64) version { return version(run) << runShift & runMask }

// changedFrom reports whether what was read under old may be wrong. A writer
// that only holds the lock has changed nothing, or else one word at a time.
func (v version) changedFrom(old version) bool { return (v^old)&^locked != 0 }

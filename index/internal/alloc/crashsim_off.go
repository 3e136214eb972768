//go:build !crashsim

package alloc

import "sync"

// These sizes have small twins in crashsim.go.
const (
	minSlabSize = 2 << 10
	maxSlabSize = 256 << 10
	// batchSize is about how many bytes move between a lane and a pool at a time.
	batchSize = 32 << 10

	// creditStep is how much a lane is promised beyond what it asks for, so
	// that it seldom has to ask.
	creditStep = 64 << 10
	// emergencyRoom is kept for the few objects that a write needs in order to
	// free many, such as the new schema that drops a table.
	emergencyRoom = 128 << 10
	maxGrowth     = 64 << 20

	// minWaste is the unused space that never pays for a compaction.
	minWaste = 6 << 20
)

type mutex = sync.Mutex

func reached(string) {}

//go:build crashsim

package persist

// The sizes of sizes.go, so small that a store of a megabyte crosses them all.
const (
	extentShift    = 16
	minMemoryLimit = 256 << 10

	drainAt           = 64
	segmentSize       = 2 << 10
	initialLogSize    = 64 << 10
	idleLogSize       = 128 << 10
	segmentsPerWorker = 2

	maxFrameSize       = 16 << 10
	initialJournalSize = 128 << 10
	batchSlack         = 8 << 10
	grantSize          = 4 << 10
	maxEpochBytes      = 256 << 10
	prewriteSize       = 32 << 10
)

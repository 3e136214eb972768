//go:build !crashsim

package persist

// These sizes have small twins in sizes_crashsim.go.
const (
	extentShift = 21
	// minMemoryLimit leaves room for a few epochs and two journals.
	minMemoryLimit = 16 << 20

	// drainAt is how many dirty runs a lane of a mapped medium collects before
	// it writes them back by itself.
	drainAt        = 4096
	segmentSize    = 64 << 10
	initialLogSize = 1 << 20
	// idleLogSize is what a larger log is cut back to once it is not needed.
	idleLogSize = 64 << 20
	// segmentsPerWorker is the least share of a replay that pays for a thread.
	segmentsPerWorker = 8

	maxFrameSize = 1 << 20
	// initialJournalSize is what a journal always has, so that deletes can
	// commit on a full disk.
	initialJournalSize = 2 << 20
	// batchSlack is journal room beyond the grants: for padding, the
	// superblock, and a tree that grew after a writer had made its estimate.
	batchSlack = 256 << 10
	grantSize  = 64 << 10
	// maxEpochBytes bounds a batch, and so the memory behind it, when the disk lags.
	maxEpochBytes = 64 << 20
	// prewriteSize is how far a journal is zeroed ahead of its tail.
	prewriteSize = 256 << 10
)

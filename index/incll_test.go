// The simulator's build writes lines back, and so fences, far more often.

//go:build !crashsim

package index

import (
	"testing"
	"time"
)

// The point of InCLL: scattered updates are undone from their own cache lines.
func TestScatteredUpdatesNeedAlmostNoFence(t *testing.T) {
	const keys, epochs, perEpoch = 400000, 10, 1000
	fences := func(noInCLL bool) (Stats, Stats) {
		s := openStore(t, t.TempDir(), Options{Medium: Shm, EpochLength: time.Hour, Experiment: Experiment{NoInCLL: noInCLL}})
		fill(t, s.Main(), keys, 8)
		before, w, r := s.Stats(), s.NewWorker(), newRand(1)
		for range epochs {
			for range perEpoch {
				_, err := w.Put(s.Main(), number(r.Uint64N(keys)), number(0))
				must(t, err)
			}
			must(t, s.Sync())
		}
		return before, s.Stats()
	}
	const updates = epochs * perEpoch
	before, after := fences(false)
	t.Logf("with InCLL: %d fences and %d InCLL writes for %d updates", after.Fences-before.Fences, after.InCLLWrites-before.InCLLWrites, updates)
	if after.Fences-before.Fences > updates/50 || after.InCLLWrites-before.InCLLWrites < updates*95/100 {
		t.Error("InCLL did not take the updates")
	}
	before, after = fences(true)
	t.Logf("without: %d fences", after.Fences-before.Fences)
	if after.Fences-before.Fences < updates*95/100 {
		t.Error("the fences of the external log are not counted")
	}
}

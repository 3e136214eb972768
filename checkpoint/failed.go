package checkpoint

import (
	"slices"

	"github.com/inclldb/incll/persist"
)

// A FailedSet is the epochs whose stores may still lie in the arena and must
// not be believed. It is immutable.
type FailedSet struct {
	filter uint64 // bit e%64 for each member, so that most lookups are one test
	epochs []persist.Epoch
}

func newFailedSet(epochs ...persist.Epoch) *FailedSet {
	s := &FailedSet{epochs: epochs}
	for _, e := range epochs {
		s.filter |= 1 << (e % 64)
	}
	return s
}

// Has reports whether e failed.
func (s *FailedSet) Has(e persist.Epoch) bool {
	return s.filter>>(e%64)&1 != 0 && slices.Contains(s.epochs, e)
}

// Len returns the number of failed epochs.
func (s *FailedSet) Len() int { return len(s.epochs) }

// Failed returns the failed epochs that no sweep has retired yet.
func (c *Clock) Failed() *FailedSet { return c.failed.Load() }

// Run counts the times that the store has been opened. A lock word that carries
// another number was left by an earlier process.
func (c *Clock) Run() uint64 { return c.run }

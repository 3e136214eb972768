package checkpoint

import (
	"testing"
	"time"

	"github.com/inclldb/incll/persist"
)

// round has so many commits arrive and takes a slow checkpoint for them. It
// returns how many of them found the group waiting for more.
func (g *group) round(commits int) (lingered int) {
	g.since = time.Now().Add(time.Hour) // so that patience never runs out by itself
	for range commits {
		if g.join(g.open); g.lingers() {
			lingered++
		}
	}
	g.begin(g.open + 1)
	g.end(time.Second)
	return lingered
}

func newGroup() *group { return &group{open: persist.Epoch(1), timer: stoppedTimer(func() {})} }

func TestGroupWaitsForAsManyAsLastTime(t *testing.T) {
	g := newGroup()
	for i, c := range []struct{ commits, lingered int }{{1, 0}, {1, 0}, {4, 0}, {4, 3}, {4, 3}, {1, 1}, {1, 0}} {
		if got := g.round(c.commits); got != c.lingered {
			t.Errorf("round %d: %d of %d commits lingered, want %d", i, got, c.commits, c.lingered)
		}
	}
}

func TestGroupSeldomWaitsInVain(t *testing.T) {
	g, misses := newGroup(), 0
	for range 1000 {
		g.expected = 2
		misses += g.round(1)
	}
	if misses < 5 || misses > 20 {
		t.Errorf("the group waited in vain in %d rounds of 1000", misses)
	}
}

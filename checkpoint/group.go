package checkpoint

import (
	"time"

	"github.com/inclldb/incll/persist"
)

// A group decides when the commits that wait for the running epoch end it.
//
// Ending it at once splits a few busy clients into two halves that take turns
// at the disk, so each commit waits for two syncs. The clients that the last
// checkpoint released are usually back soon, so the group waits for as many as
// it saw in the last round. Where they do not come in time, it tries ever more
// seldom. The clock's lock guards it.
type group struct {
	open     persist.Epoch // the first epoch that no checkpoint has begun to end
	waiting  int           // for open
	served   int           // by the checkpoint in progress
	expected int

	patience time.Duration // twice a checkpoint's usual length
	since    time.Time     // the last checkpoint finished
	timer    *time.Timer
	timing   bool

	skip, penalty int // rounds without waiting: left, and after the next miss
}

const (
	// minPatience is about what parking and waking a thread costs.
	minPatience = 50 * time.Microsecond
	maxPenalty  = 128
)

func (g *group) join(e persist.Epoch) {
	if e >= g.open {
		g.waiting++
	} else {
		g.served++
	}
}

// lingers reports whether to wait for more commits. If so, the timer will fire.
func (g *group) lingers() bool {
	if g.waiting >= g.expected || g.skip > 0 || g.patience < minPatience {
		return false
	}
	left := g.patience - time.Since(g.since)
	if left > 0 && !g.timing {
		g.timing = true
		g.timer.Reset(left)
	}
	return left > 0
}

// begin notes that a checkpoint starts the epoch next.
func (g *group) begin(next persist.Epoch) {
	switch {
	case !g.timing:
		g.skip = max(0, g.skip-1)
	case g.waiting >= g.expected:
		g.timer.Stop()
		g.penalty /= 2
	default:
		g.skip, g.penalty = g.penalty, min(2*g.penalty+1, maxPenalty)
	}
	g.open, g.served, g.waiting, g.timing = next, g.waiting, 0, false
}

// end notes that the checkpoint has finished.
func (g *group) end(took time.Duration) {
	g.expected, g.since = g.served+g.waiting, time.Now()
	g.patience += (min(2*took, maxPatience) - g.patience) / 8
}

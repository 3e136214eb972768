//go:build crashsim

package checkpoint

import (
	"sync"

	"github.com/inclldb/incll/persist"
)

// MaxLanes keeps the allocator's tables within the simulator's small extents.
const MaxLanes = 4

// maxPatience keeps real time out of a simulation, so that a seed replays it.
const maxPatience = 0

// The simulator's threads take turns, so each wait must yield to the next.
type (
	mutex   = persist.Mutex
	rwMutex struct{ sync.RWMutex }
	cond    struct{ L sync.Locker }
)

func yield() { persist.Yield() }

func (m *rwMutex) Lock() {
	for !m.TryLock() {
		yield()
	}
}

func (m *rwMutex) RLock() {
	for !m.TryRLock() {
		yield()
	}
}

// Wait returns without a Broadcast, which its callers' loops allow.
func (c *cond) Wait() {
	c.L.Unlock()
	yield()
	c.L.Lock()
}

func (*cond) Broadcast() {}

// Skip takes a checkpoint that starts the epoch which next picks, as if those
// between had been empty. It lets the simulator reach the wrap of a short epoch field.
func (c *Clock) Skip(next func(running persist.Epoch) persist.Epoch) error {
	c.lock.Lock()
	defer c.lock.Unlock()
	for c.busy {
		c.finished.Wait()
	}
	c.lead(persist.Boundary{Running: next(c.Running())})
	return c.Err()
}

// StartSweep starts the background sweep, however few epochs have failed.
func (c *Clock) StartSweep() { c.sweepLater(0) }

//go:build crashsim

package checkpoint

import "github.com/inclldb/incll/persist"

// SkipTo takes a checkpoint that starts epoch next, as if the epochs between had
// been empty. It lets the simulator reach the wrap of a short epoch field.
func (c *Clock) SkipTo(next persist.Epoch) error {
	c.lock.Lock()
	defer c.lock.Unlock()
	c.lead(persist.Boundary{Running: next})
	return c.Err()
}

// StartSweep starts the background sweep, however few epochs have failed.
func (c *Clock) StartSweep() { c.sweepLater(0) }

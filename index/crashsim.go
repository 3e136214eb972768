//go:build crashsim

package index

import (
	"time"

	"github.com/inclldb/incll/persist"
)

// The simulator's stores are small, and its threads take turns, so each wait
// must yield to the next.

const (
	moveBudget  = 512
	closingTime = time.Hour // so that real time does not decide
)

type mutex = persist.Mutex

func yield()              { persist.Yield() }
func sleep(time.Duration) { persist.Yield() }
func reached(path string) { persist.Reached(path) }

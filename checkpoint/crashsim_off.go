//go:build !crashsim

package checkpoint

import (
	"runtime"
	"sync"
	"time"
)

// MaxLanes is the most writers that can be inside an epoch at one moment.
const MaxLanes = 64

// maxPatience is the longest that a group of commits waits for more.
const maxPatience = time.Millisecond

// Outside the crash simulator, threads wait for each other in Go's own ways.
type (
	mutex   = sync.Mutex
	rwMutex = sync.RWMutex
	cond    = sync.Cond
)

func yield() { runtime.Gosched() }

//go:build !crashsim

package index

import (
	"runtime"
	"sync"
	"time"
)

// These have twins for the crash simulator in crashsim.go.

// moveBudget is the work of one step of moving objects, in about the time of a
// cached memory access each. It keeps writers waiting for about a millisecond.
const moveBudget = 16 << 10

// closingTime is how long Close goes on with the background's work.
const closingTime = time.Second

type mutex = sync.Mutex

func yield()                { runtime.Gosched() }
func sleep(d time.Duration) { time.Sleep(d) }
func reached(string)        {}

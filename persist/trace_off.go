//go:build !crashsim

package persist

import (
	"runtime"
	"sync"
	"unsafe"
)

// Without the crashsim tag the simulator's hooks compile to nothing, and
// threads are Go's own.

func traceLoad(unsafe.Pointer)       {}
func traceStore(unsafe.Pointer, int) {}
func traceFlush(unsafe.Pointer, int) {}
func traceFence()                    {}
func traceCopy()                     {}
func reached(string)                 {}

type mutex = sync.Mutex

func lockThread()   { runtime.LockOSThread() }
func unlockThread() { runtime.UnlockOSThread() }

// inParallel runs work on up to n threads at once, and waits for them.
func inParallel(n int, work func()) {
	var group sync.WaitGroup
	for range min(n, runtime.GOMAXPROCS(0)) - 1 {
		group.Go(work)
	}
	work()
	group.Wait()
}

//go:build crashsim

package persist

import (
	"runtime"
	"sync"
	"unsafe"
)

// A Tracer sees every access that matters to durability, and decides which
// thread runs. It exists only under the crashsim build tag.
type Tracer interface {
	// Load precedes a load of the word at addr.
	Load(addr uintptr)
	// Store follows a store to the n bytes at addr.
	Store(addr uintptr, n int)
	// Flush follows the start of a write-back of the n bytes at addr.
	Flush(addr uintptr, n int)
	// Fence follows the completion of the running core's write-backs.
	Fence()
	// Copy precedes each word that the File medium's copier reads.
	Copy()
	// Reached says that the store has taken a rare path.
	Reached(path string)

	// LockThread says whether the caller has to stay on its core.
	LockThread(locked bool)
	// Preempt is a point at which another thread may run.
	Preempt()
	// Wait says that the caller cannot go on until another thread has run.
	Wait()
	// InParallel runs work on n threads, and waits for them.
	InParallel(n int, work func())
}

// Trace, if not nil, traces every arena of the process.
var Trace Tracer

func traceLoad(p unsafe.Pointer) {
	if Trace != nil {
		Trace.Load(uintptr(p))
	}
}

func traceStore(p unsafe.Pointer, n int) {
	if Trace != nil {
		Trace.Store(uintptr(p), n)
	}
}

func traceFlush(p unsafe.Pointer, n int) {
	if Trace != nil {
		Trace.Flush(uintptr(p), n)
	}
}

func traceFence() {
	if Trace != nil {
		Trace.Fence()
	}
}

func traceCopy() {
	if Trace != nil {
		Trace.Copy()
	}
}

// Reached tells the tracer that the store has taken a rare path.
func Reached(path string) {
	if Trace != nil {
		Trace.Reached(path)
	}
}

func reached(path string) { Reached(path) }

// Yield lets another thread run, for which the caller is waiting.
func Yield() {
	if Trace != nil {
		Trace.Wait()
	} else {
		runtime.Gosched()
	}
}

// A Mutex waits through the tracer, whose threads take turns on one core.
type Mutex struct{ sync.Mutex }

// Lock takes the mutex.
func (m *Mutex) Lock() {
	if Trace != nil {
		Trace.Preempt()
	}
	for !m.TryLock() {
		Yield()
	}
}

type mutex = Mutex

func lockThread() {
	if Trace != nil {
		Trace.LockThread(true)
	}
}

func unlockThread() {
	if Trace != nil {
		Trace.LockThread(false)
	}
}

func inParallel(n int, work func()) {
	if Trace != nil {
		Trace.InParallel(n, work)
	} else {
		work()
	}
}

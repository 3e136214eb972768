//go:build crashsim

package persist

import "unsafe"

// drainAt is low enough for a short simulation to reach.
const drainAt = 64

// A Tracer sees every access that matters to durability. It exists only under
// the crashsim build tag.
type Tracer interface {
	// Store follows a store to the n bytes at addr.
	Store(addr uintptr, n int)
	// Flush follows the start of a write-back of the n bytes at addr.
	Flush(addr uintptr, n int)
	// Fence follows the completion of all write-backs.
	Fence()
	// SwitchThread says that no later fence waits for the write-backs so far.
	SwitchThread()
	// Copy precedes each word that the File medium's copier reads.
	Copy()
}

// Trace, if not nil, traces every arena of the process.
var Trace Tracer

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

func traceSwitch() {
	if Trace != nil {
		Trace.SwitchThread()
	}
}

func traceCopy() {
	if Trace != nil {
		Trace.Copy()
	}
}

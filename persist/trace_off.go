//go:build !crashsim

package persist

import "unsafe"

const drainAt = 4096

// Without the crashsim tag the simulator's hooks compile to nothing.

func traceStore(unsafe.Pointer, int) {}
func traceFlush(unsafe.Pointer, int) {}
func traceFence()                    {}
func traceSwitch()                   {}
func traceCopy()                     {}

package persist

import (
	"runtime"
	"unsafe"

	"golang.org/x/sys/cpu"
)

// flushLines starts writing n lines back, by the strongest instruction there is.
var flushLines = flushInstructions()[0]

// flushInstructions lists what this CPU offers, best first.
func flushInstructions() []func(p unsafe.Pointer, n int) {
	if runtime.GOOS == "linux" && cpu.ARM64.HasDCPOP {
		return []func(unsafe.Pointer, int){cleanToPersistence, cleanToCoherency}
	}
	return []func(unsafe.Pointer, int){cleanToCoherency}
}

func cleanToPersistence(p unsafe.Pointer, n int)
func cleanToCoherency(p unsafe.Pointer, n int)
func storeFence()
func prefetchLine(addr uintptr)
func prefetchNode(addr uintptr)

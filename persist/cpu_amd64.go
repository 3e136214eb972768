package persist

import "unsafe"

// flushLines starts writing n lines back, by the cheapest instruction there is.
var flushLines = flushInstructions()[0]

// flushInstructions lists what this CPU offers, best first.
func flushInstructions() []func(p unsafe.Pointer, n int) {
	const hasCLFLUSHOPT, hasCLWB = 1 << 23, 1 << 24
	var features uint32
	if maxLeaf, _ := cpuid(0); maxLeaf >= 7 {
		_, features = cpuid(7)
	}
	var list []func(unsafe.Pointer, int)
	if features&hasCLWB != 0 {
		list = append(list, clwb)
	}
	if features&hasCLFLUSHOPT != 0 {
		list = append(list, clflushopt)
	}
	return append(list, clflush)
}

func cpuid(leaf uint32) (eax, ebx uint32)
func clwb(p unsafe.Pointer, n int)
func clflushopt(p unsafe.Pointer, n int)
func clflush(p unsafe.Pointer, n int)
func storeFence()
func prefetchLine(addr uintptr)
func prefetchNode(addr uintptr)

package persist

import "time"

// A flush is write-backs and the fence that completes them. A fence waits only
// for the write-backs of its own core. The kernel completes those before it
// moves a thread, but on arm64 nothing does when Go moves a goroutine to another
// thread. So the goroutine keeps its thread from beginFlush to fence.
type flush struct{ arena *Arena }

func (a *Arena) beginFlush() flush {
	lockThread()
	return flush{a}
}

// writeBack starts writing b's lines to the medium. b starts a line.
func (flush) writeBack(b []byte) {
	if len(b) > 0 {
		flushLines(address(b), (len(b)+LineSize-1)/LineSize)
		traceFlush(address(b), len(b))
	}
}

// fence waits for the write-backs, and ends the flush.
func (f flush) fence() {
	storeFence()
	traceFence()
	unlockThread()
	if f.arena.config.FenceDelay == nil {
		return
	}
	if d := f.arena.config.FenceDelay(); d > 0 {
		// A stalled core does not yield, so neither does its emulation.
		for start := time.Now(); time.Since(start) < d; {
			continue
		}
	}
}

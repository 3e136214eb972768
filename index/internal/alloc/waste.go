package alloc

import "math"

// waste is what the heap knows about the space that it holds and does not use.
// A compaction walks every tree, so it starts only for a share of the arena.
type waste struct {
	churn  int64 // bytes freed in this epoch
	lowest int64 // the least waste that was not just churn, since WatchWaste
	// tolerated is the waste that the last compaction could do nothing about.
	tolerated int64
	// settled is the free bytes that the last compaction gathered, or fewer since.
	settled int64
	gained  int64 // bytes dissolved or given back by the compaction in progress
}

// inUse returns the bytes of objects in use and of the heap's overhead.
func (h *Heap) inUse() int64 {
	top, free := h.Usage()
	return top - free
}

func (h *Heap) wasted() int64 { return h.arena.Size() - h.inUse() }

// allowance is well above what growing in steps leaves unused.
func (h *Heap) allowance() int64 { return h.inUse()/4 + minWaste }

// sampleWaste runs as an epoch ends.
func (h *Heap) sampleWaste() {
	// Writers that keep freeing at this rate will soon take that much back.
	h.lowest = min(h.lowest, h.wasted()-2*h.churn)
	h.churn = 0
	h.tolerated = min(h.tolerated, h.wasted())
	h.settled = min(h.settled, h.freeBytes.Load())
}

// Wasteful reports whether the waste is worth a compaction.
func (h *Heap) Wasteful() bool {
	h.lock.Lock()
	defer h.lock.Unlock()
	return h.wasted() > h.tolerated+h.allowance()
}

// WatchWaste reports whether the heap has been wasteful ever since the last call.
func (h *Heap) WatchWaste() bool {
	h.lock.Lock()
	defer h.lock.Unlock()
	lowest := min(h.lowest, h.wasted())
	h.lowest = math.MaxInt64
	return lowest > h.tolerated+h.allowance()
}

// Fragmented reports whether a compaction may make room in a full arena.
func (h *Heap) Fragmented() bool {
	h.lock.Lock()
	defer h.lock.Unlock()
	top, free := h.Usage()
	return free-h.settled > max(top/256, emergencyRoom/2)
}

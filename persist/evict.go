package persist

import "os"

// An evictor keeps the arena's private memory under a limit. The arena is then
// a private mapping of the image: a page becomes private when it is written,
// and can go back to the page cache once all its changes are folded.
type evictor struct {
	mapping  Mapping
	pageSize int64
	share    int64 // pages that one journal may hold before it is folded

	// The pages changed by the batches of the active journal and the other.
	active, folding bitset
}

func newEvictor(mapping Mapping, limit int64) *evictor {
	e := &evictor{mapping: mapping, pageSize: int64(os.Getpagesize())}
	// Each journal may reach twice its share, and two epochs come on top.
	e.share = limit / 6 / e.pageSize
	return e
}

func (e *evictor) note(from, to int64) { e.active.add(from/e.pageSize, (to-1)/e.pageSize+1) }

func (e *evictor) noteRuns(sets ...[]run) {
	for _, dirty := range sets {
		for _, r := range dirty {
			e.note(r.first()*LineSize, (r.first()+r.count())*LineSize)
		}
	}
}

func (e *evictor) noteOverlay(lines overlay) {
	for extent, sections := range lines {
		for _, s := range sections {
			for at, data := range s.runs() {
				from := extent*extentSize + int64(at)
				e.note(from, from+int64(len(data)))
			}
		}
	}
}

// rotate notes that the active journal has begun to be folded.
func (e *evictor) rotate() {
	for from, to := range e.active.ranges() {
		e.folding.add(from, to)
	}
	e.active.clear()
}

// evict drops the pages whose changes are all folded. No lane is in use, and
// readers cannot tell, since the image holds the same bytes.
func (e *evictor) evict() error {
	if e.folding.count == 0 {
		return nil
	}
	e.folding.subtract(&e.active)
	for from, to := range e.folding.ranges() {
		reached("pages evicted")
		if err := e.mapping.Discard(from*e.pageSize, (to-from)*e.pageSize); err != nil {
			return err
		}
	}
	e.folding.clear()
	return nil
}

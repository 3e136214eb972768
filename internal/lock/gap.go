package lock

import (
	"bytes"
	"context"
	"slices"
	"time"

	"github.com/inclldb/incll/internal/ordmap"
)

// A gapSet is the ranges that one owner keeps inserts out of, in one space.
// It is guarded by the space's mutex.
type gapSet struct {
	owner  *Owner
	ranges ordmap.Map[*gap] // disjoint, by start
	spare  []*gap
	// gate has no key. The owner holds it, and inserters queue at it.
	gate entry
}

type gap struct {
	start, end []byte
	unbounded  bool
}

const gapSize = 120

func (g *gap) reaches(key []byte) bool { return g.unbounded || bytes.Compare(g.end, key) >= 0 }

func (g *gap) extend(end []byte, unbounded bool) {
	if unbounded {
		g.unbounded = true
	} else if !g.reaches(end) {
		g.end = append(g.end[:0], end...)
	}
}

// floor returns the last range that starts at or below key, or nil.
func (gs *gapSet) floor(key []byte) *gap {
	if g, ok := gs.ranges.Get(key); ok || len(key) == 0 {
		return g
	}
	if it := gs.ranges.SeekBelow(key); it.Valid() {
		return it.Value()
	}
	return nil
}

func (gs *gapSet) contains(key []byte) bool {
	g := gs.floor(key)
	return g != nil && (g.unbounded || bytes.Compare(key, g.end) < 0)
}

// add merges r into the set.
func (gs *gapSet) add(r ordmap.Span) {
	g := gs.floor(r.Start)
	if g == nil || !g.reaches(r.Start) {
		if n := len(gs.spare) - 1; n >= 0 {
			g, gs.spare = gs.spare[n], gs.spare[:n]
		} else {
			g = new(gap)
		}
		*g = gap{start: append(g.start[:0], r.Start...), end: g.end[:0]}
		slot, _ := gs.ranges.Slot(g.start)
		slot.Set(g.start, g)
		gs.owner.size += gapSize
	}
	g.extend(r.End, r.End == nil)
	for gs.ranges.Len() > 1 {
		it := gs.ranges.Seek(g.start).Next()
		if !it.Valid() || !g.reaches(it.Key()) {
			return
		}
		next := it.Value()
		g.extend(next.end, next.unbounded)
		gs.ranges.Delete(next.start)
		gs.spare = append(gs.spare, next)
		gs.owner.size -= gapSize
	}
}

// addGap is called under the space's mutex.
func (o *Owner) addGap(s *Space, r ordmap.Span) {
	if r.End != nil && bytes.Compare(r.Start, r.End) >= 0 {
		return
	}
	for _, gs := range o.gaps {
		if gs.gate.space == s {
			gs.add(r)
			return
		}
	}
	var gs *gapSet
	if n := len(o.spareGaps) - 1; n >= 0 {
		gs, o.spareGaps = o.spareGaps[n], o.spareGaps[:n]
	} else {
		gs = &gapSet{owner: o}
	}
	gs.gate.space = s
	gs.gate.change(o, Exclusive, 0)
	o.gaps, s.gaps = append(o.gaps, gs), append(s.gaps, gs)
	gs.add(r)
}

func (o *Owner) releaseGaps() {
	if len(o.gaps) == 0 {
		return
	}
	o.round.Add(1)
	for _, gs := range o.gaps {
		s := gs.gate.space
		s.mu.Lock()
		i := slices.Index(s.gaps, gs)
		s.gaps = slices.Delete(s.gaps, i, i+1)
		awaited := len(gs.gate.queue) > 0
		o.change(&gs.gate, 0, Exclusive)
		s.mu.Unlock()
		// A gate that was waited at is left to its waiters and the collector.
		if !awaited && gs.ranges.Len()+len(gs.spare) <= maxSpare {
			gs.ranges.Walk(ordmap.Span{}, func(_ []byte, g *gap) bool {
				gs.spare = append(gs.spare, g)
				return true
			})
			gs.ranges.Clear()
			o.spareGaps = append(o.spareGaps, gs)
		}
	}
	clear(o.gaps)
	o.gaps = o.gaps[:0]
}

// LockGap keeps other owners from inserting into r. It does not look for
// inserts already under way there; Advance does.
func (o *Owner) LockGap(s *Space, r ordmap.Span) {
	s.mu.Lock()
	o.addGap(s, r)
	s.mu.Unlock()
}

// Step is one move of a locking scan.
type Step struct {
	// Over is the range crossed, which ends with Key if there is one.
	Over ordmap.Span
	// Key is the row that the scan expects next, if HasKey.
	Key    []byte
	HasKey bool
	Mode   Mode
	// Gap asks for a gap lock on Over.
	Gap bool
}

// Advance takes the locks of a step, all or none, without waiting. It fails if
// Key is busy, or if another owner holds a key on the way exclusively, which
// may be a row that the scan cannot see yet. Then it appends the first such
// key to dst and returns it.
func (o *Owner) Advance(s *Space, step Step, dst []byte) (g Grant, busy []byte, ok bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	ok = true
	s.entries.Walk(step.Over, func(key []byte, e *entry) bool {
		if e.heldByOthers(o)&Exclusive != 0 {
			dst, ok = append(dst, key...), false
		}
		return ok
	})
	if ok && step.HasKey {
		if g, ok = o.try(o.entryFor(s, step.Key), step.Mode); !ok {
			dst = append(dst, step.Key...)
		}
	}
	if ok && step.Gap {
		o.addGap(s, step.Over)
	}
	return g, dst, ok
}

// LockForInsert locks key exclusively at a moment when no other owner has a
// gap lock on it. It never waits for a gap while it holds the key, so that the
// gap's owner remains free to insert that key.
func (o *Owner) LockForInsert(ctx context.Context, s *Space, key []byte, timeout time.Duration) (Grant, error) {
	s.mu.Lock()
	var g Grant // the key's lock, once it has been waited for
	for {
		gate, others := o.gapsOver(s, key)
		if gate == nil {
			if g != 0 {
				s.mu.Unlock()
				return g, nil
			}
			e := o.entryFor(s, key)
			if g, ok := o.try(e, Exclusive); ok {
				s.mu.Unlock()
				return g, nil
			}
			var err error
			if g, err = o.acquire(ctx, e, Exclusive, timeout); err != nil {
				return 0, err
			}
		} else if e, ok := s.entries.Get(key); ok && e.heldBy(o)&Exclusive != 0 {
			// Held from before, the key has stopped every scan that came by.
			s.mu.Unlock()
			if g == 0 {
				return 0, nil
			}
			o.Release(g)
			g = 0
		} else if timeout == 0 {
			s.mu.Unlock()
			return 0, ErrBusy
		} else if err := o.wait(ctx, gate, Shared, others, timeout); err != nil {
			return 0, err
		}
		s.mu.Lock()
	}
}

// gapsOver returns the gate of one other owner with a gap lock on key, and the
// rest of such owners.
func (o *Owner) gapsOver(s *Space, key []byte) (gate *entry, others []gapHolder) {
	for _, gs := range s.gaps {
		switch {
		case gs.owner == o || !gs.contains(key):
		case gate == nil:
			gate = &gs.gate
		default:
			others = append(others, gapHolder{gs.owner, gs.owner.round.Load()})
		}
	}
	return gate, others
}

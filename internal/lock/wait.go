package lock

import (
	"context"
	"slices"
	"time"
)

// waiter is an owner's node in the waits-for graph, guarded by Manager.graph.
type waiter struct {
	waitsOn *entry // nil once granted
	wants   Mode
	// alsoFor lists the other owners whose gaps an insert must outwait.
	alsoFor []gapHolder
	victim  bool
	visited uint64 // the last pass of the detector that came here

	wake  chan struct{}
	timer *time.Timer
}

type gapHolder struct {
	owner *Owner
	round uint64
}

// wait queues for e and blocks. It is entered with the space's mutex held, and
// unlocks it.
func (o *Owner) wait(ctx context.Context, e *entry, mode Mode, alsoFor []gapHolder, timeout time.Duration) error {
	m, s := o.manager, e.space
	m.graph.Lock()
	o.waitsOn, o.wants, o.alsoFor, o.victim = e, mode, alsoFor, false
	if e.heldBy(o) != 0 {
		// Behind a request that waits for o, o would wait for itself.
		e.queue = slices.Insert(e.queue, 0, o)
	} else {
		e.queue = append(e.queue, o)
	}
	m.breakCycles(o)
	m.graph.Unlock()
	s.mu.Unlock()

	err := o.sleep(ctx, timeout)
	if err == nil && !o.victim {
		return nil
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	m.graph.Lock()
	defer m.graph.Unlock()
	select {
	case <-o.wake:
	default:
	}
	if o.waitsOn == nil {
		return nil // granted as the wait ended
	}
	o.waitsOn = nil
	i := slices.Index(e.queue, o)
	e.queue = slices.Delete(e.queue, i, i+1)
	e.admit()
	if len(e.holders) == 0 && len(e.queue) == 0 && e.key != nil {
		s.entries.Delete(e.key)
	}
	if o.victim {
		m.deadlocks.Add(1)
		return ErrDeadlock
	}
	if err == ErrTimeout {
		m.timeouts.Add(1)
	}
	return err
}

// sleep returns nil when o is woken, either granted or chosen as a victim.
func (o *Owner) sleep(ctx context.Context, timeout time.Duration) error {
	m, start := o.manager, time.Now()
	m.waits.Add(1)
	m.waiting.Add(1)
	if o.timer == nil {
		o.timer = time.NewTimer(timeout)
	} else {
		o.timer.Reset(timeout)
	}
	defer func() {
		o.timer.Stop()
		m.waiting.Add(-1)
		m.waitTime.Add(int64(time.Since(start)))
	}()
	select {
	case <-o.wake:
		return nil
	case <-o.timer.C:
		return ErrTimeout
	case <-ctx.Done():
		return ctx.Err()
	}
}

// admit grants every queued request that conflicts with no holder and with no
// request ahead of it. A victim is left to take itself out of the queue.
func (e *entry) admit() {
	var ahead Mode
	kept := e.queue[:0]
	for _, w := range e.queue {
		switch {
		case w.victim:
			kept = append(kept, w)
		case ahead&w.wants.conflicts() != 0 || e.heldByOthers(w)&w.wants.conflicts() != 0:
			ahead |= w.wants
			kept = append(kept, w)
		default:
			e.change(w, w.wants, 0)
			w.waitsOn = nil
			w.wake <- struct{}{}
		}
	}
	clear(e.queue[len(kept):])
	e.queue = kept
}

// breakCycles picks victims until no cycle runs through start. A cycle can
// only be closed by a new wait, so there is no other.
func (m *Manager) breakCycles(start *Owner) {
	for !start.victim {
		m.search++
		victim := m.lightestOnCycle(start, start)
		if victim == nil {
			return
		}
		victim.victim = true
		victim.wake <- struct{}{}
	}
}

// lightestOnCycle looks for a chain of waits from o to start, and returns the
// owner on it that has the least to lose, start on a tie; or nil.
func (m *Manager) lightestOnCycle(start, o *Owner) *Owner {
	if o.waitsOn == nil || o.victim || o.visited == m.search {
		return nil
	}
	o.visited = m.search
	follow := func(next *Owner) *Owner {
		best := start
		if next != start {
			best = m.lightestOnCycle(start, next)
		}
		if best != nil && o.weight() < best.weight() {
			return o
		}
		return best
	}

	// The requests ahead wait for this entry alone, so instead of visiting
	// each, o is taken to wait for whatever blocks those that block it.
	e, blocking := o.waitsOn, o.wants.conflicts()
	for _, w := range slices.Backward(e.queue[:slices.Index(e.queue, o)]) {
		if w.victim || w.wants&blocking == 0 {
			continue
		}
		if w == start {
			return follow(w)
		}
		blocking |= w.wants.conflicts()
	}
	for _, h := range e.holders {
		if h.owner != o && h.modes&blocking != 0 {
			if victim := follow(h.owner); victim != nil {
				return victim
			}
		}
	}
	for _, h := range o.alsoFor {
		if h.owner.round.Load() == h.round {
			if victim := follow(h.owner); victim != nil {
				return victim
			}
		}
	}
	return nil
}

// weight may be read by another goroutine only while o waits.
func (o *Owner) weight() int { return o.Work + len(o.grants) }

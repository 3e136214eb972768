package index

import (
	"time"

	"github.com/inclldb/incll/persist"
)

// backOff waits for another goroutine, which may have been preempted in the
// middle of its change and need this one's processor.
func (s *Store) backOff(attempt int) {
	const spins, yields = 16, 1000
	if attempt < spins {
		return
	}
	if err := s.clock.Err(); err != nil && attempt > 2*yields {
		panic(persist.Fault{Err: err}) // the other has met a fault and is gone
	}
	if attempt < yields {
		yield()
	} else {
		sleep(50 * time.Microsecond)
	}
}

// usable reports whether a node with version v can be read without more ado.
func (s *Store) usable(v version) bool {
	return v&(changing|deleted) == 0 && (v&isLeaf == 0 || !s.foreign(v))
}

// settle returns a version of the node under which it can be read, unless it
// says deleted. It repairs the node or waits for it as need be.
func (s *Store) settle(off offset) version {
	for attempt := 0; ; attempt++ {
		switch v := s.node(off).loadVersion(); {
		case s.foreign(v):
			if !s.needsRepair(off, v) {
				return v
			}
			s.repair(off)
		case v&changing == 0:
			return v
		default:
			s.backOff(attempt)
		}
	}
}

// root returns the root of a layer and a version under which it is the root.
func (s *Store) root(l *layer) (offset, version) {
	for {
		off := offset(l.root.Load())
		if off&forwarded != 0 {
			reached("reader forwarded to a moved layer")
			l = s.layer(off &^ forwarded)
			continue
		}
		s.arena.Touch(off)
		v := s.node(off).loadVersion()
		if !s.usable(v) {
			v = s.settle(off)
		}
		if offset(l.root.Load()) == off {
			return off, v
		}
	}
}

// step moves from an interior node, read under version v, to a child. It fails
// if the node has changed, in which case the child may have split since.
func (s *Store) step(n *interior, v version, child offset) (version, bool) {
	s.arena.Touch(child)
	cv := s.node(child).loadVersion()
	if n.loadVersion().changedFrom(v) {
		return 0, false
	}
	if s.usable(cv) {
		return cv, true
	}
	cv = s.settle(child)
	return cv, !n.loadVersion().changedFrom(v)
}

// findLeaf returns the leaf of a layer that covers slice for as long as it has
// the returned version. If that says deleted, so is the whole layer.
func (s *Store) findLeaf(l *layer, slice uint64) (offset, version) {
restart:
	off, v := s.root(l)
	for v&(isLeaf|deleted) == 0 {
		n := s.interior(off)
		off = n.child(n.route(slice))
		s.arena.PrefetchNode(off)
		s.arena.Touch(off)
		// The usual case of step, which is too large to be inlined.
		if cv := s.node(off).loadVersion(); s.usable(cv) && !n.loadVersion().changedFrom(v) {
			v = cv
			continue
		}
		var ok bool
		if v, ok = s.step(n, v, off); !ok {
			goto restart
		}
	}
	return off, v
}

// A path is the interior nodes above a leaf, from the root down.
type path struct {
	height int
	steps  [maxHeight]pathStep
}

type pathStep struct {
	off     offset
	version version
	index   int // of the child on the path
}

// findPath is findLeaf, recording the way.
func (s *Store) findPath(l *layer, slice uint64, p *path) (offset, version) {
restart:
	off, v := s.root(l)
	for p.height = 0; v&(isLeaf|deleted) == 0; p.height++ {
		n := s.interior(off)
		i := n.route(slice)
		p.steps[p.height] = pathStep{off, v, i}
		off = n.child(i)
		s.arena.PrefetchNode(off)
		var ok bool
		if v, ok = s.step(n, v, off); !ok {
			goto restart
		}
	}
	return off, v
}

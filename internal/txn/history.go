package txn

import (
	"slices"
	"sort"
	"sync"
	"sync/atomic"
	"time"
)

// A commit owns the before-images of one transaction.
type commit struct {
	seq      atomic.Uint64 // noSnapshot until installed
	versions []version     // by tree, then by key
	parts    []part
	data     []byte // the chunk that the next version's bytes go to
	live     int    // versions not yet freed
}

// A part is the versions of one tree.
type part struct {
	tree     *Tree
	versions []version
}

var commitPool = sync.Pool{New: func() any { return new(commit) }}

func (c *commit) recycle() {
	if cap(c.versions) > 256 || cap(c.data) > 64<<10 {
		return
	}
	clear(c.versions)
	clear(c.parts)
	c.versions, c.parts, c.data = c.versions[:0], c.parts[:0], c.data[:0]
	commitPool.Put(c)
}

// history is the commits whose before-images some snapshot may still need. A
// sweep frees them shortly after a commit or the end of a snapshot; when
// neither happens, nothing runs.
type history struct {
	recent   []*commit // in order, not yet swept; guarded by Manager.order
	versions atomic.Int64

	readersMu sync.Mutex
	readers   map[*Txn]struct{}

	scheduled atomic.Bool
	sweeping  sync.Mutex // guards the rest
	closed    bool
	// retained holds, in order, the swept commits that a snapshot needed.
	// reviewed is how many were left when all were last looked at.
	retained  []*commit
	reviewed  int
	taken     []*commit
	snapshots []uint64
}

// sweepDelay lets one sweep serve many commits while the maps stay small.
const sweepDelay = 4 * time.Millisecond

func (m *Manager) scheduleSweep() {
	if m.versions.Load() > 0 && !m.scheduled.Load() && !m.scheduled.Swap(true) {
		time.AfterFunc(sweepDelay, m.sweep)
	}
}

func (m *Manager) stopSweeping() {
	m.sweeping.Lock()
	m.closed = true
	m.sweeping.Unlock()
}

// survey puts the open snapshots in m.snapshots, in order. It returns a commit
// that every other snapshot, present or future, includes.
func (m *Manager) survey() (settled uint64) {
	settled, m.snapshots = m.visible.Load(), m.snapshots[:0]
	m.readersMu.Lock()
	for t := range m.readers {
		switch pin := t.pin.Load(); {
		case pin == noSnapshot:
		case pin&atLeast != 0:
			settled = min(settled, pin&^atLeast)
		default:
			m.snapshots = append(m.snapshots, pin)
		}
	}
	m.readersMu.Unlock()
	slices.Sort(m.snapshots)
	return settled
}

func (m *Manager) sweep() {
	m.sweeping.Lock()
	defer m.sweeping.Unlock()
	if m.closed {
		return
	}
	m.scheduled.Store(false)
	settled := m.survey()

	m.order.Lock()
	n := sort.Search(len(m.recent), func(i int) bool { return m.recent[i].seq.Load() > settled })
	m.taken = append(m.taken, m.recent[:n]...)
	m.recent = slices.Delete(m.recent, 0, n)
	m.order.Unlock()

	// The oldest go as soon as they can. The rest, which a snapshot in the
	// middle may have let go of, are reviewed whenever their number doubles.
	for len(m.retained) > 0 && m.retained[0].seq.Load() <= m.oldestSnapshot(settled) && m.free(m.retained[0]) {
		m.retained[0], m.retained = nil, m.retained[1:]
	}
	if m.reviewed = min(m.reviewed, len(m.retained)); len(m.retained) > 2*m.reviewed {
		m.retained = slices.DeleteFunc(m.retained, m.free)
		m.reviewed = len(m.retained)
	}
	m.retained = append(m.retained, slices.DeleteFunc(m.taken, m.free)...)
	clear(m.taken)
	m.taken = m.taken[:0]
}

func (m *Manager) oldestSnapshot(settled uint64) uint64 {
	if len(m.snapshots) > 0 {
		return min(settled, m.snapshots[0])
	}
	return settled
}

// free drops the versions of c that no snapshot reads, and reports whether
// that was all of them.
func (m *Manager) free(c *commit) bool {
	for _, p := range c.parts {
		n := p.tree.retract(p.versions, m.snapshots)
		c.live -= n
		m.versions.Add(-int64(n))
	}
	if c.live > 0 {
		return false
	}
	c.recycle()
	return true
}

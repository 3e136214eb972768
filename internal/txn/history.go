package txn

import (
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
	next     *commit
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
	c.versions, c.parts, c.data, c.next = c.versions[:0], c.parts[:0], c.data[:0], nil
	commitPool.Put(c)
}

// history is the commits whose before-images some snapshot may still need. A
// sweep frees them shortly after a commit or the end of a snapshot; when
// neither happens, nothing runs.
type history struct {
	oldest, newest *commit // guarded by Manager.order
	versions       atomic.Int64

	readersMu sync.Mutex
	readers   map[*Txn]struct{}

	scheduled atomic.Bool
	sweeping  sync.Mutex
	closed    bool // guarded by sweeping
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

// horizon returns a commit that every present and future snapshot includes.
func (m *Manager) horizon() uint64 {
	h := m.visible.Load()
	m.readersMu.Lock()
	defer m.readersMu.Unlock()
	for t := range m.readers {
		h = min(h, t.pin.Load())
	}
	return h
}

func (m *Manager) sweep() {
	m.sweeping.Lock()
	defer m.sweeping.Unlock()
	if m.closed {
		return
	}
	m.scheduled.Store(false)
	horizon := m.horizon()

	m.order.Lock()
	c, last := m.oldest, m.newest
	m.order.Unlock()
	// The links before last are settled; the one after it needs the mutex.
	for c != nil && c.seq.Load() <= horizon {
		var next *commit
		if c != last {
			next = c.next
		} else {
			m.order.Lock()
			if m.oldest = c.next; m.oldest == nil {
				m.newest = nil
			}
			m.order.Unlock()
		}
		for _, p := range c.parts {
			p.tree.retract(p.versions)
		}
		m.versions.Add(-int64(len(c.versions)))
		c.recycle()
		c = next
	}
	if c != nil {
		m.order.Lock()
		m.oldest = c
		m.order.Unlock()
	}
}

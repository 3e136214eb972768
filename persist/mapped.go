package persist

import (
	"cmp"
	"errors"
	"sync"
	"sync/atomic"
)

// mapped is the backend of the PMem and Shm media: the paper's own scheme, with
// a write-back of the dirty lines in place of its whole-cache flush.
type mapped struct {
	*externalLog
	arena *Arena
	file  *sizedFile

	collapseLock sync.Mutex
	collapsed    int64 // the arena below has been offered huge pages
	closing      atomic.Bool
}

func openMapped(a *Arena, medium Medium, head *headerFile) (err error) {
	m := &mapped{arena: a, externalLog: &externalLog{arena: a}}
	a.backend = m
	if m.file, err = a.openFile(arenaName); err != nil {
		return err
	}
	if m.file.size < extentSize {
		return a.Damaged("truncated to %d bytes", m.file.size)
	}
	if err := a.mapArena(m.file.Handle, medium, m.file.size&^(extentSize-1)); err != nil {
		return err
	}
	if err := m.open(medium); err != nil {
		return err
	}
	if err := m.checkSize(m.file, arenaSizeAt); err != nil {
		return err
	}
	if err := head.mend(); err != nil {
		return err
	}
	if err := cmp.Or(m.syncSize(m.file, arenaSizeAt), m.syncSize(m.logFile, logSizeAt)); err != nil {
		return err
	}
	if err := m.replay(); err != nil {
		return err
	}
	m.startCollapse(a.Size())
	return nil
}

func (m *mapped) resize(size int64) error {
	if err := m.resizeDurably(m.file, arenaSizeAt, size, size); err != nil {
		return err
	}
	m.startCollapse(size)
	return nil
}

// startCollapse asks for huge pages under the whole arena. tmpfs gives none by
// default, and they nearly halve the cost of a cache miss in a large tree.
func (m *mapped) startCollapse(size int64) {
	if m.arena.medium != Shm {
		return
	}
	m.arena.Go(func() {
		m.collapseLock.Lock()
		defer m.collapseLock.Unlock()
		m.collapsed = min(m.collapsed, size)
		for ; m.collapsed < size && !m.closing.Load(); m.collapsed += extentSize {
			m.arena.mapping.Collapse(m.collapsed, extentSize)
		}
	})
}

// cut is the whole checkpoint. Writers must wait for it: a store of the next
// epoch would overwrite an InCLL that a crash before the last fence still needs.
func (m *mapped) cut(next Boundary) error {
	f := m.arena.beginFlush()
	for _, l := range m.arena.lanes {
		if len(l.dirty) > 0 {
			l.writeBack(f)
		}
	}
	f.fence() // the lines, before the number that vouches for them
	m.advance(next)
	return nil
}

func (m *mapped) mayBeShort() bool { return wordAt(m.mem[shortAt:]).Load() != 0 }

func (m *mapped) epochFull() bool { return false }

func (m *mapped) persist() error { return m.trim() }

func (m *mapped) close() error {
	m.closing.Store(true)
	m.collapseLock.Lock() // waits for a collapse in progress
	defer m.collapseLock.Unlock()
	var err error
	if m.file != nil {
		// Shm may have been chosen for a disk, where only this writes pages back.
		err = m.file.Sync()
	}
	return errors.Join(err, m.externalLog.close(), closeFiles(m.file))
}

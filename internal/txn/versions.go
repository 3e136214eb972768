package txn

import (
	"slices"
	"sync"
	"sync/atomic"

	"github.com/inclldb/incll/index"
	"github.com/inclldb/incll/internal/lock"
	"github.com/inclldb/incll/internal/ordmap"
)

// Tree is an index.Tree with its locks and its old versions.
type Tree struct {
	index *index.Tree
	// born is the commit that published the tree, if that brought rows with
	// it or replaced another tree. No older snapshot can read it.
	born atomic.Uint64
	// installing counts the commits that have published before-images here
	// and have no sequence number yet. newest is the last that has one.
	installing atomic.Int64
	newest     atomic.Uint64

	_     [64]byte // readers poll the words above; writers take the mutexes below
	locks lock.Space

	mu       sync.RWMutex
	versions ordmap.Map[*version] // each key's newest before-image
}

// Index returns the tree that tr wraps.
func (tr *Tree) Index() *index.Tree { return tr.index }

// A version is what a key held before a commit changed it. Its links are
// guarded by its tree's mutex.
type version struct {
	commit       *commit
	older, newer *version
	data         []byte // the key, then the value
	keyLen       uint16
	existed      bool
	freed        bool
}

func (v *version) key() []byte   { return v.data[:v.keyLen] }
func (v *version) value() []byte { return v.data[v.keyLen:] }

// at returns the version that holds the key's state in snapshot, or nil if the
// tree still does. v is the key's newest.
func (v *version) at(snapshot uint64) (found *version) {
	for ; v != nil && v.commit.seq.Load() > snapshot; v = v.older {
		found = v
	}
	return found
}

// unchangedSince reports whether everything read from the tree before this
// call belongs to snapshot. A commit sets newest before it leaves installing,
// so the loads go in the opposite order.
func (tr *Tree) unchangedSince(snapshot uint64) bool {
	return tr.installing.Load() == 0 && tr.newest.Load() <= snapshot
}

// valueAt appends to dst the value that key had in snapshot, if it has changed.
func (tr *Tree) valueAt(key []byte, snapshot uint64, dst []byte) (value []byte, existed, changed bool) {
	tr.mu.RLock()
	defer tr.mu.RUnlock()
	newest, _ := tr.versions.Get(key)
	if v := newest.at(snapshot); v != nil {
		return append(dst, v.value()...), v.existed, true
	}
	return dst, false, false
}

// versionsPerHold bounds how long a large commit or sweep keeps readers out.
const versionsPerHold = 128

func (tr *Tree) publish(versions []version) {
	for chunk := range slices.Chunk(versions, versionsPerHold) {
		tr.mu.Lock()
		for i := range chunk {
			v := &chunk[i]
			slot, found := tr.versions.Slot(v.key())
			if found {
				v.older = slot.Value()
				v.older.newer = v
			}
			slot.Set(v.key(), v)
		}
		tr.mu.Unlock()
	}
}

// retract unlinks those of versions that none of snapshots reads, and counts them.
func (tr *Tree) retract(versions []version, snapshots []uint64) (freed int) {
	for chunk := range slices.Chunk(versions, versionsPerHold) {
		tr.mu.Lock()
		for i := range chunk {
			if v := &chunk[i]; !v.freed && !v.readBy(snapshots) {
				tr.unlink(v)
				freed++
			}
		}
		tr.mu.Unlock()
	}
	return freed
}

// readBy reports whether one of snapshots, which are in order, falls between
// the commit that wrote v's value and the one that replaced it.
func (v *version) readBy(snapshots []uint64) bool {
	i := 0
	if v.older != nil {
		i, _ = slices.BinarySearch(snapshots, v.older.commit.seq.Load())
	}
	return i < len(snapshots) && snapshots[i] < v.commit.seq.Load()
}

func (tr *Tree) unlink(v *version) {
	if v.older != nil {
		v.older.newer = v.newer
	}
	switch {
	case v.newer != nil:
		v.newer.older = v.older
	case v.older != nil:
		slot, _ := tr.versions.Slot(v.key())
		slot.Set(v.older.key(), v.older)
	default:
		tr.versions.Delete(v.key())
	}
	v.older, v.newer, v.freed = nil, nil, true
}

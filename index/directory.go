package index

import (
	"encoding/binary"
	"fmt"

	"github.com/inclldb/incll/index/internal/alloc"
)

// The heap's root cell holds the anchor of the directory and the next tree id.
// The directory is a tree that lists all others:
//
//	key    u8 state | u56 id, big-endian
//	value  u64 anchor, little-endian
//
// A tree that is being filled or freed is listed as doomed, and that is the
// durable note by which recovery finds the work to finish.
const (
	directoryID TreeID = 0
	mainID      TreeID = 1
	maxTreeID   TreeID = 1<<56 - 1

	stateKept   = 1
	stateDoomed = 2

	directoryKeySize, directoryValueSize = 8, 8
)

func directoryKey(state byte, id TreeID) []byte {
	return binary.BigEndian.AppendUint64(make([]byte, 0, directoryKeySize), uint64(state)<<56|uint64(id))
}

func (w *Worker) list(t *Tree, state byte) {
	w.put(w.store.directory, directoryKey(state, t.id), binary.LittleEndian.AppendUint64(nil, uint64(t.anchor())))
}

// listed calls visit for each tree in a state.
func (w *Worker) listed(state byte, visit func(id TreeID, anchor offset)) {
	w.listedFrom(state, 0, func(id TreeID, anchor offset) bool {
		visit(id, anchor)
		return true
	})
}

// listedFrom is listed for the ids from first on, until visit returns false.
func (w *Worker) listedFrom(state byte, first TreeID, visit func(id TreeID, anchor offset) bool) {
	r := Range{Start: directoryKey(state, first), End: []byte{state + 1}}
	w.scan(w.store.directory, r, func(key, value []byte) bool {
		return visit(TreeID(binary.BigEndian.Uint64(key))&maxTreeID, offset(binary.LittleEndian.Uint64(value)))
	})
}

// treeDemand is that of a new tree with its entry in the directory.
func treeDemand() demand {
	d := onePut(make([]byte, directoryKeySize), make([]byte, directoryValueSize))
	d.addLoad(load{puts: 2}, shape{}) // the anchor and the first leaf
	return d
}

// openDirectory finds the trees, or makes the first two in a new store.
func (w *Worker) openDirectory() (err error) {
	defer w.end(&err)
	if err := w.pin(); err != nil {
		return err
	}
	s := w.store
	if s.roots = s.rootCell(); s.roots[0] != 0 {
		s.directory = s.openTree(directoryID, offset(s.roots[0]))
		w.listed(stateDoomed, func(id TreeID, anchor offset) {
			t := s.openTree(id, anchor)
			t.dropped.Store(true)
			s.doomed = append(s.doomed, t)
		})
		if s.main = s.findTree(mainID); s.main == nil {
			return s.arena.Damaged("the directory lacks the main tree")
		}
		return nil
	}
	d := treeDemand()
	if err := w.enter(&d); err != nil {
		return err
	}
	s.directory, s.main = w.newTree(directoryID), w.newTree(mainID)
	s.main.kept, s.trees[mainID] = true, s.main
	w.list(s.main, stateKept)
	w.setRootCell([3]uint64{uint64(s.directory.anchor()), uint64(mainID + 1)})
	return nil
}

func (w *Worker) setRootCell(root [3]uint64) {
	w.store.roots = root
	w.store.clock.SetCell(w.lane, alloc.Root, root)
}

// findTree returns the handle of a tree that is not dropped, or nil. The caller
// is pinned and holds treesLock.
func (s *Store) findTree(id TreeID) *Tree {
	if t := s.trees[id]; t != nil || id > maxTreeID {
		return t
	}
	entry, found := s.get(s.directory, directoryKey(stateKept, id))
	if !found {
		return nil
	}
	t := s.openTree(id, offset(binary.LittleEndian.Uint64(entry)))
	t.kept, s.trees[id] = true, t
	return t
}

// withTrees runs f, pinned and holding treesLock.
func (s *Store) withTrees(f func(w *Worker) error) (err error) {
	w := s.borrow()
	defer s.pool.Put(w)
	w.hint = 0 // so that no lane depends on which worker the pool had
	s.treesLock.Lock()
	defer s.treesLock.Unlock()
	defer w.end(&err)
	if err := w.pin(); err != nil {
		return err
	}
	return f(w)
}

// Main returns the tree that every store has.
func (s *Store) Main() *Tree { return s.main }

// Tree returns the tree with an id. Each tree has one handle.
func (s *Store) Tree(id TreeID) (t *Tree, err error) {
	err = s.withTrees(func(*Worker) error {
		if t = s.findTree(id); t == nil {
			return noTree(id)
		}
		return nil
	})
	return t, err
}

// Trees lists the kept trees in order, the main one first.
func (s *Store) Trees() (ids []TreeID, err error) {
	err = s.withTrees(func(w *Worker) error {
		w.listed(stateKept, func(id TreeID, _ offset) { ids = append(ids, id) })
		return nil
	})
	return ids, err
}

// CreateTree makes an empty, provisional tree. It can be filled over any number
// of epochs, and unless a batch keeps it by then, the next Open frees it. The id
// of a tree that was kept is never used again.
func (s *Store) CreateTree() (t *Tree, err error) {
	err = s.creating(func(w *Worker) error {
		t, err = w.createTree(TreeID(s.roots[1]))
		return err
	})
	return t, err
}

// CreateTreeWithID is CreateTree for a copy that must keep its original's ids.
func (s *Store) CreateTreeWithID(id TreeID) (t *Tree, err error) {
	err = s.creating(func(w *Worker) error {
		if _, doomed := s.get(s.directory, directoryKey(stateDoomed, id)); doomed || id <= mainID || s.findTree(id) != nil {
			return fmt.Errorf("the tree id %d is taken", id)
		}
		t, err = w.createTree(id)
		return err
	})
	return t, err
}

// creating is withTrees for an f that needs room for a new tree.
func (s *Store) creating(f func(w *Worker) error) error {
	try := func() error { return s.withTrees(f) }
	return s.retryWithRoom(try(), try)
}

func (w *Worker) createTree(id TreeID) (*Tree, error) {
	s := w.store
	if id > maxTreeID {
		return nil, fmt.Errorf("the tree id %d is above the greatest, %d", id, maxTreeID)
	}
	// As a Keep that frees, so that a full store can still replace a tree by an
	// empty one.
	d, like := treeDemand(), Batch{changes: 1, creates: true}
	if err := w.enterOrAlone(&like, &d); err != nil {
		return nil, err
	}
	t := w.newTree(id)
	w.list(t, stateDoomed)
	w.setRootCell([3]uint64{s.roots[0], max(s.roots[1], uint64(id)+1)})
	s.trees[id] = t
	return t, nil
}

func (w *Worker) keep(t *Tree) {
	if !t.kept && !t.dropped.Load() {
		w.list(t, stateKept)
		w.remove(w.store.directory, directoryKey(stateDoomed, t.id))
		t.kept = true
	}
}

func (w *Worker) drop(t *Tree) {
	if t.dropped.Swap(true) {
		return
	}
	s := w.store
	if t.kept {
		w.list(t, stateDoomed)
		w.remove(s.directory, directoryKey(stateKept, t.id))
	}
	delete(s.trees, t.id)
	if s.doomed = append(s.doomed, t); len(s.doomed) == 1 {
		s.reclaimLater()
	}
}

package index

import (
	"errors"
	"time"
)

// reclaimStep is the most keys of a dropped tree that are freed at a time.
const reclaimStep = 128

// A reclaimer frees the dropped trees.
type reclaimer struct {
	lock  mutex // held for a step; taken before treesLock
	batch Batch
}

// reclaimLater frees the dropped trees in the background, a step at a time.
// Such a job exists while s.doomed is not empty.
func (s *Store) reclaimLater() {
	s.arena.Go(func() {
		worked, err := s.reclaim()
		switch {
		case isFull(err):
			s.arena.After(time.Second, s.reclaimLater)
		case errors.Is(err, ErrClosed):
		case err != nil:
			s.logger.Warn("a dropped tree stays until the store is opened again", "cause", err)
		case worked:
			s.reclaimLater()
		}
	})
}

// nextDoomed returns the dropped tree to be freed next, or nil.
func (s *Store) nextDoomed() *Tree {
	s.treesLock.Lock()
	defer s.treesLock.Unlock()
	if len(s.doomed) == 0 {
		return nil
	}
	return s.doomed[0]
}

// reclaim takes one step, and reports whether there was one to take.
func (s *Store) reclaim() (worked bool, err error) {
	s.reclaimer.lock.Lock()
	defer s.reclaimer.lock.Unlock()
	t := s.nextDoomed()
	if t == nil {
		return false, nil
	}
	w := s.borrow()
	defer s.pool.Put(w)
	w.hint = 0 // as in withTrees
	deleted, err := w.deleteSome(t, reclaimStep)
	// On a full disk a step must fit the log or journal that there is.
	for keys := reclaimStep / 4; isFull(err) && keys > 0; keys /= 4 {
		deleted, err = w.deleteSome(t, keys)
	}
	if err != nil || deleted {
		return true, err
	}
	return true, s.withTrees(func(w *Worker) error {
		freed, err := w.freeEmptyTree(t)
		if freed {
			s.doomed = s.doomed[1:]
		}
		return err
	})
}

// deleteSome deletes the first keys of a dropped tree, and reports whether it had any.
func (w *Worker) deleteSome(t *Tree, keys int) (deleted bool, err error) {
	defer w.end(&err)
	if err := w.pin(); err != nil {
		return false, err
	}
	b := &w.store.reclaimer.batch
	b.Reset()
	w.scan(t, Range{}, func(key, _ []byte) bool {
		b.Delete(t, key)
		return b.Len() < keys
	})
	if b.Len() == 0 {
		return false, nil
	}
	if err := w.admit(b); err != nil {
		return false, err
	}
	w.install(b)
	return true, nil
}

// freeEmptyTree frees what is left of a dropped tree. It holds all writers,
// since one that began before the drop may still be putting a key.
func (w *Worker) freeEmptyTree(t *Tree) (freed bool, err error) {
	s, key := w.store, directoryKey(stateDoomed, t.id)
	d := oneDelete(key)
	if err := w.enterAlone(new(Batch), &d); err != nil || t.Len() > 0 {
		return false, err
	}
	var p place
	var way path
	w.lockPlace(t, nil, 0, &p)
	w.lockAncestors(&p, &way, func(*interior) bool { return true })
	w.freePath(t, &p, &way, 0)
	s.heap.Free(w.lane, t.anchor(), anchorClass)
	return w.remove(s.directory, key), nil
}

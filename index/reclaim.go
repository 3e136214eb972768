package index

import (
	"errors"
	"time"
)

// reclaimStep is how many keys of a dropped tree are freed at a time: few enough
// for the log and the journal that even a full disk has.
const reclaimStep = 128

// reclaimLater frees the dropped trees in the background, a step at a time.
// One such job exists while s.doomed is not empty.
func (s *Store) reclaimLater() {
	s.arena.Go(func() {
		more, err := s.reclaim()
		switch {
		case errors.Is(err, ErrFull):
			time.AfterFunc(time.Second, s.reclaimLater)
		case errors.Is(err, ErrClosed):
		case err != nil:
			s.logger.Warn("a dropped tree stays until the store is opened again", "cause", err)
		case more:
			s.reclaimLater()
		}
	})
}

func (s *Store) reclaim() (more bool, err error) {
	s.treesLock.Lock()
	t := s.doomed[0]
	s.treesLock.Unlock()

	w := s.borrow()
	defer s.pool.Put(w)
	if deleted, err := w.deleteSome(t); err != nil || deleted {
		return true, err
	}
	err = s.withTrees(func(w *Worker) error {
		freed, err := w.freeEmptyTree(t)
		if freed {
			s.doomed = s.doomed[1:]
		}
		more = len(s.doomed) > 0
		return err
	})
	return more, err
}

// deleteSome deletes the first keys of a dropped tree, and reports whether it had any.
func (w *Worker) deleteSome(t *Tree) (deleted bool, err error) {
	defer w.end(&err)
	if err := w.pin(); err != nil {
		return false, err
	}
	b := &w.store.reclaimBatch
	b.Reset()
	w.scan(t, Range{}, func(key, _ []byte) bool {
		b.Delete(t, key)
		return b.Len() < reclaimStep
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
	s.heap.Free(w.lane, t.anchor, anchorClass)
	return w.remove(s.directory, key), nil
}

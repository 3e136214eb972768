package txn

import (
	"context"
	"errors"
	"fmt"

	"github.com/inclldb/incll/index"
	"github.com/inclldb/incll/internal/lock"
)

// admit refuses now what Apply would refuse at commit.
func (t *Txn) admit(key, value []byte) error {
	if len(key) > index.MaxKeySize || len(value) > index.MaxValueSize {
		return fmt.Errorf("%w: a key of %d bytes with a value of %d", index.ErrTooLarge, len(key), len(value))
	}
	return t.failure
}

func (t *Txn) write(tr *Tree, key, value []byte, flags writeFlags, g lock.Grant) error {
	t.add(tr, key, value, flags, g)
	t.owner.Work++
	return t.checkSize()
}

// Put locks key and sets its value, whether or not it exists.
func (t *Txn) Put(ctx context.Context, tr *Tree, key, value []byte) error {
	if err := t.admit(key, value); err != nil {
		return err
	}
	g, err := t.owner.LockForInsert(ctx, &tr.locks, key, t.RowTimeout)
	if err := t.locked(err); err != nil {
		return err
	}
	// A lock taken only now has guarded no read, so an undo may release it.
	return t.write(tr, key, value, 0, g)
}

// Delete locks key and removes it if it exists.
func (t *Txn) Delete(ctx context.Context, tr *Tree, key []byte) error {
	if err := t.admit(key, nil); err != nil {
		return err
	}
	_, err := t.owner.LockForInsert(ctx, &tr.locks, key, 0)
	if errors.Is(err, lock.ErrBusy) {
		// A delete waits for no gap. But holding a missing key inside another's
		// gap would let a later Put slip into it.
		var found bool
		if t.scratch, found, err = t.getLocked(ctx, tr, key, t.scratch[:0], Read{Lock: ForUpdate}); !found {
			return err
		}
	}
	if err := t.locked(err); err != nil {
		return err
	}
	return t.write(tr, key, nil, deleted, 0)
}

// Insert adds key unless it exists. If it does, Insert writes nothing, leaves
// the key locked as onDuplicate says (ForShare or ForUpdate), and returns its
// value, which is valid until the next call on t.
func (t *Txn) Insert(ctx context.Context, tr *Tree, key, value []byte, onDuplicate Lock) (existing []byte, duplicate bool, err error) {
	if err := t.admit(key, value); err != nil {
		return nil, false, err
	}
	if w := t.lookup(tr, key, t.limit(0), overlay); w != nil {
		if w.flags&deleted == 0 {
			return t.value(w), true, nil
		}
		return nil, false, t.Put(ctx, tr, key, value)
	}

	g, err := t.owner.LockForInsert(ctx, &tr.locks, key, 0)
	if errors.Is(err, lock.ErrBusy) {
		// Reporting a duplicate need not wait for gaps, nor for other readers.
		if existing, duplicate, err = t.lockExisting(ctx, tr, key, onDuplicate); duplicate || err != nil {
			return existing, duplicate, err
		}
		g, err = t.owner.LockForInsert(ctx, &tr.locks, key, t.RowTimeout)
	}
	if err := t.locked(err); err != nil {
		return nil, false, err
	}
	if t.scratch, duplicate, err = t.worker.Get(tr.index, key, t.scratch[:0]); err != nil {
		return nil, false, err
	}
	if !duplicate {
		return nil, false, t.write(tr, key, value, fresh, g)
	}
	if onDuplicate != ForUpdate {
		t.owner.Downgrade(g)
	}
	return t.scratch, true, nil
}

// lockExisting locks key and reads it into t.scratch, if it is in the tree
// both before and after the wait.
func (t *Txn) lockExisting(ctx context.Context, tr *Tree, key []byte, how Lock) (value []byte, found bool, err error) {
	if t.scratch, found, err = t.worker.Get(tr.index, key, t.scratch[:0]); !found || err != nil {
		return nil, false, err
	}
	g, err := t.owner.Lock(ctx, &tr.locks, key, how.mode(), t.RowTimeout)
	if err := t.locked(err); err != nil {
		return nil, false, err
	}
	if t.scratch, found, err = t.worker.Get(tr.index, key, t.scratch[:0]); !found || err != nil {
		t.owner.Release(g)
		return nil, false, err
	}
	return t.scratch, true, nil
}

// Superseded reports whether key has changed since t's snapshot and t has not
// yet written it. If so it appends the value in the snapshot to dst.
//
// A transaction sees the rows that it writes as they are now, and the rest as
// they were. So before it writes such a row, it needs the old one to correct
// its view of the trees that index it: see Overlay.
func (t *Txn) Superseded(tr *Tree, key, dst []byte) (old []byte, existed, stale bool) {
	if t.Isolation == ReadCommitted || t.snapshot == noSnapshot || tr.unchangedSince(t.snapshot) {
		return dst, false, false
	}
	if t.lookup(tr, key, t.limit(0), overlay) != nil {
		return dst, false, false
	}
	return tr.valueAt(key, t.snapshot, dst)
}

// Overlay makes key present or absent for t's own snapshot reads, unless t has
// really written it. It takes no lock and is never committed.
func (t *Txn) Overlay(tr *Tree, key, value []byte, present bool) {
	if t.admit(key, value) != nil || t.lookup(tr, key, t.limit(0), overlay) != nil {
		return
	}
	if present {
		t.add(tr, key, value, overlay, 0)
	} else {
		t.add(tr, key, nil, overlay|deleted, 0)
	}
}

package txn

import (
	"context"
	"errors"
	"time"

	"github.com/inclldb/incll/internal/lock"
	"github.com/inclldb/incll/internal/ordmap"
)

// Lock says which version of a row a read sees, and how it locks it.
type Lock uint8

const (
	// Snapshot reads the transaction's snapshot, and never waits for a lock.
	Snapshot Lock = iota
	// Latest reads what is installed, without locks. It is consistent only if
	// the caller keeps writers out by a name lock.
	Latest
	// ForShare reads the latest committed row and keeps writers from it.
	ForShare
	// ForUpdate also keeps other locking readers from it.
	ForUpdate
)

func (l Lock) mode() lock.Mode {
	if l == ForUpdate {
		return lock.Exclusive
	}
	return lock.Shared
}

// Wait says what a locking read does at a row that another transaction holds.
type Wait uint8

const (
	// Block waits, for at most Txn.RowTimeout.
	Block Wait = iota
	// NoWait fails with lock.ErrBusy.
	NoWait
	// SkipLocked acts as if the row were not there.
	SkipLocked
)

// Read describes a read. The zero value is a snapshot read that sees all of
// the transaction's writes so far.
type Read struct {
	Lock Lock
	Wait Wait
	// AsOf, if set, hides the transaction's later writes, so that a statement
	// does not meet the rows that it has written.
	AsOf Mark
}

// Locking reports whether r takes locks.
func (r Read) Locking() bool { return r.Lock >= ForShare }

// hides returns the kinds of own writes that r does not see.
func (r Read) hides() writeFlags {
	if r.Lock == Snapshot {
		return 0
	}
	return overlay
}

func (t *Txn) timeout(r Read) time.Duration {
	if r.Wait != Block {
		return 0
	}
	return t.RowTimeout
}

// prepare readies t to read tr as r says.
func (t *Txn) prepare(tr *Tree, r Read) error {
	if t.failure != nil || r.Lock != Snapshot {
		return t.failure
	}
	if err := t.TakeSnapshot(); err != nil {
		return err
	}
	if t.snapshot < tr.born.Load() {
		return ErrTreeTooNew
	}
	return nil
}

// Get appends the value of key to dst. Under RepeatableRead, a locking Get
// that finds nothing keeps others from inserting key.
func (t *Txn) Get(ctx context.Context, tr *Tree, key, dst []byte, r Read) (value []byte, found bool, err error) {
	if err := t.prepare(tr, r); err != nil {
		return dst, false, err
	}
	if w := t.lookup(tr, key, t.limit(r.AsOf), r.hides()); w != nil {
		return append(dst, t.value(w)...), w.flags&deleted == 0, nil
	}
	if r.Locking() {
		return t.getLocked(ctx, tr, key, dst, r)
	}
	value, found, err = t.worker.Get(tr.index, key, dst)
	if err == nil && r.Lock == Snapshot && !tr.unchangedSince(t.snapshot) {
		if old, existed, changed := tr.valueAt(key, t.snapshot, value[:len(dst)]); changed {
			return old, existed, nil
		}
	}
	return value, found, err
}

func (t *Txn) getLocked(ctx context.Context, tr *Tree, key, dst []byte, r Read) (value []byte, found bool, err error) {
	g, err := t.owner.Lock(ctx, &tr.locks, key, r.Lock.mode(), t.timeout(r))
	if err := t.locked(err); err != nil {
		if r.Wait == SkipLocked && errors.Is(err, lock.ErrBusy) {
			err = nil
		}
		return dst, false, err
	}
	value, found, err = t.worker.Get(tr.index, key, dst)
	if !found && err == nil {
		// Two readers of a missing key do not conflict, so a gap lock takes
		// the place of the lock on the key.
		if t.Isolation == RepeatableRead {
			t.keyBuf = successor(t.keyBuf[:0], key)
			t.owner.LockGap(&tr.locks, ordmap.Span{Start: key, End: t.keyBuf})
		}
		t.owner.Release(g)
	}
	return value, found, err
}

// Attempt is the point before a row was read with locks.
type Attempt struct {
	last lock.Grant
	mark Mark
}

// Attempt returns the present point, for Reject.
func (t *Txn) Attempt() Attempt { return Attempt{t.owner.Last(), t.Mark()} }

// Reject says that the row read since a failed the caller's filter. It is
// Cursor.Reject for a row that was locked in more than one tree.
func (t *Txn) Reject(a Attempt) {
	if t.Isolation != ReadCommitted || t.Mark() != a.mark {
		return
	}
	if n := len(t.names); n > 0 {
		a.last = max(a.last, t.names[n-1].grant)
	}
	for t.owner.Last() > a.last {
		t.owner.Release(t.owner.Last())
	}
}

// successor appends the least key above key to dst.
func successor(dst, key []byte) []byte { return append(append(dst, key...), 0) }

// GetMany calls visit, in order, for each of keys that it finds. The value is
// valid only during the call, and visit must not use t.
func (t *Txn) GetMany(ctx context.Context, tr *Tree, keys [][]byte, r Read, visit func(i int, value []byte)) error {
	if err := t.prepare(tr, r); err != nil {
		return err
	}
	next := 0
	if !r.Locking() && t.writesTo(tr) == none {
		// The tree's answers stand for as long as no newer commit touches it.
		clean := func() bool { return r.Lock == Latest || tr.unchangedSince(t.snapshot) }
		if ok := clean(); ok {
			err := t.worker.GetMany(tr.index, keys, func(i int, value []byte) {
				if ok = ok && clean(); ok {
					next = i + 1
					visit(i, value)
				}
			})
			if err != nil || ok && clean() {
				return err
			}
		}
	}
	for i := next; i < len(keys); i++ {
		value, found, err := t.Get(ctx, tr, keys[i], t.scratch[:0], r)
		if err != nil {
			return err
		}
		if t.scratch = value; found {
			visit(i, value)
		}
	}
	return nil
}

// Count returns the number of keys in tr, in constant time, and whether that
// is exactly the number that a snapshot read by t would see.
func (t *Txn) Count(tr *Tree) (n int64, exact bool) {
	err := t.prepare(tr, Read{})
	n = tr.index.Len()
	return n, err == nil && tr.unchangedSince(t.snapshot) && t.writesTo(tr) == none
}

package txn

import (
	"bytes"

	"github.com/inclldb/incll/internal/lock"
)

// nextLocked is Next for a locking read.
//
// The batch is read without locks, so it is a guess at the next row. The guess
// is confirmed once the way to that row is locked and no commit has reached the
// tree since the batch was read: a commit still to come holds its keys, and so
// would have stood in the way. Otherwise the batch is read again, this time
// under the locks.
func (c *Cursor) nextLocked() bool {
	t := c.t
	c.grant = 0
	// parked is a lock on c.held, taken before that was known to be the row.
	var parked lock.Grant
	defer func() {
		if t.failure == nil {
			t.owner.Release(parked)
		}
	}()
	for c.err == nil && !c.unlocked.empty {
		step := lock.Step{Over: c.unlocked.span(), Mode: c.read.Lock.mode(), Gap: t.Isolation == RepeatableRead}
		if step.HasKey = c.peek(); step.HasKey {
			step.Key, _ = c.batch.at(c.next)
			step.Over = through(step.Over, step.Key, &c.border)
		}
		if c.err == nil {
			c.err = t.failure
		}
		if c.err != nil {
			break
		}
		g, busy, ok := t.owner.Advance(&c.tree.locks, step, t.keyBuf[:0])
		t.keyBuf = busy
		if ok && step.HasKey && parked != 0 && bytes.Equal(step.Key, c.held) {
			g = parked
		} else {
			t.owner.Release(parked)
		}
		parked = 0
		if !ok {
			c.held = append(c.held[:0], busy...)
			parked = c.meet(step)
			continue
		}
		if c.err = t.locked(nil); c.err != nil {
			break
		}

		if c.tree.newest.Load() != c.stamp {
			c.held = append(c.held[:0], step.Key...)
			c.reread()
			if c.peek() != step.HasKey || step.HasKey && !c.isAt(c.held) {
				parked = g
				continue
			}
		}
		if !step.HasKey {
			c.unlocked.empty = true
			break
		}
		c.key, c.value = c.batch.at(c.next)
		c.next++
		c.unlocked.pass(through(c.unlocked.span(), c.key, &c.border), false)
		c.grant, c.grantMark = g, t.Mark()
		return true
	}
	return false
}

func (c *Cursor) isAt(key []byte) bool {
	at, _ := c.batch.at(c.next)
	return bytes.Equal(at, key)
}

// reread drops the batch. The next is small, since it may go stale as well.
func (c *Cursor) reread() {
	c.stamp = c.tree.newest.Load()
	c.unread.set(c.unlocked.span())
	c.batch.reset()
	c.next, c.capacity = 0, 1
}

// meet deals with the busy key c.held: it skips it, or waits and returns its lock.
func (c *Cursor) meet(step lock.Step) lock.Grant {
	t := c.t
	committed := step.HasKey && c.isAt(c.held)
	skip := c.read.Wait == SkipLocked
	if c.Excuse != nil && c.read.Wait == Block && t.Isolation == ReadCommitted {
		skip = !committed || c.Excuse(c.batch.at(c.next))
	}
	if !skip {
		g, err := t.owner.Lock(c.ctx, &c.tree.locks, c.held, step.Mode, t.timeout(c.read))
		c.err = t.locked(err)
		return g
	}
	if c.tree.newest.Load() != c.stamp {
		// A row may have been committed ahead of the busy key.
		c.reread()
		if c.peek() {
			if key, _ := c.batch.at(c.next); !c.isAt(c.held) && through(c.unlocked.span(), c.held, &c.border).Contains(key) {
				return 0
			}
		}
		committed = c.next < len(c.batch.index) && c.isAt(c.held)
	}
	if committed {
		c.next++
	}
	c.unlocked.pass(through(c.unlocked.span(), c.held, &c.border), false)
	return 0
}

// Unlock releases the lock that Next took on the current row, unless the
// transaction has written something since.
func (c *Cursor) Unlock() {
	if c.t.failure == nil && c.t.Mark() == c.grantMark {
		c.t.owner.Release(c.grant)
	}
	c.grant = 0
}

// Reject says that the current row failed the caller's filter. ReadCommitted
// does not keep such a row locked.
func (c *Cursor) Reject() {
	if c.t.Isolation == ReadCommitted {
		c.Unlock()
	}
}

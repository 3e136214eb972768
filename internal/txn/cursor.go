package txn

import (
	"bytes"
	"context"

	"github.com/inclldb/incll/index"
	"github.com/inclldb/incll/internal/lock"
	"github.com/inclldb/incll/internal/ordmap"
)

// Cursor walks a range of a tree. It copies rows out in batches, so between
// calls it holds nothing, needs no closing, and its transaction is free for
// other reads and writes. It never sees writes made after Open. The zero value
// is ready, and a reopened Cursor reuses its memory.
type Cursor struct {
	// Excuse, if set after Open, is asked about a row that another transaction
	// holds, under ReadCommitted. If it says that the row as last committed
	// is of no interest, the cursor passes it without waiting, as it does rows
	// not yet committed. InnoDB calls this a semi-consistent read.
	Excuse func(key, value []byte) bool

	ctx   context.Context
	t     *Txn
	tree  *Tree
	read  Read
	limit int32 // of the write log
	err   error

	unread   bounds // what lies beyond the batch
	batch    rows
	next     int // in batch
	capacity int // of the next batch

	key, value []byte

	patches rows
	merged  []row

	// For locking reads.
	unlocked     bounds // what lies beyond the last row returned or skipped
	stamp        uint64 // tree.newest from before anything in unlocked was read
	grant        lock.Grant
	grantMark    Mark
	held, border []byte
}

const (
	firstBatch    = 16
	maxBatch      = 512
	maxBatchBytes = 128 << 10
)

// Open starts a walk over r.
func (c *Cursor) Open(ctx context.Context, t *Txn, tr *Tree, r index.Range, read Read) {
	c.ctx, c.t, c.tree, c.read, c.limit = ctx, t, tr, read, t.limit(read.AsOf)
	c.Excuse, c.next, c.capacity, c.grant = nil, 0, firstBatch, 0
	c.batch.reset()
	c.unread.set(ordmap.Span(r))
	if read.Locking() {
		c.unlocked.set(ordmap.Span(r))
		c.stamp = tr.newest.Load()
	}
	c.err = t.prepare(tr, read)
}

// Expect says that the caller will probably read about n rows.
func (c *Cursor) Expect(n int) { c.capacity = min(max(n, 1), maxBatch) }

// Next moves to the next row. It returns false at the end and on an error.
func (c *Cursor) Next() bool {
	if c.read.Locking() {
		return c.nextLocked()
	}
	if c.next == len(c.batch.index) && !c.peek() {
		return false
	}
	c.key, c.value = c.batch.at(c.next)
	c.next++
	return true
}

// Key returns the current key. It is valid until Next.
func (c *Cursor) Key() []byte { return c.key }

// Value returns the current value. It is valid until Next.
func (c *Cursor) Value() []byte { return c.value }

// Err returns the error that ended the walk, if one did.
func (c *Cursor) Err() error { return c.err }

// peek reports whether there is a row at c.next, reading batches as needed.
func (c *Cursor) peek() bool {
	for c.err == nil && c.next == len(c.batch.index) && !c.unread.empty {
		if c.err = c.fill(); c.err != nil {
			c.batch.reset()
		}
	}
	return c.next < len(c.batch.index)
}

// fill reads the next batch from the tree, and corrects it first to the
// snapshot and then by the transaction's own writes.
func (c *Cursor) fill() error {
	t, tr := c.t, c.tree
	c.batch.reset()
	c.next = 0
	if err := c.ctx.Err(); err != nil {
		return err
	}
	if err := t.prepare(tr, c.read); err != nil {
		return err
	}

	// The batch answers for all of span, or if it is cut, up to c.border.
	span, cut := c.unread.span(), false
	err := t.worker.Scan(tr.index, index.Range(span), func(key, value []byte) bool {
		c.batch.add(key, value, true)
		cut = c.batch.full(c.capacity)
		return !cut
	})
	if err != nil {
		return err
	}
	if cut {
		last, _ := c.batch.at(len(c.batch.index) - 1)
		span = through(c.unread.span(), last, &c.border)
	}

	if c.read.Lock == Snapshot && !tr.unchangedSince(t.snapshot) {
		tr.mu.RLock()
		stop, stopped := collect(c, &tr.versions, span, func(key []byte, newest *version) {
			if v := newest.at(t.snapshot); v != nil {
				c.patches.add(key, v.value(), v.existed)
			}
		})
		if stopped {
			span, cut = through(c.unread.span(), stop, &c.border), true
		}
		tr.mu.RUnlock()
		c.patch(span, stopped)
	}
	if n := t.writesTo(tr); n != none && c.limit > 0 {
		stop, stopped := collect(c, &t.trees[n].keys, span, func(key []byte, i int32) {
			if w := t.resolve(i, c.limit, c.read.hides()); w != nil {
				c.patches.add(key, t.value(w), w.flags&deleted == 0)
			}
		})
		if stopped {
			span, cut = through(c.unread.span(), stop, &c.border), true
		}
		c.patch(span, stopped)
	}

	c.unread.pass(span, !cut)
	c.capacity = min(4*c.capacity, maxBatch)
	return nil
}

// collect lets visit fill c.patches from the keys of m in span. If they are too
// many for one batch it returns the last one visited.
func collect[V any](c *Cursor, m *ordmap.Map[V], span ordmap.Span, visit func(key []byte, value V)) (stop []byte, stopped bool) {
	c.patches.reset()
	visited := 0
	m.Walk(span, func(key []byte, value V) bool {
		visit(key, value)
		visited++
		stop, stopped = key, visited > maxBatch || c.patches.full(c.capacity+1)
		return !stopped
	})
	return stop, stopped
}

// patch merges c.patches into the batch. If span has shrunk, it also drops the
// rows now beyond it.
func (c *Cursor) patch(span ordmap.Span, shrunk bool) {
	for n := len(c.batch.index) - 1; shrunk && n >= 0; n-- {
		if key, _ := c.batch.at(n); span.Contains(key) {
			break
		}
		c.batch.index = c.batch.index[:n]
	}
	if len(c.patches.index) == 0 {
		return
	}
	// Rows stay where they are in the batch's bytes; only its index is rebuilt.
	merged, i := c.merged[:0], 0
	for p, patch := range c.patches.index {
		key, value := c.patches.at(p)
		for ; i < len(c.batch.index); i++ {
			rowKey, _ := c.batch.at(i)
			order := bytes.Compare(rowKey, key)
			if order == 0 {
				i++
				break
			}
			if (order > 0) != span.Reverse {
				break
			}
			merged = append(merged, c.batch.index[i])
		}
		if patch.present {
			merged = append(merged, c.batch.store(key, value, true))
		}
	}
	c.batch.index, c.merged = append(merged, c.batch.index[i:]...), c.batch.index
}

// rows is a list of keys and values in one buffer.
type rows struct {
	data  []byte
	index []row
}

type row struct {
	key, value, end uint32
	present         bool
}

func (r *rows) reset() {
	if cap(r.data) > 4*maxBatchBytes {
		r.data = nil
	}
	r.data, r.index = r.data[:0], r.index[:0]
}

func (r *rows) store(key, value []byte, present bool) row {
	start := uint32(len(r.data))
	r.data = append(append(r.data, key...), value...)
	return row{start, start + uint32(len(key)), uint32(len(r.data)), present}
}

func (r *rows) add(key, value []byte, present bool) {
	r.index = append(r.index, r.store(key, value, present))
}

func (r *rows) full(capacity int) bool {
	return len(r.index) >= capacity || len(r.data) >= maxBatchBytes
}

func (r *rows) at(i int) (key, value []byte) {
	x := r.index[i]
	return r.data[x.key:x.value:x.value], r.data[x.value:x.end:x.end]
}

// bounds is a range that owns its keys, and shrinks as a walk passes over it.
type bounds struct {
	start, end              []byte
	bounded, reverse, empty bool
}

func (b *bounds) set(s ordmap.Span) {
	b.start, b.end = append(b.start[:0], s.Start...), append(b.end[:0], s.End...)
	b.bounded, b.reverse = s.End != nil, s.Reverse
	b.check()
}

func (b *bounds) check() { b.empty = b.bounded && bytes.Compare(b.start, b.end) >= 0 }

// span returns the range, which must not be empty.
func (b *bounds) span() ordmap.Span {
	if b.bounded {
		return ordmap.Span{Start: b.start, End: b.end, Reverse: b.reverse}
	}
	return ordmap.Span{Start: b.start, Reverse: b.reverse}
}

// pass removes the leading part s, which may be all.
func (b *bounds) pass(s ordmap.Span, all bool) {
	switch {
	case all:
		b.empty = true
		return
	case b.reverse:
		b.end, b.bounded = append(b.end[:0], s.Start...), true
	default:
		b.start = append(b.start[:0], s.End...)
	}
	b.check()
}

// through returns the leading part of s that ends with key. Its far bound is
// kept in buf.
func through(s ordmap.Span, key []byte, buf *[]byte) ordmap.Span {
	if s.Reverse {
		*buf = append((*buf)[:0], key...)
		s.Start = *buf
	} else {
		*buf = successor((*buf)[:0], key)
		s.End = *buf
	}
	return s
}

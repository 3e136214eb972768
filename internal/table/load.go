package table

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/inclldb/incll/index"
	"github.com/inclldb/incll/internal/txn"
)

const (
	// runBytes bounds the memory of a load. Sorted, even a part of the entries
	// sweeps the tree once instead of missing the cache at each.
	runBytes = 64 << 20
	// batchBytes bounds what one epoch must take in a piece.
	batchBytes = 64 << 10
)

// Loader fills one tree that is not yet published, outside any transaction.
type Loader struct {
	ix      *Index
	worker  *index.Worker
	data    []byte
	entries []loadEntry
	last    []byte // the greatest key in the tree
	key     []byte
}

type loadEntry struct {
	head               uint64 // the key's first bytes, which decide most comparisons
	at, keyLen, length uint32
}

const loadEntrySize = 24

// NewLoader returns a loader for the empty tree of ix.
func NewLoader(worker *index.Worker, ix *Index) *Loader { return &Loader{ix: ix, worker: worker} }

// AddRow adds a row to the primary tree.
func (l *Loader) AddRow(ctx context.Context, row []byte) (err error) {
	t := l.ix.Table
	if l.key, err = t.appendNewKey(l.key[:0], row); err != nil {
		return err
	}
	t.Auto.Raise(t.AutoValue(row))
	return l.add(ctx, l.key, row)
}

func (l *Loader) add(ctx context.Context, key, value []byte) error {
	if len(key) > index.MaxKeySize || len(value) > index.MaxValueSize {
		return index.ErrTooLarge
	}
	l.entries = append(l.entries, loadEntry{at: uint32(len(l.data)), keyLen: uint32(len(key)), length: uint32(len(key) + len(value))})
	l.data = append(append(l.data, key...), value...)
	if len(l.data)+loadEntrySize*len(l.entries) < runBytes {
		return nil
	}
	return l.Flush(ctx)
}

func (l *Loader) keyOf(e loadEntry) []byte   { return l.data[e.at : e.at+e.keyLen] }
func (l *Loader) valueOf(e loadEntry) []byte { return l.data[e.at+e.keyLen : e.at+e.length] }

func (l *Loader) sort() {
	// Heads start where the keys begin to differ.
	shared := l.keyOf(l.entries[0])
	for _, e := range l.entries {
		for key := l.keyOf(e); !bytes.HasPrefix(key, shared); {
			shared = shared[:len(shared)-1]
		}
	}
	for i, e := range l.entries {
		var head [8]byte
		copy(head[:], l.keyOf(e)[len(shared):])
		l.entries[i].head = binary.BigEndian.Uint64(head[:])
	}
	slices.SortFunc(l.entries, func(a, b loadEntry) int {
		if a.head != b.head {
			return cmp.Compare(a.head, b.head)
		}
		return bytes.Compare(l.keyOf(a), l.keyOf(b))
	})
}

// Flush writes out what has been added. It may return a *DuplicateError.
func (l *Loader) Flush(ctx context.Context) error {
	if len(l.entries) == 0 {
		return nil
	}
	l.sort()
	tree := l.ix.Tree.Index()
	var batch index.Batch
	size := 0
	for i, e := range l.entries {
		if err := l.checkUnique(i); err != nil {
			return err
		}
		batch.Put(tree, l.keyOf(e), l.valueOf(e))
		if size += int(e.length); size < batchBytes && i < len(l.entries)-1 {
			continue
		}
		if _, err := l.worker.Apply(&batch); err != nil {
			return err
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		batch.Reset()
		size = 0
	}
	if last := l.keyOf(l.entries[len(l.entries)-1]); bytes.Compare(last, l.last) > 0 {
		l.last = append(l.last[:0], last...)
	}
	l.data, l.entries = l.data[:0], l.entries[:0]
	return nil
}

// checkUnique looks for the key of entry i earlier in this run, and in earlier runs.
func (l *Loader) checkUnique(i int) (err error) {
	if !l.ix.Unique {
		return nil
	}
	key, value := l.keyOf(l.entries[i]), l.valueOf(l.entries[i])
	duplicate := i > 0 && bytes.Equal(key, l.keyOf(l.entries[i-1]))
	if !duplicate && bytes.Compare(key, l.last) <= 0 {
		_, duplicate, err = l.worker.Get(l.ix.Tree.Index(), key, nil)
	}
	if !duplicate {
		return err
	}
	row := bytes.Clone(value)
	if !l.ix.IsPrimary() {
		if row, _, err = l.worker.Get(l.ix.Table.Primary.Tree.Index(), value, nil); err != nil {
			return err
		}
	}
	return &DuplicateError{Index: l.ix, Row: row, Refused: row}
}

// Each calls visit for every row, in key order. The slices are valid only during the call.
func (t *Table) Each(ctx context.Context, tx *txn.Txn, read txn.Read, visit func(pk, row []byte) error) error {
	var c txn.Cursor
	for c.Open(ctx, tx, t.Primary.Tree, index.Range{}, read); c.Next(); {
		if err := t.Layout.Check(c.Value()); err != nil {
			return fmt.Errorf("%w: row %x: %w", index.ErrCorrupt, c.Key(), err)
		}
		if err := visit(c.Key(), c.Value()); err != nil {
			return err
		}
	}
	return c.Err()
}

// Build fills the empty, unpublished tree of a secondary index, calling tick for
// each row. The caller keeps writers from the table.
func (ix *Index) Build(ctx context.Context, tx *txn.Txn, tick func()) error {
	l := NewLoader(tx.Worker(), ix)
	l.entries = make([]loadEntry, 0, min(ix.Table.Primary.Tree.Index().Len(), runBytes/loadEntrySize))
	err := ix.Table.Each(ctx, tx, txn.Read{Lock: txn.Latest}, func(pk, row []byte) error {
		key, value, err := ix.Entry(l.key, pk, row)
		if l.key = key; err != nil {
			return err
		}
		tick()
		return l.add(ctx, key, value)
	})
	if err != nil {
		return err
	}
	return l.Flush(ctx)
}

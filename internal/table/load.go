package table

import (
	"bytes"
	"context"
	"fmt"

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
	ix       *Index
	worker   *index.Worker
	runBytes int
	run
	// ascending is set while every key has come after the one before.
	ascending bool
	previous  []byte
	last      []byte // the greatest key in the tree
	key       []byte
	batch     index.Batch
}

// NewLoader returns a loader for the empty tree of ix.
func NewLoader(worker *index.Worker, ix *Index) *Loader {
	return &Loader{ix: ix, worker: worker, runBytes: runBytes, ascending: true}
}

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
	if l.ascending = l.ascending && bytes.Compare(key, l.previous) > 0; l.ascending {
		l.previous = append(l.previous[:0], key...)
	}
	// Keys that come in order gain nothing from waiting.
	if l.push(key, value); l.size() < l.runBytes && (!l.ascending || l.size() < batchBytes) {
		return nil
	}
	return l.Flush(ctx)
}

// Flush writes out what has been added. It may return a *DuplicateError.
func (l *Loader) Flush(ctx context.Context) error {
	if len(l.entries) == 0 {
		return nil
	}
	if !l.ascending {
		l.sort()
	}
	tree, batch, size := l.ix.Tree.Index(), &l.batch, 0
	batch.Reset()
	for i, e := range l.entries {
		l.prefetch(i)
		if err := l.checkUnique(i); err != nil {
			return err
		}
		batch.Put(tree, l.keyOf(e), l.valueOf(e))
		if size += int(e.length); size < batchBytes && i < len(l.entries)-1 {
			continue
		}
		if _, err := l.worker.Apply(batch); err != nil {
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

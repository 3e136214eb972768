package table

import (
	"bytes"
	"context"
	"fmt"

	"github.com/inclldb/incll/index"
	"github.com/inclldb/incll/internal/txn"
)

// Check verifies, in tx's snapshot, that every row decodes, obeys NOT NULL and
// lies under its own key, and that each index holds exactly the rows' entries.
// It returns the number of rows.
func (t *Table) Check(ctx context.Context, tx *txn.Txn) (rows int64, err error) {
	var key, found []byte
	err = t.Each(ctx, tx, txn.Read{}, func(pk, row []byte) (err error) {
		rows++
		if err := t.checkRow(pk, row); err != nil {
			return fmt.Errorf("%w: row %x: %w", index.ErrCorrupt, pk, err)
		}
		for _, ix := range t.Secondary {
			var value []byte
			var ok bool
			if key, value, err = ix.Entry(key, pk, row); err != nil {
				return err
			}
			if found, ok, err = tx.Get(ctx, ix.Tree, key, found[:0], txn.Read{}); err != nil {
				return err
			}
			if !ok || !bytes.Equal(found, value) {
				return fmt.Errorf("%w: index %s has no entry for row %x", index.ErrCorrupt, ix.Spec.Name, pk)
			}
		}
		return nil
	})
	// Every row has its own entry, so equal counts leave no room for a stray one.
	var c txn.Cursor
	for i := 0; i < len(t.Secondary) && err == nil; i++ {
		ix, entries := t.Secondary[i], int64(0)
		for c.Open(ctx, tx, ix.Tree, index.Range{}, txn.Read{}); c.Next(); {
			entries++
		}
		if err = c.Err(); err == nil && entries != rows {
			err = fmt.Errorf("%w: index %s has %d entries for %d rows", index.ErrCorrupt, ix.Spec.Name, entries, rows)
		}
	}
	return rows, err
}

func (t *Table) checkRow(pk, row []byte) error {
	for i := range t.Spec.Columns {
		v, err := t.Layout.Box(row, i)
		if c := &t.Spec.Columns[i]; err != nil {
			return fmt.Errorf("column %s: %w", c.Name, err)
		} else if v == nil && !c.Nullable {
			return fmt.Errorf("column %s is NULL", c.Name)
		}
	}
	if v := t.AutoValue(row); v > t.Auto.Load() {
		return fmt.Errorf("its AUTO_INCREMENT value %d is above the counter's %d", v, t.Auto.Load())
	}
	if t.Keyless() {
		if len(pk) != rowNumberSize {
			return fmt.Errorf("its row number has %d bytes", len(pk))
		}
		return nil
	}
	key, err := t.Primary.Key.AppendStored(nil, t.Layout, row)
	if err == nil && !bytes.Equal(key, pk) {
		err = fmt.Errorf("its values give the key %x", key)
	}
	return err
}

package table

import (
	"bytes"
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/inclldb/incll/internal/txn"
)

// DuplicateError reports a row that a unique index refused.
type DuplicateError struct {
	Index *Index
	// Key and Row are those of the row that was there first. The caller owns them.
	Key, Row []byte
	// Refused is the row that was not written.
	Refused []byte
}

func (e *DuplicateError) Error() string {
	return fmt.Sprintf("duplicate entry %s for key %s", e.entry(), e.Index.Spec.Name)
}

func (e *DuplicateError) entry() string {
	values := make([]string, len(e.Index.Key.Columns))
	for i := range values {
		switch v, _ := e.Index.Table.Layout.Value(e.Refused, e.Index.Columns[i]); v := v.(type) {
		case []byte:
			values[i] = string(v)
		case time.Time:
			values[i] = v.Format(sql.TimestampDatetimeLayout)
		default:
			values[i] = fmt.Sprint(v)
		}
	}
	return "[" + strings.Join(values, ",") + "]"
}

// SQL returns the error as go-mysql-server knows it.
func (e *DuplicateError) SQL() error {
	existing, err := e.Index.Table.Layout.Decode(e.Row)
	if err != nil {
		return err
	}
	return sql.NewUniqueKeyErr(e.entry(), e.Index.IsPrimary(), existing)
}

// Writer changes rows together with their index entries. It is only scratch
// memory: the zero value is ready, and one serves any number of tables.
//
// Rows are in the table's Layout. A call that fails has written nothing. If the
// error is a *DuplicateError, the other row is left locked as onDuplicate says.
// Update and Delete take the row's key and its current bytes, which the caller
// has read ForUpdate.
type Writer struct {
	pk, oldKey, newKey, snapshot []byte
}

// Insert adds row.
func (w *Writer) Insert(ctx context.Context, tx *txn.Txn, t *Table, row []byte, onDuplicate txn.Lock) (err error) {
	if w.pk, err = t.appendNewKey(w.pk[:0], row); err != nil {
		return err
	}
	mark := tx.Mark()
	return undoOnError(tx, mark, w.write(ctx, tx, t, w.pk, nil, row, onDuplicate))
}

// Update replaces the row old, stored under pk, by row, whose key may differ.
func (w *Writer) Update(ctx context.Context, tx *txn.Txn, t *Table, pk, old, row []byte, onDuplicate txn.Lock) (err error) {
	mark := tx.Mark()
	if !t.Keyless() {
		if w.pk, err = t.Primary.Key.AppendStored(w.pk[:0], t.Layout, row); err != nil {
			return err
		}
		if !bytes.Equal(w.pk, pk) {
			err = w.write(ctx, tx, t, pk, old, nil, onDuplicate)
			pk, old = w.pk, nil
		}
	}
	if err == nil {
		err = w.write(ctx, tx, t, pk, old, row, onDuplicate)
	}
	return undoOnError(tx, mark, err)
}

// Delete removes the row old, stored under pk.
func (w *Writer) Delete(ctx context.Context, tx *txn.Txn, t *Table, pk, old []byte) error {
	mark := tx.Mark()
	return undoOnError(tx, mark, w.write(ctx, tx, t, pk, old, nil, txn.ForShare))
}

func undoOnError(tx *txn.Txn, mark txn.Mark, err error) error {
	if err != nil && tx.Err() == nil {
		tx.RollbackTo(mark)
	}
	return err
}

// write changes what is under pk from old to row. Nil stands for no row.
func (w *Writer) write(ctx context.Context, tx *txn.Txn, t *Table, pk, old, row []byte, onDuplicate txn.Lock) error {
	var existed, stale bool
	if len(t.Secondary) > 0 {
		w.snapshot, existed, stale = tx.Superseded(t.Primary.Tree, pk, w.snapshot[:0])
	}
	if err := writeRow(ctx, tx, t, pk, old, row, onDuplicate); err != nil {
		return err
	}
	for _, ix := range t.Secondary {
		if err := w.writeEntry(ctx, tx, ix, pk, old, row, onDuplicate); err != nil {
			return err
		}
	}
	if row != nil && t.AutoColumn >= 0 {
		if v := t.AutoValue(row); old == nil || v != t.AutoValue(old) {
			t.Auto.Raise(v)
			if !t.Temporary() {
				tx.Save(t.Auto)
			}
		}
	}
	if stale {
		return w.correctSnapshot(tx, t, pk, existed, row)
	}
	return nil
}

func writeRow(ctx context.Context, tx *txn.Txn, t *Table, pk, old, row []byte, onDuplicate txn.Lock) error {
	switch {
	case row == nil:
		return tx.Delete(ctx, t.Primary.Tree, pk)
	case old != nil:
		return tx.Put(ctx, t.Primary.Tree, pk, row)
	}
	existing, duplicate, err := tx.Insert(ctx, t.Primary.Tree, pk, row, onDuplicate)
	if duplicate {
		return &DuplicateError{t.Primary, bytes.Clone(pk), bytes.Clone(existing), bytes.Clone(row)}
	}
	return err
}

func (w *Writer) writeEntry(ctx context.Context, tx *txn.Txn, ix *Index, pk, old, row []byte, onDuplicate txn.Lock) (err error) {
	var value []byte
	if row != nil {
		if w.newKey, value, err = ix.Entry(w.newKey, pk, row); err != nil {
			return err
		}
	}
	if old != nil {
		if w.oldKey, _, err = ix.Entry(w.oldKey, pk, old); err != nil || row != nil && bytes.Equal(w.oldKey, w.newKey) {
			return err
		}
		if err := tx.Delete(ctx, ix.Tree, w.oldKey); err != nil || row == nil {
			return err
		}
	}
	if value == nil {
		return tx.Put(ctx, ix.Tree, w.newKey, nil)
	}
	other, duplicate, err := tx.Insert(ctx, ix.Tree, w.newKey, value, onDuplicate)
	if !duplicate {
		return err
	}
	e := &DuplicateError{Index: ix, Key: bytes.Clone(other), Refused: bytes.Clone(row)}
	if e.Row, _, err = tx.Get(ctx, ix.Table.Primary.Tree, e.Key, nil, txn.Read{Lock: onDuplicate}); err != nil {
		return err
	}
	return e
}

// correctSnapshot makes the indexes, as tx's snapshot shows them, agree with a
// row that tx has written after another transaction changed it.
func (w *Writer) correctSnapshot(tx *txn.Txn, t *Table, pk []byte, existed bool, row []byte) (err error) {
	for _, ix := range t.Secondary {
		var value []byte
		w.newKey = w.newKey[:0]
		if row != nil {
			if w.newKey, value, err = ix.Entry(w.newKey, pk, row); err != nil {
				return err
			}
			tx.Overlay(ix.Tree, w.newKey, value, true)
		}
		if existed {
			if w.oldKey, _, err = ix.Entry(w.oldKey, pk, w.snapshot); err != nil {
				return err
			}
			if !bytes.Equal(w.oldKey, w.newKey) {
				tx.Overlay(ix.Tree, w.oldKey, nil, false)
			}
		}
	}
	return nil
}

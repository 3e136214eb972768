// Package table keeps a SQL table in trees, and is the one place that knows how.
//
// The primary tree maps a row's primary key, or without one an 8-byte big-endian
// row number, to the whole row. Each other index is a tree with an entry per row:
//
//	unique, and no NULL in it  the index's key             -> the primary key
//	otherwise                  that key, the primary key   -> nothing
//	spatial                    a box (spatial.go), the primary key -> nothing
//
// So two rows that break a unique index meet at one key, and its lock decides
// between them.
//
// A Table is immutable and safe for concurrent use; a change of definition makes
// a new one. Callers hold the table's metadata lock, and enforce NOT NULL, checks
// and foreign keys themselves. A Writer, Reader or Loader serves one goroutine.
package table

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/inclldb/incll/index"
	"github.com/inclldb/incll/internal/keycodec"
	"github.com/inclldb/incll/internal/rowcodec"
	"github.com/inclldb/incll/internal/schema"
	"github.com/inclldb/incll/internal/txn"
)

// Table is one version of a table's definition, bound to its trees.
type Table struct {
	Spec   *schema.Table
	Layout *rowcodec.Layout
	// Primary holds the rows. Its Key has no columns if the table is Keyless.
	Primary *Index
	// Secondary lists the other indexes that have a tree, unique ones first.
	Secondary []*Index
	// AutoColumn is the position of the AUTO_INCREMENT column, or -1.
	AutoColumn int
	// Auto is the greatest AUTO_INCREMENT value used; Add(n) reserves the next n.
	// A Writer raises it past the values that it stores, and has the commit save it.
	Auto *txn.Counter
	// LockName is the name of the table's metadata lock. A temporary table has none.
	LockName string

	rowNumbers *txn.Counter
}

// Index is an index that has a tree.
type Index struct {
	Spec  *schema.Index
	Table *Table
	Tree  *txn.Tree
	// Key encodes the index's own columns. It is nil for a spatial index.
	Key    *keycodec.Key
	Unique bool
	// Columns holds the positions of the index's columns in the table, and then
	// of the primary key's other columns.
	Columns []int
}

// Bind opens the trees of spec, which must not change afterwards.
func Bind(m *txn.Manager, spec *schema.Table, lockName string) (*Table, error) {
	t := &Table{Spec: spec, AutoColumn: -1, LockName: lockName}
	columns := make([]sql.Type, len(spec.Columns))
	var err error
	for i, c := range spec.Columns {
		if columns[i], err = c.Type.SQL(); err != nil {
			return nil, err
		}
		if c.AutoIncrement && t.AutoColumn < 0 {
			t.AutoColumn = i
		}
	}
	if t.Layout, err = rowcodec.NewLayout(columns); err != nil {
		return nil, err
	}
	if t.Primary, err = t.bindIndex(m, &spec.Primary); err != nil {
		return nil, err
	}
	for _, unique := range []bool{true, false} {
		for i := range spec.Indexes {
			if s := &spec.Indexes[i]; s.HasTree() && unique == (s.Kind == schema.Unique) {
				ix, err := t.bindIndex(m, s)
				if err != nil {
					return nil, err
				}
				t.Secondary = append(t.Secondary, ix)
			}
		}
	}
	return t, t.bindCounters(m)
}

func (t *Table) bindIndex(m *txn.Manager, spec *schema.Index) (*Index, error) {
	tree, err := m.Store().Tree(spec.Tree)
	if err != nil {
		return nil, fmt.Errorf("index %s: %w", spec.Name, err)
	}
	ix := &Index{Spec: spec, Table: t, Tree: m.Tree(tree), Unique: spec.Kind == schema.Unique}
	var parts []keycodec.Part
	for _, p := range spec.Parts {
		at := t.Spec.ColumnAt(p.Column)
		if at < 0 {
			return nil, sql.ErrKeyColumnDoesNotExist.New(p.Column)
		}
		ix.Columns = append(ix.Columns, at)
		parts = append(parts, keycodec.Part{Type: t.Layout.Field(at).Type, Nullable: t.Spec.Columns[at].Nullable, Prefix: p.Prefix, Source: at})
	}
	if spec.Kind == schema.Spatial {
		if len(parts) != 1 || t.Layout.Field(parts[0].Source).Kind != rowcodec.Geometry {
			return nil, sql.ErrBadSpatialIdxCol.New()
		}
		return ix, nil
	}
	if t.Primary != nil {
		for _, at := range t.Primary.Columns {
			if !slices.Contains(ix.Columns, at) {
				ix.Columns = append(ix.Columns, at)
			}
		}
	}
	ix.Key, err = keycodec.NewKey(parts...)
	return ix, err
}

// bindCounters names the counters after the primary tree, so that a rebuilt
// table gets its own and a failed rebuild leaves the old ones as they were.
func (t *Table) bindCounters(m *txn.Manager) (err error) {
	id := uint64(t.Spec.Primary.Tree)
	if t.Auto, err = m.Counter(binary.BigEndian.AppendUint64([]byte("a"), id)); err != nil || !t.Keyless() {
		return err
	}
	// Row numbers are never saved: the last row tells where they stand.
	if t.rowNumbers, err = m.Counter(binary.BigEndian.AppendUint64([]byte("r"), id)); err != nil {
		return err
	}
	w := m.Store().NewWorker()
	defer w.Close()
	return w.Scan(t.Primary.Tree.Index(), index.Range{Reverse: true}, func(key, _ []byte) bool {
		if len(key) == rowNumberSize {
			t.rowNumbers.Raise(binary.BigEndian.Uint64(key))
		}
		return false
	})
}

const rowNumberSize = 8

// Counters returns the counters that must be dropped with the primary tree.
func (t *Table) Counters() []*txn.Counter {
	if t.Keyless() {
		return []*txn.Counter{t.Auto, t.rowNumbers}
	}
	return []*txn.Counter{t.Auto}
}

// Indexes returns Primary and then Secondary.
func (t *Table) Indexes() []*Index { return append([]*Index{t.Primary}, t.Secondary...) }

// Keyless reports whether the table has no primary key.
func (t *Table) Keyless() bool { return len(t.Spec.Primary.Parts) == 0 }

// Temporary reports whether the table belongs to one session.
func (t *Table) Temporary() bool { return t.LockName == "" }

// HasFullText reports whether the table has a full-text index. A Writer does not
// maintain those, so such a table is written only through the catalog.
func (t *Table) HasFullText() bool {
	return slices.ContainsFunc(t.Spec.Indexes, func(ix schema.Index) bool { return ix.Kind == schema.FullText })
}

// appendNewKey appends the primary key under which to add row.
func (t *Table) appendNewKey(dst, row []byte) ([]byte, error) {
	if t.Keyless() {
		return binary.BigEndian.AppendUint64(dst, t.rowNumbers.Add(1)), nil
	}
	return t.Primary.Key.AppendStored(dst, t.Layout, row)
}

// AutoValue returns row's AUTO_INCREMENT value, or 0 if that is not positive.
func (t *Table) AutoValue(row []byte) uint64 {
	if t.AutoColumn < 0 || t.Layout.IsNull(row, t.AutoColumn) {
		return 0
	}
	f := t.Layout.Field(t.AutoColumn)
	if f.Width == 0 {
		return 0
	}
	n := t.Layout.Scalar(row, t.AutoColumn)
	switch v := n; f.Kind {
	case rowcodec.Uint:
		return uint64(v)
	case rowcodec.Float32:
		n = int64(f.Box(v).(float32))
	case rowcodec.Float64:
		n = int64(f.Box(v).(float64))
	}
	return uint64(max(n, 0))
}

// IsPrimary reports whether ix holds the rows.
func (ix *Index) IsPrimary() bool { return ix == ix.Table.Primary }

// Entry returns the entry of the row stored under pk in a secondary index. It
// builds the key in buf; the value is pk itself, or nil.
func (ix *Index) Entry(buf, pk, row []byte) (key, value []byte, err error) {
	l := ix.Table.Layout
	if ix.Key == nil {
		key, err = appendBox(buf[:0], l, row, ix.Columns[0])
		return append(key, pk...), nil, err
	}
	key, err = ix.Key.AppendStored(buf[:0], l, row)
	alone := ix.Unique
	for i := 0; alone && i < len(ix.Key.Columns); i++ {
		alone = !l.IsNull(row, ix.Columns[i])
	}
	if alone {
		return key, pk, err
	}
	return append(key, pk...), nil, err
}

// PrimaryKey returns the part of a secondary index's entry that is its row's key.
func (ix *Index) PrimaryKey(key, value []byte) ([]byte, error) {
	switch {
	case len(value) > 0:
		return value, nil
	case ix.Key != nil:
		pk, _, err := ix.Key.Skip(key)
		return pk, err
	case len(key) > boxSize:
		return key[boxSize:], nil
	}
	return nil, fmt.Errorf("%w: short entry in index %s", index.ErrCorrupt, ix.Spec.Name)
}

// Of returns the table behind one of the catalog's, or nil if t is another's.
func Of(t sql.Table) *Table {
	if stored, ok := sql.GetUnderlyingTable(t).(interface{ Stored() *Table }); ok {
		return stored.Stored()
	}
	return nil
}

// IndexOf returns the index behind one of the catalog's, or nil if ix is
// another's or has no tree.
func IndexOf(ix sql.Index) *Index {
	if stored, ok := ix.(interface{ Stored() *Index }); ok {
		return stored.Stored()
	}
	return nil
}

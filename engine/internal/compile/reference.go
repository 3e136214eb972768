package compile

import (
	"slices"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/inclldb/incll/index"
	"github.com/inclldb/incll/internal/keycodec"
	"github.com/inclldb/incll/internal/rowcodec"
	"github.com/inclldb/incll/internal/table"
	"github.com/inclldb/incll/internal/txn"
)

// A reference is a foreign key, seen from the table being written. Compiled
// statements handle only the case in which it asks for nothing: the parent is
// there, or there are no children. Errors and cascades are the general path's.
type reference struct {
	m       *machine
	own     []*column
	other   *table.Index // starts with the columns that match own
	updated bool         // whether the statement assigns any of own

	key, end, found []byte
	cursor          txn.Cursor
}

// references gives e the foreign keys that matter to a statement that adds or
// removes rows, or else only updates them.
func (c *compiler) references(e *editor, adds, removes bool) {
	t, ok := sql.GetUnderlyingTable(c.program.tables[0]).(sql.ForeignKeyTable)
	if !c.foreignKeyChecks || !c.require(ok) {
		return
	}
	declared, err := t.GetDeclaredForeignKeys(c.ctx)
	c.require(err == nil)
	for _, fk := range declared {
		if r := c.reference(e, adds, fk.Columns, fk.ParentDatabase, fk.ParentTable, fk.ParentColumns); r != nil {
			e.parents = append(e.parents, r)
		}
	}
	referenced, err := t.GetReferencedForeignKeys(c.ctx)
	c.require(err == nil)
	for _, fk := range referenced {
		if r := c.reference(e, removes, fk.ParentColumns, fk.Database, fk.Table, fk.Columns); r != nil {
			e.children = append(e.children, r)
		}
	}
}

func (c *compiler) reference(e *editor, always bool, own []string, database, name string, others []string) *reference {
	r := &reference{m: c.machine}
	for _, name := range own {
		col := e.columnNamed(name)
		if !c.require(col.comparable(equal)) {
			return nil
		}
		r.own, r.updated = append(r.own, col), r.updated || e.assigns(col)
	}
	if !always && !r.updated {
		return nil
	}
	found, _, err := c.catalog.Table(c.ctx, database, name)
	if !c.require(err == nil && table.Of(found) != nil && len(own) == len(others)) {
		return nil
	}
	other := c.newSource(table.Of(found), -1)
	for _, ix := range other.table.Indexes() {
		fits := ix.Key != nil && len(ix.Key.Columns) >= len(others)
		for i := 0; fits && i < len(others); i++ {
			key, col := &ix.Key.Columns[i], other.columnNamed(others[i])
			fits = col != nil && key.Source == col.index && key.Prefix == 0 && alike(r.own[i], col) &&
				(col.Kind <= rowcodec.Uint || col.Kind == rowcodec.String || col.Type.Equals(r.own[i].Type)) // other mixes have rules of their own
		}
		if fits {
			r.other = ix
			c.program.referenced = append(c.program.referenced, other.table)
			return r
		}
	}
	c.require(false)
	return nil
}

func (r *reference) differs(a, b []byte) bool {
	return slices.ContainsFunc(r.own, func(col *column) bool { return col.cellOf(a) != col.cellOf(b) })
}

// find looks for a row of the other table that matches row, and locks it or its
// absence. A row with a NULL in the key refers to nothing.
func (r *reference) find(row []byte) (found, hasNull bool) {
	m, ix := r.m, r.other
	r.key = r.key[:0]
	for i, col := range r.own {
		o := operand{cell: col.cellOf(row)}
		if o.null {
			return false, true
		}
		if r.key, found = o.appendKey(r.key, &ix.Key.Columns[i]); !found {
			m.fail(errGeneral)
		}
	}
	if m.err != nil {
		return false, false
	}
	read := txn.Read{Lock: txn.ForShare}
	var err error
	if (ix.Unique || ix.IsPrimary()) && len(r.own) == len(ix.Key.Columns) {
		r.found, found, err = m.txn.Get(m.ctx, ix.Tree, r.key, r.found[:0], read)
		m.hold(len(r.found))
	} else {
		r.end = append(r.end[:0], r.key...)
		r.cursor.Open(m.ctx, m.txn, ix.Tree, index.Range{Start: r.key, End: keycodec.PrefixEnd(r.end)}, read)
		r.cursor.Expect(1)
		found, err = r.cursor.Next(), r.cursor.Err()
	}
	m.fail(err)
	return found, false
}

func (r *reference) require(row []byte) {
	if found, hasNull := r.find(row); !found && !hasNull {
		r.m.fail(errGeneral)
	}
}

func (r *reference) forbid(row []byte) {
	if found, _ := r.find(row); found {
		r.m.fail(errGeneral)
	}
}

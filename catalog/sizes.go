package catalog

import (
	"fmt"
	"math"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/information_schema"
	"github.com/dolthub/go-mysql-server/sql/plan"

	"github.com/inclldb/incll/internal/sqlerr"
	"github.com/inclldb/incll/internal/txn"
)

var _ sql.StatisticsTable = (*handle)(nil)

// DataLength returns the bytes of the rows and their keys.
func (h *handle) DataLength(ctx *sql.Context) (uint64, error) {
	return uint64(h.current(ctx).Primary.Tree.Index().Size()), nil
}

// RowCount returns the number of committed rows. It never calls that exact: the
// planner would make it the answer to COUNT(*), whatever the snapshot, the
// locking clause or the rows that a trigger has added since.
func (h *handle) RowCount(ctx *sql.Context) (rows uint64, exact bool, err error) {
	t := h.current(ctx)
	s, ok := ownClient(ctx)
	if ok && s.Running() && s.Resolved(t.LockName) && t.HasFullText() {
		// MATCH weighs words by this, and finds nothing if it is too small.
		if n, exact := s.Txn().Count(t.Primary.Tree); exact {
			return uint64(n), false, nil
		}
		err = t.Each(ctx, s.Txn(), txn.Read{}, func(_, _ []byte) error {
			rows++
			return nil
		})
		return rows, false, sqlerr.FromStorage(err)
	}
	return uint64(t.Primary.Tree.Index().Len()), false, nil
}

// indexLength returns the bytes of the entries of the table's secondary indexes.
func (h *handle) indexLength(ctx *sql.Context) (size int64) {
	t := h.current(ctx)
	for _, ix := range t.Secondary {
		size += ix.Tree.Index().Size()
	}
	for _, ix := range t.Spec.Indexes {
		for _, name := range wordTableNames(ix.Words) {
			if words := h.p.view(ctx).get(tableKey(t.Spec.Database, name)).table; words != nil {
				size += words.Primary.Tree.Index().Size()
			}
		}
	}
	return size
}

// amend lets f correct the rows of a listing that are about one of our tables.
func amend(ctx *sql.Context, c sql.Catalog, listing sql.RowIter, about func(sql.Row) (db, name any), f func(sql.Row, *handle)) (sql.RowIter, error) {
	rows, err := sql.RowIterToRows(ctx, listing)
	for _, row := range rows {
		db, name := about(row)
		// Views are listed too, and a table may have gone since.
		t, _, _ := c.Table(ctx, fmt.Sprint(db), fmt.Sprint(name))
		if h, ours := t.(*handle); ours {
			f(row, h)
		}
	}
	return sql.RowsToRowIter(rows...), err
}

// reportIndexLengths fills the column that information_schema.tables leaves at zero.
func reportIndexLengths(infoSchema sql.Database) {
	found, _, _ := infoSchema.GetTableInsensitive(sql.NewEmptyContext(), information_schema.TablesTableName)
	tables, ok := found.(*information_schema.InformationSchemaTable)
	if !ok {
		return
	}
	read, at := tables.Reader, tables.TableSchema.IndexOfColName
	db, name, length := at("table_schema"), at("table_name"), at("index_length")
	tables.Reader = func(ctx *sql.Context, c sql.Catalog) (sql.RowIter, error) {
		listing, err := read(ctx, c)
		if err != nil {
			return nil, err
		}
		return amend(ctx, c, listing, func(row sql.Row) (any, any) { return row[db], row[name] }, func(row sql.Row, h *handle) {
			if size := h.indexLength(ctx); size > 0 {
				row[length] = uint64(size)
			}
		})
	}
}

// amendTableStatus does the same for SHOW TABLE STATUS, and adds the next AUTO_INCREMENT value.
func amendTableStatus(ctx *sql.Context, n *plan.ShowTableStatus, listing sql.RowIter) (sql.RowIter, error) {
	at := n.Schema(ctx).IndexOfColName
	return amend(ctx, n.Catalog, listing, func(row sql.Row) (any, any) { return n.Database().Name(), row[0] }, func(row sql.Row, h *handle) {
		if row[at("Index_length")] = h.indexLength(ctx); h.def.AutoColumn >= 0 {
			row[at("Auto_increment")] = int64(min(nextAutoValue(h.def), math.MaxInt64))
		}
	})
}

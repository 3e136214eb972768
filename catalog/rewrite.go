package catalog

import (
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/inclldb/incll/internal/schema"
	"github.com/inclldb/incll/internal/sqlerr"
	"github.com/inclldb/incll/internal/table"
	"github.com/inclldb/incll/internal/txn"
)

var (
	_ sql.RewritableTable          = (*handle)(nil)
	_ sql.PrimaryKeyAlterableTable = (*handle)(nil)
)

// go-mysql-server asks for these changes only of a table that it does not rewrite.
func errNeedsRewrite() error {
	return sql.ErrUnsupportedFeature.New("changing columns or the primary key without a rewrite")
}

func (h *handle) AddColumn(*sql.Context, *sql.Column, *sql.ColumnOrder) error {
	return errNeedsRewrite()
}
func (h *handle) DropColumn(*sql.Context, string) error                  { return errNeedsRewrite() }
func (h *handle) CreatePrimaryKey(*sql.Context, []sql.IndexColumn) error { return errNeedsRewrite() }
func (h *handle) DropPrimaryKey(*sql.Context) error                      { return errNeedsRewrite() }

// ShouldRewriteTable says yes unless every stored row and key stays valid as it is.
func (h *handle) ShouldRewriteTable(ctx *sql.Context, oldSchema, newSchema sql.PrimaryKeySchema, old, column *sql.Column) bool {
	if old == nil || column == nil {
		return true
	}
	spec, at := h.current(ctx).Spec, oldSchema.IndexOfColName(old.Name)
	indexed := slices.ContainsFunc(spec.Indexes, func(ix schema.Index) bool { return ix.PartAt(old.Name) >= 0 })
	return at != newSchema.IndexOfColName(column.Name) || !widens(old.Type, column.Type) ||
		indexed && old.Nullable != column.Nullable || column.AutoIncrement && !old.AutoIncrement ||
		old.Generated != nil || column.Generated != nil || column.PrimaryKey && !old.PrimaryKey
}

// widens reports whether each value of from is one of to, and stored alike.
func widens(from, to sql.Type) bool {
	a, errA := schema.TypeOf(from, sql.Collation_Unspecified)
	b, errB := schema.TypeOf(to, sql.Collation_Unspecified)
	if errA != nil || errB != nil || a.Name != b.Name || a.Collation != b.Collation || a.Scale != b.Scale || b.SRID != nil {
		return false
	}
	grows := slices.Contains([]string{"varchar", "varbinary", "text", "blob"}, a.Name)
	return (a.Length == b.Length || grows && a.Length < b.Length) &&
		len(a.Members) <= len(b.Members) && slices.Equal(a.Members, b.Members[:len(a.Members)])
}

// ModifyColumn makes a change that needs no rewrite.
func (h *handle) ModifyColumn(ctx *sql.Context, name string, column *sql.Column, _ *sql.ColumnOrder) error {
	return h.alter(ctx, func(spec *schema.Table) (err error) {
		at := spec.ColumnAt(name)
		if at < 0 {
			return sql.ErrTableColumnNotFound.New(spec.Name, name)
		}
		if spec.Columns[at], err = columnSpec(ctx, column, h.current(ctx).collation); spec.Primary.PartAt(name) >= 0 {
			spec.Columns[at].Nullable = false
		}
		renameColumn(spec, name, column.Name)
		return err
	})
}

// renameColumn renames the uses of a column. go-mysql-server sees to foreign keys.
func renameColumn(spec *schema.Table, from, to string) {
	if from == to {
		return
	}
	for _, ix := range spec.AllIndexes() {
		if at := ix.PartAt(from); at >= 0 {
			ix.Parts[at].Column = to
		}
	}
	for i := range spec.Columns {
		c := &spec.Columns[i]
		c.Default, c.Generated = renameInText(c.Default, from, to), renameInText(c.Generated, from, to)
	}
	for i := range spec.Checks {
		spec.Checks[i].Expression = renameInText(spec.Checks[i].Expression, from, to)
	}
}

// RewriteInserter takes the table's rows in their new form. One of old and
// column is nil for a column added or dropped, and both for a new primary key.
func (h *handle) RewriteInserter(ctx *sql.Context, _, newSchema sql.PrimaryKeySchema, old, column *sql.Column, keyParts []sql.IndexColumn) (inserter sql.RowInserter, err error) {
	err = h.locked(ctx, func(d *draft, t *definition) error {
		spec := t.Spec.Clone()
		spec.Columns = make([]schema.Column, len(newSchema.Schema))
		for i, c := range newSchema.Schema {
			if at := t.Spec.ColumnAt(c.Name); at >= 0 && (column == nil || !strings.EqualFold(c.Name, column.Name)) {
				spec.Columns[i] = t.Spec.Columns[at]
			} else if spec.Columns[i], err = columnSpec(ctx, c, t.collation); err != nil {
				return err
			}
		}
		if old != nil && column != nil {
			renameColumn(spec, old.Name, column.Name)
		}
		if err := h.forgetDropped(ctx, spec); err != nil {
			return err
		}
		setPrimaryKey(spec, newSchema, keyParts)
		r, err := h.startRewrite(ctx, d, t, spec)
		if err != nil {
			return err
		}
		if inserter, h.lastRead = r, &r.source; column != nil {
			r.column = spec.ColumnAt(column.Name)
		}
		if old != nil {
			r.oldColumn = t.Spec.ColumnAt(old.Name)
		}
		return nil
	})
	return inserter, err
}

// forgetDropped takes columns that are gone out of the indexes, and drops an
// index that is left with none.
func (h *handle) forgetDropped(ctx *sql.Context, spec *schema.Table) error {
	for i := range spec.Indexes {
		ix := &spec.Indexes[i]
		ix.Parts = slices.DeleteFunc(ix.Parts, func(p schema.Part) bool { return spec.ColumnAt(p.Column) < 0 })
		if len(ix.Parts) == 0 {
			if err := h.database().dropWordTables(ctx, ix.Words); err != nil {
				return err
			}
		}
	}
	spec.Indexes = slices.DeleteFunc(spec.Indexes, func(ix schema.Index) bool { return len(ix.Parts) == 0 })
	return nil
}

// rewriter fills the trees that will take the place of a table's.
type rewriter struct {
	noStatementHooks
	h         *handle
	old, next *definition
	rules     *rowRules
	loader    *table.Loader
	progress  *progress
	row       []byte
	// column and oldColumn are where the changed column is and was, or -1.
	column, oldColumn int
	// source is the row from which go-mysql-server made the one being inserted.
	source    sql.Row
	discarded bool
}

func (h *handle) startRewrite(ctx *sql.Context, d *draft, old *definition, spec *schema.Table) (*rewriter, error) {
	next, err := d.bind(withoutTrees(spec), old.Temporary())
	if err != nil {
		return nil, err
	}
	if old.AutoColumn >= 0 && next.AutoColumn >= 0 {
		used, set := d.autoValues[old.Auto]
		if !set {
			used = old.Auto.Load()
		}
		next.Auto.Raise(used)
	}
	r := &rewriter{column: -1, oldColumn: -1, h: h, old: old, next: next, loader: table.NewLoader(d.s.Txn().Worker(), next.Primary)}
	if r.rules, err = next.rules(ctx); err != nil {
		return nil, err
	}
	r.progress = startProgress(ctx, spec.Name+"."+primaryName, old.Primary.Tree.Index().Len())
	return r, nil
}

func (r *rewriter) Insert(ctx *sql.Context, row sql.Row) (err error) {
	if err := r.amend(ctx, row); err != nil {
		return err
	}
	// go-mysql-server fills generated columns by their old expressions.
	if err := r.rules.apply(ctx, row); err != nil {
		return err
	}
	if err := checkNotNull(r.next, row); err != nil {
		return err
	}
	if r.row, err = r.next.Layout.Append(ctx, r.row[:0], row); err != nil {
		return err
	}
	r.progress.tick()
	return sqlerr.FromStorage(r.loader.AddRow(ctx, r.row))
}

// amend corrects the values that go-mysql-server gets wrong in a rewritten row.
func (r *rewriter) amend(ctx *sql.Context, row sql.Row) (err error) {
	if r.source == nil || r.column < 0 {
		return nil
	}
	if at := r.next.AutoColumn; at >= 0 && at != r.column && r.old.AutoColumn >= 0 {
		row[at] = r.source[r.old.AutoColumn] // it would renumber a zero
	}
	to := r.next.Layout.Field(r.column).Type
	if r.oldColumn < 0 {
		if c := &r.next.Spec.Columns[r.column]; types.IsEnum(to) && !c.Nullable && c.Default == "" {
			row[r.column] = uint16(1) // the first member
		}
		return nil
	}
	// It may keep the numbers of an ENUM or a SET, where the members' names count.
	from, v := r.old.Layout.Field(r.oldColumn).Type, r.source[r.oldColumn]
	if v != nil && (types.IsEnum(from) || types.IsSet(from)) && (types.IsText(to) || types.IsSet(to)) {
		if v, _, err = types.ConvertToCollatedString(ctx, v, from); err == nil {
			row[r.column], _, err = to.Convert(ctx, v)
		}
	}
	return err
}

func (r *rewriter) DiscardChanges(*sql.Context, error) error {
	r.discarded = true
	return nil
}

func (r *rewriter) Close(ctx *sql.Context) error {
	defer r.progress.end()
	if r.h.lastRead = nil; r.discarded {
		return nil
	}
	return r.h.p.edit(ctx, func(d *draft) error {
		if err := r.loader.Flush(ctx); err != nil {
			return err
		}
		r.loader = nil
		if err := r.h.adopt(ctx, d, r.old, r.next); err != nil {
			return err
		}
		return r.h.rebuildWords(ctx)
	})
}

// copyRows rewrites the table to spec, which has the same columns.
func (h *handle) copyRows(ctx *sql.Context, spec *schema.Table) error {
	return h.locked(ctx, func(d *draft, t *definition) error {
		r, err := h.startRewrite(ctx, d, t, spec)
		if err != nil {
			return err
		}
		err = t.Each(ctx, d.s.Txn(), txn.Read{Lock: txn.Latest}, func(_, stored []byte) error {
			row, err := t.Layout.Decode(stored)
			for i := 0; i < len(row) && err == nil; i++ {
				if to := r.next.Layout.Field(i).Type; types.IsTextOnly(to) {
					row[i], _, err = to.Convert(ctx, row[i])
				}
			}
			if err != nil {
				return err
			}
			return r.Insert(ctx, row)
		})
		if r.discarded = err != nil; r.discarded {
			r.progress.end()
			return err
		}
		return r.Close(ctx)
	})
}

package catalog

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/vitess/go/mysql"

	"github.com/inclldb/incll/internal/schema"
)

// go-mysql-server enforces checks and foreign keys. The latter hold under races
// because an editor's lookups lock the rows, or the gaps, that they find.
var (
	_ sql.ForeignKeyTable     = (*handle)(nil)
	_ sql.CheckTable          = (*handle)(nil)
	_ sql.CheckAlterableTable = (*handle)(nil)
)

func errTriggerExists() error { return mysql.NewSQLError(1359, "HY000", "Trigger already exists") }

func describeForeignKeys(spec *schema.Table) []sql.ForeignKeyConstraint {
	var all []sql.ForeignKeyConstraint
	for _, fk := range spec.ForeignKeys {
		// An unresolved key would have the first INSERT write to the schema.
		c := sql.ForeignKeyConstraint{
			Name: fk.Name, Database: spec.Database, Table: spec.Name, Columns: fk.Columns, IsResolved: true,
			ParentDatabase: fk.ParentDatabase, ParentTable: fk.ParentTable, ParentColumns: fk.ParentColumns,
			OnUpdate: sql.ForeignKeyReferentialAction(fk.OnUpdate), OnDelete: sql.ForeignKeyReferentialAction(fk.OnDelete),
		}
		if fk.MatchFull {
			c.MatchType = sql.ForeignKeyMatchType_Full
		}
		all = append(all, c)
	}
	sortForeignKeys(all)
	return all
}

func foreignKeySpec(fk sql.ForeignKeyConstraint) schema.ForeignKey {
	return schema.ForeignKey{
		Name: fk.Name, Columns: slices.Clone(fk.Columns), MatchFull: fk.MatchType == sql.ForeignKeyMatchType_Full,
		ParentDatabase: fk.ParentDatabase, ParentTable: fk.ParentTable, ParentColumns: slices.Clone(fk.ParentColumns),
		OnUpdate: string(fk.OnUpdate), OnDelete: string(fk.OnDelete),
	}
}

func sortForeignKeys(fks []sql.ForeignKeyConstraint) {
	slices.SortStableFunc(fks, func(a, b sql.ForeignKeyConstraint) int { return cmp.Compare(a.Name, b.Name) })
}

// cloneForeignKeys gives go-mysql-server copies, since it renames columns in place.
func cloneForeignKeys(fks []sql.ForeignKeyConstraint) []sql.ForeignKeyConstraint {
	fks = slices.Clone(fks)
	for i := range fks {
		fks[i].Columns, fks[i].ParentColumns = slices.Clone(fks[i].Columns), slices.Clone(fks[i].ParentColumns)
	}
	return fks
}

func (h *handle) GetDeclaredForeignKeys(ctx *sql.Context) ([]sql.ForeignKeyConstraint, error) {
	return cloneForeignKeys(h.current(ctx).foreignKeys), nil
}

func (h *handle) GetReferencedForeignKeys(ctx *sql.Context) ([]sql.ForeignKeyConstraint, error) {
	if h.IsTemporary() {
		return nil, nil
	}
	return cloneForeignKeys(h.p.view(ctx).referencing(h.current(ctx).key)), nil
}

func (h *handle) CreateIndexForForeignKey(ctx *sql.Context, def sql.IndexDef) error {
	return h.CreateIndex(ctx, def)
}

func foreignKeyAt(spec *schema.Table, name string) int {
	return slices.IndexFunc(spec.ForeignKeys, func(fk schema.ForeignKey) bool { return strings.EqualFold(fk.Name, name) })
}

func (h *handle) AddForeignKey(ctx *sql.Context, fk sql.ForeignKeyConstraint) error {
	if fk.OnUpdate == sql.ForeignKeyReferentialAction_SetDefault || fk.OnDelete == sql.ForeignKeyReferentialAction_SetDefault {
		return sql.ErrForeignKeySetDefault.New() // as in InnoDB
	}
	return h.locked(ctx, func(d *draft, t *definition) error {
		// A statement already planned on the parent knows nothing of its new child.
		if parent := d.view().get(tableKey(fk.ParentDatabase, fk.ParentTable)).table; parent != nil {
			if _, err := d.lockTable(ctx, parent); err != nil {
				return err
			}
		}
		for _, o := range d.view().list(schema.KindTable, t.Spec.Database) {
			if foreignKeyAt(o.table.Spec, fk.Name) >= 0 {
				return sql.ErrForeignKeyDuplicateName.New(fk.Name)
			}
		}
		spec := t.Spec.Clone()
		spec.ForeignKeys = append(spec.ForeignKeys, foreignKeySpec(fk))
		return h.redefine(ctx, d, t, spec)
	})
}

// replaceForeignKey puts fks, one or none, in the place of the named key.
func (h *handle) replaceForeignKey(ctx *sql.Context, name string, fks ...schema.ForeignKey) error {
	return h.alter(ctx, func(spec *schema.Table) error {
		at := foreignKeyAt(spec, name)
		if at < 0 {
			return sql.ErrForeignKeyNotFound.New(name, spec.Name)
		}
		spec.ForeignKeys = slices.Replace(spec.ForeignKeys, at, at+1, fks...)
		return nil
	})
}

func (h *handle) DropForeignKey(ctx *sql.Context, name, _, _ string) error {
	return h.replaceForeignKey(ctx, name)
}

func (h *handle) UpdateForeignKey(ctx *sql.Context, name string, fk sql.ForeignKeyConstraint) error {
	return h.replaceForeignKey(ctx, name, foreignKeySpec(fk))
}

// checkNoOutsideChild refuses to drop a database's objects while a table in
// another database refers to one.
func checkNoOutsideChild(ctx *sql.Context, view *snapshot, objects []schema.Key) error {
	if checks, _ := ctx.GetSessionVariable(ctx, "foreign_key_checks"); checks == int8(0) {
		return nil
	}
	for _, key := range objects {
		for _, fk := range view.referencing(key) {
			if !strings.EqualFold(fk.Database, key.Database) {
				return sql.ErrForeignKeyDropTable.New(fk.ParentTable, fk.Name)
			}
		}
	}
	return nil
}

func (h *handle) GetChecks(ctx *sql.Context) ([]sql.CheckDefinition, error) {
	var checks []sql.CheckDefinition
	for _, c := range h.current(ctx).Spec.Checks {
		checks = append(checks, sql.CheckDefinition{Name: c.Name, CheckExpression: string(c.Expression), Enforced: c.Enforced})
	}
	return checks, nil
}

func checkAt(spec *schema.Table, name string) int {
	return slices.IndexFunc(spec.Checks, func(c schema.Check) bool { return strings.EqualFold(c.Name, name) })
}

func (h *handle) CreateCheck(ctx *sql.Context, check *sql.CheckDefinition) error {
	return h.alter(ctx, func(spec *schema.Table) error {
		name := check.Name
		for n := 1; check.Name == "" && (name == "" || checkAt(spec, name) >= 0); n++ {
			name = fmt.Sprintf("%s_chk_%d", spec.Name, n)
		}
		if checkAt(spec, name) >= 0 {
			return sql.ErrDuplicateCheckName.New(name)
		}
		spec.Checks = append(spec.Checks, schema.Check{Name: name, Expression: readable(check.CheckExpression), Enforced: check.Enforced})
		return nil
	})
}

func (h *handle) DropCheck(ctx *sql.Context, name string) error {
	return h.alter(ctx, func(spec *schema.Table) error {
		// go-mysql-server drops a check once for each mention of a dropped column.
		if at := checkAt(spec, name); at >= 0 {
			spec.Checks = slices.Delete(spec.Checks, at, at+1)
		}
		return nil
	})
}

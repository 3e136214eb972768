package mend

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/inclldb/incll/internal/sqltext"
)

// vitess does not export its names for the keys that a column may declare.
const (
	keyNone      ast.ColumnKeyOption = 0
	keyPrimary   ast.ColumnKeyOption = 1
	keyUnique    ast.ColumnKeyOption = 3
	keyUniqueKey ast.ColumnKeyOption = 4
)

// splitChanges gives each thing that a MODIFY or CHANGE does a clause of its own,
// where go-mysql-server would get it wrong. It does not count a key declared
// there for AUTO_INCREMENT, and gives a unique one the column's name even if an
// index has that already. It plans later clauses as if a CHANGE had not renamed
// its column, and they then undo it.
func (m *Mender) splitChanges(ctx *sql.Context, alter *ast.AlterTable) (err error) {
	var clauses []*ast.DDL
	add := func(format string, names ...ast.ColIdent) {
		quoted := make([]any, len(names))
		for i, name := range names {
			quoted[i] = sqltext.QuoteName(name.String())
		}
		parsed, failure := ast.Parse("ALTER TABLE " + quoteTable(alter.Table) + " " + fmt.Sprintf(format, quoted...))
		if err = cmp.Or(err, failure); failure == nil {
			clauses = append(clauses, parsed.(*ast.AlterTable).Statements...)
		}
	}
	for i, clause := range alter.Statements {
		if clause.ColumnAction != ast.ModifyStr && clause.ColumnAction != ast.ChangeStr {
			clauses = append(clauses, clause)
			continue
		}
		column := clause.TableSpec.Columns[0]
		name, key, counts := column.Name, "", bool(column.Type.Autoincrement)
		switch option := column.Type.KeyOpt; {
		case option == keyUnique, option == keyUniqueKey:
			key, column.Type.KeyOpt = "ADD UNIQUE (%s)", keyNone
		case option == keyPrimary && counts && !m.hasPrimaryKey(ctx, alter.Table):
			key, column.Type.KeyOpt, column.Type.NotNull = "ADD PRIMARY KEY (%s)", keyNone, true
		}
		if key != "" && counts {
			add(key, clause.Column)
		}
		clauses = append(clauses, clause)
		if !name.Equal(clause.Column) && (key != "" || i < len(alter.Statements)-1) {
			column.Name = clause.Column
			add("RENAME COLUMN %s TO %s", clause.Column, name)
		}
		if key != "" && !counts {
			add(key, name)
		}
	}
	alter.Statements = clauses
	return err
}

func quoteTable(name ast.TableName) string {
	if name.DbQualifier.IsEmpty() {
		return sqltext.QuoteName(name.Name.String())
	}
	return sqltext.QuoteName(name.DbQualifier.String()) + "." + sqltext.QuoteName(name.Name.String())
}

func (m *Mender) hasPrimaryKey(ctx *sql.Context, name ast.TableName) bool {
	table, _, err := m.catalog.Table(ctx, cmp.Or(name.DbQualifier.String(), ctx.GetCurrentDatabase()), name.Name.String())
	return err == nil && slices.ContainsFunc(table.Schema(ctx), func(c *sql.Column) bool { return c.PrimaryKey })
}

package mend

import (
	"cmp"
	"context"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/planbuilder"
	"github.com/dolthub/go-mysql-server/sql/transform"
	"github.com/dolthub/vitess/go/mysql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/inclldb/incll/internal/parse"
)

// resolveDefaults makes DEFAULT(c) work. go-mysql-server ignores the c where the
// whole is assigned to a column, and panics elsewhere.
func (m *Mender) resolveDefaults(s *parse.Statement) {
	// The binder is right for c = DEFAULT(c), and there it takes computed defaults too.
	parse.Each(s.Tree, func(set *ast.AssignmentExpr) {
		if d, ok := set.Expr.(*ast.Default); ok && set.Name.Name.EqualString(d.ColName) {
			d.ColName = ""
		}
	})
	var tables []ast.TableName
	s.ReplaceNodes(func(n ast.SQLNode) ast.SQLNode {
		switch n := n.(type) {
		case *ast.Insert:
			tables = append(tables, n.Table)
		case *ast.AliasedTableExpr:
			if table, ok := n.Expr.(ast.TableName); ok {
				tables = append(tables, table)
			}
		case *ast.Default:
			if n.ColName != "" {
				return ast.InjectedExpr{Expression: defaultOf{m.catalog, &tables, n.ColName}, Auth: ast.AuthInformation{AuthType: ast.AuthType_IGNORE}}
			}
		}
		return nil
	})
}

// defaultOf is DEFAULT(column), where the column is of any one table that the statement names.
type defaultOf struct {
	catalog sql.Catalog
	tables  *[]ast.TableName
	column  string
}

func (d defaultOf) String() string { return "DEFAULT(" + d.column + ")" }

func (d defaultOf) WithResolvedChildren(binding context.Context, _ []any) (any, error) {
	ctx := binding.(*sql.Context)
	var found *sql.Column
	for _, name := range *d.tables {
		db := cmp.Or(name.DbQualifier.String(), ctx.GetCurrentDatabase())
		table, _, err := d.catalog.Table(ctx, db, name.Name.String())
		if err != nil {
			continue // a view or a common table expression, or else the binder reports it
		}
		schema := table.Schema(ctx)
		i := schema.IndexOfColName(d.column)
		if i < 0 {
			continue
		}
		if found != nil && (!strings.EqualFold(found.Source, schema[i].Source) || !strings.EqualFold(found.DatabaseSource, db)) {
			return nil, sql.ErrAmbiguousColumnName.New(d.column, found.Source+", "+schema[i].Source)
		}
		found = planbuilder.NewBuilderForColumnDefaultResolution(ctx, d.catalog.Overrides()).ResolveSchemaDefaults(db, table.Name(), schema)[i]
	}
	switch {
	case found == nil:
		return nil, sql.ErrColumnNotFound.New(d.column)
	case found.Default != nil && !readsColumns(ctx, found.Default):
		return found.Default.Expr, nil
	case found.Default != nil, found.Generated != nil:
		return nil, mysql.NewSQLError(3775, "HY000", "DEFAULT function cannot be used with default value expressions")
	case found.AutoIncrement:
		return expression.NewLiteral(found.Type.Zero(), found.Type), nil
	case found.Nullable:
		return expression.NewLiteral(nil, found.Type), nil
	}
	return nil, sql.ErrInsertIntoNonNullableDefaultNullColumn.New(found.Name)
}

func readsColumns(ctx *sql.Context, e sql.Expression) bool {
	return transform.InspectExpr(ctx, e, func(_ *sql.Context, e sql.Expression) bool {
		_, isField := e.(*expression.GetField)
		return isField
	})
}

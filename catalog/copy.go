package catalog

import (
	"cmp"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"
)

// matchByName makes CREATE TABLE … SELECT fill the new table's columns by name.
// go-mysql-server goes by position, although declared columns may be more than the
// query's, or in another order.
func matchByName(ctx *sql.Context, n *plan.TableCopier) error {
	create, ok := n.Destination.(*plan.CreateTable)
	if !ok {
		return nil
	}
	if create.IfNotExists() && !create.Temporary() {
		// If the table exists, MySQL leaves it be.
		if _, exists, _ := create.Database().GetTableInsensitive(ctx, create.Name()); exists {
			n.Source = plan.NewEmptyTableWithSchema(n.Source.Schema(ctx))
			return nil
		}
	}
	columns, source := create.PkSchema().Schema, n.Source.Schema(ctx)
	if slices.EqualFunc(columns, source, func(a, b *sql.Column) bool { return a.Name == b.Name }) {
		return nil
	}
	values := make([]sql.Expression, len(columns))
	for i, c := range columns {
		var err error
		if at := source.IndexOfColName(c.Name); at >= 0 {
			values[i] = expression.NewGetField(at, source[at].Type, c.Name, true)
		} else if given := cmp.Or(c.Generated, c.Default); given != nil {
			values[i], err = mapFields(ctx, given, func(f *expression.GetField) sql.Expression {
				return f.WithIndex(columns.IndexOfColName(f.Name()))
			})
		} else if c.AutoIncrement {
			values[i] = expression.NewLiteral(c.Type.Zero(), c.Type)
		} else {
			values[i] = expression.NewLiteral(nil, c.Type)
		}
		if err != nil {
			return err
		}
	}
	n.Source = plan.NewProject(ctx, values, n.Source)
	return nil
}

// numberCopiedRow gives a row of CREATE TABLE … SELECT its AUTO_INCREMENT value,
// which go-mysql-server does not.
func numberCopiedRow(ctx *sql.Context, t *definition, row sql.Row) (err error) {
	column := t.Layout.Field(t.AutoColumn).Type
	if order, err := column.Compare(ctx, row[t.AutoColumn], column.Zero()); order != 0 || err != nil {
		return err
	}
	row[t.AutoColumn], _, err = column.Convert(ctx, min(t.Auto.Add(1), autoLimit(t)))
	return err
}

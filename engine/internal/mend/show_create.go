package mend

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/types"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"
)

// A dump keeps only what SHOW CREATE says, so what go-mysql-server leaves out of it
// is lost.

func (b builder) showCreate(ctx *sql.Context, n *plan.ShowCreateTable, row sql.Row) (sql.RowIter, error) {
	if table, ok := n.Child.(*plan.ResolvedTable); ok {
		show, err := showWholeTable(ctx, *n, *table)
		if err != nil {
			return nil, err
		}
		return b.stock.Build(ctx, show, row)
	}
	view, ok := n.Child.(*plan.SubqueryAlias)
	if !ok {
		return nil, nil
	}
	names := b.mender.viewColumns(ctx)
	if len(names) == 0 {
		return nil, nil
	}
	format := &sql.MySqlSchemaFormatter{}
	return b.amend(ctx, n, row, func(r sql.Row) {
		r[1] = fmt.Sprintf("CREATE VIEW %s (%s) AS %s",
			format.QuoteIdentifier(view.Name()), strings.Join(format.QuoteIdentifiers(names), ","), view.TextDefinition)
	})
}

// viewColumns returns the column list of the view that the running SHOW names.
// The plan keeps neither that nor the view's database.
func (m *Mender) viewColumns(ctx *sql.Context) (names []string) {
	stmt, _, _, _ := m.parser.Parse(ctx, ctx.Query(), true)
	show, ok := stmt.(*ast.Show)
	if !ok {
		return nil
	}
	db, _ := m.catalog.Database(ctx, cmp.Or(show.Table.DbQualifier.String(), ctx.GetCurrentDatabase()))
	views, ok := db.(sql.ViewDatabase)
	if !ok {
		return nil
	}
	view, _, _ := views.GetViewDefinition(ctx, show.Table.Name.String()) // the binder has just read it
	stmt, _, _, _ = m.parser.ParseWithOptions(ctx, view.CreateViewStatement, ';', false, sql.NewSqlModeFromString(view.SqlMode).ParserOptions())
	if ddl, ok := stmt.(*ast.DDL); ok && ddl.ViewSpec != nil {
		for _, column := range ddl.ViewSpec.Columns {
			names = append(names, column.String())
		}
	}
	return names
}

// showWholeTable corrects a copy of the statement. go-mysql-server gives the default
// of an ENUM or SET as a number, and loses the checks, comment and key order of
// a table that has a virtual column.
func showWholeTable(ctx *sql.Context, show plan.ShowCreateTable, table plan.ResolvedTable) (sql.Node, error) {
	schema := show.TargetSchema().Copy()
	for _, col := range schema {
		if !types.IsEnum(col.Type) && !types.IsSet(col.Type) {
			continue
		}
		if text, ok := constantDefault(ctx, col); ok {
			col.Default = &sql.ColumnDefaultValue{Expr: expression.NewLiteral(text, types.LongText), OutType: types.LongText, Literal: true}
		}
	}
	if !schema.HasVirtualColumns() {
		return show.WithTargetSchema(schema)
	}

	table.Table = sql.GetUnderlyingTable(table.Table)
	show.UnaryNode = &plan.UnaryNode{Child: &table}
	if keyed, ok := table.Table.(sql.PrimaryKeyTable); ok {
		show.PrimaryKeySchema = keyed.PrimaryKeySchema(ctx)
	}
	var checks sql.CheckConstraints
	if checked, ok := table.Table.(sql.CheckTable); ok {
		stored, err := checked.GetChecks(ctx)
		if err != nil {
			return nil, err
		}
		for _, c := range stored {
			checks = append(checks, &sql.CheckConstraint{Name: c.Name, Expr: sql.NewUnresolvedColumnDefaultValue(c.CheckExpression).Expr, Enforced: c.Enforced})
		}
	}
	return show.WithChecks(checks).(*plan.ShowCreateTable).WithTargetSchema(schema)
}

// showProgram gives a trigger, procedure or event the collation of its database,
// not the server's, and the sql_mode that it was created under.
func (b builder) showProgram(ctx *sql.Context, n sql.Node, row sql.Row) (sql.RowIter, error) {
	db, field := n.(sql.Databaser).Database(), n.Schema(ctx).IndexOfColName
	mode, err := storedMode(ctx, n, db)
	if err != nil {
		return nil, err
	}
	collation := plan.GetDatabaseCollation(ctx, db).Name()
	return b.amend(ctx, n, row, func(r sql.Row) {
		r[field("Database Collation")], r[field("collation_connection")] = collation, collation
		if mode != "" {
			r[field("sql_mode")] = mode
		}
	})
}

func storedMode(ctx *sql.Context, n sql.Node, db sql.Database) (string, error) {
	switch n := n.(type) {
	case *plan.ShowCreateProcedure:
		if db, ok := db.(sql.StoredProcedureDatabase); ok {
			procedure, _, err := db.GetStoredProcedure(ctx, strings.ToLower(n.ProcedureName))
			return procedure.SqlMode, err
		}
	case *plan.ShowCreateTrigger:
		if db, ok := db.(sql.TriggerDatabase); ok {
			triggers, err := db.GetTriggers(ctx)
			for _, trigger := range triggers {
				if strings.EqualFold(trigger.Name, n.TriggerName) {
					return trigger.SqlMode, nil
				}
			}
			return "", err
		}
	}
	return "", nil
}

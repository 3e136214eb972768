package mend

import (
	"cmp"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/vitess/go/mysql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/inclldb/incll/internal/parse"
)

func (m *Mender) mendTree(s *parse.Statement) error {
	if mayNeedOtherOperators(s) {
		mendOperators(s.Tree)
	}
	// The expressions in a table's definition are stored as go-mysql-server prints them.
	if s.Has("LIKE") && !s.Match(0, "SHOW|ALTER") && !s.Match(0, "CREATE TABLE") {
		parse.Each(s.Tree, wrapPattern)
	}
	if s.Has("DEFAULT") && s.Match(0, "SELECT|INSERT|REPLACE|UPDATE|DELETE|WITH") {
		m.resolveDefaults(s)
	}
	if s.Has(statistics) {
		parse.Each(s.Tree, widenStatistics)
	}
	switch ctx := s.SQLContext(); stmt := s.Tree.(type) {
	case *ast.DDL:
		if stmt.Action == ast.CreateStr && stmt.TableSpec != nil {
			declareIndexedExpressions(stmt.TableSpec)
		}
	case *ast.AlterTable:
		if ctx != nil {
			return m.splitChanges(ctx, stmt)
		}
	case *ast.Load:
		return markLoadFields(stmt)
	case *ast.Delete:
		// Without a WHERE go-mysql-server tries to truncate, which fails if no database is in use.
		if ctx != nil && stmt.Where == nil && ctx.GetCurrentDatabase() == "" {
			stmt.Where = &ast.Where{Type: ast.WhereStr, Expr: ast.BoolVal(true)}
		}
	case *ast.Insert:
		if ctx != nil {
			m.mendInsert(ctx, stmt)
		}
	}
	return nil
}

// endOfFields is a user variable that ends the column list of a LOAD DATA.
const endOfFields = "incll_end_of_fields"

// markLoadFields keeps what go-mysql-server's plan loses. It adds the columns of
// SET to the column list, so the list's own end is marked; and it reads a list
// of variables alone as no list, so one column of SET follows the mark.
func markLoadFields(load *ast.Load) error {
	isEmpty := func(v *ast.SQLVal) bool { return v != nil && len(v.Val) == 0 }
	if load.Fields != nil && isEmpty(load.Fields.TerminatedBy) || load.Lines != nil && isEmpty(load.Lines.TerminatedBy) {
		return mysql.NewSQLError(mysql.ERNotSupportedYet, "42000", "LOAD DATA with an empty terminator (fixed-width rows) is not supported")
	}
	if len(load.Columns) == 0 {
		return nil
	}
	hasColumn := slices.ContainsFunc(load.Columns, func(c ast.ColIdent) bool { return !strings.HasPrefix(c.String(), "@") })
	load.Columns = append(load.Columns, ast.NewColIdent("@"+endOfFields))
	if !hasColumn && len(load.SetExprs) > 0 {
		load.Columns = append(load.Columns, load.SetExprs[0].Name.Name)
	}
	return nil
}

// mendInsert looks the table up only for the two rare kinds of INSERT that need it.
func (m *Mender) mendInsert(ctx *sql.Context, insert *ast.Insert) {
	values, ok := insert.Rows.(*ast.AliasedValues)
	if !ok {
		return
	}
	empty := len(insert.Columns) == 0 && !slices.ContainsFunc(values.Values, func(row ast.ValTuple) bool { return len(row) > 0 })
	if !empty && sql.LoadSqlMode(ctx).Strict() {
		return
	}
	db := cmp.Or(insert.Table.DbQualifier.String(), ctx.GetCurrentDatabase())
	table, _, err := m.catalog.Table(ctx, db, insert.Table.Name.String())
	switch {
	case err != nil: // the binder reports it
	case empty:
		nameOneColumn(table.Schema(ctx), insert, values)
	default:
		defaultGenerated(table.Schema(ctx), insert, values)
	}
}

// nameOneColumn spells VALUES () with one DEFAULT, since for the empty row
// go-mysql-server computes generated columns from the wrong fields.
func nameOneColumn(schema sql.Schema, insert *ast.Insert, values *ast.AliasedValues) {
	plain := slices.IndexFunc(schema, func(c *sql.Column) bool { return c.Generated == nil })
	if plain < 0 || !slices.ContainsFunc(schema, func(c *sql.Column) bool { return c.Generated != nil }) {
		return
	}
	insert.Columns = ast.Columns{ast.NewColIdent(schema[plain].Name)}
	for i := range values.Values {
		values.Values[i] = ast.ValTuple{&ast.Default{}}
	}
}

// defaultGenerated discards the constants given for generated columns. MariaDB
// does so outside strict mode, and mariadb-dump relies on it.
func defaultGenerated(schema sql.Schema, insert *ast.Insert, values *ast.AliasedValues) {
	for i, col := range visible(schema) {
		if col.Generated == nil {
			continue
		}
		if len(insert.Columns) > 0 {
			i = insert.Columns.FindColumn(ast.NewColIdent(col.Name))
		}
		for _, row := range values.Values {
			if i >= 0 && i < len(row) && !isParameter(row[i]) {
				row[i] = &ast.Default{}
			}
		}
	}
}

func isParameter(e ast.Expr) bool {
	v, ok := e.(*ast.SQLVal)
	return ok && v.Type == ast.ValArg
}

// visible leaves out the hidden columns behind expression indexes.
func visible(schema sql.Schema) sql.Schema {
	return slices.DeleteFunc(slices.Clone(schema), func(c *sql.Column) bool { return c.HiddenSystem })
}

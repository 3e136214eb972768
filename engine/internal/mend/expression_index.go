package mend

import (
	"fmt"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/plan"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"
)

// go-mysql-server indexes an expression through a hidden virtual column, but only
// in CREATE INDEX; it cannot load the CREATE TABLE that it shows. So the parser
// declares each such expression as an ordinary virtual column, and once the
// statement is bound and checked, the executor hides it.

// standInPrefix starts the name of a column that is yet to be hidden.
const standInPrefix = "!expression"

func declareIndexedExpressions(table *ast.TableSpec) {
	unnamed := 0
	for _, index := range table.Indexes {
		for position, part := range index.Fields {
			if part.Expression == nil {
				continue
			}
			if index.Info.Name.IsEmpty() {
				name := "functional_index"
				if unnamed++; unnamed > 1 {
					name += fmt.Sprint("_", unnamed)
				}
				index.Info.Name = ast.NewColIdent(name)
			}
			part.Column = ast.NewColIdent(fmt.Sprint(standInPrefix, position, "!", len(table.Columns)))
			table.Columns = append(table.Columns, &ast.ColumnDefinition{
				Name: part.Column,
				Type: ast.ColumnType{Type: "char", GeneratedExpr: &ast.ParenExpr{Expr: part.Expression}},
			})
			part.Expression = nil
		}
	}
}

func hideIndexedExpressions(ctx *sql.Context, n *plan.CreateTable) (err error) {
	schema := n.PkSchema().Schema
	for _, index := range n.Indexes() {
		for position, part := range index.Columns {
			i := schema.IndexOfColName(part.Name)
			if i < 0 || !strings.HasPrefix(part.Name, standInPrefix) || schema[i].Generated == nil {
				continue
			}
			col, e := schema[i], schema[i].Generated.Expr
			col.Name, col.Type, col.HiddenSystem = sql.HiddenSystemColumnName(index.Name, position), e.Type(ctx), true
			if col.Generated, err = sql.NewColumnDefaultValue(e, col.Type, false, true, true); err != nil {
				return err
			}
			index.Columns[position].Name = col.Name
		}
	}
	return nil
}

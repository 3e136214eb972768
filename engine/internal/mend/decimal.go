package mend

import (
	"bytes"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/types"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/inclldb/incll/internal/parse"
)

// go-mysql-server rounds what it compares with a DECIMAL column to the column's
// scale, so that price > 1.495 leaves out 1.50. It does so twice: the binder
// to a literal that is no wider than the column, and the comparison to anything.

const wideFunction = ownPrefix + "wide"

// WideDecimal returns e, or if it is a decimal literal one that the binder will not round.
func WideDecimal(e ast.Expr) ast.Expr {
	if v, ok := e.(*ast.SQLVal); ok && v.Type == ast.FloatVal && !bytes.ContainsAny(v.Val, "eE") {
		return parse.CallOf(wideFunction, e)
	}
	return e
}

func widen(_ *sql.Context, e sql.Expression) sql.Expression {
	if literal, ok := e.(*expression.Literal); ok {
		if t, ok := literal.Typ.(sql.DecimalType); ok && t.Precision() < types.DecimalTypeMaxPrecision {
			return expression.NewLiteral(literal.Val, types.CreateLiteralDecimalType(types.DecimalTypeMaxPrecision, t.Scale()))
		}
	}
	return e
}

// unrounded returns a DECIMAL column under a type that compares exactly.
func unrounded(ctx *sql.Context, e sql.Expression) sql.Expression {
	exact := sql.Type(types.InternalDecimalType)
	f, ok := e.(*expression.GetField)
	if !ok || !types.IsDecimal(f.Type(ctx)) || f.Type(ctx) == exact {
		return nil
	}
	return expression.NewGetFieldWithTable(f.Index(), int(f.TableId()), exact, f.Database(), f.Table(), f.Name(), f.IsNullable(ctx)).WithId(f.Id())
}

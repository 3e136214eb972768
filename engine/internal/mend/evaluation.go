package mend

import (
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/expression/function"
	"github.com/dolthub/go-mysql-server/sql/expression/function/aggregation"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/transform"
	"github.com/dolthub/go-mysql-server/sql/types"
)

// Evaluation mends the parts of e that go-mysql-server would evaluate wrongly. It is
// for an expression that is planned and about to run. No type changes, and
// mending twice changes nothing.
func Evaluation(ctx *sql.Context, e sql.Expression) (sql.Expression, error) {
	e, _, err := transform.Expr(ctx, e, func(ctx *sql.Context, e sql.Expression) (sql.Expression, transform.TreeIdentity, error) {
		switch x := e.(type) {
		case *expression.Equals, *expression.NullSafeEquals, *expression.Between, *expression.InTuple,
			*expression.LessThan, *expression.LessThanOrEqual, *expression.GreaterThan, *expression.GreaterThanOrEqual:
			return withOperands(ctx, e, unrounded)
		case *function.Concat, *function.ConcatWithSeparator, *expression.Like:
			return withOperands(ctx, e, spelled)
		case *expression.Convert:
			if types.IsText(x.Type(ctx)) {
				return withOperands(ctx, e, spelled)
			}
		case *expression.Arithmetic:
			if isPlainInteger(ctx, x) && isPlainInteger(ctx, x.LeftChild) && isPlainInteger(ctx, x.RightChild) {
				return checkedArithmetic{x}, transform.NewTree, nil
			}
		case *aggregation.GroupConcat:
			e, err := newGroupConcat(ctx, x)
			return e, transform.NewTree, err
		}
		return e, transform.SameTree, nil
	})
	return e, err
}

// withOperands replaces the operands of e for which better is not nil.
func withOperands(ctx *sql.Context, e sql.Expression, better func(*sql.Context, sql.Expression) sql.Expression) (sql.Expression, transform.TreeIdentity, error) {
	var changed []sql.Expression
	operands := e.Children()
	for i, operand := range operands {
		if operand = better(ctx, operand); operand != nil {
			if changed == nil {
				changed = append(changed, operands...)
			}
			changed[i] = operand
		}
	}
	if changed == nil {
		return e, transform.SameTree, nil
	}
	e, err := e.WithChildren(ctx, changed...)
	return e, transform.NewTree, err
}

// mendEvaluation mends the expressions of n, which belongs to this execution, in place.
func mendEvaluation(ctx *sql.Context, n sql.Node) (err error) {
	mend := func(e *sql.Expression) {
		if *e != nil && err == nil {
			*e, err = Evaluation(ctx, *e)
		}
	}
	mendAll := func(list []sql.Expression) {
		for i := range list {
			mend(&list[i])
		}
	}
	switch n := n.(type) {
	case *plan.Filter:
		mend(&n.Expression)
	case *plan.Having:
		mend(&n.Cond)
	case *plan.JoinNode:
		mend(&n.Filter)
	case *plan.Project:
		mendAll(n.Projections)
	case *plan.GroupBy:
		mendAll(n.SelectDeps)
	case *plan.UpdateSource:
		mendAll(n.UpdateExprs.AllExpressions())
	case *plan.InsertInto:
		mendAll(n.OnDupExprs.AllExpressions())
	case *plan.Values:
		for _, row := range n.ExpressionTuples {
			mendAll(row)
		}
	}
	return err
}

// spelled returns a date or time as the text that a client would be sent. In a
// text go-mysql-server gives a DATE a time of day, and drops a fraction's zeros.
func spelled(ctx *sql.Context, e sql.Expression) sql.Expression {
	if !types.IsTime(e.Type(ctx)) {
		return nil
	}
	return asText{e}
}

type asText struct{ sql.Expression }

func (asText) Type(*sql.Context) sql.Type   { return types.LongText }
func (t asText) Children() []sql.Expression { return nil }

func (t asText) Eval(ctx *sql.Context, row sql.Row) (any, error) {
	v, err := t.Expression.Eval(ctx, row)
	if v == nil || err != nil {
		return nil, err
	}
	text, err := t.Expression.Type(ctx).SQL(ctx, nil, v)
	return text.ToString(), err
}

package mend

import (
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/transform"

	"github.com/inclldb/incll/internal/rules"
	"github.com/inclldb/incll/internal/sysvar"
)

// relax has one of go-mysql-server's checks look at what view makes of a plan, or
// skips it where that is nil. The plan itself stays as it is.
func relax(a *analyzer.Analyzer, check string, view func(*sql.Context, sql.Node, *sql.QueryFlags) (sql.Node, error)) {
	rules.Wrap(a, check, func(validate analyzer.RuleFunc) analyzer.RuleFunc {
		return func(ctx *sql.Context, a *analyzer.Analyzer, n sql.Node, scope *plan.Scope, sel analyzer.RuleSelector, flags *sql.QueryFlags) (sql.Node, transform.TreeIdentity, error) {
			seen, err := view(ctx, n, flags)
			if seen != nil && err == nil {
				_, _, err = validate(ctx, a, seen, scope, sel, flags)
			}
			return n, transform.SameTree, err
		}
	})
}

// exceptBodiesThatUpdate excuses a body with an UPDATE from the check against
// naming hidden columns. The UPDATE sets them to keep its expression indexes,
// and the check allows that only to one that stands alone.
func exceptBodiesThatUpdate(_ *sql.Context, n sql.Node, _ *sql.QueryFlags) (sql.Node, error) {
	updates := false
	transform.Inspect(n, func(inner sql.Node) bool {
		_, ok := inner.(*plan.Update)
		updates = updates || ok
		return !updates
	})
	if _, alone := n.(*plan.Update); updates && !alone {
		return nil, nil
	}
	return n, nil
}

// withConstantsAsLiterals keeps ONLY_FULL_GROUP_BY from taking NOW(), or a
// variable, for a column that is not grouped.
func withConstantsAsLiterals(ctx *sql.Context, n sql.Node, flags *sql.QueryFlags) (sql.Node, error) {
	if !analyzer.FlagIsSet(flags, sql.QFlagAggregation) {
		return n, nil
	}
	n, _, err := transform.NodeExprsWithOpaque(ctx, n, func(ctx *sql.Context, e sql.Expression) (sql.Expression, transform.TreeIdentity, error) {
		switch e.(type) {
		case sql.WindowAdaptableExpression:
		case *expression.UserVar, *expression.SystemVar, *sysvar.OwnVariable, *expression.ProcedureParam, sql.FunctionExpression:
			if len(e.Children()) == 0 {
				return expression.NewLiteral(nil, e.Type(ctx)), transform.NewTree, nil
			}
		}
		return e, transform.SameTree, nil
	})
	return n, err
}

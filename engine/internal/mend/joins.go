package mend

import (
	"math"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/memo"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/transform"
)

// keepingOuterJoins leaves a plan as it is, to run as nested loops, if reordering
// would lose an outer join. That happens to some that have a join on their inner side.
func keepingOuterJoins(optimize analyzer.RuleFunc) analyzer.RuleFunc {
	return func(ctx *sql.Context, a *analyzer.Analyzer, n sql.Node, scope *plan.Scope, sel analyzer.RuleSelector, flags *sql.QueryFlags) (sql.Node, transform.TreeIdentity, error) {
		optimized, same, err := optimize(ctx, a, n, scope, sel, flags)
		if err == nil && countOuterJoins(optimized) < countOuterJoins(n) {
			return n, transform.SameTree, nil
		}
		return optimized, same, err
	}
}

// countOuterJoins counts anti joins too, since those may be planned as outer ones.
func countOuterJoins(root sql.Node) (count int) {
	transform.Inspect(root, func(n sql.Node) bool {
		if join, ok := n.(*plan.JoinNode); ok && (join.Op.IsLeftOuter() || join.Op.IsAnti()) {
			count++
		}
		return true
	})
	return count
}

// recheckJoins repeats the conditions of inner joins in a filter above them.
// When go-mysql-server reorders three tables or more, a condition whose tables
// first meet in an outer or semi join is lost.
func recheckJoins(ctx *sql.Context, n sql.Node) (sql.Node, transform.TreeIdentity, error) {
	if sql.IsOpaque(n) {
		return n, transform.SameTree, nil
	}
	if join, ok := n.(*plan.JoinNode); ok {
		return recheckTree(ctx, join)
	}
	children, same := slices.Clone(n.Children()), transform.SameTree
	for i, child := range children {
		mended, childSame, err := recheckJoins(ctx, child)
		if err != nil {
			return nil, transform.SameTree, err
		}
		children[i], same = mended, same && childSame
	}
	if same {
		return n, same, nil
	}
	n, err := n.WithChildren(ctx, children...)
	return n, transform.NewTree, err
}

func recheckTree(ctx *sql.Context, join *plan.JoinNode) (sql.Node, transform.TreeIdentity, error) {
	var tree joinTree
	mended, err := tree.add(ctx, join)
	if err != nil || tree.tables < 3 {
		return join, transform.SameTree, err
	}
	if len(tree.conditions) > 0 {
		mended = plan.NewFilter(ctx, expression.JoinAnd(tree.conditions...), mended)
	}
	return mended, transform.NewTree, nil
}

// joinTree gathers the conditions that hold for every row of a tree of joins.
type joinTree struct {
	tables     int
	conditions []sql.Expression
}

func (t *joinTree) add(ctx *sql.Context, n sql.Node) (_ sql.Node, err error) {
	join, ok := n.(*plan.JoinNode)
	if !ok || join.Op.IsFullOuter() || join.Op.IsLateral() {
		t.tables++
		return n, nil
	}
	left, err := t.add(ctx, join.Left())
	if err != nil {
		return nil, err
	}
	right := join.Right()
	if join.Op.IsInner() || join.Op.IsCross() {
		right, err = t.add(ctx, right)
		t.conditions = append(t.conditions, slices.DeleteFunc(expression.SplitConjunction(ctx, join.Filter), func(e sql.Expression) bool { return !repeatable(ctx, e) })...)
	} else if inner, ok := right.(*plan.JoinNode); ok {
		// The rows of this side may be missing above, so it gets a filter of its own.
		t.tables += 2
		right, _, err = recheckTree(ctx, inner)
	} else {
		t.tables++
	}
	if err != nil {
		return nil, err
	}
	return join.WithChildren(ctx, left, right)
}

func repeatable(ctx *sql.Context, e sql.Expression) bool {
	return e != nil && !transform.InspectExpr(ctx, e, func(_ *sql.Context, e sql.Expression) bool {
		random, ok := e.(sql.NonDeterministicExpression)
		_, subquery := e.(*plan.Subquery)
		return ok && !subquery && random.IsNonDeterministic()
	})
}

// nullAware keeps NOT IN from being planned as a lookup or merge join, which
// would take a comparison with NULL for a mismatch.
type nullAware struct{ memo.Coster }

func (c nullAware) EstimateCost(ctx *sql.Context, n memo.RelExpr, stats sql.StatsProvider) (float64, error) {
	if join, ok := n.(memo.JoinRel); ok && !join.JoinPrivate().Op.IsExcludeNulls() {
		for e := n.Group().First; e != nil; e = e.Next() {
			if other, ok := e.(memo.JoinRel); ok && other.JoinPrivate().Op.IsExcludeNulls() && mayBeUnknown(ctx, other.JoinPrivate().Filter) {
				return math.MaxFloat32, nil
			}
		}
	}
	return c.Coster.EstimateCost(ctx, n, stats)
}

func mayBeUnknown(ctx *sql.Context, conditions []sql.Expression) bool {
	return slices.ContainsFunc(conditions, func(e sql.Expression) bool { return e.IsNullable(ctx) })
}

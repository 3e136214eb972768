package mend

import (
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/transform"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/inclldb/incll/internal/rules"
)

// mendPlanner keeps go-mysql-server's optimizations from changing a query's answer.
func mendPlanner(a *analyzer.Analyzer) {
	// It moves conditions out of subqueries even past an aggregate or a NOT IN.
	rules.Replace(a, "hoistOutOfScopeFilters", func(_ *sql.Context, _ *analyzer.Analyzer, n sql.Node, _ *plan.Scope, _ analyzer.RuleSelector, _ *sql.QueryFlags) (sql.Node, transform.TreeIdentity, error) {
		return n, transform.SameTree, nil
	})
	a.Coster = nullAware{a.Coster}
	precede(a, "unnestInSubqueries", replacing(withOneRow))
	precede(a, "unnestInSubqueries", hiding(isFragileAntiJoin)) // before the rule above
	precede(a, "unnestExistsSubqueries", replacing(existsWithoutJoin))
	rules.Wrap(a, "optimizeJoins", keepingOuterJoins)
	precede(a, "optimizeJoins", hiding(testsOuterColumn))
	precede(a, "optimizeJoins", recheckJoins)
}

// precede has a rule see what prepare makes of a plan.
func precede(a *analyzer.Analyzer, name string, prepare transform.NodeFunc) {
	rules.Wrap(a, name, func(rule analyzer.RuleFunc) analyzer.RuleFunc {
		return func(ctx *sql.Context, a *analyzer.Analyzer, n sql.Node, scope *plan.Scope, sel analyzer.RuleSelector, flags *sql.QueryFlags) (sql.Node, transform.TreeIdentity, error) {
			n, unprepared, err := prepare(ctx, n)
			if err != nil {
				return nil, transform.SameTree, err
			}
			n, same, err := rule(ctx, a, n, scope, sel, flags)
			return n, same && unprepared, err
		}
	})
}

// hiding puts IS TRUE around the conditions that pick selects. They mean the
// same, and no rule recognises them.
func hiding(pick func(*sql.Context, *plan.Filter, sql.Expression) bool) transform.NodeFunc {
	return replacing(func(ctx *sql.Context, filter *plan.Filter, e sql.Expression) sql.Expression {
		if _, hidden := e.(*expression.IsTrue); hidden || !pick(ctx, filter, e) {
			return nil
		}
		return expression.NewIsTrue(e)
	})
}

// replacing replaces each condition of a filter for which better is not nil.
func replacing(better func(*sql.Context, *plan.Filter, sql.Expression) sql.Expression) transform.NodeFunc {
	return func(ctx *sql.Context, root sql.Node) (sql.Node, transform.TreeIdentity, error) {
		return transform.Node(ctx, root, func(ctx *sql.Context, n sql.Node) (sql.Node, transform.TreeIdentity, error) {
			filter, ok := n.(*plan.Filter)
			if !ok {
				return n, transform.SameTree, nil
			}
			conditions, same := expression.SplitConjunction(ctx, filter.Expression), transform.SameTree
			for i, c := range conditions {
				if c = better(ctx, filter, c); c != nil {
					conditions[i], same = c, transform.NewTree
				}
			}
			if same {
				return n, same, nil
			}
			return plan.NewFilter(ctx, expression.JoinAnd(conditions...), filter.Child), same, nil
		})
	}
}

// testsOuterColumn recognises a subquery's test of an outer column, other than
// against a column of its own. go-mysql-server matches indexes by name, and would
// apply it to the inner table's namesake.
func testsOuterColumn(ctx *sql.Context, filter *plan.Filter, e sql.Expression) bool {
	table, ok := filter.Child.(plan.TableIdNode)
	if !ok || table.Columns().Empty() {
		return false
	}
	isOwn := func(e sql.Expression) bool {
		field, ok := e.(*expression.GetField)
		return ok && table.Columns().Contains(field.Id())
	}
	if c, ok := e.(expression.Comparer); ok && (isOwn(c.Left()) || isOwn(c.Right())) {
		return false
	}
	return transform.InspectExpr(ctx, e, func(_ *sql.Context, e sql.Expression) bool {
		_, isField := e.(*expression.GetField)
		return isField && !isOwn(e)
	})
}

// withOneRow adds to a comparison with a subquery what is lost when it becomes a
// join: that several rows are an error, and that none, or a NULL, is unknown.
func withOneRow(ctx *sql.Context, _ *plan.Filter, e sql.Expression) sql.Expression {
	test, negated := withoutNot(e)
	c, ok := test.(expression.Comparer)
	if !ok {
		return nil
	}
	sub, ok := c.Right().(*plan.Subquery)
	if !ok || !sub.CanCacheResults() || len(sub.Query.Schema(ctx)) > 1 {
		return nil
	}
	if !negated && (holds[*plan.GroupBy](ctx, sub.Query) || holds[*plan.Limit](ctx, sub.Query)) {
		return nil // nearly always one row, and costly to run twice
	}
	// The comparison itself, as a filter, evaluates the subquery once.
	return expression.NewAnd(e, expression.NewIsTrue(e))
}

// isFragileAntiJoin recognises a NOT IN or <> of a subquery that groups, or beside
// other joins. go-mysql-server's join then compares the wrong columns, or misses the
// NULLs of an outer join.
func isFragileAntiJoin(ctx *sql.Context, filter *plan.Filter, e sql.Expression) bool {
	test, negated := withoutNot(e)
	if !negated || len(test.Children()) != 2 {
		return false
	}
	sub, ok := test.Children()[1].(*plan.Subquery)
	return ok && (joinsMore(ctx, filter) || holds[*plan.GroupBy](ctx, sub.Query) || holds[*plan.JoinNode](ctx, sub.Query))
}

func withoutNot(e sql.Expression) (_ sql.Expression, negated bool) {
	if not, ok := e.(*expression.Not); ok {
		return not.Child, true
	}
	return e, false
}

// holds reports whether a plan has a node of type T.
func holds[T sql.Node](ctx *sql.Context, root sql.Node) bool {
	return transform.InspectUp(ctx, root, func(_ *sql.Context, n sql.Node) bool {
		_, ok := n.(T)
		return ok
	})
}

// existsWithoutJoin keeps two kinds of EXISTS from becoming joins. One of a query
// that groups would lose the grouping. One with nothing to join on would break the
// plan of other joins; it becomes a subquery for a value, which runs only once.
func existsWithoutJoin(ctx *sql.Context, filter *plan.Filter, e sql.Expression) sql.Expression {
	test, negated := withoutNot(e)
	exists, ok := test.(*plan.ExistsSubquery)
	switch {
	case !ok:
	case exists.Query.Correlated().Empty() && joinsMore(ctx, filter):
		one := expression.NewLiteral(int64(1), types.Int64)
		first := plan.NewProject(ctx, []sql.Expression{one}, plan.NewLimit(one, exists.Query.Query))
		if test = expression.NewIsNull(exists.Query.WithQuery(first)); !negated {
			test = expression.NewNot(test)
		}
		return test
	case holds[*plan.GroupBy](ctx, exists.Query.Query):
		return expression.NewIsTrue(e)
	}
	return nil
}

// joinsMore reports whether a filter with a subquery has anything else to join.
func joinsMore(ctx *sql.Context, filter *plan.Filter) bool {
	subqueries := 0
	sql.Inspect(ctx, filter.Expression, func(_ *sql.Context, e sql.Expression) bool {
		if _, ok := e.(*plan.Subquery); ok {
			subqueries++
		}
		return true
	})
	return subqueries > 1 || holds[*plan.JoinNode](ctx, filter.Child) || holds[*plan.SubqueryAlias](ctx, filter.Child)
}

package mend

import (
	"bytes"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/transform"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/inclldb/incll/internal/parse"
	"github.com/inclldb/incll/internal/sqltext"
)

// go-mysql-server's optimiser turns LIKE into an equality or a range without
// removing the pattern's escapes, so that LIKE 'a\_b' finds nothing. It looks
// only at patterns held as Go strings; one with a backslash is held as bytes.
//
// Simple SELECTs skip the analyzer rules of integrators, so the parser puts
// patternFunction around a pattern, and the binder applies it to the bound
// value. SHOW, whose grammar allows only a string there, gets a rule.

const patternFunction = ownPrefix + "like_pattern"

// wrapPattern puts patternFunction around a pattern that may have an escape.
func wrapPattern(like *ast.ComparisonExpr) {
	if like.Operator != ast.LikeStr && like.Operator != ast.NotLikeStr {
		return
	}
	place, wraps := &like.Right, false
	if collated, ok := like.Right.(*ast.CollateExpr); ok {
		place = &collated.Expr
	}
	switch pattern := (*place).(type) {
	case *ast.SQLVal:
		wraps = pattern.Type == ast.ValArg || bytes.ContainsRune(pattern.Val, '\\')
	case *ast.ColName:
		wraps = strings.HasPrefix(pattern.Name.String(), "@")
	case *ast.FuncExpr:
		wraps = pattern.Name.EqualString("concat") || pattern.Name.EqualString("replace")
	}
	if wraps {
		*place = parse.CallOf(patternFunction, *place)
	}
}

// shieldPattern returns a pattern of the same value that the optimiser leaves
// alone, if it has an escape.
func shieldPattern(ctx *sql.Context, pattern sql.Expression) sql.Expression {
	variable := transform.InspectExpr(ctx, pattern, func(_ *sql.Context, e sql.Expression) bool {
		switch e := e.(type) {
		case *expression.Literal, *expression.UserVar:
			return false
		case sql.FunctionExpression:
			return e.FunctionName() != "concat" && e.FunctionName() != "replace"
		}
		return true
	})
	if variable {
		return pattern
	}
	value, err := pattern.Eval(ctx, nil)
	t, isText := pattern.Type(ctx).(sql.StringType)
	if text, ok := value.(string); ok && isText && err == nil && strings.Contains(text, `\`) {
		return expression.NewLiteral([]byte(text), shieldedType{t})
	}
	return pattern
}

// shieldedType keeps the binder from converting a pattern to its column's type,
// and so back to a string.
type shieldedType struct{ sql.StringType }

func shieldShowPattern(ctx *sql.Context, _ *analyzer.Analyzer, n sql.Node, _ *plan.Scope, _ analyzer.RuleSelector, _ *sql.QueryFlags) (sql.Node, transform.TreeIdentity, error) {
	if filter, ok := n.(*plan.Filter); ok {
		if like, ok := filter.Expression.(*expression.Like); ok {
			shielded := expression.NewLike(like.LeftChild, shieldPattern(ctx, like.RightChild), like.Escape)
			return plan.NewFilter(ctx, shielded, filter.Child), transform.NewTree, nil
		}
	}
	return n, transform.SameTree, nil
}

// keepWildcardEscapes doubles the backslash of \% and \_ in strings. MySQL keeps
// it for LIKE to see; vitess's tokenizer drops it.
func keepWildcardEscapes(s *parse.Statement) error {
	for i := range s.Len() {
		if t := s.Token(i); t.Kind == sqltext.String && t.Escaped && (strings.Contains(t.Text, `\%`) || strings.Contains(t.Text, `\_`)) {
			s.Set(i, sqltext.QuoteString(t.Value(s.Mode)))
		}
	}
	return nil
}

package mend

import (
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/expression/function"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/transform"
)

// The library's optimiser turns LIKE into an equality or a range without
// removing the pattern's escapes, so that LIKE 'a\_b' finds nothing. It looks
// only at patterns held as Go strings; one with a backslash is held as bytes.
//
// Simple SELECTs skip the analyzer rules of integrators, so the parser puts
// patternFunction around a pattern, and the binder applies it to the bound
// value. SHOW, whose grammar allows only a string there, gets a rule.

const patternFunction = ownPrefix + "like_pattern"

// mayHaveEscapes reports whether the pattern that starts with t needs a look.
func mayHaveEscapes(t token) bool {
	return t.kind == quoted && t.text[0] != '`' && strings.Contains(t.text, `\`) || t.is("?|CONCAT") || strings.HasPrefix(t.text, "@")
}

// shieldPattern returns a pattern of the same value that the optimiser leaves
// alone, if it has an escape.
func shieldPattern(ctx *sql.Context, pattern sql.Expression) sql.Expression {
	variable := transform.InspectExpr(ctx, pattern, func(_ *sql.Context, e sql.Expression) bool {
		switch e.(type) {
		case *expression.Literal, *expression.UserVar, *function.Concat:
			return false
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

// keepWildcardEscapes doubles the backslash of \% and \_ in a string. MySQL
// keeps it for LIKE to see; the library's tokenizer drops it.
func keepWildcardEscapes(t token) string {
	if t.kind != quoted || t.text[0] == '`' || !strings.Contains(t.text, `\%`) && !strings.Contains(t.text, `\_`) {
		return t.text
	}
	return wildcardEscapes.Replace(t.text)
}

var wildcardEscapes = strings.NewReplacer(`\\`, `\\`, `\%`, `\\%`, `\_`, `\\_`)

package catalog

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/planbuilder"
	"github.com/dolthub/go-mysql-server/sql/transform"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/inclldb/incll/internal/schema"
	"github.com/inclldb/incll/internal/sqltext"
)

// rowRules holds a table's expressions, bound to its rows. Expressions keep
// state, so it serves one statement.
type rowRules struct {
	table *definition
	// generators has for each column the expression that generates it, or nil.
	generators []sql.Expression
	// checks has the same for each check, or nil if it is not enforced.
	checks []sql.Expression
}

// rules parses the table's expressions, and fails if any cannot be.
func (t *definition) rules(ctx *sql.Context) (r *rowRules, err error) {
	r = &rowRules{table: t}
	if len(t.Spec.Checks) == 0 && !slices.ContainsFunc(t.Spec.Columns, func(c schema.Column) bool { return c.Default+c.Generated+c.OnUpdate != "" }) {
		return r, nil
	}
	defer func() { // the binder reports errors by panicking
		if cause := recover(); cause != nil {
			err = fmt.Errorf("an expression in the definition of table %s cannot be stored as text: %v", t.Spec.Name, cause)
		}
	}()
	// The binder takes only columns, so each check poses as one.
	columns := t.describeColumns().Schema
	for i, check := range t.Spec.Checks {
		c := &sql.Column{Name: sql.HiddenSystemColumnName("check", i), Source: t.Spec.Name, DatabaseSource: t.Spec.Database, Type: types.Boolean, HiddenSystem: true}
		if columns = append(columns, c); check.Enforced {
			c.Generated = sql.NewUnresolvedColumnDefaultValue(string(check.Expression))
		}
	}
	bound := make([]sql.Expression, len(columns))
	binder := planbuilder.NewBuilderForColumnDefaultResolution(ctx, sql.EngineOverrides{})
	for i, c := range binder.ResolveSchemaDefaults(t.Spec.Database, t.Spec.Name, columns) {
		if c.Generated == nil {
			continue
		}
		if bound[i] = c.Generated; i >= len(t.Spec.Columns) {
			bound[i] = c.Generated.Expr
		}
		bound[i], err = mapFields(ctx, bound[i], func(f *expression.GetField) sql.Expression { return f.WithIndex(t.Spec.ColumnAt(f.Name())) })
		if err != nil {
			return nil, err
		}
	}
	r.generators, r.checks = bound[:len(t.Spec.Columns)], bound[len(t.Spec.Columns):]
	return r, nil
}

// apply computes row's generated columns, and then tests it against the checks.
func (r *rowRules) apply(ctx *sql.Context, row sql.Row) (err error) {
	for i, g := range r.generators {
		if g != nil {
			if row[i], err = g.Eval(ctx, row); err != nil {
				return err
			}
		}
	}
	for i, check := range r.checks {
		if check == nil {
			continue
		}
		if verdict, err := sql.EvaluateCondition(ctx, check, row); err != nil {
			return err
		} else if sql.IsFalse(verdict) {
			return sql.ErrCheckConstraintViolated.New(r.table.Spec.Checks[i].Name)
		}
	}
	return nil
}

func mapFields(ctx *sql.Context, e sql.Expression, f func(*expression.GetField) sql.Expression) (sql.Expression, error) {
	e, _, err := transform.Expr(ctx, e, func(_ *sql.Context, e sql.Expression) (sql.Expression, transform.TreeIdentity, error) {
		if field, ok := e.(*expression.GetField); ok {
			return f(field), transform.NewTree, nil
		}
		return e, transform.SameTree, nil
	})
	return e, err
}

// expressionText writes e as SQL in which each column is a bare, quoted name.
func expressionText(ctx *sql.Context, e *sql.ColumnDefaultValue) (schema.Text, error) {
	if e == nil {
		return "", nil
	}
	if text, ok := e.Expr.(*sql.UnresolvedColumnDefault); ok {
		return schema.Text(text.ExprString), nil
	}
	quoted, err := mapFields(ctx, e, func(f *expression.GetField) sql.Expression {
		return f.WithTable("").WithQuotedNames(&sql.MySqlSchemaFormatter{}, true)
	})
	if err != nil {
		return "", err
	}
	return readable(quoted.String()), nil
}

var quotedUnit = regexp.MustCompile(`(?i)\b((?:extract|timestampdiff)\()'(\w+)'`)

// readable mends what go-mysql-server prints but cannot parse: a unit of time in quotes.
func readable(printed string) schema.Text {
	return schema.Text(quotedUnit.ReplaceAllString(printed, "$1$2"))
}

// renameInText renames a column in what expressionText wrote.
func renameInText(text schema.Text, from, to string) schema.Text {
	var out strings.Builder
	copied := 0
	for t := range sqltext.Code(string(text), sqltext.Mode{}) {
		if t.Kind == sqltext.QuotedName && strings.EqualFold(t.Value(sqltext.Mode{}), from) {
			out.WriteString(string(text[copied:t.Start]) + sqltext.QuoteName(to))
			copied = t.End()
		}
	}
	return schema.Text(out.String()) + text[copied:]
}

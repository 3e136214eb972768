package parse

import (
	"context"
	"fmt"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/dolthub/vitess/go/mysql"
)

// These are statements that go-mysql-server has no plan for. Each is both the
// ast.Injectable in the syntax tree and the plan that binding makes of it.

// Do is DO: it evaluates expressions, and discards their values.
type Do struct {
	plan.Nothing
	expressions []sql.Expression
}

var _ sql.Expressioner = (*Do)(nil)

func (d *Do) String() string { return fmt.Sprint("DO ", d.expressions) }

// Schema implements sql.Node.
func (d *Do) Schema(*sql.Context) sql.Schema { return types.OkResultSchema }

// Expressions implements sql.Expressioner.
func (d *Do) Expressions() []sql.Expression { return d.expressions }

// WithExpressions implements sql.Expressioner.
func (d *Do) WithExpressions(_ *sql.Context, expressions ...sql.Expression) (sql.Node, error) {
	return &Do{expressions: expressions}, nil
}

// WithChildren implements sql.Node.
func (d *Do) WithChildren(_ *sql.Context, children ...sql.Node) (sql.Node, error) {
	return plan.NillaryWithChildren(d, children...)
}

// WithResolvedChildren implements ast.Injectable.
func (d *Do) WithResolvedChildren(_ context.Context, children []any) (any, error) {
	bound := new(Do)
	for _, child := range children {
		bound.expressions = append(bound.expressions, child.(sql.Expression))
	}
	return bound, nil
}

// RowIter implements sql.ExecSourceRel.
func (d *Do) RowIter(ctx *sql.Context, row sql.Row) (sql.RowIter, error) {
	for _, e := range d.expressions {
		if _, err := e.Eval(ctx, row); err != nil {
			return nil, err
		}
	}
	return sql.RowsToRowIter(sql.Row{types.NewOkResult(0)}), nil
}

// unsupported may stand in a stored program, and fails when it runs.
type unsupported struct {
	plan.Nothing
	name string
}

func (u *unsupported) String() string { return u.name }

func (u *unsupported) WithChildren(_ *sql.Context, children ...sql.Node) (sql.Node, error) {
	return plan.NillaryWithChildren(u, children...)
}

func (u *unsupported) WithResolvedChildren(context.Context, []any) (any, error) { return u, nil }

func (u *unsupported) RowIter(*sql.Context, sql.Row) (sql.RowIter, error) {
	return nil, mysql.NewSQLError(mysql.ERNotSupportedYet, "42000", "%s is not supported", u.name)
}

package catalog

import (
	"context"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/inclldb/incll/internal/session"
)

// Left alone, go-mysql-server would lose two kinds of update without a word. It skips
// a row that is equal under its collations, so 'bob' could not become 'Bob', and
// it stores a number that is out of range as the nearest that fits.

// prepareChange readies an INSERT, UPDATE or DELETE that is about to be built.
func (s *client) prepareChange(ctx *sql.Context, change sql.Node) {
	switch n := change.(type) {
	case *plan.InsertInto:
		if s.reserveAutoValues(n); n.OnDupExprs.HasUpdates() {
			s.compared, n.OnDupExprs = session.WrittenTables(ctx, n), checkRanges(ctx, n.OnDupExprs, n.Ignore)
			prepareTargets(ctx, n.Destination)
		}
	case *plan.Update:
		s.compared = session.WrittenTables(ctx, n)
		prepareTargets(ctx, n.Child)
	}
}

// prepareTargets reaches the nodes that have kept their own copy of the columns.
func prepareTargets(ctx *sql.Context, n sql.Node) {
	children := n.Children()
	switch n := n.(type) {
	case *plan.UpdateSource:
		n.UpdateExprs = checkRanges(ctx, n.UpdateExprs, n.Ignore)
	case *plan.ForeignKeyHandler:
		n.Sch, children = exactOrSame(n.Sch), []sql.Node{n.OriginalNode}
	case *plan.InsertDestination:
		n.Sch = exactOrSame(n.Sch)
	case *plan.Project, *plan.TableAlias:
		kept := n.Schema(ctx)
		copy(kept, exactColumns(kept))
	case *plan.TriggerExecutor:
		children = children[:1]
	case *plan.Distinct, *plan.SubqueryAlias:
		return
	}
	for _, child := range children {
		prepareTargets(ctx, child)
	}
}

func exactOrSame(columns sql.Schema) sql.Schema {
	if exact := exactColumns(columns); exact != nil {
		return exact
	}
	return columns
}

// exactText is a text type whose values are equal only if their bytes are.
type exactText struct{ sql.StringType }

func (t exactText) Compare(ctx context.Context, a, b any) (int, error) {
	if order, err := t.StringType.Compare(ctx, a, b); order != 0 || err != nil {
		return order, err
	}
	return types.LongBlob.Compare(ctx, a, b)
}

// exactColumns returns columns with exactText where that makes a difference, or nil if nowhere.
func exactColumns(columns sql.Schema) (exact sql.Schema) {
	for i, c := range columns {
		if text, ok := c.Type.(types.StringType); ok && text.Collation() != sql.Collation_binary && text.Collation() != sql.Collation_utf8mb4_0900_bin {
			if exact == nil {
				exact = slices.Clone(columns)
			}
			exact[i] = c.Copy()
			exact[i].Type = exactText{text}
		}
	}
	return exact
}

// checkRanges makes assignments to numeric columns fail if the value does not fit.
func checkRanges(ctx *sql.Context, assignments *plan.UpdateExprs, ignore bool) *plan.UpdateExprs {
	if ignore {
		return assignments
	}
	all := slices.Clone(assignments.AllExpressions())
	for i, e := range all {
		set, ok := e.(*expression.SetField)
		if !ok {
			continue
		}
		// The plans of triggers are built again for each row.
		if _, checked := set.RightChild.(inRange); !checked && types.IsNumber(set.LeftChild.Type(ctx)) {
			all[i] = expression.NewSetField(set.LeftChild, inRange{set.RightChild, set.LeftChild.Type(ctx)})
		}
	}
	return plan.NewUpdateExprs(all, len(assignments.ExplicitUpdateExprs()))
}

// inRange is an expression whose value must, in strict mode, fit a column.
type inRange struct {
	sql.Expression
	column sql.Type
}

func (e inRange) Children() []sql.Expression { return []sql.Expression{e.Expression} }

func (e inRange) WithChildren(_ *sql.Context, children ...sql.Expression) (sql.Expression, error) {
	return inRange{children[0], e.column}, nil
}

func (e inRange) Eval(ctx *sql.Context, row sql.Row) (any, error) {
	v, err := e.Expression.Eval(ctx, row)
	if v == nil || err != nil {
		return v, err
	}
	// The assignment converts again, and reports the other errors.
	if _, fit, err := e.column.Convert(ctx, v); err == nil && fit != sql.InRange && sql.LoadSqlMode(ctx).Strict() {
		return nil, sql.ErrValueOutOfRange.New(v, e.column)
	}
	return v, nil
}

package session

import (
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/plan"

	"github.com/inclldb/incll/internal/txn"
)

// unlocksRejects reports whether n filters a scan that may lock rows under
// READ COMMITTED, where only the rows that pass stay locked.
func (s *Session) unlocksRejects(n *plan.Filter) bool {
	if len(s.scope.targets)+len(s.statement.clauses) == 0 || s.Txn().Isolation != txn.ReadCommitted {
		return false
	}
	child := n.Child
	if alias, ok := child.(*plan.TableAlias); ok {
		child = alias.Child
	}
	_, ok := child.(sql.TableNode)
	return ok
}

// unlockingFilter is a filter that unlocks the rows it rejects.
type unlockingFilter struct {
	s         *Session
	condition sql.Expression
	child     sql.RowIter
	// excuse is the condition, if the scan may use it to pass locked rows.
	excuse sql.Expression
}

func (b statementBuilder) buildUnlockingFilter(ctx *sql.Context, s *Session, n *plan.Filter, row sql.Row) (sql.RowIter, error) {
	child, err := b.base.Build(ctx, n.Child, row)
	if err != nil {
		return nil, err
	}
	f := &unlockingFilter{s: s, condition: n.Expression, child: child}
	// As in InnoDB, only UPDATE passes locked rows.
	if _, ok := s.scope.change.(*plan.Update); ok && testsStoredRowAlone(ctx, n) {
		f.excuse = n.Expression
	}
	return f, nil
}

// testsStoredRowAlone reports whether n's condition can be evaluated on a row
// straight from the table, any number of times.
func testsStoredRowAlone(ctx *sql.Context, n *plan.Filter) bool {
	ok := !slices.ContainsFunc(n.Child.Schema(ctx), func(c *sql.Column) bool { return c.Virtual })
	sql.Inspect(ctx, n.Expression, func(_ *sql.Context, e sql.Expression) bool {
		_, subquery := e.(*plan.Subquery)
		random, _ := e.(sql.NonDeterministicExpression)
		ok = ok && !subquery && (random == nil || !random.IsNonDeterministic())
		return ok
	})
	return ok
}

// TakeExcuse returns the table.Scan.Excuse for the scan that is starting, or nil.
func (s *Session) TakeExcuse(ctx *sql.Context) func(sql.Row) bool {
	condition := s.excuse
	if s.excuse = nil; condition == nil {
		return nil
	}
	return func(row sql.Row) bool {
		result, err := sql.EvaluateCondition(ctx, condition, row)
		return err == nil && !sql.IsTrue(result)
	}
}

func (f *unlockingFilter) Next(ctx *sql.Context) (sql.Row, error) {
	for t := f.s.txn; ; {
		attempt := t.Attempt()
		f.s.excuse = f.excuse
		row, err := f.child.Next(ctx)
		if f.s.excuse = nil; err != nil {
			return nil, err
		}
		// A subquery in the condition keeps what it locks: its result is cached.
		locked := t.Attempt()
		result, err := sql.EvaluateCondition(ctx, f.condition, row)
		if err != nil || sql.IsTrue(result) {
			return row, err
		}
		if t.Attempt() == locked {
			t.Reject(attempt)
		}
	}
}

func (f *unlockingFilter) Close(ctx *sql.Context) error { return f.child.Close(ctx) }

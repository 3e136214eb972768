package catalog

import (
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
	txn       *txn.Txn
	condition sql.Expression
	child     sql.RowIter
}

func (f *unlockingFilter) Next(ctx *sql.Context) (sql.Row, error) {
	for {
		attempt := f.txn.Attempt()
		row, err := f.child.Next(ctx)
		if err != nil {
			return nil, err
		}
		// A subquery in the condition keeps what it locks: its result is cached.
		locked := f.txn.Attempt()
		result, err := sql.EvaluateCondition(ctx, f.condition, row)
		if err != nil || sql.IsTrue(result) {
			return row, err
		}
		if f.txn.Attempt() == locked {
			f.txn.Reject(attempt)
		}
	}
}

func (f *unlockingFilter) Close(ctx *sql.Context) error { return f.child.Close(ctx) }

package catalog

import (
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"

	"github.com/inclldb/incll/internal/txn"
)

var _ sql.StatisticsTable = (*handle)(nil)

// DataLength returns the bytes of the rows and their keys.
func (h *handle) DataLength(ctx *sql.Context) (uint64, error) {
	return uint64(h.current(ctx).Primary.Tree.Index().Size()), nil
}

// RowCount returns the number of committed rows. It never calls that exact: the
// planner would make it the answer to COUNT(*), whatever the snapshot, the
// locking clause or the rows that a trigger has added since.
func (h *handle) RowCount(ctx *sql.Context) (rows uint64, exact bool, err error) {
	t := h.current(ctx)
	s, ok := ctx.Session.(*Session)
	if ok && s.statement.phase == running && s.statement.find(t.LockName) != nil && t.HasFullText() {
		// MATCH weighs words by this, and finds nothing if it is too small.
		if n, exact := s.Txn().Count(t.Primary.Tree); exact {
			return uint64(n), false, nil
		}
		err = t.Each(ctx, s.Txn(), txn.Read{}, func(_, _ []byte) error {
			rows++
			return nil
		})
		return rows, false, SQLError(err)
	}
	return uint64(t.Primary.Tree.Index().Len()), false, nil
}

func installStatistics(*analyzer.Analyzer) {}

package mend

import (
	"io"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/plan"
)

// For SQL_CALC_FOUND_ROWS go-mysql-server leaves out the rows that OFFSET skips, and
// one row under ORDER BY with LIMIT 1. Counting at the source is right for all.

// counted marks the node whose rows FOUND_ROWS() reports.
type counted struct{ sql.Node }

// countFoundRows returns a node that does the job of n, or nil if n counts nothing.
func countFoundRows(n sql.Node) sql.Node {
	switch n := n.(type) {
	case *plan.TopN:
		if n.CalcFoundRows {
			return plan.NewTopN(n.SortConditions, n.Limit, counted{n.Child})
		}
	case *plan.Limit:
		if offset, ok := n.Child.(*plan.Offset); ok && n.CalcFoundRows {
			return plan.NewLimit(n.Limit, plan.NewOffset(offset.Offset, counted{offset.Child}))
		}
	}
	return nil
}

type countingIter struct {
	sql.RowIter
	rows  int64
	ended bool
}

func (it *countingIter) Next(ctx *sql.Context) (sql.Row, error) {
	row, err := it.RowIter.Next(ctx)
	if it.ended = err != nil; !it.ended {
		it.rows++
	}
	return row, err
}

// Close counts the rows past the limit.
func (it *countingIter) Close(ctx *sql.Context) (err error) {
	for !it.ended {
		_, err = it.Next(ctx)
	}
	ctx.GetLastQueryInfo().FoundRows.Store(it.rows)
	if closeErr := it.RowIter.Close(ctx); err == nil || err == io.EOF {
		return closeErr
	}
	return err
}

package mend

import (
	"io"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/iters"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/types"
)

// setOperation stands in for UNION, INTERSECT and EXCEPT where go-mysql-server's are
// wrong: it skips OFFSET's rows before it sorts, and compares text as bytes.
// Otherwise it returns nil.
func (b builder) setOperation(ctx *sql.Context, n *plan.SetOp, row sql.Row) (sql.RowIter, error) {
	columns := comparedColumns(ctx, n)
	compares := n.Distinct || n.SetOpType != plan.UnionType
	collates := compares && slices.ContainsFunc(columns, func(c *sql.Column) bool { return folds(c.Type) })
	if !collates && (n.Offset == nil || len(n.SortConditions) == 0) {
		return nil, nil
	}
	if n.Limit != nil || n.Offset != nil || len(n.SortConditions) > 0 {
		return b.whole.Build(ctx, withClausesAbove(n), row)
	}

	var rows sql.RowIter
	var err error
	if n.SetOpType == plan.UnionType {
		rows, err = b.whole.Build(ctx, n.WithDistinct(false), row)
	} else {
		rows, err = b.matchRows(ctx, n, rowHasher(columns), row)
	}
	if err != nil || !n.Distinct {
		return rows, err
	}
	return iters.NewDistinctIter(ctx, rows, rowHasher(columns)), nil
}

func withClausesAbove(n *plan.SetOp) sql.Node {
	var out sql.Node = plan.NewSetOp(n.SetOpType, n.Left(), n.Right(), n.Distinct, nil, nil, nil)
	if len(n.SortConditions) > 0 {
		out = plan.NewSort(n.SortConditions, out)
	}
	if n.Offset != nil {
		out = plan.NewOffset(n.Offset, out)
	}
	if n.Limit != nil {
		out = plan.NewLimit(n.Limit, out)
	}
	return out
}

// comparedColumns returns the types by which n's rows are equal. The binder casts
// texts of unlike types to one that has lost their collation.
func comparedColumns(ctx *sql.Context, n sql.Node) (columns sql.Schema) {
	switch n := n.(type) {
	case *plan.SetOp:
		columns = comparedColumns(ctx, n.Left())
		for i, right := range comparedColumns(ctx, n.Right()) {
			if i < len(columns) && !folds(columns[i].Type) && !types.IsBinaryType(columns[i].Type) {
				columns[i] = right
			}
		}
		return columns
	case *plan.Project:
		var inner sql.Schema
		if set, ok := n.Child.(*plan.SetOp); ok {
			inner = comparedColumns(ctx, set)
		}
		for i, e := range n.Projections {
			t := uncast(ctx, e).Type(ctx)
			if len(inner) == len(n.Projections) && types.IsTextOnly(t) {
				t = inner[i].Type
			}
			columns = append(columns, comparedAs(t))
		}
		return columns
	}
	for _, c := range n.Schema(ctx) {
		columns = append(columns, comparedAs(c.Type))
	}
	return columns
}

// comparedAs drops the length of a text, which the other side's may exceed.
func comparedAs(t sql.Type) *sql.Column {
	if folds(t) {
		t = types.CreateLongText(t.(sql.StringType).Collation())
	} else if types.IsTextOnly(t) {
		t = types.LongText
	} else if types.IsBinaryType(t) {
		t = types.LongBlob
	}
	return &sql.Column{Type: t}
}

func uncast(ctx *sql.Context, e sql.Expression) sql.Expression {
	if alias, ok := e.(*expression.Alias); ok {
		if cast, ok := alias.Child.(*expression.Convert); ok && types.IsTextOnly(cast.Type(ctx)) {
			return cast.Child
		}
	}
	return e
}

// matchRows builds an INTERSECT or EXCEPT, but for the removal of duplicates.
func (b builder) matchRows(ctx *sql.Context, n *plan.SetOp, hasher rowHasher, row sql.Row) (sql.RowIter, error) {
	right, err := b.whole.Build(ctx, n.Right(), row)
	if err != nil {
		return nil, err
	}
	it := &matchingIter{hasher: hasher, counts: map[uint64]int{}, keepsMatches: n.SetOpType == plan.IntersectType, usesUp: !n.Distinct}
	for err == nil {
		var key uint64
		if _, key, err = it.nextHashed(ctx, right); err == nil {
			it.counts[key]++
		}
	}
	if closeErr := right.Close(ctx); err == io.EOF {
		err = closeErr
	}
	if err == nil {
		it.RowIter, err = b.whole.Build(ctx, n.Left(), row)
	}
	if err != nil {
		return nil, err
	}
	return it, nil
}

// matchingIter passes the rows that are counted, or those that are not.
type matchingIter struct {
	sql.RowIter
	hasher       rowHasher
	counts       map[uint64]int
	keepsMatches bool
	// usesUp is set under ALL, where each counted row matches only one.
	usesUp bool
}

func (it *matchingIter) nextHashed(ctx *sql.Context, from sql.RowIter) (row sql.Row, key uint64, err error) {
	if row, err = from.Next(ctx); err == nil {
		key, err = it.hasher.HashOf(ctx, row)
	}
	return row, key, err
}

func (it *matchingIter) Next(ctx *sql.Context) (sql.Row, error) {
	for {
		row, key, err := it.nextHashed(ctx, it.RowIter)
		if err != nil {
			return nil, err
		}
		matches := it.counts[key] > 0
		if matches && it.usesUp {
			it.counts[key]--
		}
		if matches == it.keepsMatches {
			return row, nil
		}
	}
}

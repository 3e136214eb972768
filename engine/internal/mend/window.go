package mend

import (
	"io"
	"sort"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/expression/function/aggregation"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/sorters"
	"github.com/dolthub/go-mysql-server/sql/types"
)

// mendWindows mends the sums and RANGE frames of n, in place. RANGE is the default
// under ORDER BY, and go-mysql-server's takes any order for one ascending key
// without NULLs: a running total by date DESC would be wrong.
func mendWindows(n *plan.Window) {
	for i, e := range n.SelectExprs {
		if alias, ok := e.(*expression.Alias); ok {
			e = alias.Child
		}
		switch e.(type) {
		case *aggregation.Sum, *aggregation.Avg:
			n.SelectExprs[i] = floatSum{e.(sql.Aggregation)}
		}
		f, ok := e.(sql.WindowAdaptableExpression)
		if !ok || f.Window() == nil || len(f.Window().OrderBy) == 0 {
			continue
		}
		switch w := f.Window(); w.Frame.(type) {
		case nil:
			w.Frame = rangeFrame{plan.NewRangeUnboundedPrecedingToCurrentRowFrame()}
		case rangeFrame:
		default:
			if strings.HasPrefix(w.Frame.String(), "RANGE") {
				w.Frame = rangeFrame{w.Frame}
			}
		}
	}
}

type rangeFrame struct{ sql.WindowFrame }

func (f rangeFrame) NewFramer(w *sql.WindowDefinition) (sql.WindowFramer, error) {
	start, err := newEdge(w.OrderBy, f.UnboundedPreceding(), f.StartNPreceding(), f.StartNFollowing())
	if err != nil {
		return nil, err
	}
	end, err := newEdge(w.OrderBy, f.UnboundedFollowing(), f.EndNPreceding(), f.EndNFollowing())
	return &rangeFramer{order: w.OrderBy, start: start, end: end}, err
}

// An edge is one end of a frame: unbounded, at a value computed from the
// current row, or else at the current row's peers.
type edge struct {
	unbounded bool
	value     sql.Expression
}

func newEdge(order sql.SortConditions, unbounded bool, preceding, following sql.Expression) (edge, error) {
	offset, forward := preceding, false
	if offset == nil {
		offset, forward = following, true
	}
	if offset == nil {
		return edge{unbounded: unbounded}, nil
	}
	if len(order) != 1 {
		return edge{}, aggregation.ErrRangeInvalidOrderBy.New(len(order))
	}
	if forward == (order[0].Order == sql.Descending) {
		return edge{value: expression.NewMinus(order[0].Expr, offset)}, nil
	}
	return edge{value: expression.NewPlus(order[0].Expr, offset)}, nil
}

// rangeFramer finds each row's frame by binary search in its sorted partition.
type rangeFramer struct {
	order            sql.SortConditions
	start, end       edge
	partition, frame sql.WindowInterval
	next             int
}

func (f *rangeFramer) NewFramer(partition sql.WindowInterval) (sql.WindowFramer, error) {
	return &rangeFramer{order: f.order, start: f.start, end: f.end, partition: partition, next: partition.Start}, nil
}

func (f *rangeFramer) FirstIdx() int                         { return f.frame.Start }
func (f *rangeFramer) LastIdx() int                          { return f.frame.End }
func (f *rangeFramer) Interval() (sql.WindowInterval, error) { return f.frame, nil }

func (f *rangeFramer) Next(ctx *sql.Context, rows sql.WindowBuffer) (_ sql.WindowInterval, err error) {
	if f.next >= f.partition.End {
		return sql.WindowInterval{}, io.EOF
	}
	current := rows[f.next]
	f.next, f.frame = f.next+1, f.partition
	if !f.start.unbounded {
		f.frame.Start, err = f.search(ctx, rows, current, f.start, 0)
	}
	if !f.end.unbounded && err == nil {
		f.frame.End, err = f.search(ctx, rows, current, f.end, 1)
	}
	f.frame.End = max(f.frame.Start, f.frame.End)
	return f.frame, err
}

// search returns the first row whose order against the edge is at least least.
func (f *rangeFramer) search(ctx *sql.Context, rows sql.WindowBuffer, current sql.Row, e edge, least int) (at int, err error) {
	var value any
	if e.value != nil {
		if value, err = e.value.Eval(ctx, current); err != nil {
			return 0, err
		}
	}
	sorter := sorters.NewRowSorter(ctx, f.order)
	at = sort.Search(f.partition.End-f.partition.Start, func(i int) bool {
		row := rows[f.partition.Start+i]
		if value == nil { // also where the key is NULL, whose range is the other NULLs
			return sorter.CompareRows(row, current) >= least
		}
		order, failure := f.compare(ctx, row, value, e.value.Type(ctx))
		if failure != nil {
			err = failure
		}
		return order >= least
	})
	if err == nil {
		err = sorter.GetError()
	}
	return f.partition.Start + at, err
}

func (f *rangeFramer) compare(ctx *sql.Context, row sql.Row, value any, t sql.Type) (order int, err error) {
	key := f.order[0]
	v, err := key.Expr.Eval(ctx, row)
	if order = -1; v != nil && err == nil {
		order, err = types.GetCompareType(key.Expr.Type(ctx), t).Compare(ctx, v, value)
	}
	if key.Order == sql.Descending {
		order = -order
	}
	return order, err
}

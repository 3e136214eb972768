package mend

import (
	"github.com/cockroachdb/apd/v3"
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/expression/function/aggregation"
)

// NewWindowFunction implements sql.WindowAdaptableExpression.
func (s *ExactSum) NewWindowFunction(ctx *sql.Context) (sql.WindowFunction, error) {
	stock, err := s.Aggregation.NewWindowFunction(ctx)
	if err != nil {
		return nil, err
	}
	return &windowSum{framer: stock.DefaultFramer(), all: sumBuffer{term: s.Children()[0], average: s.Average}}, nil
}

// windowSum takes a frame's sum as the difference of two running totals.
type windowSum struct {
	framer sql.WindowFramer
	all    sumBuffer
	// before[i] is the total of the rows before row first+i.
	first  int
	before []total
}

type total struct {
	count int64
	sum   *apd.Decimal
}

func (w *windowSum) DefaultFramer() sql.WindowFramer { return w.framer }
func (w *windowSum) Dispose(ctx *sql.Context)        { expression.Dispose(ctx, w.all.term) }

func (w *windowSum) StartPartition(ctx *sql.Context, partition sql.WindowInterval, rows sql.WindowBuffer) error {
	running := w.all
	w.first, w.before = partition.Start, append(w.before[:0], total{sum: new(apd.Decimal)})
	for _, row := range rows[partition.Start:partition.End] {
		if err := running.Update(ctx, row); err != nil {
			return err
		}
		sum, err := running.sum()
		if err != nil {
			return err
		}
		w.before = append(w.before, total{running.count, sum})
	}
	return nil
}

func (w *windowSum) Compute(ctx *sql.Context, frame sql.WindowInterval, _ sql.WindowBuffer) (any, error) {
	if frame.End <= frame.Start {
		return nil, nil
	}
	from, to := w.before[frame.Start-w.first], w.before[frame.End-w.first]
	part := sumBuffer{average: w.all.average, count: to.count - from.count}
	if _, err := sql.DecimalCtx.Sub(&part.large, to.sum, from.sum); err != nil {
		return nil, err
	}
	return part.Eval(ctx)
}

// floatSum is go-mysql-server's SUM or AVG over a window, but NULL where the frame
// has only NULLs.
type floatSum struct{ sql.Aggregation }

func (s floatSum) NewWindowFunction(ctx *sql.Context) (sql.WindowFunction, error) {
	stock, err := s.Aggregation.NewWindowFunction(ctx)
	return unlessEmpty{stock, aggregation.NewCountAgg(s.Children()[0])}, err
}

type unlessEmpty struct {
	sql.WindowFunction
	count *aggregation.CountAgg
}

func (u unlessEmpty) StartPartition(ctx *sql.Context, partition sql.WindowInterval, rows sql.WindowBuffer) error {
	if err := u.count.StartPartition(ctx, partition, rows); err != nil {
		return err
	}
	return u.WindowFunction.StartPartition(ctx, partition, rows)
}

func (u unlessEmpty) Compute(ctx *sql.Context, frame sql.WindowInterval, rows sql.WindowBuffer) (any, error) {
	if n, err := u.count.Compute(ctx, frame, rows); n == int64(0) || err != nil {
		return nil, err
	}
	return u.WindowFunction.Compute(ctx, frame, rows)
}

package mend

import (
	"github.com/cockroachdb/apd/v3"
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/transform"
	"github.com/dolthub/go-mysql-server/sql/types"
)

// averageDigits is how many more decimals an average has than its values.
const averageDigits = 4

// ExactSum is SUM or AVG of integers or decimals, which in MySQL is a DECIMAL.
// go-mysql-server's is a DOUBLE: it loses cents, and sends two million as 2e+06,
// which clients do not read as an integer.
type ExactSum struct {
	sql.Aggregation
	Average bool
	result  sql.Type
}

func exactly(ctx *sql.Context, stock sql.Aggregation, average bool) sql.Expression {
	var scale uint8
	switch t := stock.Children()[0].Type(ctx); {
	case types.IsDecimal(t):
		scale = t.(sql.DecimalType).Scale()
	case !types.IsInteger(t):
		return stock
	}
	if average {
		scale = min(scale+averageDigits, types.DecimalTypeMaxScale)
	}
	return &ExactSum{stock, average, types.MustCreateDecimalType(types.DecimalTypeMaxPrecision, scale)}
}

// Type implements sql.Expression.
func (s *ExactSum) Type(*sql.Context) sql.Type { return s.result }

// WithChildren implements sql.Expression.
func (s *ExactSum) WithChildren(ctx *sql.Context, children ...sql.Expression) (sql.Expression, error) {
	stock, err := s.Aggregation.WithChildren(ctx, children...)
	if err != nil {
		return nil, err
	}
	return s.around(stock), nil
}

// WithId implements sql.IdExpression.
func (s *ExactSum) WithId(id sql.ColumnId) sql.IdExpression {
	return s.around(s.Aggregation.WithId(id))
}

// WithWindow implements sql.WindowAdaptableExpression.
func (s *ExactSum) WithWindow(ctx *sql.Context, window *sql.WindowDefinition) sql.WindowAdaptableExpression {
	return s.around(s.Aggregation.WithWindow(ctx, window))
}

func (s *ExactSum) around(stock sql.Expression) *ExactSum {
	return &ExactSum{stock.(sql.Aggregation), s.Average, s.result}
}

// NewBuffer implements sql.Aggregation.
func (s *ExactSum) NewBuffer(ctx *sql.Context) (sql.AggregationBuffer, error) {
	term, err := transform.Clone(ctx, s.Children()[0]) // DISTINCT keeps its state there
	return &sumBuffer{term: term, average: s.Average}, err
}

// sumBuffer adds in an int64 for as long as that is enough.
type sumBuffer struct {
	term    sql.Expression
	average bool
	count   int64
	small   int64
	large   apd.Decimal
}

func (b *sumBuffer) Update(ctx *sql.Context, row sql.Row) error {
	value, err := b.term.Eval(ctx, row)
	if value == nil || err != nil {
		return err
	}
	b.count++
	if n, ok := smallInteger(value); ok {
		if sum := b.small + n; sum > b.small == (n > 0) {
			b.small = sum
			return nil
		}
	}
	decimal, ok := value.(*apd.Decimal)
	if !ok {
		if decimal, err = types.InternalDecimalType.ConvertToDecimal(value); err != nil {
			return err
		}
	}
	_, err = sql.DecimalCtx.Add(&b.large, &b.large, decimal)
	return err
}

func smallInteger(value any) (int64, bool) {
	switch n := value.(type) {
	case int64:
		return n, true
	case int32:
		return int64(n), true
	case int16:
		return int64(n), true
	case int8:
		return int64(n), true
	case uint32:
		return int64(n), true
	case uint16:
		return int64(n), true
	case uint8:
		return int64(n), true
	}
	return 0, false
}

func (b *sumBuffer) sum() (*apd.Decimal, error) {
	sum := apd.New(b.small, 0)
	_, err := sql.DecimalCtx.Add(sum, sum, &b.large)
	return sum, err
}

func (b *sumBuffer) Eval(*sql.Context) (any, error) {
	if b.count == 0 {
		return nil, nil
	}
	sum, err := b.sum()
	if err != nil || !b.average {
		return sum, err
	}
	scale := min(max(0, -sum.Exponent)+averageDigits, types.DecimalTypeMaxScale)
	// Left to round by itself, the division would do so twice.
	return sql.DecimalRound(types.DecimalDiv(sum, apd.New(b.count, 0), scale+1, true), scale)
}

func (b *sumBuffer) Dispose(ctx *sql.Context) { expression.Dispose(ctx, b.term) }

package mend

import (
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression/function"
	"github.com/dolthub/go-mysql-server/sql/expression/function/aggregation"
	"github.com/dolthub/go-mysql-server/sql/hash"
	"github.com/dolthub/go-mysql-server/sql/types"
)

// groupConcat is GROUP_CONCAT. go-mysql-server's takes only the first of several
// values, leaves out empty ones, and under DISTINCT compares bytes.
type groupConcat struct {
	sql.Aggregation
	term     sql.Expression
	distinct bool
}

// emptyMark stands in for an empty value. Unicode keeps it for such private use.
const emptyMark = "\ufdd0"

func newGroupConcat(ctx *sql.Context, stock *aggregation.GroupConcat) (_ sql.Expression, err error) {
	values, children := stock.OutputExpressions(), stock.Children()
	term := values[0]
	if len(values) > 1 || types.IsTime(term.Type(ctx)) {
		if term, err = function.NewConcat(ctx, values...); err == nil {
			term, err = Evaluation(ctx, term)
		}
		if err != nil {
			return nil, err
		}
	}
	sortKeys := children[: len(children)-len(values) : len(children)-len(values)]
	inner, err := stock.WithChildren(ctx, append(sortKeys, neverEmpty{term})...)
	if err != nil {
		return nil, err
	}
	return &groupConcat{inner.(sql.Aggregation), term, strings.HasPrefix(stock.String(), "group_concat(distinct ")}, nil
}

func (g *groupConcat) Children() []sql.Expression { return nil }

func (g *groupConcat) NewBuffer(ctx *sql.Context) (sql.AggregationBuffer, error) {
	stock, err := g.Aggregation.NewBuffer(ctx)
	b := &concatBuffer{AggregationBuffer: stock, term: g.term}
	if g.distinct && folds(g.term.Type(ctx)) {
		b.seen = map[uint64]bool{}
	}
	return b, err
}

type neverEmpty struct{ sql.Expression }

func (e neverEmpty) Eval(ctx *sql.Context, row sql.Row) (any, error) {
	v, err := e.Expression.Eval(ctx, row)
	if v == "" {
		return emptyMark, err
	}
	return v, err
}

type concatBuffer struct {
	sql.AggregationBuffer
	term sql.Expression
	seen map[uint64]bool // nil unless it must find the duplicates itself
}

func (b *concatBuffer) Update(ctx *sql.Context, row sql.Row) error {
	if b.seen != nil {
		v, err := b.term.Eval(ctx, row)
		if v == nil || err != nil {
			return err
		}
		key, _, err := hash.HashOfSimple(ctx, v, b.term.Type(ctx))
		if b.seen[key] || err != nil {
			return err
		}
		b.seen[key] = true
	}
	return b.AggregationBuffer.Update(ctx, row)
}

func (b *concatBuffer) Eval(ctx *sql.Context) (any, error) {
	v, err := b.AggregationBuffer.Eval(ctx)
	if text, ok := v.(string); ok {
		return strings.ReplaceAll(text, emptyMark, ""), err
	}
	return v, err
}

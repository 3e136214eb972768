package compile

import (
	"encoding/binary"
	"slices"

	"github.com/cockroachdb/apd/v3"
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/expression/function/aggregation"
	"github.com/dolthub/go-mysql-server/sql/transform"

	"github.com/inclldb/incll/engine/internal/mend"
	"github.com/inclldb/incll/internal/rowcodec"
)

// An accumulator is one aggregate's state in one group.
type accumulator struct {
	count  int64
	exact  number
	buffer sql.AggregationBuffer
}

type aggregate struct {
	add    func(a *accumulator, group int)
	result func(a *accumulator) any
}

// A grouper yields a row for each group, in the order in which they were first
// seen. The tables' current rows are then the group's first.
type grouper struct {
	m          *machine
	input      stage
	by         []*column
	aggregates []aggregate
	// firstOnly is set for a MIN or MAX whose input comes in the right order.
	firstOnly bool

	groups       keySet
	accumulators []accumulator
	key          []byte
	firsts, rest []byte
	count, at    int
}

func (g *grouper) open() {
	m, width := g.m, len(g.aggregates)
	g.accumulators, g.firsts, g.count, g.at = g.accumulators[:0], g.firsts[:0], 0, 0
	addGroup := func() {
		g.count++
		g.accumulators = slices.Grow(g.accumulators, width)[:g.count*width]
		clear(g.accumulators[(g.count-1)*width:])
	}
	if g.groups.reset(); len(g.by) == 0 {
		addGroup()
	}
	for g.input.open(); g.input.next(); {
		group := 0
		if len(g.by) > 0 {
			g.key = g.key[:0]
			for _, col := range g.by {
				g.key = m.appendKey(g.key, col)
			}
			var isNew bool
			if group, isNew = g.groups.add(g.key); isNew {
				addGroup()
				g.firsts = m.saveRows(g.firsts)
			}
		}
		for i := range g.aggregates {
			g.aggregates[i].add(&g.accumulators[group*width+i], group)
		}
		if g.firstOnly && g.accumulators[0].count > 0 {
			break
		}
	}
	g.rest = g.firsts
}

func (g *grouper) next() bool {
	if g.at == g.count || g.m.err != nil {
		return false
	}
	if len(g.by) > 0 {
		g.rest = g.m.restoreRows(g.rest)
	}
	for i, a := range g.aggregates {
		g.m.aggregates[i] = a.result(&g.accumulators[g.at*len(g.aggregates)+i])
	}
	g.at++
	return true
}

func counted(a *accumulator) any { return a.count }

func (c *compiler) aggregate(e sql.Aggregation) aggregate {
	if !c.require(len(e.Children()) == 1 && e.Window() == nil) {
		return aggregate{}
	}
	argument := e.Children()[0]
	col := c.column(argument)
	switch e := e.(type) {
	case *aggregation.Count:
		if literal, ok := argument.(*expression.Literal); ok && literal.Val != nil {
			return aggregate{func(a *accumulator, _ int) { a.count++ }, counted}
		}
		if col != nil {
			return aggregate{func(a *accumulator, _ int) {
				if !col.isNull() {
					a.count++
				}
			}, counted}
		}
	case *aggregation.CountDistinct:
		if col != nil && (col.Kind <= rowcodec.Date || col.Kind == rowcodec.String) {
			return c.countDistinct(col)
		}
	case *mend.ExactSum:
		if term := c.number(argument); term != nil && !e.Average {
			return c.sum(term)
		}
	case *aggregation.Min, *aggregation.Max:
		if _, isMax := e.(*aggregation.Max); col != nil && col.Kind <= rowcodec.Datetime {
			return extreme(col, isMax)
		}
	case *aggregation.Sum, *aggregation.Avg:
	default:
		c.require(false)
	}
	return c.buffered(e, argument)
}

func (c *compiler) countDistinct(col *column) aggregate {
	m := c.machine
	var seen keySet
	var key []byte
	c.atStart(seen.reset)
	return aggregate{func(a *accumulator, group int) {
		if col.isNull() {
			return
		}
		key = m.appendKey(binary.AppendUvarint(key[:0], uint64(group)), col)
		if _, isNew := seen.add(key); isNew {
			a.count++
			m.hold(seen.size())
		}
	}, counted}
}

// sum adds exact numbers, for as long as 64 bits are enough.
func (c *compiler) sum(term func() number) aggregate {
	m := c.machine
	return aggregate{func(a *accumulator, _ int) {
		x := term()
		if x.kind == kindNull {
			return
		}
		if a.count++; a.count > 1 {
			x = calculate('+', a.exact, x)
		}
		if a.exact, a.exact.signed = x, true; x.kind == kindOther {
			m.fail(errGeneral)
		}
	}, func(a *accumulator) any {
		if a.count == 0 {
			return nil
		}
		return apd.New(a.exact.n, -int32(a.exact.scale))
	}}
}

func extreme(col *column, isMax bool) aggregate {
	return aggregate{func(a *accumulator, _ int) {
		if col.isNull() {
			return
		}
		n := col.scalar()
		if a.count++; a.count == 1 || col.order(n, a.exact.n) > 0 == isMax {
			a.exact.n = n
		}
	}, func(a *accumulator) any {
		if a.count == 0 {
			return nil
		}
		return col.Box(a.exact.n)
	}}
}

// buffered leaves the aggregate to go-mysql-server.
func (c *compiler) buffered(e sql.Aggregation, argument sql.Expression) aggregate {
	m, input, row := c.machine, c.boxed(argument), make(sql.Row, 1)
	// The argument's type is fixed here, and a parameter could change it.
	c.require(!transform.InspectExpr(c.ctx, argument, func(_ *sql.Context, e sql.Expression) bool {
		_, ok := e.(*parameter)
		return ok
	}))
	rebound, err := e.WithChildren(c.ctx, expression.NewGetField(0, argument.Type(c.ctx), "", true))
	e, ok := rebound.(sql.Aggregation)
	c.require(ok && err == nil)
	ready := func(a *accumulator) bool {
		if a.buffer == nil {
			var err error
			a.buffer, err = e.NewBuffer(m.ctx)
			m.reject(err)
		}
		return m.err == nil
	}
	return aggregate{func(a *accumulator, _ int) {
		if row[0] = input(); row[0] != nil && ready(a) {
			a.count++
			m.reject(a.buffer.Update(m.ctx, row))
		}
	}, func(a *accumulator) any {
		if !ready(a) {
			return nil
		}
		v, err := a.buffer.Eval(m.ctx)
		m.reject(err)
		return v
	}}
}

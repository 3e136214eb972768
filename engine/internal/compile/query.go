package compile

import (
	"math"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/expression/function/aggregation"
	"github.com/dolthub/go-mysql-server/sql/plan"
)

// clauses are the parts of a SELECT, or of the search of an UPDATE or DELETE.
// The binder nests them in more than one order, but always with SQL's meaning.
type clauses struct {
	outputs           []sql.Expression
	distinct, limited bool
	hasOffset         bool
	sort              *plan.Sort
	having            sql.Expression
	group             *plan.GroupBy
	where             []sql.Expression
}

// clauses takes n apart and adds its tables.
func (c *compiler) clauses(n sql.Node) (q clauses) {
	for !c.failed {
		switch node := n.(type) {
		case *plan.Limit:
			q.limited = c.require(!node.CalcFoundRows && c.limit.count >= 0)
		case *plan.Offset:
			q.hasOffset = c.require(c.limit.offset >= 0)
		case *plan.Distinct:
			q.distinct = c.require(len(node.DistinctOn()) == 0)
		case *plan.Project:
			if q.outputs == nil {
				q.outputs = node.Projections
			}
			for _, e := range node.Projections {
				if alias, ok := e.(*expression.Alias); ok && alias.Id() != 0 {
					c.aliases[alias.Id()] = alias.Child
				}
			}
		case *plan.Sort:
			c.require(q.sort == nil && q.group == nil)
			q.sort = node
		case *plan.Having:
			c.require(q.having == nil && q.group == nil)
			q.having = node.Cond
		case *plan.GroupBy:
			c.require(q.group == nil)
			q.group = node
		case *plan.Filter:
			q.where = append(q.where, node.Expression)
		default:
			q.where = append(c.addTables(n), q.where...)
			return q
		}
		n = n.Children()[0]
	}
	return q
}

// search compiles the stages that yield the rows, and any outputs.
func (c *compiler) search(q clauses) stage {
	m := c.machine
	var where []*condition
	for _, e := range q.where {
		where = append(where, c.conditions(e)...)
	}
	var g *grouper
	order := ordering{limited: q.limited}
	if q.group != nil {
		g, order = c.grouper(q.group, len(where) > 0)
	}

	// From here on, only the rows that stand for their groups are current.
	before := len(c.reads)
	keys := c.sortKeys(q.sort)
	var test func() truth
	if q.having != nil {
		// The analyzer rewrites no HAVING, so neither is this one.
		test = c.generic(q.having).test
	}
	var distinctBy []*column
	var computed []func() any
	for _, e := range q.outputs {
		out, col := c.output(e), c.column(e)
		if c.program.outputs = append(c.program.outputs, out); col == nil {
			computed = append(computed, out.boxed)
		}
		if q.distinct {
			c.require(col.comparable(equal))
			distinctBy = append(distinctBy, col)
		}
	}
	if g != nil {
		c.requireGrouped(g, c.reads[before:])
	} else {
		order.keys = keys
	}
	if c.failed {
		return nil
	}

	top, ordered := c.arrange(where, order)
	if g != nil {
		g.input, g.firstOnly = top, ordered
		top, ordered = g, len(g.by) == 0
	}
	if test != nil {
		top = &having{top, test}
	}
	w, wanted := c.window(q)
	if len(keys) > 0 && !ordered {
		if q.distinct {
			wanted = new(int64(math.MaxInt64))
		}
		plain := slices.IndexFunc(append(keys, sortKey{}), func(k sortKey) bool { return k.column == nil })
		sorts := q.distinct && slices.EqualFunc(keys, distinctBy, func(k sortKey, col *column) bool { return k.column == col })
		top = &sorter{m: m, input: top, columns: keys[:plain], boxed: keys[plain:], wanted: wanted, distinct: sorts}
		q.distinct = q.distinct && !sorts
	}
	if q.distinct {
		top = &distinct{m: m, input: top, columns: distinctBy}
	}
	if w != nil {
		w.input, w.computed, top = top, computed, w
	}
	return top
}

func (c *compiler) sortKeys(n *plan.Sort) (keys []sortKey) {
	if n == nil {
		return nil
	}
	for _, item := range n.SortConditions {
		k := sortKey{value: c.boxed(item.Expr), typ: item.Expr.Type(c.ctx), descending: item.Order == sql.Descending}
		if col := c.column(item.Expr); col != nil && col.key != nil {
			k.column = col
		}
		c.require(item.NullOrdering == sql.NullsFirst)
		keys = append(keys, k)
	}
	return keys
}

// window returns nil if there is no LIMIT. wanted is the number of rows that it reads.
func (c *compiler) window(q clauses) (w *window, wanted *int64) {
	wanted = new(int64(math.MaxInt64))
	if !q.limited {
		c.require(!q.hasOffset)
		return nil, wanted
	}
	m, places := c.machine, c.limit
	count := func(place int) int64 {
		v := m.values[place]
		if v.kind != kindInt || v.n < 0 || v.n > math.MaxInt32 {
			m.fail(errGeneral)
		}
		return v.n
	}
	w = &window{}
	c.atStart(func() {
		if w.limit = count(places.count); q.hasOffset {
			w.offset = count(places.offset)
		}
		*wanted = w.limit + w.offset
	})
	return w, wanted
}

// grouper also returns the order in which its input's first row would be enough.
func (c *compiler) grouper(n *plan.GroupBy, filtered bool) (*grouper, ordering) {
	m := c.machine
	g := &grouper{m: m}
	for _, e := range n.GroupByExprs {
		col := c.column(e)
		c.require(col.comparable(equal))
		g.by = append(g.by, col)
	}
	var last sql.Aggregation
	for _, e := range n.SelectDeps {
		switch e := e.(type) {
		case sql.Aggregation:
			g.aggregates, last = append(g.aggregates, c.aggregate(e)), e
			c.aggregates[e.Id()] = len(g.aggregates) - 1
		case *expression.GetField:
		default:
			c.require(false)
		}
	}
	m.aggregates = make([]any, len(g.aggregates))
	if c.failed || len(g.by) > 0 || !c.require(last != nil) || len(g.aggregates) > 1 || len(m.sources) > 1 {
		return g, ordering{}
	}
	switch last.(type) {
	case *aggregation.Count:
		c.require(filtered) // the general path counts a whole table without reading it
	case *aggregation.Min, *aggregation.Max:
		if col := c.column(last.Children()[0]); col.comparable(less) {
			_, isMax := last.(*aggregation.Max)
			return g, ordering{keys: []sortKey{{column: col, descending: isMax}}, limited: true}
		}
	}
	return g, ordering{}
}

// requireGrouped insists that each column has one value in a group, since SQL
// does not say which row's it would otherwise be.
func (c *compiler) requireGrouped(g *grouper, reads []*column) {
	for _, col := range reads {
		s := c.machine.sources[col.slot]
		byKey := !s.table.Keyless()
		for _, at := range s.table.Primary.Columns {
			byKey = byKey && slices.Contains(g.by, s.columns[at])
		}
		c.require(byKey || slices.Contains(g.by, col))
	}
}

func (c *compiler) compileSelect(n sql.Node) {
	c.machine.folds = true
	q := c.clauses(n)
	if !c.require(len(q.outputs) == len(c.program.schema)) || c.failed {
		return
	}
	if c.program.rows = c.search(q); c.failed {
		return
	}
	for _, s := range c.machine.sources {
		s.cover(c.reads)
	}
}

package compile

import (
	"cmp"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
)

// truth is ordered so that AND is min, OR is max and NOT is negation.
type truth int8

const (
	no truth = iota - 1
	unknown
	yes
)

func truthOf(b bool) truth {
	if b {
		return yes
	}
	return no
}

// A relation is the set of outcomes of a comparison that make it true.
type relation uint8

const (
	less relation = 1 << iota
	equal
	greater
)

func (r relation) holds(order int) truth { return truthOf(r&(1<<(order+1)) != 0) }

// mirror is the relation with the sides swapped.
func (r relation) mirror() relation { return r&equal | r&less<<2 | r&greater>>2 }

func relationOf(e sql.Expression) relation {
	switch e.(type) {
	case *expression.Equals:
		return equal
	case *expression.LessThan:
		return less
	case *expression.LessThanOrEqual:
		return less | equal
	case *expression.GreaterThan:
		return greater
	case *expression.GreaterThanOrEqual:
		return greater | equal
	}
	return 0
}

// A condition is a compiled predicate, and what an index could do for it.
type condition struct {
	test  func() truth
	terms []*term // each is implied by the condition
	// exact is set if each term alone also implies the condition.
	exact bool
	// spans, if set, say exactly the same as the condition: that ranged lies in one of them.
	spans  []span
	ranged *column
	reads  []*column
}

// A term bounds columns of one table.
type term struct {
	columns  []*column
	relation relation     // with equal, any number of columns and choices; otherwise one of each
	choices  [][]*operand // each has an operand for every column
	prefix   bool         // the operand is what the values start with
	spans    []span       // instead of relation and choices: the one column lies in any of these
	owner    *condition
}

// A span is a range of one column. Either end may be missing.
type span struct{ lower, upper *term }

// An operand is what a column is compared with, in that column's stored form:
// a constant, set once in each execution, or something from other tables' rows.
type operand struct {
	cell
	from      *column
	compute   func() (cell, bool) // only for an end of a range, which is dropped if it gives false
	needs     slotSet
	matchNull bool // IS NULL
}

// conjuncts splits e at its ANDs.
func conjuncts(e sql.Expression) []sql.Expression {
	switch e := e.(type) {
	case nil:
		return nil
	case *expression.And:
		return append(conjuncts(e.LeftChild), conjuncts(e.RightChild)...)
	case *expression.Between:
		return []sql.Expression{expression.NewGreaterThanOrEqual(e.Val, e.Lower), expression.NewLessThanOrEqual(e.Val, e.Upper)}
	}
	return []sql.Expression{e}
}

func (c *compiler) conditions(e sql.Expression) (all []*condition) {
	for _, part := range conjuncts(e) {
		before := len(c.reads)
		cond := c.condition(part)
		cond.reads = slices.Clone(c.reads[before:])
		c.reads = c.reads[:before] // they count only if the condition ends up tested
		for _, t := range cond.terms {
			t.owner = cond
		}
		all = append(all, cond)
	}
	return all
}

func (c *compiler) condition(e sql.Expression) *condition {
	var cond *condition
	switch e := e.(type) {
	case *expression.And, *expression.Between:
		cond = c.and(conjuncts(e))
	case *expression.Or:
		cond = or(c.condition(e.LeftChild), c.condition(e.RightChild))
	case *expression.Not:
		inner := c.condition(e.Child).test
		cond = &condition{test: func() truth { return -inner() }}
	case *expression.IsNull:
		if col := c.column(e.Child); col != nil {
			cond = exactly(col, equal, &operand{cell: cell{null: true}, matchNull: true}, func() truth { return truthOf(col.isNull()) })
		}
	case *expression.InTuple:
		cond = c.in(e)
	case *expression.Like:
		cond = c.like(e)
	case expression.Comparer:
		if r := relationOf(e); r != 0 {
			cond = c.comparison(e, r)
		}
	}
	if cond == nil {
		cond = &condition{test: c.filter(e).test}
	}
	return cond
}

// filter is generic for a predicate. It is instantiated even if no row reaches
// it, because the analyzer would raise the errors and warnings of its constants.
func (c *compiler) filter(e sql.Expression) *generic {
	g := c.generic(e)
	g.isFilter = true
	c.atStart(g.instantiate)
	return g
}

func exactly(col *column, r relation, o *operand, test func() truth) *condition {
	cond := &condition{test: test, exact: true, terms: []*term{newTerm(col, r, o)}}
	if !o.matchNull {
		var s span
		if r&less == 0 {
			s.lower = newTerm(col, r|greater, o)
		}
		if r&greater == 0 {
			s.upper = newTerm(col, r|less, o)
		}
		cond.ranged, cond.spans = col, []span{s}
	}
	return cond
}

func newTerm(col *column, r relation, o *operand) *term {
	return &term{columns: []*column{col}, relation: r, choices: [][]*operand{{o}}}
}

// isPoints reports whether cond is exactly that some columns equal one of some constants.
func (cond *condition) isPoints() bool {
	return cond.exact && len(cond.terms) == 1 && cond.terms[0].relation == equal
}

func (c *compiler) and(parts []sql.Expression) *condition {
	var tests []func() truth
	point := &term{relation: equal, choices: make([][]*operand, 1)}
	cond := &condition{exact: true}
	var sides []*condition
	for _, part := range parts {
		p := c.condition(part)
		tests, sides = append(tests, p.test), append(sides, p)
		if p.isPoints() && len(p.terms[0].choices) == 1 {
			point.columns = append(point.columns, p.terms[0].columns...)
			point.choices[0] = append(point.choices[0], p.terms[0].choices[0]...)
		} else {
			cond.exact = false
		}
	}
	if len(point.columns) > 0 {
		cond.terms = []*term{point}
	}
	if a, b := sides[0], sides[1]; len(sides) == 2 && len(a.spans) == 1 && len(b.spans) == 1 && a.ranged == b.ranged {
		if x, y := a.spans[0], b.spans[0]; (x.lower == nil || y.lower == nil) && (x.upper == nil || y.upper == nil) {
			cond.ranged, cond.spans = a.ranged, []span{{cmp.Or(x.lower, y.lower), cmp.Or(x.upper, y.upper)}}
		}
	}
	cond.test = func() truth {
		result := yes
		for i := 0; i < len(tests) && result != no; i++ {
			result = min(result, tests[i]())
		}
		return result
	}
	return cond
}

func or(a, b *condition) *condition {
	left, right := a.test, b.test
	cond := &condition{test: func() truth {
		if first := left(); first != yes {
			return max(first, right())
		}
		return yes
	}}
	if a.ranged != nil && a.ranged == b.ranged {
		cond.ranged, cond.spans = a.ranged, slices.Concat(a.spans, b.spans)
		cond.exact, cond.terms = true, []*term{{columns: []*column{a.ranged}, spans: cond.spans}}
	}
	if len(a.terms) == 1 && len(b.terms) == 1 {
		if x, y := a.terms[0], b.terms[0]; x.relation == equal && y.relation == equal && slices.Equal(x.columns, y.columns) {
			cond.exact, cond.terms = a.exact && b.exact, []*term{{columns: x.columns, relation: equal, choices: slices.Concat(x.choices, y.choices)}}
		}
	}
	return cond
}

package compile

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"

	"github.com/inclldb/incll/internal/rowcodec"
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
	reads []*column
}

// A term bounds columns of one table.
type term struct {
	columns  []*column
	relation relation     // with equal, any number of columns and choices; otherwise one of each
	choices  [][]*operand // each has an operand for every column
	prefix   bool         // the operand is what the values start with
	owner    *condition
}

// An operand is what a column is compared with, in that column's stored form:
// a constant, set once in each execution, or a column of another table.
type operand struct {
	cell
	from      *column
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
		cond = or([]*condition{c.condition(e.LeftChild), c.condition(e.RightChild)})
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
	return &condition{test: test, exact: true, terms: []*term{{columns: []*column{col}, relation: r, choices: [][]*operand{{o}}}}}
}

// isPoints reports whether cond is exactly that some columns equal one of some constants.
func (cond *condition) isPoints() bool {
	return cond.exact && len(cond.terms) == 1 && cond.terms[0].relation == equal
}

func (c *compiler) and(parts []sql.Expression) *condition {
	var tests []func() truth
	point := &term{relation: equal, choices: make([][]*operand, 1)}
	cond := &condition{exact: true}
	for _, part := range parts {
		p := c.condition(part)
		tests = append(tests, p.test)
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
	cond.test = func() truth {
		result := yes
		for i := 0; i < len(tests) && result != no; i++ {
			result = min(result, tests[i]())
		}
		return result
	}
	return cond
}

func or(parts []*condition) *condition {
	cond := &condition{exact: true, test: func() truth {
		result := no
		for i := 0; i < len(parts) && result != yes; i++ {
			result = max(result, parts[i].test())
		}
		return result
	}}
	points := &term{relation: equal}
	for _, p := range parts {
		if len(p.terms) != 1 || p.terms[0].relation != equal || points.columns != nil && !slices.Equal(points.columns, p.terms[0].columns) {
			return &condition{test: cond.test}
		}
		points.columns, points.choices = p.terms[0].columns, append(points.choices, p.terms[0].choices...)
		cond.exact = cond.exact && p.exact
	}
	cond.terms = []*term{points}
	return cond
}

// comparable reports whether constants can be put in the column's stored form and compared there.
func (col *column) comparable(r relation) bool {
	return col != nil && (col.Kind <= rowcodec.Datetime || col.isString() && col.key != nil || col.Kind == rowcodec.Enum && r == equal)
}

// operand compiles a constant that col is compared with.
func (c *compiler) operand(col *column, e sql.Expression) *operand {
	m, o, constant := c.machine, &operand{}, c.constant(e)
	if _, ok := e.(*parameter); !ok && col.Kind == rowcodec.String {
		_, coercibility := sql.GetCoercibility(c.ctx, e)
		c.require(coercibility > 2) // the column's collation wins
	}
	c.atStart(func() {
		var ok bool
		if o.cell, ok = col.exactly(m.ctx, constant()); !ok {
			m.fail(errGeneral)
		}
	})
	return o
}

func (c *compiler) comparison(e expression.Comparer, r relation) *condition {
	left, right := e.Left(), e.Right()
	if isConstant(c.ctx, left) && c.column(right) != nil {
		left, right, r = right, left, r.mirror()
	}
	if col := c.column(left); col.comparable(r) {
		if isConstant(c.ctx, right) {
			o := c.operand(col, right)
			return exactly(col, r, o, c.compareWithConstant(col, r, o))
		}
		if other := c.column(right); other.comparable(r) && alike(col, other) {
			return compareColumns(col, r, other)
		}
	}
	l, rt := c.number(e.Left()), c.number(e.Right())
	if l == nil || rt == nil {
		return nil
	}
	r, slow := relationOf(e), c.filter(e)
	return &condition{test: func() truth {
		const exactInFloat = 1 << 53 // signed and unsigned integers meet as floats
		a, b := l(), rt()
		if a.kind == kindOther || b.kind == kindOther {
			return slow.test()
		}
		if a.kind == kindNull || b.kind == kindNull {
			return unknown
		}
		// The right side is rounded to the scale of a decimal on the left.
		if x, y, ok := align(a, b); ok && (a.kind == kindInt || a.scale >= b.scale) && max(x, -x, y, -y) < exactInFloat {
			return r.holds(cmp.Compare(x, y))
		}
		return slow.test()
	}}
}

func (c *compiler) compareWithConstant(col *column, r relation, o *operand) func() truth {
	if col.Width > 0 {
		return func() truth {
			if o.null || col.isNull() {
				return unknown
			}
			if col.Signed {
				return r.holds(cmp.Compare(col.scalar(), o.n))
			}
			return r.holds(cmp.Compare(uint64(col.scalar()), uint64(o.n)))
		}
	}
	m := c.machine
	var want, have []byte
	var run uint64
	return func() truth {
		if o.null || col.isNull() {
			return unknown
		}
		s := view(col.bytes())
		if s == o.s {
			return r.holds(0)
		}
		if run != m.run {
			run, want = m.run, col.key.AppendString(want[:0], o.s)
		}
		have = col.key.AppendString(have[:0], s)
		return r.holds(bytes.Compare(have, want))
	}
}

// alike reports whether two columns' stored forms can be compared.
func alike(a, b *column) bool {
	if a.Kind == rowcodec.Enum {
		return a.Type.Equals(b.Type)
	}
	// An integer of either sign will do where it cannot be mistaken as 64 bits.
	if a.Kind <= rowcodec.Uint && b.Kind <= rowcodec.Uint {
		return a.Kind == b.Kind || (a.Signed || a.Width < 8) && (b.Signed || b.Width < 8)
	}
	return a.Kind == b.Kind && a.Scale == b.Scale && a.collation == b.collation && a.padded == b.padded && (!a.padded || a.maxLength == b.maxLength)
}

func compareColumns(a *column, r relation, b *column) *condition {
	var left, right []byte
	cond := &condition{exact: true, test: func() truth {
		switch {
		case a.isNull() || b.isNull():
			return unknown
		case a.Width == 0:
			left, right = a.key.AppendString(left[:0], view(a.bytes())), a.key.AppendString(right[:0], view(b.bytes()))
			return r.holds(bytes.Compare(left, right))
		case a.Signed || b.Signed:
			return r.holds(cmp.Compare(a.scalar(), b.scalar()))
		}
		return r.holds(cmp.Compare(uint64(a.scalar()), uint64(b.scalar())))
	}}
	if r == equal && a.slot != b.slot {
		cond.terms = []*term{
			{columns: []*column{a}, relation: equal, choices: [][]*operand{{{from: b}}}},
			{columns: []*column{b}, relation: equal, choices: [][]*operand{{{from: a}}}},
		}
	}
	return cond
}

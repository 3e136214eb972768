package compile

import (
	"bytes"
	"cmp"
	"math"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"

	"github.com/inclldb/incll/internal/rowcodec"
)

// comparable reports whether constants can be put in the column's stored form and compared there.
func (col *column) comparable(r relation) bool {
	return col != nil && (col.Kind <= rowcodec.Datetime || col.Kind == rowcodec.Float64 || col.isString() && col.key != nil || col.Kind == rowcodec.Enum && r == equal)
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
	return c.compareNumbers(e)
}

func (c *compiler) compareNumbers(e expression.Comparer) *condition {
	l := c.number(e.Left())
	before := len(c.reads)
	rt := c.number(e.Right())
	needs := slotsOf(c.reads[before:])
	if l == nil || rt == nil {
		return nil
	}
	r, slow := relationOf(e), c.filter(e)
	var terms []*term
	if col, m := c.column(e.Left()), c.machine; col != nil && col.Kind == rowcodec.Int && r != equal && !needs.has(col.slot) {
		terms = append(terms, newTerm(col, r, &operand{needs: needs, compute: func() (cell, bool) { return col.exactly(m.ctx, rt().value()) }}))
	}
	return &condition{terms: terms, test: func() truth {
		const exactInFloat = 1 << 53 // signed and unsigned integers meet as floats
		a, b := l(), rt()
		if a.kind == kindOther || b.kind == kindOther {
			return slow.test()
		}
		if a.kind == kindNull || b.kind == kindNull {
			return unknown
		}
		if x, y, ok := align(a, b); ok && max(x, -x, y, -y) < exactInFloat {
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
			return r.holds(col.order(col.scalar(), o.n))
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

// order compares two of the column's scalars.
func (col *column) order(a, b int64) int {
	switch {
	case col.Signed:
		return cmp.Compare(a, b)
	case col.Kind == rowcodec.Float64:
		return cmp.Compare(math.Float64frombits(uint64(a)), math.Float64frombits(uint64(b)))
	}
	return cmp.Compare(uint64(a), uint64(b))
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
		case b.Signed:
			return r.holds(b.order(a.scalar(), b.scalar()))
		}
		return r.holds(a.order(a.scalar(), b.scalar()))
	}}
	if a.slot != b.slot {
		cond.terms = []*term{newTerm(a, r, &operand{from: b, needs: 1 << b.slot}), newTerm(b, r.mirror(), &operand{from: a, needs: 1 << a.slot})}
	}
	return cond
}

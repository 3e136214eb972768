package compile

import (
	"bytes"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/dolthub/vitess/go/sqltypes"

	"github.com/inclldb/incll/internal/rowcodec"
	"github.com/inclldb/incll/internal/table"
	"github.com/inclldb/incll/internal/txn"
)

// storer compiles e to a function that gives its value in col's stored form.
// Whatever would be refused, clamped or cut short goes to the general path.
// An INSERT rounds numbers where an UPDATE converts them.
func (c *compiler) storer(col *column, e sql.Expression, inserting bool) func() cell {
	m := c.machine
	if wrapper, ok := e.(*expression.Wrapper); ok {
		e = wrapper.Unwrap()
	}
	if d, ok := e.(*sql.ColumnDefaultValue); e == nil || ok && d == nil {
		e = expression.NewLiteral(nil, col.Type)
	}
	if other := c.column(e); other != nil && other.Type.Equals(col.Type) {
		return other.cell
	}
	var quick func() value
	if _, ok := e.(*parameter); ok {
		quick = c.constant(e)
	} else if x := c.number(e); x != nil {
		quick = func() value { return x().value() }
	}
	slow := c.boxed(e)
	var scratch []byte
	return func() cell {
		if quick != nil {
			if x, ok := col.storable(m.ctx, quick()); ok {
				return x
			}
		}
		v := slow()
		if x, ok := col.storable(m.ctx, valueOf(v)); ok {
			return x
		}
		var x cell
		x, scratch = m.convert(col, v, inserting, scratch[:0])
		return x
	}
}

func (m *machine) convert(col *column, v any, inserting bool, scratch []byte) (x cell, _ []byte) {
	if _, decoded := v.(types.GeometryValue); !decoded && col.Type.Type() == sqltypes.Geometry {
		m.fail(errGeneral) // which checks raw bytes before they are decoded
		return x, scratch
	}
	convert := col.Type.Convert
	if inserting {
		v = unsignZero(v)
		if rounding, ok := col.Type.(sql.RoundingNumberType); ok {
			convert = rounding.ConvertRound
		}
	}
	v, inRange, err := convert(m.ctx, v)
	switch {
	case err != nil:
	case inRange != sql.InRange || v == nil:
		err = errGeneral
	case col.Width > 0:
		x.n, err = col.Scalar(m.ctx, v)
	default:
		scratch, err = col.AppendBytes(m.ctx, scratch, v)
		x.s = view(scratch)
		m.hold(len(scratch))
	}
	m.reject(err)
	return x, scratch
}

// unsignZero turns -0 into 0, as every projection of go-mysql-server's does.
func unsignZero(v any) any {
	switch v {
	case float32(0):
		return float32(0)
	case float64(0):
		return float64(0)
	}
	return v
}

func (m *machine) add(b *rowcodec.Builder, col *column, x cell) {
	switch {
	case x.null:
		if b.Null(); !col.nullable {
			m.fail(errGeneral)
		}
	case col.Width > 0:
		b.Scalar(x.n)
	default:
		b.String(x.s)
	}
}

// A patch is assignments that can be made at once, because none reads what another writes.
type patch []func() cell // by column; nil where the column keeps its value

// An editor changes the current row of a table.
type editor struct {
	*source
	writer            table.Writer
	explicit, derived []patch // SET; ON UPDATE
	checks            []func() truth
	parents, children []*reference
	buffers           [2][]byte
	turn              int
}

func (c *compiler) patches(s *source, assignments []sql.Expression) (all []patch) {
	for _, e := range assignments {
		set, ok := e.(*expression.SetField)
		if !c.require(ok) {
			return nil
		}
		col := c.column(set.LeftChild)
		if !c.require(col != nil && col.slot == s.slot) {
			return nil
		}
		before := len(c.reads) - 1 // so that assigning a column twice counts as reading it
		store := c.storer(col, set.RightChild, false)
		// Each assignment sees those to its left.
		if len(all) == 0 || slices.ContainsFunc(c.reads[before:], func(read *column) bool { return all[len(all)-1][read.index] != nil }) {
			all = append(all, make(patch, len(s.columns)))
		}
		all[len(all)-1][col.index] = store
	}
	return all
}

// newEditor readies s to be written: sets is nil if no row is updated.
func (c *compiler) newEditor(s *source, sets *plan.UpdateExprs, checks sql.CheckConstraints) *editor {
	e := &editor{source: s}
	c.require(!s.table.HasFullText())
	for _, spec := range s.table.Spec.Columns {
		c.require(spec.Generated == "")
	}
	if sets.HasUpdates() {
		e.explicit, e.derived = c.patches(s, sets.ExplicitUpdateExprs()), c.patches(s, sets.DerivedUpdateExprs())
	}
	for _, check := range checks {
		if check.Enforced {
			e.checks = append(e.checks, c.condition(check.Expr).test)
		}
	}
	return e
}

func (e *editor) assigns(col *column) bool {
	return slices.ContainsFunc(slices.Concat(e.explicit, e.derived), func(p patch) bool { return p[col.index] != nil })
}

func (e *editor) apply(patches []patch) {
	for _, p := range patches {
		e.turn ^= 1
		b := e.table.Layout.Build(e.buffers[e.turn][:0])
		for i, store := range p {
			if store == nil {
				b.Copy(e.row)
			} else {
				e.m.add(&b, e.columns[i], store())
			}
		}
		e.row = b.Finish()
		e.buffers[e.turn] = e.row
		e.m.hold(2 * len(e.row))
	}
}

// check enforces the CHECK constraints on the current row.
func (e *editor) check() {
	for _, test := range e.checks {
		if test() == no {
			e.m.fail(errGeneral)
		}
	}
}

// update makes the assignments to the row old, and reports whether they changed it.
func (e *editor) update(pk, old []byte, onDuplicate txn.Lock) bool {
	m := e.m
	e.row = old
	if e.apply(e.explicit); bytes.Equal(e.row, old) {
		return false
	}
	e.apply(e.derived)
	e.check()
	for _, r := range e.parents {
		if r.updated && r.differs(old, e.row) {
			r.require(e.row)
		}
	}
	for _, r := range e.children {
		if r.updated && r.differs(old, e.row) {
			r.forbid(old)
		}
	}
	if m.err == nil {
		err := e.writer.Update(m.ctx, m.txn, e.table, pk, old, e.row, onDuplicate)
		if _, duplicate := err.(*table.DuplicateError); duplicate {
			m.reject(err)
		}
		m.fail(err)
	}
	return true
}

func (e *editor) remove(pk, old []byte) {
	for _, r := range e.children {
		r.forbid(old)
	}
	if m := e.m; m.err == nil {
		m.fail(e.writer.Delete(m.ctx, m.txn, e.table, pk, old))
	}
}

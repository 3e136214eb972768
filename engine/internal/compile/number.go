package compile

import (
	"math"
	"math/bits"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"

	"github.com/inclldb/incll/internal/rowcodec"
)

// A number is the result of integer or decimal arithmetic, where that is plain:
// nothing overflows, is rounded or wraps. Otherwise its kind is kindOther, and
// the caller asks go-mysql-server instead.
type number struct {
	n      int64
	kind   kind // kindNull, kindInt, kindDecimal or kindOther
	scale  int8
	signed bool // its SQL type is sure to be signed
}

func (x number) value() value { return value{kind: x.kind, scale: x.scale, n: x.n} }

func numberOf(v value) number {
	if v.kind != kindNull && v.kind != kindInt && v.kind != kindDecimal {
		return number{kind: kindOther}
	}
	return number{n: v.n, kind: v.kind, scale: v.scale, signed: v.kind == kindDecimal || v.n <= math.MaxInt8}
}

// number compiles e, or returns nil if it is not arithmetic on exact numbers.
func (c *compiler) number(e sql.Expression) func() number {
	m := c.machine
	switch e := e.(type) {
	case *parameter:
		return func() number { return numberOf(m.values[m.valueBase+e.index]) }
	case *expression.Literal:
		x := numberOf(valueOf(e.Val))
		if _, isBool := e.Val.(bool); isBool || x.kind == kindOther {
			return nil
		}
		return func() number { return x }
	case *expression.Arithmetic:
		return c.arithmetic(e.Op[0], e.LeftChild, e.RightChild)
	case *expression.Mod:
		return c.arithmetic('%', e.LeftChild, e.RightChild)
	}
	col := c.column(e)
	if col == nil || col.Kind > rowcodec.Decimal {
		return nil
	}
	typed := number{kind: kindInt, scale: int8(col.Scale), signed: col.Signed}
	if col.Kind == rowcodec.Decimal {
		typed.kind = kindDecimal
	}
	return func() number {
		if col.isNull() {
			return number{}
		}
		x := typed
		if x.n = col.scalar(); x.n < 0 && !x.signed {
			x.kind = kindOther
		}
		return x
	}
}

func (c *compiler) arithmetic(op byte, left, right sql.Expression) func() number {
	l, r := c.number(left), c.number(right)
	if l == nil || r == nil {
		return nil
	}
	return func() number { return calculate(op, l(), r()) }
}

func calculate(op byte, a, b number) number {
	switch {
	case a.kind == kindOther || b.kind == kindOther:
		return number{kind: kindOther}
	case a.kind == kindNull || b.kind == kindNull:
		return number{}
	}
	x := number{kind: max(a.kind, b.kind), scale: max(a.scale, b.scale), signed: a.signed || b.signed}
	ok := false
	switch op {
	case '*':
		x.scale = a.scale + b.scale
		x.n, ok = multiply(a.n, b.n)
		ok = ok && int(x.scale) <= maxDigits
	case '%': // go-mysql-server takes remainders in decimals
		if ok = x.kind == kindInt && a.n >= 0 && b.n > 0; ok {
			x.n, x.kind, x.signed = a.n%b.n, kindDecimal, true
		}
	case '+', '-':
		var l, r int64
		if l, r, ok = align(a, b); op == '-' {
			r = -r
		}
		x.n = l + r
		ok = ok && (x.n > l) == (r > 0)
	}
	if !ok || x.n < 0 && !x.signed {
		return number{kind: kindOther}
	}
	return x
}

// align returns a and b at the greater of their scales.
func align(a, b number) (l, r int64, ok bool) {
	scale := max(a.scale, b.scale)
	l, leftOK := multiply(a.n, rowcodec.Pow10[scale-a.scale])
	r, ok = multiply(b.n, rowcodec.Pow10[scale-b.scale])
	return l, r, ok && leftOK
}

// multiply returns a*b and whether both it and its negation fit.
func multiply(a, b int64) (int64, bool) {
	hi, lo := bits.Mul64(uint64(max(a, -a)), uint64(max(b, -b)))
	return a * b, hi == 0 && lo <= math.MaxInt64
}

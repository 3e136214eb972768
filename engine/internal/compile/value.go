package compile

import (
	"encoding/hex"
	"math"
	"strconv"
	"strings"
	"time"
	"unsafe"

	"github.com/cockroachdb/apd/v3"
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/dolthub/vitess/go/sqltypes"

	"github.com/inclldb/incll/internal/keycodec"
	"github.com/inclldb/incll/internal/rowcodec"
)

type kind uint8

const (
	kindNull         kind = iota
	kindInt               // n
	kindBigUint           // n, as a uint64 above the greatest int64
	kindDecimal           // n / 10^scale; s is its text, if it was written
	kindLongDecimal       // s, with more digits than n holds
	kindFloat             // n is the bits of a float64
	kindString            // s
	kindBinaryString      // s, written with _binary
	kindBytes             // s, written in hexadecimal
	kindTime              // n is microseconds; only expressions give one
	kindOther             // whatever else an expression gives
)

const maxDigits = len(rowcodec.Pow10) - 1

// A value is a literal, an argument or a constant's result, unboxed.
type value struct {
	kind  kind
	scale int8
	n     int64
	s     string
}

// view returns b as a string without copying. b must not change while the string is in use.
func view(b []byte) string { return unsafe.String(unsafe.SliceData(b), len(b)) }

// numberValue reads [-]digits[.digits][e[+-]digits].
func numberValue(text string) (v value, ok bool) {
	body, negative := strings.CutPrefix(text, "-")
	point, digits := -1, 0
	for i := range len(body) {
		switch c := body[i]; {
		case isDigit(c):
			v.n = v.n*10 + int64(c-'0')
			digits++
		case c == '.' && point < 0 && i > 0 && i < len(body)-1:
			point = i
		case c|0x20 == 'e' && i > 0 && !strings.Contains(body, "_"):
			f, err := strconv.ParseFloat(text, 64)
			return value{kind: kindFloat, n: int64(math.Float64bits(f))}, err == nil
		default:
			return v, false
		}
	}
	if negative {
		v.n = -v.n
	}
	switch {
	case digits == 0:
		return v, false
	case point >= 0:
		v.kind, v.s = kindLongDecimal, text
		if digits <= maxDigits {
			v.kind, v.scale = kindDecimal, int8(len(body)-point-1)
		}
		// Decimals keep the sign of a zero, which n cannot.
		return v, digits <= types.DecimalTypeMaxScale && (v.n != 0 || !negative)
	case digits <= maxDigits:
		return value{kind: kindInt, n: v.n}, true
	}
	if n, err := strconv.ParseInt(text, 10, 64); err == nil {
		return value{kind: kindInt, n: n}, true
	}
	u, err := strconv.ParseUint(text, 10, 64)
	return value{kind: kindBigUint, n: int64(u)}, err == nil
}

func hexValue(digits string) (value, bool) {
	b, err := hex.DecodeString(digits)
	return value{kind: kindBytes, s: view(b)}, err == nil
}

// argumentValue reads an argument as the literal that the general path makes of it.
func argumentValue(arg sqltypes.Value) (value, bool) {
	text := view(arg.Raw())
	switch {
	case arg.IsNull():
		return value{}, true
	case arg.IsIntegral():
		v, ok := numberValue(text)
		return v, ok && v.kind <= kindBigUint
	case arg.IsFloat():
		f, err := strconv.ParseFloat(text, 64)
		return value{kind: kindFloat, n: int64(math.Float64bits(f))}, err == nil && !math.IsNaN(f) && !math.IsInf(f, 0)
	case arg.Type() == sqltypes.Decimal:
		return numberValue(text)
	}
	return value{kind: kindString, s: text}, arg.IsQuoted()
}

// valueOf unboxes the result of an expression.
func valueOf(v any) value {
	if n, ok := keycodec.Integer(v); ok {
		return value{kind: kindInt, n: n}
	}
	switch v := v.(type) {
	case nil:
		return value{}
	case bool:
		if v {
			return value{kind: kindInt, n: 1}
		}
		return value{kind: kindInt}
	case uint64:
		return value{kind: kindBigUint, n: int64(v)}
	case string:
		return value{kind: kindString, s: v}
	case []byte:
		return value{kind: kindBytes, s: view(v)}
	case time.Time:
		if _, offset := v.Zone(); offset == 0 && v.Nanosecond()%1000 == 0 {
			return value{kind: kindTime, n: v.UnixMicro()}
		}
	case *apd.Decimal:
		if v.Form == apd.Finite && v.Coeff.IsInt64() && v.Exponent <= 0 && int(-v.Exponent) <= maxDigits {
			n := v.Coeff.Int64()
			if v.Negative {
				n = -n
			}
			return value{kind: kindDecimal, n: n, scale: int8(-v.Exponent)}
		}
	}
	return value{kind: kindOther}
}

// literal returns what the binder makes of v. text is the type of the session's string literals.
func (v value) literal(ctx *sql.Context, text sql.Type) (*expression.Literal, error) {
	switch v.kind {
	case kindInt:
		return integerLiteral(v.n), nil
	case kindBigUint:
		return expression.NewLiteral(uint64(v.n), types.Uint64), nil
	case kindDecimal, kindLongDecimal:
		typ := types.CreateLiteralDecimalType(expression.GetDecimalPrecisionAndScale(strings.TrimPrefix(v.s, "-")))
		d, _, err := typ.Convert(ctx, v.s)
		return expression.NewLiteral(d, typ), err
	case kindFloat:
		return expression.NewLiteral(math.Float64frombits(uint64(v.n)), types.Float64), nil
	case kindString:
		return expression.NewLiteral(v.s, text), nil
	case kindBinaryString:
		return expression.NewLiteral(v.s, types.CreateLongText(sql.Collation_binary)), nil
	case kindBytes:
		return expression.NewLiteral([]byte(v.s), types.LongBlob), nil
	}
	return expression.NewLiteral(nil, types.Null), nil
}

// integerLiteral gives n the first of the binder's types that holds it. Arithmetic depends on which.
func integerLiteral(n int64) *expression.Literal {
	switch n {
	case int64(int8(n)):
		return expression.NewLiteral(int8(n), types.Int8)
	case int64(uint8(n)):
		return expression.NewLiteral(uint8(n), types.Uint8)
	case int64(int16(n)):
		return expression.NewLiteral(int16(n), types.Int16)
	case int64(uint16(n)):
		return expression.NewLiteral(uint16(n), types.Uint16)
	case int64(int32(n)):
		return expression.NewLiteral(int32(n), types.Int32)
	case int64(uint32(n)):
		return expression.NewLiteral(uint32(n), types.Uint32)
	}
	return expression.NewLiteral(n, types.Int64)
}

// A parameter stands for the shape's value at index while the binder works.
// It has the type of the first value seen, but is no Literal, so the binder
// cannot build that value into the plan.
type parameter struct {
	*expression.Literal
	index int
}

func (p *parameter) String() string { return ":v" + strconv.Itoa(p.index+1) }

func (p *parameter) WithChildren(*sql.Context, ...sql.Expression) (sql.Expression, error) {
	return p, nil
}

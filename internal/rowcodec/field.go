package rowcodec

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/cockroachdb/apd/v3"
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/dolthub/vitess/go/sqltypes"
	"github.com/dolthub/vitess/go/vt/proto/query"
)

// Kind says how a column's values are stored.
type Kind uint8

// The kinds up to Float64 are scalars: each value is one integer of a fixed width.
const (
	Int        Kind = iota // the value
	Uint                   // the value
	Decimal                // at most 18 digits: the value times 10^scale
	Date                   // days since 1970-01-01
	Datetime               // DATETIME and TIMESTAMP: microseconds since 1970-01-01 UTC
	Time                   // microseconds
	Year                   // the year
	Enum                   // the member's position, from 1
	Bits                   // SET and BIT: the bit field
	Float32                // IEEE 754 bits
	Float64                // IEEE 754 bits
	BigDecimal             // a sign byte, then the big-endian magnitude of the value times 10^scale
	String                 // UTF-8, whatever the column's character set
	Bytes                  // binary strings and vectors
	JSON                   // see json.go
	Geometry               // SRID and well-known binary
)

const (
	maxScalarDigits = 18
	secondsPerDay   = 24 * 60 * 60
)

// Field is the stored form of one SQL type.
type Field struct {
	Type   sql.Type
	Kind   Kind
	Width  int  // bytes of a scalar; 0 for the other kinds
	Signed bool // whether a scalar is sign-extended
	Scale  int  // of a decimal
	digits int  // of a decimal; of the fraction of a Datetime
	wire   query.Type
}

// NewField returns the stored form of t, or an error if no column can have that type.
func NewField(t sql.Type) (Field, error) {
	f := Field{Type: t, wire: t.Type()}
	scalar := func(k Kind, width int, signed bool) { f.Kind, f.Width, f.Signed = k, width, signed }
	switch f.wire {
	case sqltypes.Int8:
		scalar(Int, 1, true)
	case sqltypes.Int16:
		scalar(Int, 2, true)
	case sqltypes.Int24:
		scalar(Int, 3, true)
	case sqltypes.Int32:
		scalar(Int, 4, true)
	case sqltypes.Int64:
		scalar(Int, 8, true)
	case sqltypes.Uint8:
		scalar(Uint, 1, false)
	case sqltypes.Uint16:
		scalar(Uint, 2, false)
	case sqltypes.Uint24:
		scalar(Uint, 3, false)
	case sqltypes.Uint32:
		scalar(Uint, 4, false)
	case sqltypes.Uint64:
		scalar(Uint, 8, false)
	case sqltypes.Float32:
		scalar(Float32, 4, false)
	case sqltypes.Float64:
		scalar(Float64, 8, false)
	case sqltypes.Date:
		scalar(Date, 3, true)
	case sqltypes.Datetime, sqltypes.Timestamp:
		scalar(Datetime, 8, true)
		if dt, ok := t.(sql.DatetimeType); ok {
			f.digits = dt.Precision()
		}
	case sqltypes.Time:
		scalar(Time, 6, true)
	case sqltypes.Year:
		scalar(Year, 2, true)
	case sqltypes.Enum:
		scalar(Enum, 2, false)
	case sqltypes.Set, sqltypes.Bit:
		scalar(Bits, 8, false)
	case sqltypes.Decimal:
		dt, ok := t.(sql.DecimalType)
		if !ok {
			return f, fmt.Errorf("type %s cannot be stored", t)
		}
		f.Kind, f.Scale, f.digits = BigDecimal, int(dt.Scale()), int(dt.Precision())
		if f.digits <= maxScalarDigits {
			scalar(Decimal, DecimalWidth(f.digits), true)
		}
	case sqltypes.Char, sqltypes.VarChar, sqltypes.Text:
		f.Kind = String
	case sqltypes.Binary, sqltypes.VarBinary, sqltypes.Blob, sqltypes.Vector, sqltypes.Null:
		f.Kind = Bytes
	case sqltypes.TypeJSON:
		f.Kind = JSON
	case sqltypes.Geometry:
		f.Kind = Geometry
	default:
		return f, fmt.Errorf("type %s cannot be stored", t)
	}
	return f, nil
}

// DecimalWidth is the number of bytes that hold any signed integer of so many digits.
func DecimalWidth(digits int) int {
	return (digits*3322/1000+1)/8 + 1 // log2(10) is just under 3.322
}

// Digits is the precision of a decimal, or the digits of the fraction of a Datetime.
func (f *Field) Digits() int { return f.digits }

// Bounds returns the least and the greatest scalar that fit the field's width.
// An unsigned 8-byte field has hi = -1, which is its greatest value as a uint64.
func (f *Field) Bounds() (lo, hi int64) {
	spare := 64 - 8*f.Width
	if f.Signed {
		return math.MinInt64 >> spare, math.MaxInt64 >> spare
	}
	return 0, int64(uint64(math.MaxUint64) >> spare)
}

// Fits reports whether the scalar n fits the field's width.
func (f *Field) Fits(n int64) bool { return f.Extend(uint64(n)) == n }

// Extend widens the low Width bytes of u to a scalar.
func (f *Field) Extend(u uint64) int64 {
	spare := uint(64-8*f.Width) & 63
	if f.Signed {
		return int64(u<<spare) >> spare
	}
	return int64(u << spare >> spare)
}

// Scalar returns the stored integer of v, which is not NULL.
func (f *Field) Scalar(ctx context.Context, v any) (int64, error) {
	n, ok := f.nativeScalar(v)
	if !ok {
		converted, err := f.convert(ctx, v)
		if err != nil {
			return 0, err
		}
		if n, ok = f.nativeScalar(converted); !ok {
			return 0, f.mismatch(v)
		}
	}
	if !f.Fits(n) {
		return 0, sql.ErrValueOutOfRange.New(v, f.Type)
	}
	return n, nil
}

// nativeScalar handles the Go types that the field's own Convert returns.
func (f *Field) nativeScalar(v any) (int64, bool) {
	switch v := v.(type) {
	case int8:
		return int64(v), f.Kind == Int
	case int16:
		return int64(v), f.Kind == Int || f.Kind == Year
	case int32:
		return int64(v), f.Kind == Int
	case int64:
		return v, f.Kind == Int
	case uint8:
		return int64(v), f.Kind == Uint
	case uint16:
		return int64(v), f.Kind == Uint || f.Kind == Enum
	case uint32:
		return int64(v), f.Kind == Uint
	case uint64:
		return int64(v), f.Kind == Uint || f.Kind == Bits
	case float32:
		return int64(math.Float32bits(v)), f.Kind == Float32
	case float64:
		return int64(math.Float64bits(v)), f.Kind == Float64
	case types.Timespan:
		return int64(v), f.Kind == Time
	case time.Time:
		if f.Kind == Date {
			return v.Truncate(secondsPerDay*time.Second).Unix() / secondsPerDay, true
		}
		return v.UnixMicro(), f.Kind == Datetime
	case *apd.Decimal:
		if f.Kind != Decimal {
			return 0, false
		}
		var scaled apd.BigInt
		if !f.Scaled(&scaled, v) || !scaled.IsInt64() {
			return 0, false
		}
		return scaled.Int64(), true
	}
	return 0, false
}

// Scaled sets z to d times 10^Scale, rounded toward zero, and reports whether that is exact.
func (f *Field) Scaled(z *apd.BigInt, d *apd.Decimal) bool {
	if d.Form != apd.Finite {
		return false
	}
	exact := true
	z.Set(&d.Coeff)
	if shift := int64(d.Exponent) + int64(f.Scale); shift != 0 {
		var power, rest apd.BigInt
		if distance := max(shift, -shift); distance <= maxScalarDigits {
			power.SetInt64(Pow10[distance])
		} else {
			power.Exp(apd.NewBigInt(10), apd.NewBigInt(distance), nil)
		}
		if shift > 0 {
			z.Mul(z, &power)
		} else {
			z.QuoRem(z, &power, &rest)
			exact = rest.Sign() == 0
		}
	}
	if d.Negative && z.Sign() != 0 {
		z.Neg(z)
	}
	return exact
}

// Pow10 holds the powers of ten that fit an int64.
var Pow10 = [maxScalarDigits + 1]int64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18}

// Box returns the SQL value whose stored integer is n, in the Go type that the field's Convert returns.
func (f *Field) Box(n int64) any {
	switch f.Kind {
	case Int, Year:
		switch f.Width {
		case 1:
			return int8(n)
		case 2:
			return int16(n)
		case 3, 4:
			return int32(n)
		}
		return n
	case Uint, Enum, Bits:
		switch f.Width {
		case 1:
			return uint8(n)
		case 2:
			return uint16(n)
		case 3, 4:
			return uint32(n)
		}
		return uint64(n)
	case Decimal:
		return apd.New(n, int32(-f.Scale))
	case Date, Datetime:
		return f.time(n)
	case Time:
		return types.Timespan(n)
	case Float32:
		return math.Float32frombits(uint32(n))
	}
	return math.Float64frombits(uint64(n))
}

func (f *Field) time(n int64) time.Time {
	if f.Kind == Date {
		return time.Unix(n*secondsPerDay, 0).UTC()
	}
	return time.UnixMicro(n).UTC()
}

func (f *Field) convert(ctx context.Context, v any) (any, error) {
	v, err := sql.UnwrapAny(ctx, v)
	if err != nil {
		return nil, err
	}
	converted, inRange, err := f.Type.Convert(ctx, v)
	if err == nil && inRange != sql.InRange {
		err = sql.ErrValueOutOfRange.New(v, f.Type)
	}
	return converted, err
}

func (f *Field) mismatch(v any) error {
	return fmt.Errorf("a value of Go type %T cannot be stored as %s", v, f.Type)
}

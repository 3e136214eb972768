package keycodec

import (
	"context"
	"math"
	"time"

	"github.com/cockroachdb/apd/v3"
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/inclldb/incll/internal/rowcodec"
)

// AppendBound appends a value to search for. Unlike Append it takes values that
// the column cannot hold: too large, too long or too precise. v is not NULL.
//
// Stored values below v never get a greater encoding, nor those above v a
// smaller one. If exact, only stored values equal to v get the same encoding.
// If not, the caller must include that encoding in its range, whichever end it
// is, and test the rows that it finds.
func (c *Column) AppendBound(ctx context.Context, dst []byte, v any) (_ []byte, exact bool, err error) {
	if v, err = sql.UnwrapAny(ctx, v); err != nil {
		return dst, false, err
	}
	switch c.Field.Kind {
	case rowcodec.Int, rowcodec.Uint, rowcodec.Decimal, rowcodec.BigDecimal:
		return c.appendNumberBound(ctx, dst, v)
	case rowcodec.Float32, rowcodec.Float64:
		wide, _, err := types.Float64.Convert(ctx, v)
		f, ok := wide.(float64)
		if !ok {
			return dst, false, err
		}
		if c.Field.Kind == rowcodec.Float64 {
			return c.AppendScalar(dst, int64(math.Float64bits(f))), true, nil
		}
		narrow := float32(max(-math.MaxFloat32, min(f, math.MaxFloat32)))
		return c.AppendScalar(dst, int64(math.Float32bits(narrow))), float64(narrow) == f, nil
	case rowcodec.Date, rowcodec.Datetime:
		if t, ok := v.(time.Time); ok {
			dst, err = c.Append(ctx, dst, t)
			unit := time.Microsecond
			if c.Field.Kind == rowcodec.Date {
				unit = 24 * time.Hour
			}
			return dst, t.Truncate(unit).Equal(t), err
		}
	}
	dst, err = c.Append(ctx, dst, v)
	return dst, c.Prefix == 0, err
}

func (c *Column) appendNumberBound(ctx context.Context, dst []byte, v any) ([]byte, bool, error) {
	if n, ok := Integer(v); ok && c.Field.Width > 0 && c.Field.Scale == 0 && c.Field.Fits(n) && (c.Field.Signed || n >= 0) {
		return c.AppendScalar(dst, n), true, nil
	}
	d, ok := v.(*apd.Decimal)
	if !ok {
		var err error
		if d, err = types.InternalDecimalType.ConvertToDecimal(v); err != nil || d == nil {
			dst, err = c.Append(ctx, dst, v)
			return dst, false, err
		}
	}
	var scaled apd.BigInt
	exact := c.Field.Scaled(&scaled, d)
	if c.Field.Width == 0 {
		dst, fits := c.appendBig(dst, &scaled)
		return dst, exact && fits, nil
	}
	lo, hi := c.Field.Bounds()
	switch {
	case c.Field.Signed && scaled.IsInt64() && c.Field.Fits(scaled.Int64()):
		return c.AppendScalar(dst, scaled.Int64()), exact, nil
	case scaled.Sign() < 0:
		return c.AppendScalar(dst, lo), false, nil
	case !c.Field.Signed && scaled.IsUint64() && scaled.Uint64() <= uint64(hi):
		return c.AppendScalar(dst, int64(scaled.Uint64())), exact, nil
	}
	return c.AppendScalar(dst, hi), false, nil
}

// Integer returns v if it is a Go integer that fits an int64.
func Integer(v any) (int64, bool) {
	switch v := v.(type) {
	case int8:
		return int64(v), true
	case int16:
		return int64(v), true
	case int32:
		return int64(v), true
	case int64:
		return v, true
	case int:
		return int64(v), true
	case uint8:
		return int64(v), true
	case uint16:
		return int64(v), true
	case uint32:
		return int64(v), true
	case uint64:
		return int64(v), v <= math.MaxInt64
	}
	return 0, false
}

package engine

import (
	"bytes"
	"slices"

	"github.com/dolthub/vitess/go/sqltypes"
	querypb "github.com/dolthub/vitess/go/vt/proto/query"
	"google.golang.org/protobuf/proto"
)

// argument returns a prepared statement's argument, given the type that the
// client declared and the listener's decoding, which makes strings of decimals
// and times.
func argument(declared querypb.Type, v *querypb.BindVariable) sqltypes.Value {
	switch value := v.GetValue(); {
	case declared == sqltypes.Decimal && v.GetType() == sqltypes.VarBinary:
		if decimal, err := sqltypes.NewValue(declared, value); err == nil {
			return decimal
		}
	case v.GetType() != sqltypes.VarChar:
	case declared == sqltypes.Time:
		return sqltypes.MakeTrusted(sqltypes.VarChar, padClock(value, 2))
	case string(value) == " ":
		return sqltypes.NewVarChar("0000-00-00 00:00:00")
	default: // only dates are decoded as VarChar too
		return sqltypes.MakeTrusted(sqltypes.VarChar, padClock(value, 4))
	}
	return sqltypes.MakeTrusted(v.GetType(), v.GetValue())
}

// padClock restores the leading zeros of each number in a date or time. Without
// them, 5,000 microseconds would read as half a second.
func padClock(text []byte, firstWidth int) []byte {
	padded := make([]byte, 0, len("0000-00-00 00:00:00.000000"))
	for width := firstWidth; ; {
		end := bytes.IndexAny(text, "- :.")
		if end < 0 {
			end = len(text)
		}
		for n := end; n > 0 && n < width; n++ {
			padded = append(padded, '0')
		}
		if end == len(text) {
			return append(padded, text...)
		}
		if width = 2; text[end] == '.' {
			width = 6
		}
		padded, text = append(padded, text[:end+1]...), text[end+1:]
	}
}

// showFractions marks the TIME columns that may have fractions of a second,
// given the first rows. go-mysql-server's type does not say, and clients of the
// binary protocol show as many digits as they are told.
func showFractions(r *sqltypes.Result, more bool) {
	for i, f := range r.Fields {
		if f.Type == sqltypes.Time && (more || slices.ContainsFunc(r.Rows, func(row []sqltypes.Value) bool { return bytes.IndexByte(row[i].Raw(), '.') >= 0 })) {
			r.Fields = slices.Clone(r.Fields) // they are cached
			r.Fields[i] = proto.CloneOf(f)
			r.Fields[i].Decimals = 6
		}
	}
}

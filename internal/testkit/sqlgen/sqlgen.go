// Package sqlgen draws column types and their values for the property tests of
// the row and key encodings. Only tests may import it.
package sqlgen

import (
	"context"
	"math"
	"time"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/dolthub/vitess/go/sqltypes"
	"pgregory.net/rapid"
)

// Types lists a type of every kind and width.
func Types() []sql.Type {
	all := []sql.Type{
		types.Int8, types.Int16, types.Int24, types.Int32, types.Int64,
		types.Uint8, types.Uint16, types.Uint24, types.Uint32, types.Uint64,
		types.Float32, types.Float64, types.Date, types.Datetime, types.DatetimeMaxPrecision,
		types.MustCreateDatetimeType(sqltypes.Timestamp, 3), types.Time, types.Year, types.MustCreateBitType(64),
		types.MustCreateEnumType([]string{"z", "a", "m"}, sql.Collation_Default),
		types.MustCreateSetType([]string{"z", "a", "m"}, sql.Collation_Default),
		types.MustCreateBinary(sqltypes.VarBinary, 20), types.Blob, types.JSON, types.GeometryType{},
	}
	for _, d := range [][2]uint8{{2, 2}, {7, 0}, {12, 2}, {18, 9}, {19, 0}, {65, 30}} {
		all = append(all, types.MustCreateColumnDecimalType(d[0], d[1]))
	}
	for _, c := range []sql.CollationID{
		sql.Collation_utf8mb4_0900_ai_ci, sql.Collation_utf8mb4_0900_as_cs, sql.Collation_utf8mb4_0900_bin,
		sql.Collation_utf8mb4_bin, sql.Collation_utf8mb4_general_ci, sql.Collation_utf8mb4_unicode_ci,
	} {
		all = append(all, types.MustCreateString(sqltypes.VarChar, 20, c))
	}
	return all
}

// Value draws a value of one of the Types, as its Convert returns it.
func Value(t *rapid.T, typ sql.Type) any {
	for {
		v, inRange, err := typ.Convert(context.Background(), candidate(t, typ))
		if err == nil && inRange == sql.InRange {
			return v
		}
	}
}

func candidate(t *rapid.T, typ sql.Type) any {
	shift := func() int { return rapid.IntRange(0, 7).Draw(t, "shift") * 8 }
	switch {
	case types.IsEnum(typ) || types.IsSet(typ):
		return rapid.IntRange(1, 7).Draw(t, "member")
	case types.IsYear(typ):
		return rapid.IntRange(1901, 2155).Draw(t, "year")
	case types.IsUnsigned(typ) || types.IsBit(typ):
		return rapid.Uint64().Draw(t, "uint") >> shift()
	case types.IsSigned(typ):
		return rapid.Int64().Draw(t, "int") >> shift()
	case types.IsFloat(typ):
		return rapid.OneOf(rapid.Float64(), rapid.Just(math.Copysign(0, -1))).Draw(t, "float")
	case types.IsDecimal(typ):
		d := typ.(sql.DecimalType)
		digits := func(n uint8) string {
			return rapid.StringOfN(rapid.RuneFrom([]rune("9015")), 0, int(n), -1).Draw(t, "digits")
		}
		s := "0" + digits(d.Precision()-d.Scale()) + "." + digits(d.Scale()) + "0"
		if f, _, _ := types.Float64.Convert(context.Background(), s); f != 0.0 && rapid.Bool().Draw(t, "negative") {
			return "-" + s
		}
		return s
	case types.IsTimespan(typ):
		return types.Timespan(rapid.Int64Range(-3020399e6, 3020399e6).Draw(t, "time"))
	case types.IsTime(typ):
		micros := rapid.OneOf(rapid.Int64Range(-62135596800e6, 253402300799e6), rapid.Int64Range(0, 2e15), rapid.Just(types.ZeroTime.UnixMicro()))
		return time.UnixMicro(micros.Draw(t, "micros")).UTC()
	case types.IsJSON(typ):
		return rapid.SampledFrom([]any{`null`, `{"b":[1.5,"é",{}],"a":false}`, `[]`, int64(-1 << 60), uint64(1<<64 - 1)}).Draw(t, "json")
	case types.IsGeometry(typ):
		p := types.Point{X: rapid.Float64().Draw(t, "x"), Y: 2}
		line := types.LineString{Points: []types.Point{p, {X: 1}, {Y: 1}, p}}
		polygon := types.Polygon{Lines: []types.LineString{line}}
		return rapid.SampledFrom([]any{p, line, polygon, types.GeomColl{Geoms: []types.GeometryValue{
			types.MultiPoint{Points: line.Points}, types.MultiLineString{Lines: polygon.Lines},
			types.MultiPolygon{Polygons: []types.Polygon{polygon}}, types.GeomColl{},
		}}}).Draw(t, "shape")
	case types.IsBinaryType(typ):
		return rapid.SliceOfN(rapid.SampledFrom([]byte{0, 1, 2, 'a', 0xff}), 0, 4).Draw(t, "bytes")
	}
	return rapid.StringOfN(rapid.OneOf(rapid.RuneFrom([]rune("\x00\x01 aAáb~я中😀")), rapid.Rune()), 0, 4, -1).Draw(t, "string")
}

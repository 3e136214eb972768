package rowcodec_test

import (
	"bytes"
	"errors"
	"reflect"
	"testing"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/inclldb/incll/internal/rowcodec"
	"github.com/inclldb/incll/internal/testkit/sqlgen"
)

func drawRow(t *rapid.T, columns []sql.Type) sql.Row {
	row := make(sql.Row, len(columns))
	for i, typ := range columns {
		if rapid.IntRange(0, 4).Draw(t, "null") > 0 {
			row[i] = sqlgen.Value(t, typ)
		}
	}
	return row
}

// The text that go-mysql-server sends tells values apart more finely than Compare does.
func text(t require.TestingT, typ sql.Type, v any) string {
	out, err := typ.SQL(sql.NewEmptyContext(), nil, v)
	require.NoError(t, err)
	return out.String()
}

func TestRoundTripAndPatch(t *testing.T) {
	ctx := sql.NewEmptyContext()
	rapid.Check(t, func(t *rapid.T) {
		columns := rapid.SliceOfN(rapid.SampledFrom(sqlgen.Types()), 0, 20).Draw(t, "columns")
		l, err := rowcodec.NewLayout(columns)
		require.NoError(t, err)
		row := drawRow(t, columns)
		stored, err := l.Append(ctx, []byte("kept"), row)
		require.NoError(t, err)
		stored, kept := bytes.CutPrefix(stored, []byte("kept"))
		require.True(t, kept)
		got, err := l.Decode(stored)
		require.NoError(t, err)
		for i, typ := range columns {
			require.Equal(t, reflect.TypeOf(row[i]), reflect.TypeOf(got[i]), typ)
			require.Equal(t, text(t, typ, row[i]), text(t, typ, got[i]))
		}

		other, changed := drawRow(t, columns), make([]bool, len(columns))
		for i := range changed {
			if changed[i] = rapid.Bool().Draw(t, "changed"); changed[i] {
				row[i] = other[i]
			}
		}
		patched, err := l.Patch(ctx, nil, stored, other, changed)
		require.NoError(t, err)
		want, err := l.Append(ctx, nil, row)
		require.NoError(t, err)
		require.Equal(t, want, patched)
	})
}

func TestTextIsTheGeneralPaths(t *testing.T) {
	ctx := sql.NewEmptyContext()
	rapid.Check(t, func(t *rapid.T) {
		for _, typ := range sqlgen.Types() {
			f, err := rowcodec.NewField(typ)
			require.NoError(t, err)
			if !f.HasText() {
				continue
			}
			v := sqlgen.Value(t, typ)
			n, err := f.Scalar(ctx, v)
			require.NoError(t, err)
			want, err := typ.SQL(ctx, nil, v)
			require.NoError(t, err)
			require.Equal(t, want.ToString(), string(f.AppendText(nil, n)), typ)
		}
	})
}

func TestEveryOffsetWidth(t *testing.T) {
	l, err := rowcodec.NewLayout([]sql.Type{types.LongBlob, types.Int8, types.Text})
	require.NoError(t, err)
	for size, width := range map[int]byte{0: 1, 254: 1, 255: 2, 65534: 2, 65535: 4} {
		row := sql.Row{bytes.Repeat([]byte{7}, size), int8(-1), "x"}
		stored, err := l.Append(t.Context(), nil, row)
		require.NoError(t, err)
		require.Equal(t, width, stored[0])
		got, err := l.Decode(stored)
		require.NoError(t, err)
		require.Equal(t, row, got)
	}
}

func TestStoredBytesDoNotChange(t *testing.T) {
	l, err := rowcodec.NewLayout([]sql.Type{types.Int32, types.Text, types.Int16, types.JSON})
	require.NoError(t, err)
	stored, err := l.Append(t.Context(), nil, sql.Row{int32(-2), "ab", nil, types.MustJSON(`{"k":[true]}`)})
	require.NoError(t, err)
	require.Equal(t, "\x01\x04\xfe\xff\xff\xff\x00\x00\x02\x09ab\x08\x01\x01k\x07\x01\x02", string(stored))
}

func TestValueThatDoesNotFitIsRefused(t *testing.T) {
	l, err := rowcodec.NewLayout([]sql.Type{types.Int24})
	require.NoError(t, err)
	for _, v := range []any{int32(1 << 23), int64(-1 << 40), uint64(1 << 63)} {
		_, err = l.Append(t.Context(), nil, sql.Row{v})
		require.True(t, sql.ErrValueOutOfRange.Is(err), "%v: %v", v, err)
	}
}

// FuzzDecode covers the frame and, a column type at a time, the JSON, geometry and decimal readers.
func FuzzDecode(f *testing.F) {
	all := sqlgen.Types()
	layouts := make([]*rowcodec.Layout, len(all))
	for i, typ := range all {
		columns := []sql.Type{types.Int16, typ, types.Text}
		var err error
		layouts[i], err = rowcodec.NewLayout(columns)
		require.NoError(f, err)
		for seed := range 3 {
			row := rapid.Custom(func(t *rapid.T) sql.Row { return drawRow(t, columns) }).Example(seed)
			stored, err := layouts[i].Append(f.Context(), nil, row)
			require.NoError(f, err)
			f.Add(uint8(i), stored)
			f.Add(uint8(i), stored[:len(stored)-1])
		}
	}
	f.Fuzz(func(t *testing.T, which uint8, stored []byte) {
		l := layouts[int(which)%len(layouts)]
		if _, err := l.Decode(stored); err != nil && !errors.Is(err, rowcodec.ErrCorrupt) {
			t.Fatalf("the error does not blame the bytes: %v", err)
		}
	})
}

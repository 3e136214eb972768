package keycodec_test

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"
	"testing"
	"unicode/utf8"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/dolthub/vitess/go/sqltypes"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/inclldb/incll/internal/keycodec"
	"github.com/inclldb/incll/internal/rowcodec"
	"github.com/inclldb/incll/internal/testkit/sqlgen"
)

func keyTypes() []sql.Type {
	return slices.DeleteFunc(sqlgen.Types(), func(t sql.Type) bool { return types.IsJSON(t) || types.IsGeometry(t) })
}

func column(t require.TestingT, p keycodec.Part) *keycodec.Column {
	c, err := keycodec.NewColumn(p)
	require.NoError(t, err)
	return &c
}

func varchar(t require.TestingT, c sql.CollationID, prefix int) *keycodec.Column {
	return column(t, keycodec.Part{Type: types.MustCreateString(sqltypes.VarChar, 20, c), Prefix: prefix})
}

func TestOrderIsCompares(t *testing.T) {
	ctx := sql.NewEmptyContext()
	for _, typ := range keyTypes() {
		rapid.Check(t, func(t *rapid.T) {
			// A second column shows that the first is prefix-free.
			columns := []sql.Type{typ, types.Uint8}
			key, err := keycodec.NewKey(keycodec.Part{Type: typ, Nullable: rapid.Bool().Draw(t, "nullable")}, keycodec.Part{Type: types.Uint8, Source: 1})
			require.NoError(t, err)
			layout, err := rowcodec.NewLayout(columns)
			require.NoError(t, err)
			first := &key.Columns[0]
			draw := func() (sql.Row, []byte) {
				row := sql.Row{sqlgen.Value(t, typ), sqlgen.Value(t, types.Uint8)}
				encoded, err := key.AppendRow(ctx, nil, row)
				require.NoError(t, err)
				stored, err := layout.Append(ctx, nil, row)
				require.NoError(t, err)
				fromStored, err := key.AppendStored(nil, layout, stored)
				require.NoError(t, err)
				require.Equal(t, encoded, fromStored)
				rest, hasNull, err := key.Skip(append(fromStored, "rest"...))
				require.NoError(t, err)
				require.False(t, hasNull)
				require.Equal(t, "rest", string(rest))
				return row, encoded
			}
			a, keyA := draw()
			b, keyB := draw()
			order, err := typ.Compare(ctx, a[0], b[0])
			require.NoError(t, err)
			require.Equal(t, cmp.Or(order, cmp.Compare(a[1].(uint8), b[1].(uint8))), bytes.Compare(keyA, keyB), "%s: %v, %v", typ, a, b)

			if null, err := first.Append(ctx, nil, nil); first.Nullable {
				require.Negative(t, bytes.Compare(append(null, 0xff), keyA))
			} else {
				require.Error(t, err)
			}
			if first.Decodable() {
				v, rest, err := first.Decode(keyA)
				require.NoError(t, err)
				require.Len(t, rest, 1)
				require.IsType(t, a[0], v)
				same, err := typ.Compare(ctx, a[0], v)
				require.NoError(t, err)
				require.Zero(t, same, "%s: %v, %v", typ, a[0], v)
			}
		})
	}
}

func TestBoundsOfOtherNumberTypes(t *testing.T) {
	ctx := sql.NewEmptyContext()
	exactTypes := slices.DeleteFunc(keyTypes(), func(t sql.Type) bool { return !types.IsInteger(t) && !types.IsDecimal(t) })
	for _, typ := range exactTypes {
		c := column(t, keycodec.Part{Type: typ})
		rapid.Check(t, func(t *rapid.T) {
			stored, bound := sqlgen.Value(t, typ), sqlgen.Value(t, rapid.SampledFrom(exactTypes).Draw(t, "type"))
			key, err := c.Append(ctx, nil, stored)
			require.NoError(t, err)
			boundKey, exact, err := c.AppendBound(ctx, nil, bound)
			require.NoError(t, err)
			want, err := types.InternalDecimalType.Compare(ctx, stored, bound)
			require.NoError(t, err)
			if got := bytes.Compare(key, boundKey); exact || got != 0 {
				require.Equal(t, want, got, "%s: %v, %v", typ, stored, bound)
			}
		})
	}
}

func TestEveryCollationKeepsItsOrder(t *testing.T) {
	var runes []rune
	for r := rune(0); r <= utf8.MaxRune; r += 1 + r/200 {
		if utf8.ValidRune(r) {
			runes = append(runes, r)
		}
	}
	for all := sql.NewCollationsIterator(); ; {
		collation, ok := all.Next()
		if !ok {
			break
		}
		// The Unicode tailorings take long to load and differ in a few letters; a sample will do.
		if collation.Sorter == nil || collation.ID == sql.Collation_binary || collation.ID > 100 && collation.ID%16 != 15 {
			continue
		}
		c := varchar(t, collation.ID, 0)
		slices.SortFunc(runes, func(a, b rune) int { return cmp.Compare(collation.Sorter(a), collation.Sorter(b)) })
		for i, r := range runes[1:] {
			a, b := c.AppendString(nil, string(runes[i])+"z"), c.AppendString(nil, string(r)+"z")
			if bytes.Compare(a, b) != cmp.Compare(collation.Sorter(runes[i]), collation.Sorter(r)) || bytes.IndexByte(b, 0) != len(b)-1 {
				t.Fatalf("%s: %U is %x and %U is %x", collation.Name, runes[i], a, r, b)
			}
		}
	}
}

// Keys hold go-mysql-server's weights, so an upgrade that changes them changes the format.
func TestStoredBytesDoNotChange(t *testing.T) {
	var sums []string
	for _, id := range []sql.CollationID{sql.Collation_utf8mb4_0900_ai_ci, sql.Collation_utf8mb4_general_ci, sql.Collation_utf8mb4_unicode_ci, sql.Collation_utf8mb4_bin, sql.Collation_latin1_swedish_ci} {
		c := varchar(t, id, 0)
		var keys []byte
		for r := range rune(0x20000) {
			keys = c.AppendString(keys, string(r))
		}
		sums = append(sums, fmt.Sprintf("%08x", crc32.ChecksumIEEE(keys)))
	}
	require.Equal(t, []string{"369bac3b", "01b4b998", "37e75fb7", "78b55d53", "a7f57420"}, sums)
	require.Equal(t, "\x01\x7f\xff\xff\xfe", string(column(t, keycodec.Part{Type: types.Int32, Nullable: true}).AppendScalar(nil, -2)))
}

func TestKeysAreShort(t *testing.T) {
	require.Len(t, column(t, keycodec.Part{Type: types.Int64}).AppendScalar(nil, 1), 8)
	c := varchar(t, sql.Collation_utf8mb4_0900_ai_ci, 0)
	for s, size := range map[string]int{"Ab 9-é": 7, "яω": 5, "中": 4} {
		require.Len(t, c.AppendString(nil, s), size, s)
	}
}

func TestPrefixCountsCharacters(t *testing.T) {
	for _, id := range []sql.CollationID{sql.Collation_utf8mb4_0900_ai_ci, sql.Collation_utf8mb4_0900_bin} {
		c := varchar(t, id, 2)
		require.Equal(t, c.AppendString(nil, "я中"), c.AppendString(nil, "я中x"))
		require.NotEqual(t, c.AppendString(nil, "я中"), c.AppendString(nil, "яx"))
		require.False(t, c.Decodable())
	}
}

func TestPrefixEnd(t *testing.T) {
	require.Equal(t, []byte{1, 3}, keycodec.PrefixEnd([]byte{1, 2, 0xff}))
	require.Nil(t, keycodec.PrefixEnd([]byte{0xff, 0xff}))
}

func FuzzDecode(f *testing.F) {
	var columns []*keycodec.Column
	for i, typ := range keyTypes() {
		c := column(f, keycodec.Part{Type: typ, Nullable: i%2 == 0})
		columns = append(columns, c)
		key, err := c.Append(f.Context(), nil, rapid.Custom(func(t *rapid.T) any { return sqlgen.Value(t, typ) }).Example(i))
		require.NoError(f, err)
		f.Add(uint8(i), key)
		f.Add(uint8(i), key[:len(key)-1])
	}
	f.Fuzz(func(t *testing.T, which uint8, key []byte) {
		c := columns[int(which)%len(columns)]
		_, err := c.Skip(key)
		if err == nil && c.Decodable() {
			var v any
			var rest []byte
			if v, rest, err = c.Decode(key); err == nil {
				again, err := c.Append(t.Context(), nil, v)
				require.NoError(t, err)
				require.Equal(t, key, append(again, rest...))
			}
		}
		if err != nil && !errors.Is(err, keycodec.ErrCorrupt) {
			t.Fatalf("the error does not blame the bytes: %v", err)
		}
	})
}

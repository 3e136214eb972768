package compile

import (
	"math"
	"strconv"
	"time"
	"unicode/utf8"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/dolthub/vitess/go/sqltypes"

	"github.com/inclldb/incll/internal/keycodec"
	"github.com/inclldb/incll/internal/rowcodec"
)

// A cell is a value in a column's stored form.
type cell struct {
	null bool
	n    int64  // of a scalar
	s    string // of any other column
}

// A column is one of a statement's tables' columns.
type column struct {
	*rowcodec.Field
	layout      *rowcodec.Layout
	row         *[]byte // the table's current row; nil where an outer join found none
	slot, index int
	nullable    bool
	key         *keycodec.Column // orders whole values; nil if the type has no key

	// For strings.
	collation sql.CollationID
	maxLength int  // in characters, or for TEXT and binary types in bytes
	inBytes   bool // whether maxLength counts bytes
	padded    bool // BINARY
}

func newColumn(layout *rowcodec.Layout, row *[]byte, slot, index int, nullable bool) *column {
	c := &column{Field: layout.Field(index), layout: layout, row: row, slot: slot, index: index, nullable: nullable}
	if key, err := keycodec.NewColumn(keycodec.Part{Type: c.Type, Nullable: true}); err == nil && c.Kind != rowcodec.Geometry {
		c.key = &key
	}
	if t, ok := c.Type.(sql.StringType); ok {
		c.collation, c.maxLength, c.padded = t.Collation(), int(t.MaxCharacterLength()), t.Type() == sqltypes.Binary
		c.inBytes = c.Kind == rowcodec.Bytes || t.Type() == sqltypes.Text
		if t.Type() == sqltypes.Text {
			c.maxLength = int(t.MaxByteLength())
		}
	}
	return c
}

func (c *column) isString() bool { return c.collation != sql.Collation_Unspecified }
func (c *column) isNull() bool   { return *c.row == nil || c.layout.IsNull(*c.row, c.index) }
func (c *column) scalar() int64  { return c.layout.Scalar(*c.row, c.index) }
func (c *column) bytes() []byte  { return c.layout.Bytes(*c.row, c.index) }

// cell returns the current value, which shares the row's memory.
func (c *column) cell() cell { return c.cellOf(*c.row) }

func (c *column) cellOf(row []byte) cell {
	switch {
	case row == nil || c.layout.IsNull(row, c.index):
		return cell{null: true}
	case c.Width > 0:
		return cell{n: c.layout.Scalar(row, c.index)}
	}
	return cell{s: view(c.layout.Bytes(row, c.index))}
}

// appendKey appends bytes that order the current value among the column's others.
func (m *machine) appendKey(dst []byte, c *column) []byte {
	var err error
	switch {
	case c.isNull():
		dst, err = c.key.AppendNull(dst)
	case c.Width > 0:
		dst = c.key.AppendScalar(dst, c.scalar())
	default:
		dst, err = c.key.AppendBytes(dst, c.bytes())
	}
	m.fail(err)
	return dst
}

const microsPerDay = 24 * 60 * 60 * 1e6

// exactly returns v in the column's stored form if that loses nothing and
// takes no rule of SQL's to decide. An integer may be wider than the column.
func (c *column) exactly(ctx *sql.Context, v value) (cell, bool) {
	if v.kind == kindNull {
		return cell{null: true}, true
	}
	switch c.Kind {
	case rowcodec.Int, rowcodec.Uint, rowcodec.Decimal:
		n, ok := c.exactNumber(v)
		return cell{n: n}, ok
	case rowcodec.Date, rowcodec.Datetime:
		micros, ok := v.n, v.kind == kindTime
		if v.kind == kindString {
			micros, ok = parseTime(ctx, v.s)
		}
		if c.Kind == rowcodec.Date {
			return cell{n: micros / microsPerDay}, ok && micros%microsPerDay == 0
		}
		return cell{n: micros}, ok
	case rowcodec.Float64:
		const faithful = 1e15 // a decimal of so few digits survives the trip through a double
		if v.kind == kindInt || v.kind == kindDecimal {
			f := float64(v.n) / float64(rowcodec.Pow10[v.scale])
			return cell{n: int64(math.Float64bits(f))}, -faithful < v.n && v.n < faithful
		}
		return cell{n: v.n}, v.kind == kindFloat && v.n != math.MinInt64 // not -0
	case rowcodec.Enum:
		if t, ok := c.Type.(sql.EnumType); ok && v.kind == kindString && v.s != "" {
			position := t.IndexOf(v.s)
			member, found := t.At(position)
			return cell{n: int64(position)}, found && member == v.s
		}
	case rowcodec.String:
		return cell{s: v.s}, v.kind == kindString && c.holdsText(v.s)
	case rowcodec.Bytes:
		fits := len(v.s) == c.maxLength || len(v.s) < c.maxLength && !c.padded
		return cell{s: v.s}, c.isString() && v.kind >= kindString && v.kind <= kindBytes && fits
	}
	return cell{}, false
}

func (c *column) exactNumber(v value) (int64, bool) {
	const exactInFloat = 1 << 53
	ok := true
	switch {
	case v.kind == kindString: // many drivers quote every argument
		v, ok = numberValue(v.s)
		ok = ok && (v.kind == kindInt || v.kind == kindDecimal && c.Kind == rowcodec.Decimal) && -exactInFloat < v.n && v.n < exactInFloat
	case v.kind == kindFloat && c.Kind == rowcodec.Decimal:
		var text [32]byte
		v, ok = numberValue(string(strconv.AppendFloat(text[:0], math.Float64frombits(uint64(v.n)), 'f', -1, 64)))
	}
	switch {
	case !ok:
		return 0, false
	case v.kind == kindBigUint:
		return v.n, c.Kind == rowcodec.Uint && c.Width == 8
	case v.kind == kindInt && c.Kind != rowcodec.Decimal:
		return v.n, v.n >= 0 || c.Signed
	case c.Kind != rowcodec.Decimal || v.kind != kindInt && v.kind != kindDecimal:
		return 0, false
	case int(v.scale) > c.Scale:
		unit := rowcodec.Pow10[int(v.scale)-c.Scale]
		v.n, ok = v.n/unit, v.n%unit == 0
	default:
		v.n, ok = multiply(v.n, rowcodec.Pow10[c.Scale-int(v.scale)])
	}
	limit := rowcodec.Pow10[c.Digits()]
	return v.n, ok && -limit < v.n && v.n < limit
}

func isASCII(s string) bool {
	var all byte
	for i := range len(s) {
		all |= s[i]
	}
	return all < utf8.RuneSelf
}

func (c *column) holdsText(s string) bool {
	if len(s) > c.maxLength && (c.inBytes || utf8.RuneCountInString(s) > c.maxLength) {
		return false
	}
	switch c.collation.CharacterSet() {
	case sql.CharacterSet_utf8mb4:
		return utf8.ValidString(s)
	case sql.CharacterSet_utf8mb3:
		for _, r := range s {
			if r >= utf8.RuneError {
				return false
			}
		}
		return true
	}
	return isASCII(s)
}

// storable is exactly, for a value that must also fit the column.
func (c *column) storable(ctx *sql.Context, v value) (cell, bool) {
	x, ok := c.exactly(ctx, v)
	if !ok || x.null || c.Width == 0 {
		return x, ok
	}
	if c.Kind == rowcodec.Date || c.Kind == rowcodec.Datetime {
		// Nearer the ends of the types' ranges, the types decide.
		first, last, micros := int64(-30610224000e6), int64(253402214400e6), x.n // the years 1000 and 9999
		if c.Kind == rowcodec.Date {
			micros *= microsPerDay
		} else if c.Type.Type() == sqltypes.Timestamp {
			first, last = microsPerDay, math.MaxInt32*1e6-microsPerDay
		}
		ok = first <= micros && micros <= last && micros%rowcodec.Pow10[6-c.Digits()] == 0
	}
	return x, ok && c.Fits(x.n)
}

// parseTime reads a date, with or without a time of day.
func parseTime(ctx *sql.Context, s string) (micros int64, ok bool) {
	if t, ok := parsePlainTime(s); ok {
		return t.UnixMicro(), true
	}
	v, _, err := types.DatetimeMaxPrecision.Convert(ctx, s)
	t, ok := v.(time.Time)
	return t.UnixMicro(), ok && err == nil && t.Year() > 0
}

// parsePlainTime reads year-month-day[ hour:minute:second[.fraction]], as dumps
// and drivers write it, without trying layouts in turn.
func parsePlainTime(s string) (time.Time, bool) {
	const separators, fraction = "-- ::.", 6
	var parts, digits [len(separators) + 1]int
	last := 0
	for i := range len(s) {
		switch {
		case isDigit(s[i]) && digits[last] < [...]int{4, 2, 2, 2, 2, 2, fraction}[last]:
			parts[last] = parts[last]*10 + int(s[i]-'0')
			digits[last]++
		case last < len(separators) && s[i] == separators[last] && digits[last] > 0:
			last++
		default:
			return time.Time{}, false
		}
	}
	t := time.Date(parts[0], time.Month(parts[1]), parts[2], parts[3], parts[4], parts[5], parts[6]*int(rowcodec.Pow10[9-digits[6]]), time.UTC)
	_, month, day := t.Date()
	whole := digits[0] == 4 && digits[last] > 0 && (last == 2 || last >= 5)
	return t, whole && parts[0] > 0 && int(month) == parts[1] && day == parts[2] && parts[4] < 60 && parts[5] < 60
}

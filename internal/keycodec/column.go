package keycodec

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"unicode/utf8"
	"unsafe"

	"github.com/cockroachdb/apd/v3"
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/vitess/go/sqltypes"

	"github.com/inclldb/incll/internal/rowcodec"
)

const (
	nullMark   = 0x00
	valueMark  = 0x01
	terminator = 0x00
	escape     = 0x01
)

// Column is the encoding of one Part.
type Column struct {
	Part
	Field   rowcodec.Field
	width   int          // of a value; 0 for strings
	weights *weightCodes // nil where the order of the bytes is the collation's
}

// NewColumn returns the encoding of p, or an error if its type has no order that a key can keep.
func NewColumn(p Part) (Column, error) {
	f, err := rowcodec.NewField(p.Type)
	if err != nil {
		return Column{}, err
	}
	c := Column{Part: p, Field: f, width: f.Width}
	switch f.Kind {
	case rowcodec.JSON:
		return c, fmt.Errorf("type %s cannot be part of a key", p.Type)
	case rowcodec.BigDecimal:
		c.width = rowcodec.DecimalWidth(f.Digits())
	case rowcodec.String:
		if t, ok := p.Type.(sql.TypeWithCollation); ok {
			c.weights, err = codesFor(t.Collation())
		}
	}
	if c.width > 0 {
		c.Prefix = 0
	}
	return c, err
}

// Decodable reports whether Decode gives back exactly the value that was encoded.
// Prefixes and collation weights forget a part of it, and floats the sign of zero.
func (c *Column) Decodable() bool {
	kind := c.Field.Kind
	return c.Prefix == 0 && c.weights == nil && kind != rowcodec.Float32 && kind != rowcodec.Float64
}

// Append appends a value that the column can hold.
func (c *Column) Append(ctx context.Context, dst []byte, v any) ([]byte, error) {
	if v == nil {
		return c.AppendNull(dst)
	}
	if c.Field.Width > 0 {
		n, err := c.Field.Scalar(ctx, v)
		if err != nil {
			return dst, err
		}
		return c.AppendScalar(dst, n), nil
	}
	if s, ok := v.(string); ok && c.isString() {
		return c.AppendString(dst, s), nil
	}
	stored, err := c.Field.AppendBytes(ctx, nil, v)
	if err != nil {
		return dst, err
	}
	return c.AppendBytes(dst, stored)
}

func (c *Column) isString() bool {
	return c.Field.Kind == rowcodec.String || c.Field.Kind == rowcodec.Bytes
}

// AppendNull appends NULL.
func (c *Column) AppendNull(dst []byte) ([]byte, error) {
	if !c.Nullable {
		return dst, fmt.Errorf("NULL in a key column of type %s NOT NULL", c.Type)
	}
	return append(dst, nullMark), nil
}

// AppendNotNull appends the prefix that all values but NULL share.
func (c *Column) AppendNotNull(dst []byte) []byte {
	if c.Nullable {
		return append(dst, valueMark)
	}
	return dst
}

// AppendScalar appends a value given as rowcodec's integer, which must fit the field.
func (c *Column) AppendScalar(dst []byte, n int64) []byte {
	dst = c.AppendNotNull(dst)
	u, sign := uint64(n), uint64(1)<<(8*c.width-1)
	switch {
	case c.Field.Signed:
		u ^= sign
	case c.Field.Kind != rowcodec.Float32 && c.Field.Kind != rowcodec.Float64:
	case u > sign:
		u = ^u
	default:
		u |= sign
	}
	for shift := 8 * (c.width - 1); shift >= 0; shift -= 8 {
		dst = append(dst, byte(u>>shift))
	}
	return dst
}

// AppendBytes appends a value given in rowcodec's stored form.
func (c *Column) AppendBytes(dst, stored []byte) ([]byte, error) {
	if c.Field.Kind != rowcodec.BigDecimal {
		return c.AppendString(dst, unsafe.String(unsafe.SliceData(stored), len(stored))), nil
	}
	if len(stored) == 0 {
		return dst, fmt.Errorf("%w: empty decimal", rowcodec.ErrCorrupt)
	}
	var scaled apd.BigInt
	if scaled.SetBytes(stored[1:]); stored[0] != 0 {
		scaled.Neg(&scaled)
	}
	dst, fits := c.appendBig(dst, &scaled)
	if !fits {
		return dst, sql.ErrValueOutOfRange.New(scaled.String(), c.Type)
	}
	return dst, nil
}

// bias is what is added to a long decimal to make it positive.
func (c *Column) bias(z *apd.BigInt) *apd.BigInt { return z.Lsh(z.SetInt64(1), uint(8*c.width-1)) }

// appendBig appends a scaled decimal or, if it does not fit, the nearest that does.
func (c *Column) appendBig(dst []byte, scaled *apd.BigInt) (_ []byte, fits bool) {
	var biased apd.BigInt
	biased.Add(c.bias(&biased), scaled)
	dst = slices.Grow(c.AppendNotNull(dst), c.width)
	out := dst[len(dst) : len(dst)+c.width]
	switch {
	case biased.Sign() < 0:
		clear(out)
	case biased.BitLen() > 8*c.width:
		copy(out, bytes.Repeat([]byte{0xff}, c.width))
	default:
		biased.FillBytes(out)
		fits = true
	}
	return dst[:len(dst)+c.width], fits
}

// AppendString appends a text or binary string of any length.
func (c *Column) AppendString(dst []byte, s string) []byte {
	return append(c.AppendStringStart(dst, s), terminator)
}

// AppendStringStart appends the prefix shared by the keys of all strings that
// start with s under the column's collation.
func (c *Column) AppendStringStart(dst []byte, s string) []byte {
	dst, s = c.AppendNotNull(dst), c.cut(s)
	if c.weights != nil {
		return c.weights.append(dst, s)
	}
	for i := range len(s) {
		if b := s[i]; b > escape {
			dst = append(dst, b)
		} else {
			dst = append(dst, escape, b+1)
		}
	}
	return dst
}

// cut returns the part of s that is indexed.
func (c *Column) cut(s string) string {
	if c.Prefix == 0 || len(s) <= c.Prefix {
		return s
	}
	if c.Field.Kind != rowcodec.String {
		return s[:c.Prefix]
	}
	end := 0
	for n := 0; n < c.Prefix && end < len(s); n++ {
		_, size := utf8.DecodeRuneInString(s[end:])
		end += size
	}
	return s[:end]
}

// IsNull reports whether b starts with NULL.
func (c *Column) IsNull(b []byte) bool { return c.Nullable && len(b) > 0 && b[0] == nullMark }

var errShort = fmt.Errorf("%w: a value is cut short or badly marked", ErrCorrupt)

// split parts b into the column's value, without mark or terminator, and the rest.
func (c *Column) split(b []byte) (value, rest []byte, err error) {
	if c.IsNull(b) {
		return nil, b[1:], nil
	}
	if c.Nullable {
		if len(b) == 0 || b[0] != valueMark {
			return nil, nil, errShort
		}
		b = b[1:]
	}
	if c.width > 0 {
		if len(b) < c.width {
			return nil, nil, errShort
		}
		return b[:c.width], b[c.width:], nil
	}
	value, rest, found := bytes.Cut(b, []byte{terminator})
	if !found {
		return nil, nil, errShort
	}
	return value, rest, nil
}

// Skip returns what follows the value at the start of b.
func (c *Column) Skip(b []byte) ([]byte, error) {
	_, rest, err := c.split(b)
	return rest, err
}

// DecodeScalar is Decode for a scalar, without boxing. It gives 0 for NULL.
func (c *Column) DecodeScalar(b []byte) (n int64, rest []byte, err error) {
	value, rest, err := c.split(b)
	if len(value) == 0 {
		return 0, rest, err
	}
	var u uint64
	for _, digit := range value {
		u = u<<8 | uint64(digit)
	}
	if c.Field.Signed {
		u ^= 1 << (8*c.width - 1)
	}
	return c.Field.Extend(u), rest, nil
}

// Decode returns the value at the start of b and what follows it. The column must be Decodable.
func (c *Column) Decode(b []byte) (v any, rest []byte, err error) {
	if !c.Decodable() {
		return nil, nil, fmt.Errorf("a key does not hold the whole of a %s", c.Type)
	}
	value, rest, err := c.split(b)
	if err != nil || c.IsNull(b) {
		return nil, rest, err
	}
	if c.Field.Width > 0 {
		n, _, err := c.DecodeScalar(b)
		return c.Field.Box(n), rest, err
	}
	if c.Field.Type.Type() == sqltypes.Decimal {
		var scaled, bias apd.BigInt
		scaled.Sub(scaled.SetBytes(value), c.bias(&bias))
		return apd.NewWithBigInt(&scaled, int32(-c.Field.Scale)), rest, nil
	}
	if value, err = unescape(value); err != nil {
		return nil, nil, err
	}
	v, err = c.Field.BoxBytes(value)
	return v, rest, err
}

func unescape(b []byte) ([]byte, error) {
	if bytes.IndexByte(b, escape) < 0 {
		return b, nil
	}
	out := make([]byte, 0, len(b))
	for i := 0; i < len(b); i++ {
		if b[i] != escape {
			out = append(out, b[i])
		} else if i++; i < len(b) && b[i] <= escape+1 {
			out = append(out, b[i]-1)
		} else {
			return nil, fmt.Errorf("%w: bad escape", ErrCorrupt)
		}
	}
	return out, nil
}

// Package rowcodec encodes table rows, so that any one column is reached in
// constant time and without decoding the others.
//
//	width    1 byte: the size of each end offset, 1, 2 or 4
//	nulls    a bit per column, column 0 in the low bit of the first byte
//	scalars  each scalar column at a fixed place, little-endian; zero when NULL
//	ends     for each other column, where its bytes end, counted from the start of data
//	data     those columns' bytes, in order; none when NULL
//
// Equal values give equal bytes, so rows can be compared undecoded. The bytes
// depend on the columns' order and Field alone: renaming a column, changing
// whether it may be NULL or lengthening a VARCHAR needs no rewrite.
//
// A Layout is immutable and safe for concurrent use. Decode, DecodeColumns and
// Value verify the row and share no memory with it. IsNull, Scalar, Bytes and
// Patch are for hot loops: they need a row that passed Check.
package rowcodec

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
)

// ErrCorrupt is wrapped by every error that blames the stored bytes.
var ErrCorrupt = errors.New("stored row is damaged")

// Layout is the encoding of one list of column types.
type Layout struct {
	fields    []Field
	place     []int // of a scalar, its offset; of another column, its position among those
	variable  []int // the columns that are not scalars
	endsStart int
}

// NewLayout returns the layout of rows whose columns have these types.
func NewLayout(columns []sql.Type) (*Layout, error) {
	l := &Layout{endsStart: 1 + (len(columns)+7)/8}
	for i, t := range columns {
		f, err := NewField(t)
		if err != nil {
			return nil, err
		}
		l.fields = append(l.fields, f)
		if f.Width > 0 {
			l.place = append(l.place, l.endsStart)
			l.endsStart += f.Width
		} else {
			l.place = append(l.place, len(l.variable))
			l.variable = append(l.variable, i)
		}
	}
	return l, nil
}

// Len is the number of columns.
func (l *Layout) Len() int { return len(l.fields) }

// Field describes column i. The caller must not change it.
func (l *Layout) Field(i int) *Field { return &l.fields[i] }

// Append appends the encoding of row. Values that do not have their column's
// Go type are converted; lengths and NOT NULL are the caller's to enforce.
func (l *Layout) Append(ctx context.Context, dst []byte, row sql.Row) ([]byte, error) {
	return l.Patch(ctx, dst, nil, row, nil)
}

// Patch appends a row that takes column i from row where changed[i] is set,
// and otherwise from old, which must not overlap dst. With a nil old it is Append.
func (l *Layout) Patch(ctx context.Context, dst, old []byte, row sql.Row, changed []bool) ([]byte, error) {
	if len(row) != len(l.fields) {
		return dst, fmt.Errorf("row has %d values for %d columns", len(row), len(l.fields))
	}
	b := l.Build(dst)
	for i, v := range row {
		if old != nil && !changed[i] {
			b.Copy(old)
		} else if err := b.Value(ctx, v); err != nil {
			return dst, err
		}
	}
	return b.Finish(), nil
}

// Builder appends one row, a column at a time and in order.
type Builder struct {
	l           *Layout
	buf         []byte
	start, next int
}

// Build starts a row at the end of dst.
func (l *Layout) Build(dst []byte) Builder {
	// The ends are written 4 bytes wide; Finish narrows them once the size is known.
	start, size := len(dst), l.endsStart+4*len(l.variable)
	dst = slices.Grow(dst, size)[:start+size]
	clear(dst[start:])
	return Builder{l: l, buf: dst, start: start}
}

// Null adds a NULL.
func (b *Builder) Null() {
	b.buf[b.start+1+b.next/8] |= 1 << (b.next % 8)
	if b.l.fields[b.next].Width > 0 {
		b.next++
	} else {
		b.endVariable()
	}
}

// Scalar adds a scalar, which must fit its field.
func (b *Builder) Scalar(n int64) {
	b.l.SetScalar(b.buf[b.start:], b.next, n)
	b.next++
}

// Bytes adds the stored form of a column that is not a scalar.
func (b *Builder) Bytes(v []byte) {
	b.buf = append(b.buf, v...)
	b.endVariable()
}

// String is Bytes for a string.
func (b *Builder) String(v string) {
	b.buf = append(b.buf, v...)
	b.endVariable()
}

// Copy adds the same column of another row.
func (b *Builder) Copy(row []byte) {
	switch i := b.next; {
	case b.l.IsNull(row, i):
		b.Null()
	case b.l.fields[i].Width > 0:
		b.Scalar(b.l.Scalar(row, i))
	default:
		b.Bytes(b.l.Bytes(row, i))
	}
}

// Value adds a SQL value.
func (b *Builder) Value(ctx context.Context, v any) error {
	switch f := &b.l.fields[b.next]; {
	case v == nil:
		b.Null()
	case f.Width > 0:
		n, err := f.Scalar(ctx, v)
		if err != nil {
			return err
		}
		b.Scalar(n)
	default:
		buf, err := f.AppendBytes(ctx, b.buf, v)
		if err != nil {
			return err
		}
		if uint64(len(buf)-b.start) > math.MaxUint32 {
			return errors.New("row is larger than 4 GiB")
		}
		b.buf = buf
		b.endVariable()
	}
	return nil
}

func (b *Builder) endVariable() {
	ends := b.start + b.l.endsStart
	size := len(b.buf) - ends - 4*len(b.l.variable)
	binary.LittleEndian.PutUint32(b.buf[ends+4*b.l.place[b.next]:], uint32(size))
	b.next++
}

// Finish returns dst with the row appended. Every column must have been added.
func (b *Builder) Finish() []byte {
	count := len(b.l.variable)
	ends := b.buf[b.start+b.l.endsStart:]
	width := 4
	if size := len(ends) - 4*count; size <= math.MaxUint8 {
		width = 1
	} else if size <= math.MaxUint16 {
		width = 2
	}
	b.buf[b.start] = byte(width)
	if width == 4 {
		return b.buf
	}
	for i := range count {
		copy(ends[width*i:], ends[4*i:4*i+width])
	}
	copy(ends[width*count:], ends[4*count:])
	return b.buf[:len(b.buf)-(4-width)*count]
}

// Check verifies the row's frame, so that IsNull, Scalar and Bytes stay inside it.
func (l *Layout) Check(row []byte) error {
	if len(row) < l.endsStart || row[0] != 1 && row[0] != 2 && row[0] != 4 {
		return errHeader
	}
	size := len(row) - l.endsStart - int(row[0])*len(l.variable)
	if size < 0 {
		return errHeader
	}
	last := 0
	for i := range l.variable {
		end := l.end(row, i)
		if end < last {
			return errOffsets
		}
		last = end
	}
	if last != size {
		return errOffsets
	}
	return nil
}

var (
	errHeader  = fmt.Errorf("%w: bad header", ErrCorrupt)
	errOffsets = fmt.Errorf("%w: bad column offsets", ErrCorrupt)
)

func (l *Layout) end(row []byte, i int) int {
	switch row[0] {
	case 1:
		return int(row[l.endsStart+i])
	case 2:
		return int(binary.LittleEndian.Uint16(row[l.endsStart+2*i:]))
	}
	return int(binary.LittleEndian.Uint32(row[l.endsStart+4*i:]))
}

// IsNull reports whether column i is NULL.
func (l *Layout) IsNull(row []byte, i int) bool { return row[1+uint(i)/8]&(1<<(uint(i)%8)) != 0 }

// Scalar returns the stored integer of column i, a scalar.
func (l *Layout) Scalar(row []byte, i int) int64 {
	f, at := &l.fields[i], row[l.place[i]:]
	if len(at) >= 8 {
		return f.Extend(binary.LittleEndian.Uint64(at))
	}
	var u uint64
	for j, b := range at[:f.Width] {
		u |= uint64(b) << (8 * j)
	}
	return f.Extend(u)
}

// SetScalar overwrites column i, a scalar, with n, which must fit its field.
func (l *Layout) SetScalar(row []byte, i int, n int64) {
	row[1+uint(i)/8] &^= 1 << (uint(i) % 8)
	at := row[l.place[i]:][:l.fields[i].Width]
	for j := range at {
		at[j] = byte(n >> (8 * j))
	}
}

// Bytes returns the stored form of column i, which is not a scalar, as a part of row.
func (l *Layout) Bytes(row []byte, i int) []byte {
	data, start := row[l.endsStart+int(row[0])*len(l.variable):], 0
	if l.place[i] > 0 {
		start = l.end(row, l.place[i]-1)
	}
	return data[start:l.end(row, l.place[i])]
}

// Box is Value for a row that passed Check.
func (l *Layout) Box(row []byte, i int) (any, error) {
	switch f := &l.fields[i]; {
	case l.IsNull(row, i):
		return nil, nil
	case f.Width > 0:
		return f.Box(l.Scalar(row, i)), nil
	default:
		return f.BoxBytes(l.Bytes(row, i))
	}
}

// Value decodes column i.
func (l *Layout) Value(row []byte, i int) (any, error) {
	if err := l.Check(row); err != nil {
		return nil, err
	}
	return l.Box(row, i)
}

// Decode decodes every column into a new row.
func (l *Layout) Decode(row []byte) (sql.Row, error) {
	err := l.Check(row)
	out := make(sql.Row, len(l.fields))
	for i := 0; i < len(out) && err == nil; i++ {
		out[i], err = l.Box(row, i)
	}
	return out, err
}

// DecodeColumns sets out[i] to the value of column columns[i].
func (l *Layout) DecodeColumns(row []byte, columns []int, out sql.Row) error {
	err := l.Check(row)
	for i := 0; i < len(columns) && err == nil; i++ {
		out[i], err = l.Box(row, columns[i])
	}
	return err
}

// Package keycodec encodes index keys, so that bytes.Compare orders them as SQL
// orders their values, NULL first, and equal values give equal bytes.
//
// A key is its columns' encodings, one after another. No encoding is a prefix
// of another of the same column, so the keys that start with some values are
// exactly the range from those values' bytes to PrefixEnd of them.
//
//	nullable column  0x00 for NULL; otherwise 0x01, then the value
//	scalar           rowcodec's integer, big-endian, the sign bit flipped if it is signed
//	float            the bits, all flipped if negative and otherwise the sign bit; -0 as 0
//	long decimal     the value times 10^scale, like a scalar as wide as its precision needs
//	binary string    the bytes, 0x00 as 0x01 0x01 and 0x01 as 0x01 0x02, then 0x00
//	collated string  a code for each character's weight (see collation.go), then 0x00
//
// Columns and Keys are immutable and safe for concurrent use.
package keycodec

import (
	"context"
	"errors"
	"fmt"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/inclldb/incll/internal/rowcodec"
)

// ErrCorrupt is wrapped by every error that blames the stored bytes.
var ErrCorrupt = errors.New("stored key is damaged")

// Part describes one column of a key.
type Part struct {
	Type     sql.Type
	Nullable bool
	Prefix   int // characters of a text, or bytes of a binary string, that are indexed; 0 is all
	Source   int // the column's position in the table's rows
}

// Key is the encoding of a list of columns.
type Key struct {
	Columns []Column
}

// NewKey returns the encoding of keys with these parts.
func NewKey(parts ...Part) (*Key, error) {
	k := &Key{Columns: make([]Column, len(parts))}
	for i, p := range parts {
		var err error
		if k.Columns[i], err = NewColumn(p); err != nil {
			return nil, err
		}
	}
	return k, nil
}

// AppendRow appends the key of a table row.
func (k *Key) AppendRow(ctx context.Context, dst []byte, row sql.Row) (_ []byte, err error) {
	for i := 0; i < len(k.Columns) && err == nil; i++ {
		dst, err = k.Columns[i].Append(ctx, dst, row[k.Columns[i].Source])
	}
	return dst, err
}

// AppendStored is AppendRow for an encoded row that passed l.Check. It boxes no value.
func (k *Key) AppendStored(dst []byte, l *rowcodec.Layout, row []byte) (_ []byte, err error) {
	for i := 0; i < len(k.Columns) && err == nil; i++ {
		switch c := &k.Columns[i]; {
		case l.IsNull(row, c.Source):
			dst, err = c.AppendNull(dst)
		case c.Field.Width > 0:
			dst = c.AppendScalar(dst, l.Scalar(row, c.Source))
		default:
			dst, err = c.AppendBytes(dst, l.Bytes(row, c.Source))
		}
	}
	return dst, err
}

// Skip returns what follows the key at the start of b, and whether the key holds a NULL.
func (k *Key) Skip(b []byte) (rest []byte, hasNull bool, err error) {
	for i := range k.Columns {
		c := &k.Columns[i]
		hasNull = hasNull || c.IsNull(b)
		if b, err = c.Skip(b); err != nil {
			return nil, false, fmt.Errorf("column %d: %w", i+1, err)
		}
	}
	return b, hasNull, nil
}

// PrefixEnd turns prefix, in place, into the least key that is greater than
// every key that starts with it. It returns nil if there is none.
func PrefixEnd(prefix []byte) []byte {
	for i := len(prefix) - 1; i >= 0; i-- {
		if prefix[i] != 0xff {
			prefix[i]++
			return prefix[:i+1]
		}
	}
	return nil
}

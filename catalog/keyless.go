package catalog

import (
	"bytes"
	"hash/maphash"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/inclldb/incll/index"
	"github.com/inclldb/incll/internal/txn"
)

// rowFinder tells the number of a row that has no primary key. go-mysql-server
// names such a row only by its values, and a search for each would make a
// statement quadratic, so the statement's scans leave word of what they return.
// Among equal rows any one will do.
type rowFinder struct {
	table *definition
	seed  maphash.Seed
	seen  map[uint64][][rowNumberSize]byte // by the hash of the row
	buf   []byte
}

const rowNumberSize = 8

func (s *client) rowFinder(t *definition) *rowFinder {
	f := s.finders[t.Primary.Tree]
	if f == nil {
		if s.finders == nil {
			s.finders = map[*txn.Tree]*rowFinder{}
		}
		f = &rowFinder{table: t, seed: maphash.MakeSeed(), seen: map[uint64][][rowNumberSize]byte{}}
		s.finders[t.Primary.Tree] = f
	}
	return f
}

// identity returns the row without its virtual columns, which go-mysql-server
// computes anew. The result is valid until the next call.
func (f *rowFinder) identity(row []byte) []byte {
	b := f.table.Layout.Build(f.buf[:0])
	for i := range f.table.Spec.Columns {
		if f.table.Spec.Columns[i].Virtual {
			b.Null()
		} else {
			b.Copy(row)
		}
	}
	f.buf = b.Finish()
	return f.buf
}

func (f *rowFinder) remember(key, row []byte) {
	if len(key) == rowNumberSize && f.table.Layout.Check(row) == nil {
		hash := maphash.Bytes(f.seed, f.identity(row))
		f.seen[hash] = append(f.seen[hash], [rowNumberSize]byte(key))
	}
}

// find locks and returns a stored row with these values.
func (f *rowFinder) find(ctx *sql.Context, tx *txn.Txn, values sql.Row) (key, row []byte, found bool, err error) {
	want, err := f.table.Layout.Append(ctx, nil, values)
	if err != nil {
		return nil, nil, false, err
	}
	want = bytes.Clone(f.identity(want))
	tree, read := f.table.Primary.Tree, txn.Read{Lock: txn.ForUpdate}
	matches := func(row []byte) bool { return f.table.Layout.Check(row) == nil && bytes.Equal(f.identity(row), want) }

	hash := maphash.Bytes(f.seed, want)
	for len(f.seen[hash]) > 0 {
		key = bytes.Clone(f.seen[hash][0][:])
		if f.seen[hash] = f.seen[hash][1:]; len(f.seen[hash]) == 0 {
			delete(f.seen, hash)
		}
		if row, found, err = tx.Get(ctx, tree, key, row[:0], read); err != nil || found && matches(row) {
			return key, row, err == nil, err
		}
	}

	// A trigger or a join has changed the row since it was read.
	var c txn.Cursor
	for c.Open(ctx, tx, tree, index.Range{}, read); c.Next(); c.Reject() {
		if matches(c.Value()) {
			return bytes.Clone(c.Key()), bytes.Clone(c.Value()), true, nil
		}
	}
	return nil, nil, false, c.Err()
}

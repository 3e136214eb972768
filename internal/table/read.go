package table

import (
	"context"
	"io"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/inclldb/incll/index"
	"github.com/inclldb/incll/internal/txn"
)

// Scan describes a read through one index.
type Scan struct {
	Index     *Index
	Intervals []Interval
	Reverse   bool
	// Columns lists the positions of the columns to return.
	Columns []int
	Read    txn.Read
	// Saw, if set, is shown each row that a locking read returns, as it is stored.
	Saw func(pk, row []byte)
	// Excuse, if set, is txn.Cursor.Excuse for a scan of the primary index.
	Excuse func(sql.Row) bool
}

const (
	maxLookups     = 64
	maxLookupBytes = 256 << 10
	maxSlabRows    = 64
)

// Reader returns the rows of a Scan, in constant memory. The zero value is
// ready, and a reopened Reader reuses its buffers.
type Reader struct {
	Scan
	ctx context.Context
	tx  *txn.Txn

	started    int // intervals
	in         *Interval
	cursor     txn.Cursor
	walking    bool
	key, value []byte

	covered bool
	found   []byte  // the value of a point interval
	row     []byte  // the row behind a secondary entry
	byKey   sql.Row // a covering entry's values, by position in the table
	tested  sql.Row // the values that a loose interval tests

	// The batch of rows looked up for secondary entries.
	keyBytes []byte
	keys     [][]byte
	from     []*Interval
	batch    []sql.Row
	next     int
	width    int

	slab     sql.Row
	slabRows int
}

// Open starts s.
func (r *Reader) Open(ctx context.Context, tx *txn.Txn, s Scan) {
	r.Scan, r.ctx, r.tx = s, ctx, tx
	r.started, r.walking, r.next, r.batch, r.width, r.slab, r.slabRows = 0, false, 0, r.batch[:0], 2, nil, 1
	// A locking read must lock the row itself.
	r.covered = !s.Index.IsPrimary() && !s.Read.Locking() && s.Index.Covers(s.Columns) &&
		(!slices.ContainsFunc(s.Intervals, func(in Interval) bool { return in.loose }) || s.Index.Covers(s.Index.Columns))
	if n := s.Index.Table.Layout.Len(); r.covered {
		r.byKey = slices.Grow(r.byKey[:0], n)[:n]
	}
}

// Covers reports whether the index alone gives the values of these columns.
func (ix *Index) Covers(columns []int) bool {
	if ix.IsPrimary() {
		return true
	}
	for _, at := range columns {
		if ix.Key == nil || !ix.decodes(at) && !ix.Table.Primary.decodes(at) {
			return false
		}
	}
	return ix.Key != nil
}

func (ix *Index) decodes(column int) bool {
	i := slices.Index(ix.Columns[:len(ix.Key.Columns)], column)
	return i >= 0 && ix.Key.Columns[i].Decodable()
}

// Next returns the next row, which is the caller's to keep, or io.EOF.
func (r *Reader) Next() (row sql.Row, err error) {
	for row == nil && err == nil {
		if r.next < len(r.batch) {
			row, r.batch[r.next] = r.batch[r.next], nil
			r.next++
		} else if r.Index.IsPrimary() || r.covered || r.Read.Locking() {
			row, err = r.nextAlone()
		} else {
			err = r.lookUpBatch()
		}
	}
	return row, err
}

// step moves to the next entry of the index.
func (r *Reader) step() error {
	for {
		if r.walking {
			for r.cursor.Next() {
				if r.key, r.value = r.cursor.Key(), r.cursor.Value(); r.in.box == nil || r.in.box.meets(r.key) {
					return nil
				}
				r.reject()
			}
			if err := r.cursor.Err(); err != nil {
				return err
			}
			r.walking = false
		}
		if r.started == len(r.Intervals) {
			return io.EOF
		}
		if r.in = &r.Intervals[r.started]; r.Reverse {
			r.in = &r.Intervals[len(r.Intervals)-1-r.started]
		}
		r.started++
		if !r.in.point {
			r.cursor.Open(r.ctx, r.tx, r.Index.Tree, index.Range{Start: r.in.start, End: r.in.end, Reverse: r.Reverse}, r.Read)
			if r.Excuse != nil && r.Index.IsPrimary() {
				r.cursor.Excuse = r.excuse
			}
			r.walking = true
			continue
		}
		value, found, err := r.tx.Get(r.ctx, r.Index.Tree, r.in.start, r.found[:0], r.Read)
		if r.key, r.value, r.found = r.in.start, value, value; found || err != nil {
			return err
		}
	}
}

func (r *Reader) excuse(_, stored []byte) bool {
	row, err := r.fromRow(r.in, stored)
	return err == nil && (row == nil || r.Excuse(row))
}

func (r *Reader) reject() {
	if r.walking && r.Read.Locking() {
		r.cursor.Reject()
	}
}

// nextAlone reads one entry. The row is nil if the entry does not belong.
func (r *Reader) nextAlone() (sql.Row, error) {
	if err := r.step(); err != nil {
		return nil, err
	}
	pk, stored := r.key, r.value
	if !r.Index.IsPrimary() {
		var err error
		if pk, err = r.Index.PrimaryKey(r.key, r.value); err != nil {
			return nil, err
		}
		if r.covered {
			return r.fromEntry(pk)
		}
		var found bool
		if r.row, found, err = r.tx.Get(r.ctx, r.Index.Table.Primary.Tree, pk, r.row[:0], r.Read); !found {
			if err == nil && r.walking {
				r.cursor.Unlock()
			}
			return nil, err
		}
		stored = r.row
	}
	row, err := r.fromRow(r.in, stored)
	if row == nil {
		r.reject()
	} else if r.Saw != nil && r.Read.Locking() {
		r.Saw(pk, stored)
	}
	return row, err
}

// lookUpBatch fetches the rows of several entries at once, so that their cache
// misses overlap. Batches start small, for readers that stop early.
func (r *Reader) lookUpBatch() error {
	r.keyBytes, r.keys, r.from, r.batch, r.next = r.keyBytes[:0], r.keys[:0], r.from[:0], r.batch[:0], 0
	for len(r.keys) < r.width {
		err := r.step()
		if err == io.EOF && len(r.keys) > 0 {
			break
		} else if err != nil {
			return err
		}
		pk, err := r.Index.PrimaryKey(r.key, r.value)
		if err != nil {
			return err
		}
		r.keyBytes = append(r.keyBytes, pk...)
		r.keys, r.from = append(r.keys, r.keyBytes[len(r.keyBytes)-len(pk):]), append(r.from, r.in)
	}
	var failure error
	size := 1
	err := r.tx.GetMany(r.ctx, r.Index.Table.Primary.Tree, r.keys, r.Read, func(i int, stored []byte) {
		size += len(stored)
		if row, err := r.fromRow(r.from[i], stored); err != nil {
			failure = err
		} else if row != nil {
			r.batch = append(r.batch, row)
		}
	})
	r.width = max(1, min(4*r.width, maxLookups, maxLookupBytes*len(r.keys)/size))
	if err != nil {
		return err
	}
	return failure
}

func (r *Reader) fromRow(in *Interval, stored []byte) (sql.Row, error) {
	l := r.Index.Table.Layout
	if in.loose {
		r.tested = slices.Grow(r.tested[:0], len(r.Index.Columns))[:len(r.Index.Columns)]
		if err := l.DecodeColumns(stored, r.Index.Columns, r.tested); err != nil {
			return nil, err
		}
		if ok, err := in.admits(r.ctx, r.Index, r.tested); !ok {
			return nil, err
		}
	}
	row := r.newRow()
	if err := l.DecodeColumns(stored, r.Columns, row); err != nil {
		return nil, err
	}
	return row, nil
}

func (r *Reader) fromEntry(pk []byte) (sql.Row, error) {
	if err := r.decodeKey(r.Index, r.key); err != nil {
		return nil, err
	}
	if err := r.decodeKey(r.Index.Table.Primary, pk); err != nil {
		return nil, err
	}
	if r.in.loose {
		r.tested = r.tested[:0]
		for _, at := range r.Index.Columns {
			r.tested = append(r.tested, r.byKey[at])
		}
		if ok, err := r.in.admits(r.ctx, r.Index, r.tested); !ok {
			return nil, err
		}
	}
	row := r.newRow()
	for i, at := range r.Columns {
		row[i] = r.byKey[at]
	}
	return row, nil
}

// decodeKey puts the values that are wanted, and that key can give, in r.byKey.
func (r *Reader) decodeKey(ix *Index, key []byte) (err error) {
	for i := 0; i < len(ix.Key.Columns) && err == nil; i++ {
		if c := &ix.Key.Columns[i]; c.Decodable() && (r.in.loose || slices.Contains(r.Columns, c.Source)) {
			r.byKey[c.Source], key, err = c.Decode(key)
		} else {
			key, err = c.Skip(key)
		}
	}
	return err
}

// newRow cuts a row from a slab, which saves most rows an allocation.
func (r *Reader) newRow() sql.Row {
	n := len(r.Columns)
	if r.slab == nil || len(r.slab) < n {
		r.slab = make(sql.Row, n*r.slabRows)
		// A slab keeps all its rows' values alive, so large rows get none.
		if len(r.value)+len(r.row) < maxLookupBytes/maxSlabRows && r.width > 1 {
			r.slabRows = min(2*r.slabRows, maxSlabRows)
		} else {
			r.slabRows = 1
		}
	}
	row := r.slab[:n:n]
	r.slab = r.slab[n:]
	return row
}

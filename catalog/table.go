package catalog

import (
	"io"
	"slices"
	"sync"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/inclldb/incll/internal/sqlerr"
	"github.com/inclldb/incll/internal/table"
	"github.com/inclldb/incll/internal/txn"
)

// handle is a table as one statement uses it.
type handle struct {
	p   *Provider
	def *definition

	// projection lists the columns to read, and is nil for all.
	projection []string
	columns    []int
	projected  sql.Schema
	// reference marks the handle through which an editor looks rows up.
	reference bool
	// built is set while go-mysql-server thinks that it is filling an index.
	built bool
	// lastRead, while go-mysql-server rewrites the table, is given each row that it reads.
	lastRead *sql.Row
}

var (
	_ sql.IndexAddressableTable = (*handle)(nil)
	_ sql.IndexedTable          = (*handle)(nil)
	_ sql.ProjectedTable        = (*handle)(nil)
	_ sql.PrimaryKeyTable       = (*handle)(nil)
	_ sql.CommentedTable        = (*handle)(nil)
	_ sql.TemporaryTable        = (*handle)(nil)
	_ sql.Databaseable          = (*handle)(nil)
)

// current returns the table's definition. go-mysql-server keeps a handle across the
// steps of a DDL statement, and expects it to follow them.
func (h *handle) current(ctx *sql.Context) *definition {
	if d := draftOf(ctx); d != nil {
		return d.latest(h.def)
	}
	return h.def
}

// Stored serves table.Of.
func (h *handle) Stored() *table.Table { return h.def.Table }

func (h *handle) Name() string               { return h.def.Spec.Name }
func (h *handle) String() string             { return h.def.Spec.Name }
func (h *handle) Database() string           { return h.def.Spec.Database }
func (h *handle) Comment() string            { return string(h.def.Spec.Comment) }
func (h *handle) Collation() sql.CollationID { return h.def.collation }
func (h *handle) IsTemporary() bool          { return h.def.Temporary() }
func (h *handle) Projections() []string      { return h.projection }

// PreciseMatch lets the planner drop the filters that it turned into ranges. But
// it takes x <> 0.5 for true of every x, so fractions must keep theirs.
func (h *handle) PreciseMatch() bool { return !h.def.indexesFractions }

func (h *handle) Schema(ctx *sql.Context) sql.Schema {
	if h.def.exact != nil && ctx != nil {
		if s, ok := ownClient(ctx); ok && slices.Contains(s.compared, h.def.key.Name) {
			if h.projection == nil {
				return h.def.exact
			}
			return exactOrSame(h.projected)
		}
	}
	if h.projection != nil {
		return h.projected
	}
	return h.PrimaryKeySchema(ctx).Schema
}

func (h *handle) PrimaryKeySchema(ctx *sql.Context) sql.PrimaryKeySchema {
	if ctx != nil {
		if s, ok := ownClient(ctx); ok && s.defining {
			return h.current(ctx).describeColumns() // DDL writes to the columns that it is given
		}
	}
	return h.def.columns
}

func (h *handle) WithProjections(_ *sql.Context, names []string) (sql.Table, error) {
	c := *h
	c.projection, c.columns, c.projected = names, make([]int, len(names)), make(sql.Schema, len(names))
	for i, name := range names {
		if c.columns[i] = h.def.Spec.ColumnAt(name); c.columns[i] < 0 {
			return nil, sql.ErrTableColumnNotFound.New(h.Name(), name)
		}
		c.projected[i] = h.def.columns.Schema[c.columns[i]]
	}
	return &c, nil
}

func (h *handle) GetIndexes(ctx *sql.Context) ([]sql.Index, error) {
	return append([]sql.Index(nil), h.current(ctx).indexes...), nil // go-mysql-server sorts them in place
}

func (h *handle) IndexedAccess(*sql.Context, sql.IndexLookup) sql.IndexedTable { return h }

// partition is one scan, and also the iterator that returns it once.
type partition struct {
	table *definition
	// index is nil for the whole table.
	index     *table.Index
	intervals []table.Interval
	reverse   bool
	done      bool
}

var everything = make([]table.Interval, 1)

func (p *partition) Key() []byte              { return nil }
func (p *partition) Close(*sql.Context) error { return nil }

func (p *partition) Next(*sql.Context) (sql.Partition, error) {
	if p.done {
		return nil, io.EOF
	}
	p.done = true
	return p, nil
}

func (h *handle) Partitions(ctx *sql.Context) (sql.PartitionIter, error) {
	return &partition{table: h.current(ctx), intervals: everything, done: h.built}, nil
}

func (h *handle) LookupPartitions(ctx *sql.Context, lookup sql.IndexLookup) (sql.PartitionIter, error) {
	ix, ok := lookup.Index.(*indexHandle)
	if !ok || ix.stored == nil {
		return h.Partitions(ctx)
	}
	// IsEmptyRange is no guide: a join sets it for a NULL that <=> would match.
	ranges, _ := lookup.Ranges.(sql.MySQLRangeCollection)
	intervals, err := ix.stored.Intervals(ctx, ranges)
	return &partition{table: ix.table, index: ix.stored, intervals: intervals, reverse: lookup.IsReverse}, err
}

func (h *handle) PartitionRows(_ *sql.Context, p sql.Partition) (sql.RowIter, error) {
	part, ok := p.(*partition)
	if !ok {
		return nil, sql.ErrPartitionNotFound.New(p.Key())
	}
	return &rowIter{h: h, part: part}, nil
}

// readers keeps buffers between scans, of which a join makes one per row.
var readers = sync.Pool{New: func() any { return new(table.Reader) }}

// rowIter starts at its first row: go-mysql-server opens some that it never uses.
type rowIter struct {
	h      *handle
	part   *partition
	reader *table.Reader
}

func (it *rowIter) Next(ctx *sql.Context) (sql.Row, error) {
	if it.reader == nil {
		if err := it.start(ctx); err != nil {
			return nil, err
		}
	}
	row, err := it.reader.Next()
	if it.h.lastRead != nil {
		*it.h.lastRead = row
	}
	if err != nil && err != io.EOF {
		err = sqlerr.FromStorage(err)
	}
	return row, err
}

func (it *rowIter) start(ctx *sql.Context) error {
	if it.part == nil {
		return io.EOF
	}
	s, err := clientOf(ctx)
	if err != nil {
		return err
	}
	t := it.part.table
	tx, read, err := it.h.access(ctx, s, t)
	if err != nil {
		return err
	}
	scan := table.Scan{Index: it.part.index, Intervals: it.part.intervals, Reverse: it.part.reverse, Columns: it.h.columns, Read: read}
	if it.h.projection == nil {
		scan.Columns = t.allColumns
	}
	if scan.Index == nil {
		scan.Index = t.Primary
		if len(scan.Columns) == 0 && !read.Locking() {
			scan.Index = smallestIndex(t)
		}
	}
	if t.Keyless() && s.Writes() && (read.Lock == txn.ForUpdate || it.h.reference) {
		scan.Saw = s.rowFinder(t).remember
	}
	scan.Excuse = s.TakeExcuse(ctx)
	it.reader = readers.Get().(*table.Reader)
	it.reader.Open(ctx, tx, scan)
	return nil
}

// access takes the metadata lock for a read, and says how to lock its rows.
func (h *handle) access(ctx *sql.Context, s *client, t *definition) (*txn.Txn, txn.Read, error) {
	switch {
	case t.Temporary():
		// No one else has its rows, but only a locking read tells an editor their keys.
		read := s.Read(txn.Latest, txn.Block)
		if t.Keyless() && s.Writes() {
			read.Lock = txn.ForUpdate
		}
		return s.Txn(), read, nil
	case h.reference:
		return s.ReferenceTable(ctx, t.LockName)
	}
	return s.ReadTable(ctx, t.LockName)
}

// smallestIndex returns the index through which rows are cheapest to count.
func smallestIndex(t *definition) *table.Index {
	best := t.Primary
	for _, ix := range t.Secondary {
		if ix.Key != nil && ix.Tree.Index().Size() < best.Tree.Index().Size() {
			best = ix
		}
	}
	return best
}

func (it *rowIter) Close(*sql.Context) error {
	if it.reader != nil {
		readers.Put(it.reader)
	}
	it.reader, it.part = nil, nil
	return nil
}

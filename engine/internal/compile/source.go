package compile

import (
	"slices"

	"github.com/inclldb/incll/index"
	"github.com/inclldb/incll/internal/keycodec"
	"github.com/inclldb/incll/internal/rowcodec"
	"github.com/inclldb/incll/internal/table"
	"github.com/inclldb/incll/internal/txn"
)

// A source reads one of a statement's tables.
type source struct {
	m       *machine
	table   *table.Table
	slot    int
	columns []*column
	outer   bool         // the right side of a LEFT JOIN
	on      []*condition // of that join

	hint          *table.Index // what go-mysql-server chose for the first values
	hintIsBounded bool         // to narrow the rows, not only to order them

	*path
	matches []func() truth // decide whether an outer row has a partner
	filters []func() truth
	blank   []byte // a row of NULLs, if index entries can fill in all that is read
	excuse  func(key, value []byte) bool

	row []byte
	pk  []byte // of row; kept only by locking reads

	prefixes, spare keyList
	ranges          []index.Range // unless the prefixes are whole keys
	probed          int           // of those
	start, end      []byte
	cursor          txn.Cursor
	walking         bool
	walked          int // entries in this walk, which predicts the next
	matched         bool
	found, fetched  []byte

	lookups, batch keyList
	width, at      int
}

const (
	maxLookups     = 64
	maxLookupBytes = 128 << 10
)

// entry moves to the next entry of the index.
func (s *source) entry() (key, value []byte, ok bool) {
	m := s.m
	for m.err == nil {
		if s.walking {
			if s.cursor.Next() {
				s.walked++
				return s.cursor.Key(), s.cursor.Value(), true
			}
			m.fail(s.cursor.Err())
			m.hold(min(s.walked*len(s.row), maxLookupBytes))
			s.walking = false
			continue
		}
		if s.probed == len(s.prefixes.keys) && s.point || s.probed == len(s.ranges) && !s.point {
			break
		}
		if s.probed++; s.point {
			key = s.prefixes.keys[s.probed-1]
			var err error
			s.found, ok, err = m.txn.Get(m.ctx, s.index.Tree, key, s.found[:0], m.read)
			if m.fail(err); ok && err == nil {
				m.hold(len(s.found))
				return key, s.found, true
			}
		} else {
			s.cursor.Open(m.ctx, m.txn, s.index.Tree, s.ranges[s.probed-1], m.read)
			if s.walked > 0 {
				s.cursor.Expect(s.walked + 1)
			}
			s.cursor.Excuse, s.walking, s.walked = s.excuse, true, 0
		}
	}
	return nil, nil, false
}

// fetch makes the next row on the path current.
func (s *source) fetch() bool {
	m, primary := s.m, s.index.IsPrimary()
	if !m.read.Locking() && (!primary && s.blank == nil || primary && s.point && len(s.prefixes.keys) > 2) {
		for s.at == len(s.batch.keys) {
			if !s.lookUp() {
				return false
			}
		}
		s.row = s.batch.keys[s.at]
		s.at++
		return true
	}
	for {
		key, value, ok := s.entry()
		if !ok {
			return false
		}
		if primary {
			s.pk, s.row = key, value
			return true
		}
		var err error
		if s.pk, err = s.index.PrimaryKey(key, value); err != nil {
			m.fail(err)
			return false
		}
		if !m.read.Locking() {
			s.fetched = append(s.fetched[:0], s.blank...)
			s.row = s.fetched
			return s.decode(s.index.Key, key) && s.decode(s.table.Primary.Key, s.pk)
		}
		s.fetched, ok, err = m.txn.Get(m.ctx, s.table.Primary.Tree, s.pk, s.fetched[:0], m.read)
		if m.fail(err); ok && err == nil {
			m.hold(len(s.fetched))
			s.row = s.fetched
			return true
		}
		if s.walking {
			s.cursor.Unlock() // SKIP LOCKED passed the row, so its entry is not ours either
		}
	}
}

func isDecodableScalar(c *keycodec.Column) bool { return c.Field.Width > 0 && c.Decodable() }

// decode copies the scalars of a key into the current row.
func (s *source) decode(k *keycodec.Key, key []byte) bool {
	var err error
	for i := 0; i < len(k.Columns) && err == nil; i++ {
		if c := &k.Columns[i]; isDecodableScalar(c) && !c.IsNull(key) {
			var n int64
			n, key, err = c.DecodeScalar(key)
			s.table.Layout.SetScalar(s.row, c.Source, n)
		} else {
			key, err = c.Skip(key)
		}
	}
	s.m.fail(err)
	return err == nil
}

// cover lets the source do without the rows if its index holds all the columns that are read.
func (s *source) cover(reads []*column) {
	keys := keyColumns(s.index)
	for _, col := range reads {
		if col.slot == s.slot && !slices.ContainsFunc(keys, func(k *keycodec.Column) bool { return k.Source == col.index && isDecodableScalar(k) }) {
			return
		}
	}
	s.blank = nullRow(s.table.Layout)
}

func nullRow(l *rowcodec.Layout) []byte {
	b := l.Build(nil)
	for range l.Len() {
		b.Null()
	}
	return b.Finish()
}

// lookUp fetches several rows at once, so that their cache misses overlap.
// Batches start small, for statements that stop early.
func (s *source) lookUp() bool {
	m := s.m
	var keys [][]byte
	if s.index.IsPrimary() {
		keys = s.prefixes.keys[s.probed:]
		keys = keys[:min(len(keys), 4*s.width)]
		s.probed += len(keys)
	} else {
		for s.lookups.reset(); len(s.lookups.keys) < s.width; {
			key, value, ok := s.entry()
			if !ok {
				break
			}
			pk, err := s.index.PrimaryKey(key, value)
			m.fail(err)
			s.lookups.add(pk)
		}
		keys = s.lookups.keys
	}
	s.batch.reset()
	if s.at = 0; len(keys) == 0 || m.err != nil {
		return false
	}
	m.fail(m.txn.GetMany(m.ctx, s.table.Primary.Tree, keys, m.read, func(_ int, row []byte) { s.batch.add(row) }))
	m.hold(len(s.batch.data))
	s.width = max(1, min(4*s.width, maxLookups, maxLookupBytes*len(keys)/(len(s.batch.data)+1)))
	return m.err == nil
}

func all(tests []func() truth) bool {
	for _, test := range tests {
		if test() != yes {
			return false
		}
	}
	return true
}

func (s *source) next() bool {
	m := s.m
	for {
		attempt := m.txn.Attempt()
		if !s.fetch() {
			break
		}
		if m.fail(s.table.Layout.Check(s.row)); m.err != nil {
			return false
		}
		if all(s.matches) {
			if s.matched = true; all(s.filters) {
				return m.err == nil
			}
		}
		if m.read.Locking() {
			m.txn.Reject(attempt)
		}
	}
	if !s.outer || s.matched || m.err != nil {
		return false
	}
	s.row, s.matched = nil, true
	return all(s.filters) && m.err == nil
}

// uninteresting is a txn.Cursor's Excuse: under READ COMMITTED, an UPDATE does
// not wait for a locked row that its filter would pass over anyway.
func (s *source) uninteresting(_, row []byte) bool {
	s.row = row
	return s.table.Layout.Check(row) == nil && !all(s.filters)
}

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
	probed          int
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

// appendKey appends the operand as a value of key, unless no row can equal it.
func (o *operand) appendKey(dst []byte, key *keycodec.Column) (_ []byte, ok bool) {
	x := o.cell
	if o.from != nil {
		x = o.from.cell()
	}
	switch {
	case x.null:
		if !o.matchNull || !key.Nullable {
			return dst, false
		}
		dst, err := key.AppendNull(dst)
		return dst, err == nil
	case key.Field.Width > 0:
		return key.AppendScalar(dst, x.n), key.Field.Fits(x.n)
	}
	return key.AppendString(dst, x.s), true
}

func (s *source) open() {
	s.prefixes.reset()
	s.prefixes.add(nil)
	for _, step := range s.steps {
		s.spare.reset()
		for _, prefix := range s.prefixes.keys {
			for _, choice := range step.term.choices {
				ok := true
				s.start = append(s.start[:0], prefix...)
				for i := 0; i < len(step.keys) && ok; i++ {
					s.start, ok = choice[step.operands[i]].appendKey(s.start, step.keys[i])
				}
				if ok {
					s.spare.add(s.start)
				}
			}
		}
		s.prefixes, s.spare = s.spare, s.prefixes
	}
	if s.prefixes.sort(); s.reverse {
		slices.Reverse(s.prefixes.keys)
	}
	s.m.hold(2 * len(s.prefixes.data))
	s.batch.reset()
	s.probed, s.walking, s.matched, s.width, s.at = 0, false, false, 2, 0
}

// span returns the keys that start with prefix and lie in the path's range.
func (s *source) span(prefix []byte) (r index.Range, ok bool) {
	if s.start = append(s.start[:0], prefix...); s.ranged != nil {
		s.start = s.ranged.AppendNotNull(s.start)
	}
	s.end = append(s.end[:0], s.start...)
	r = index.Range{Start: s.start, Reverse: s.reverse}
	pastEnd := true // whether keys that start with s.end are wanted
	for _, t := range [...]*term{s.lower, s.upper} {
		if t == nil {
			continue
		}
		o, inclusive := t.choices[0][0], t.relation&equal != 0 || s.ranged.Prefix > 0
		switch f := &s.ranged.Field; {
		case o.null:
			return r, false
		case f.Width > 0 && !f.Fits(o.n): // beyond the column's values, so it excludes all or none
			if (o.n < 0) != (t == s.lower) {
				return r, false
			}
		case t.prefix:
			s.start = s.ranged.AppendStringStart(s.start[:len(prefix)], o.s)
			r.Start, s.end = s.start, append(s.end[:0], s.start...)
		case t == s.lower:
			s.start, _ = o.appendKey(s.start[:len(prefix)], s.ranged)
			if r.Start = s.start; !inclusive {
				if r.Start = keycodec.PrefixEnd(s.start); r.Start == nil {
					return r, false
				}
			}
		default:
			s.end, _ = o.appendKey(s.end[:len(prefix)], s.ranged)
			pastEnd = inclusive
		}
	}
	if r.End = s.end; pastEnd {
		r.End = keycodec.PrefixEnd(s.end)
	}
	return r, true
}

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
		if s.probed == len(s.prefixes.keys) {
			break
		}
		key = s.prefixes.keys[s.probed]
		s.probed++
		if s.point {
			var err error
			s.found, ok, err = m.txn.Get(m.ctx, s.index.Tree, key, s.found[:0], m.read)
			if m.fail(err); ok && err == nil {
				m.hold(len(s.found))
				return key, s.found, true
			}
		} else if r, ok := s.span(key); ok {
			s.cursor.Open(m.ctx, m.txn, s.index.Tree, r, m.read)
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

package compile

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"math"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
)

// A sortKey is one item of ORDER BY.
type sortKey struct {
	column     *column // or else value and typ
	value      func() any
	typ        sql.Type
	descending bool
}

// A sorter orders its input, stably. Leading keys that are columns are compared
// as index keys; any after the first expression, by their types.
type sorter struct {
	m        *machine
	input    stage
	columns  []sortKey
	boxed    []sortKey
	wanted   *int64 // rows after so many will not be asked for
	distinct bool   // only the first of the rows with equal keys is

	data, spare []byte
	records     []record
	at          int
}

type record struct {
	lead           uint64 // the key's first bytes, which settle most comparisons
	key, rows, end int    // in data
	extra          *extra
}

// extra is what a record needs only in a sort of groups or by expressions.
type extra struct{ values, aggregates []any }

func (s *sorter) compare(a, b record) int {
	if a.lead != b.lead {
		return cmp.Compare(a.lead, b.lead)
	}
	order := bytes.Compare(s.data[a.key:a.rows], s.data[b.key:b.rows])
	for i := 0; i < len(s.boxed) && order == 0; i++ {
		x, y := a.extra.values[i], b.extra.values[i]
		if x == nil || y == nil {
			order = int(truthOf(x != nil) - truthOf(y != nil))
		} else {
			var err error
			order, err = s.boxed[i].typ.Compare(s.m.ctx, x, y)
			s.m.reject(err)
		}
		if s.boxed[i].descending {
			order = -order
		}
	}
	return cmp.Or(order, cmp.Compare(a.key, b.key))
}

func (s *sorter) open() {
	const leastSurplus = 64
	m := s.m
	s.data, s.records, s.at = s.data[:0], s.records[:0], 0
	wanted, trimmed := int(min(*s.wanted, math.MaxInt32)), false
	for s.input.open(); s.input.next(); {
		r := s.keys()
		if trimmed && s.compare(r, s.records[wanted-1]) > 0 {
			s.data = s.data[:r.key]
			continue
		}
		s.data = m.saveRows(s.data)
		r.end = len(s.data)
		if s.records = append(s.records, r); wanted > 0 && len(s.records)/2 > wanted+leastSurplus {
			s.trim(wanted)
			trimmed = true
		}
	}
	if slices.SortFunc(s.records, s.compare); s.distinct {
		s.records = slices.CompactFunc(s.records, func(a, b record) bool { return bytes.Equal(s.data[a.key:a.rows], s.data[b.key:b.rows]) })
	}
}

// keys starts the current row's record.
func (s *sorter) keys() record {
	r := record{key: len(s.data)}
	for _, k := range s.columns {
		start := len(s.data)
		s.data = s.m.appendKey(s.data, k.column)
		for i := start; k.descending && i < len(s.data); i++ {
			s.data[i] = ^s.data[i]
		}
	}
	r.rows = len(s.data)
	var lead [8]byte
	copy(lead[:], s.data[r.key:])
	r.lead = binary.BigEndian.Uint64(lead[:])
	if len(s.boxed)+len(s.m.aggregates) > 0 {
		r.extra = &extra{aggregates: slices.Clone(s.m.aggregates)}
		for _, k := range s.boxed {
			r.extra.values = append(r.extra.values, k.value())
		}
	}
	return r
}

// trim keeps the first n records, so that a sort under a LIMIT needs little memory.
func (s *sorter) trim(n int) {
	slices.SortFunc(s.records, s.compare)
	s.records = s.records[:n]
	kept := s.spare[:0]
	for i := range s.records {
		r := &s.records[i]
		shift := len(kept) - r.key
		kept = append(kept, s.data[r.key:r.end]...)
		r.key, r.rows, r.end = r.key+shift, r.rows+shift, r.end+shift
	}
	s.data, s.spare = kept, s.data
}

func (s *sorter) next() bool {
	if s.at == len(s.records) || s.m.err != nil {
		return false
	}
	r := &s.records[s.at]
	s.at++
	s.m.restoreRows(s.data[r.rows:r.end])
	if r.extra != nil {
		copy(s.m.aggregates, r.extra.aggregates)
	}
	return true
}

// distinct passes the first of the rows that have equal values in its columns.
type distinct struct {
	m       *machine
	input   stage
	columns []*column
	seen    keySet
	key     []byte
}

func (d *distinct) open() {
	d.seen.reset()
	d.input.open()
}

func (d *distinct) next() bool {
	for d.input.next() {
		d.key = d.key[:0]
		for _, col := range d.columns {
			d.key = d.m.appendKey(d.key, col)
		}
		if _, isNew := d.seen.add(d.key); isNew {
			d.m.hold(d.seen.size())
			return true
		}
	}
	return false
}

// having passes the rows for which test is true.
type having struct {
	stage
	test func() truth
}

func (h *having) next() bool {
	for h.stage.next() {
		if h.test() == yes {
			return true
		}
	}
	return false
}

// window is OFFSET and LIMIT. It reads no row beyond the last that it passes, so none is locked.
type window struct {
	input         stage
	offset, limit int64 // set at the start of each execution
	skip, left    int64
	// computed are the outputs that can warn or fail. The general path evaluates them for skipped rows too.
	computed []func() any
}

func (w *window) open() {
	if w.skip, w.left = w.offset, w.limit; w.left > 0 {
		w.input.open()
	}
}

func (w *window) next() bool {
	for w.left > 0 && w.input.next() {
		if w.skip == 0 {
			w.left--
			return true
		}
		w.skip--
		for _, output := range w.computed {
			output()
		}
	}
	return false
}

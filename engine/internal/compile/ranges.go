package compile

import (
	"bytes"
	"slices"

	"github.com/inclldb/incll/index"
	"github.com/inclldb/incll/internal/keycodec"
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
	if s.prefixes.sort(); !s.point {
		s.findRanges()
	}
	if s.reverse {
		slices.Reverse(s.prefixes.keys)
		slices.Reverse(s.ranges)
	}
	s.m.hold(len(s.prefixes.data) + len(s.spare.data))
	s.batch.reset()
	s.probed, s.walking, s.matched, s.width, s.at = 0, false, false, 2, 0
}

// findRanges lists the stretches of the index to read, in order and without overlap.
func (s *source) findRanges() {
	spans := s.spans
	if spans == nil {
		spans = []span{{}}
	}
	s.spare.reset()
	keep := func(key []byte) []byte {
		if key == nil {
			return nil
		}
		s.spare.add(key)
		return s.spare.keys[len(s.spare.keys)-1]
	}
	s.ranges = s.ranges[:0]
	for _, prefix := range s.prefixes.keys {
		for _, ends := range spans {
			if r, ok := s.keyRange(prefix, ends); ok && (r.End == nil || bytes.Compare(r.Start, r.End) < 0) {
				s.ranges = append(s.ranges, index.Range{Start: keep(r.Start), End: keep(r.End), Reverse: s.reverse})
			}
		}
	}
	if len(spans) == 1 {
		return
	}
	slices.SortFunc(s.ranges, func(a, b index.Range) int { return bytes.Compare(a.Start, b.Start) })
	merged := s.ranges[:0]
	for _, r := range s.ranges {
		if len(merged) == 0 || merged[len(merged)-1].End != nil && bytes.Compare(merged[len(merged)-1].End, r.Start) < 0 {
			merged = append(merged, r)
		} else if last := &merged[len(merged)-1]; last.End != nil && (r.End == nil || bytes.Compare(r.End, last.End) > 0) {
			last.End = r.End
		}
	}
	s.ranges = merged
}

// keyRange returns the keys that start with prefix and go on within ends.
func (s *source) keyRange(prefix []byte, ends span) (r index.Range, ok bool) {
	if s.start = append(s.start[:0], prefix...); s.ranged != nil {
		s.start = s.ranged.AppendNotNull(s.start)
	}
	s.end = append(s.end[:0], s.start...)
	r = index.Range{Start: s.start}
	pastEnd := true // whether keys that start with s.end are wanted
	for _, t := range [...]*term{ends.lower, ends.upper} {
		if t == nil {
			continue
		}
		o, inclusive := t.choices[0][0], t.relation&equal != 0 || s.ranged.Prefix > 0
		known := true
		if o.from != nil {
			o.cell = o.from.cell()
		} else if o.compute != nil {
			o.cell, known = o.compute()
		}
		switch f := &s.ranged.Field; {
		case !known:
		case o.null:
			return r, false
		case f.Width > 0 && !f.Fits(o.n): // beyond the column's values, so it excludes all or none
			if (o.n < 0) != (t == ends.lower) {
				return r, false
			}
		case t.prefix:
			s.start = s.ranged.AppendStringStart(s.start[:len(prefix)], o.s)
			r.Start, s.end = s.start, append(s.end[:0], s.start...)
		case t == ends.lower:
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

package table

import (
	"bytes"
	"context"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/dolthub/vitess/go/sqltypes"

	"github.com/inclldb/incll/internal/keycodec"
)

// Interval is a stretch of an index's keys. The zero value is all of them.
type Interval struct {
	start, end []byte // a nil end is unbounded
	point      bool   // start is a whole key, and the only one
	// A row belongs if it is in one of ranges. That needs testing only if loose.
	ranges []sql.MySQLRange
	loose  bool
	box    *box
}

// Intervals returns, in order and without overlap, the stretches of the index
// that hold the rows in any of ranges. Each range has a condition per column,
// for a leading part of ix.Columns.
func (ix *Index) Intervals(ctx context.Context, ranges []sql.MySQLRange) ([]Interval, error) {
	if ix.Key == nil && len(ranges) > 0 {
		return boxIntervals(ranges[0])
	}
	intervals := make([]Interval, 0, len(ranges))
	for i, r := range ranges {
		if slices.ContainsFunc(r, selectsNothing) {
			continue
		}
		in, ok := ix.interval(ctx, r)
		if !ok {
			continue
		}
		in.ranges = ranges[i : i+1 : i+1]
		if in.loose {
			// A join overwrites its range for the next lookup.
			in.ranges = []sql.MySQLRange{slices.Clone(r)}
		}
		intervals = append(intervals, in)
	}
	return merge(intervals), nil
}

// merge joins intervals that overlap, as those of ranges that differ only in a
// later column do. Read one after the other, they would break the index's order.
func merge(intervals []Interval) []Interval {
	if len(intervals) < 2 {
		return intervals
	}
	slices.SortFunc(intervals, func(a, b Interval) int { return bytes.Compare(a.start, b.start) })
	merged := intervals[:1]
	for _, in := range intervals[1:] {
		last := &merged[len(merged)-1]
		if last.end != nil && bytes.Compare(last.end, in.start) <= 0 {
			merged = append(merged, in)
			continue
		}
		if last.end != nil && (in.end == nil || bytes.Compare(in.end, last.end) > 0) {
			last.end = in.end
		}
		last.point, last.loose = last.point && in.point, last.loose || in.loose
		last.ranges = append(last.ranges, in.ranges...)
	}
	return merged
}

// cutKey returns the value that a cut lies next to, or nil if it has none.
func cutKey(cut sql.MySQLRangeCut) any {
	switch cut := cut.(type) {
	case sql.Below:
		return cut.Key
	case sql.Above:
		return cut.Key
	}
	return nil
}

func is[T sql.MySQLRangeCut](cut sql.MySQLRangeCut) bool {
	_, ok := cut.(T)
	return ok
}

// selectsNothing recognises the empty range, and a comparison with NULL.
func selectsNothing(c sql.MySQLRangeColumnExpr) bool {
	nextToNull := func(cut sql.MySQLRangeCut) bool {
		return (is[sql.Below](cut) || is[sql.Above](cut)) && cutKey(cut) == nil
	}
	return is[sql.AboveAll](c.LowerBound) || is[sql.BelowNull](c.UpperBound) || nextToNull(c.LowerBound) || nextToNull(c.UpperBound)
}

func restricts(c sql.MySQLRangeColumnExpr) bool {
	return !is[sql.BelowNull](c.LowerBound) || !is[sql.AboveAll](c.UpperBound)
}

// interval follows r for as long as it fixes each column to one encoding. It
// reports false if no key can match.
func (ix *Index) interval(ctx context.Context, r sql.MySQLRange) (in Interval, ok bool) {
	var prefix []byte
	whole, used := ix.Unique, 0
	for ; used < min(len(r), len(ix.Key.Columns)); used++ {
		column := &ix.Key.Columns[used]
		low := encodeCut(ctx, column, prefix, r[used].LowerBound, false)
		high := encodeCut(ctx, column, prefix, r[used].UpperBound, true)
		in.loose = in.loose || low.loose || high.loose
		if low.value && high.value && !low.after && high.after && bytes.Equal(low.key, high.key) {
			prefix, whole = low.key, whole && !is[sql.BelowNull](r[used].LowerBound)
			continue
		}
		in.loose = in.loose || slices.ContainsFunc(r[used+1:], restricts)
		in.start, in.end = low.position(), high.position()
		if low.after && in.start == nil {
			return in, false
		}
		return in, !high.after && len(in.end) > 0 && bytes.Compare(in.start, in.end) < 0 ||
			high.after && (in.end == nil || bytes.Compare(in.start, in.end) < 0)
	}
	in.loose = in.loose || slices.ContainsFunc(r[used:], restricts)
	in.start, in.end = prefix, keycodec.PrefixEnd(bytes.Clone(prefix))
	in.point = whole && used == len(ix.Key.Columns)
	return in, true
}

// place lies just before, or just after, all the keys that start with key.
type place struct {
	key   []byte
	after bool
	value bool // key ends with the whole encoding of a value, or of NULL
	loose bool // rows on the wrong side of the cut may be inside
}

func (p place) position() []byte {
	if p.after {
		return keycodec.PrefixEnd(bytes.Clone(p.key))
	}
	return p.key
}

func encodeCut(ctx context.Context, c *keycodec.Column, prefix []byte, cut sql.MySQLRangeCut, upper bool) place {
	own := func() []byte { return append(make([]byte, 0, len(prefix)+16), prefix...) }
	switch cut.(type) {
	case sql.AboveAll:
		return place{key: prefix, after: true}
	case sql.BelowNull, sql.AboveNull:
		if !c.Nullable {
			return place{key: prefix}
		}
		key, _ := c.AppendNull(own()) // fails only for a column that is not nullable
		return place{key: key, after: is[sql.AboveNull](cut), value: true}
	}
	key, exact, err := c.AppendBound(ctx, own(), cutKey(cut))
	switch {
	case err != nil:
		// The value has no place among the keys, so only a comparison can tell.
		return place{key: prefix, after: upper, loose: true}
	case !exact:
		return place{key: key, after: upper, value: true, loose: true}
	}
	return place{key: key, after: is[sql.Above](cut), value: true}
}

// admits reports whether a row belongs to the interval. values holds the row's
// values for ix.Columns.
func (in *Interval) admits(ctx context.Context, ix *Index, values sql.Row) (bool, error) {
	for _, r := range in.ranges {
		inside := true
		for i := 0; inside && i < len(r); i++ {
			if !restricts(r[i]) {
				continue
			}
			t := BoundType(ix.Table.Layout.Field(ix.Columns[i]).Type)
			pastLow, err := isPast(ctx, t, values[i], r[i].LowerBound)
			if err != nil {
				return false, err
			}
			pastHigh, err := isPast(ctx, t, values[i], r[i].UpperBound)
			if err != nil {
				return false, err
			}
			inside = pastLow && !pastHigh
		}
		if inside {
			return true, nil
		}
	}
	return false, nil
}

// BoundType returns the type in which to compare a column's values with others.
// The column's own would round those, or refuse them.
func BoundType(column sql.Type) sql.Type {
	switch {
	case types.IsTime(column):
		return types.DatetimeMaxPrecision
	case types.IsFloat(column):
		return types.Float64
	case types.IsDecimal(column):
		return types.InternalDecimalType
	case column.Type() == sqltypes.Geometry:
		return decodedGeometry{}
	}
	return column
}

// decodedGeometry takes no raw bytes, whose decoding could exhaust memory.
type decodedGeometry struct{ types.GeometryType }

func (t decodedGeometry) Promote() sql.Type { return t }

func (t decodedGeometry) Convert(ctx context.Context, v any) (any, sql.ConvertInRange, error) {
	if _, decoded := v.(types.GeometryValue); !decoded && v != nil {
		return nil, sql.InRange, sql.ErrSpatialTypeConversion.New()
	}
	return t.GeometryType.Convert(ctx, v)
}

// isPast reports whether v sorts after the cut.
func isPast(ctx context.Context, t sql.Type, v any, cut sql.MySQLRangeCut) (bool, error) {
	switch {
	case is[sql.BelowNull](cut):
		return true, nil
	case v == nil || is[sql.AboveAll](cut):
		return false, nil
	case is[sql.AboveNull](cut):
		return true, nil
	}
	order, err := t.Compare(ctx, v, cutKey(cut))
	return order > 0 || order == 0 && is[sql.Below](cut), err
}

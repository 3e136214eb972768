package table

import (
	"encoding/binary"
	"math"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/inclldb/incll/internal/keycodec"
	"github.com/inclldb/incll/internal/rowcodec"
)

// A spatial entry starts with its shape's bounding box:
//
//	class  1 byte: the box is no wider than reach(class)
//	minX, maxX, minY, maxY  8 bytes each, in an order-preserving form
//
// Within a class, the boxes that meet a query's lie in one range of minX. The
// other three numbers then decide, without reading the row.
const (
	boxSize = 1 + 4*8
	classes = 16
)

type box struct{ minX, maxX, minY, maxY float64 }

// reach grows eightfold with each class, from points to any width at all.
func reach(class byte) float64 {
	switch class {
	case 0:
		return 0
	case classes - 1:
		return math.Inf(1)
	}
	return math.Ldexp(1, 3*int(class)-18)
}

func appendFloat(dst []byte, f float64) []byte {
	u := math.Float64bits(f)
	if f < 0 {
		u = ^u
	} else {
		u |= 1 << 63
	}
	return binary.BigEndian.AppendUint64(dst, u)
}

func floatAt(b []byte) float64 {
	u := binary.BigEndian.Uint64(b)
	if u>>63 == 0 {
		return math.Float64frombits(^u)
	}
	return math.Float64frombits(u &^ (1 << 63))
}

func appendBox(dst []byte, l *rowcodec.Layout, row []byte, column int) ([]byte, error) {
	v, err := l.Box(row, column)
	if err != nil {
		return dst, err
	}
	shape, ok := v.(types.GeometryValue)
	if !ok {
		return dst, sql.ErrNullableSpatialIdx.New()
	}
	minX, minY, maxX, maxY := shape.BBox()
	class := byte(0)
	for class < classes-1 && maxX-minX > reach(class) {
		class++
	}
	dst = append(dst, class)
	for _, f := range [...]float64{minX, maxX, minY, maxY} {
		dst = appendFloat(dst, f)
	}
	return dst, nil
}

// meets reports whether the entry's box touches q.
func (q *box) meets(key []byte) bool {
	return len(key) >= boxSize && floatAt(key[1:]) <= q.maxX && floatAt(key[9:]) >= q.minX &&
		floatAt(key[17:]) <= q.maxY && floatAt(key[25:]) >= q.minY
}

// boxIntervals finds the shapes that may touch the box with r's two corners.
func boxIntervals(r sql.MySQLRange) ([]Interval, error) {
	low, okLow := cutKey(r[0].LowerBound).(types.Point)
	high, okHigh := cutKey(r[0].UpperBound).(types.Point)
	if !okLow || !okHigh {
		return nil, sql.ErrInvalidGISData.New("a spatial lookup")
	}
	q := &box{low.X, high.X, low.Y, high.Y}
	intervals := make([]Interval, classes)
	for class := range byte(classes) {
		// Twice the reach leaves room for rounding.
		intervals[class] = Interval{
			start: appendFloat([]byte{class}, q.minX-2*reach(class)),
			end:   keycodec.PrefixEnd(appendFloat([]byte{class}, q.maxX)),
			box:   q,
		}
	}
	return intervals, nil
}

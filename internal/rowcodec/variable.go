package rowcodec

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"

	"github.com/cockroachdb/apd/v3"
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"
)

// AppendBytes appends the stored form of v, which is not NULL, for a field that is not a scalar.
func (f *Field) AppendBytes(ctx context.Context, dst []byte, v any) ([]byte, error) {
	out, ok, err := f.appendNative(ctx, dst, v)
	if ok || err != nil {
		return out, err
	}
	converted, err := f.convert(ctx, v)
	if err != nil {
		return dst, err
	}
	if out, ok, err = f.appendNative(ctx, dst, converted); !ok && err == nil {
		err = f.mismatch(v)
	}
	return out, err
}

func (f *Field) appendNative(ctx context.Context, dst []byte, v any) ([]byte, bool, error) {
	switch f.Kind {
	case String, Bytes:
		switch v := v.(type) {
		case string:
			return append(dst, v...), true, nil
		case []byte:
			return append(dst, v...), true, nil
		}
	case BigDecimal:
		var scaled apd.BigInt
		if d, ok := v.(*apd.Decimal); ok && f.Scaled(&scaled, d) {
			sign := byte(0)
			if scaled.Sign() < 0 {
				sign = 1
			}
			return append(append(dst, sign), scaled.Bytes()...), true, nil
		}
	case JSON:
		if w, ok := v.(sql.JSONWrapper); ok {
			doc, err := w.ToInterface(ctx)
			if err == nil {
				dst, err = appendJSON(dst, doc, 0)
			}
			return dst, true, err
		}
	case Geometry:
		if g, ok := v.(types.GeometryValue); ok {
			return append(dst, g.Serialize()...), true, nil
		}
	}
	return dst, false, nil
}

// BoxBytes is the inverse of AppendBytes. The value shares no memory with b.
func (f *Field) BoxBytes(b []byte) (any, error) {
	switch f.Kind {
	case String:
		return string(b), nil
	case BigDecimal:
		if len(b) == 0 || b[0] > 1 {
			return nil, fmt.Errorf("%w: bad decimal sign", ErrCorrupt)
		}
		d := &apd.Decimal{Negative: b[0] == 1, Exponent: int32(-f.Scale)}
		d.Coeff.SetBytes(b[1:])
		return d, nil
	case JSON:
		r := jsonReader{rest: b}
		doc := r.value(0)
		if r.failed || len(r.rest) != 0 {
			return nil, fmt.Errorf("%w: bad JSON document", ErrCorrupt)
		}
		return types.JSONDocument{Val: doc}, nil
	case Geometry:
		return decodeGeometry(b)
	}
	return append([]byte{}, b...), nil
}

const (
	sridSize      = 4
	wkbHeaderSize = 5
	pointSize     = 16
)

// decodeGeometry reads the value itself because go-mysql-server's reader trusts
// the counts that it finds, and refuses some shapes that its functions produce.
func decodeGeometry(b []byte) (any, error) {
	if len(b) >= sridSize {
		r := wkbReader{rest: b[sridSize:], srid: binary.LittleEndian.Uint32(b)}
		if g := r.shape(0); !r.failed && len(r.rest) == 0 {
			return g, nil
		}
	}
	return nil, fmt.Errorf("%w: bad geometry", ErrCorrupt)
}

type wkbReader struct {
	rest   []byte
	srid   uint32
	failed bool
}

func (r *wkbReader) take(n int) []byte {
	if len(r.rest) < n {
		r.failed, r.rest = true, nil
		return bytes.Repeat([]byte{0}, n)
	}
	b := r.rest[:n]
	r.rest = r.rest[n:]
	return b
}

// list reads a count and then that many elements.
func list[T any](r *wkbReader, element func() T) []T {
	out := []T{}
	for n := binary.LittleEndian.Uint32(r.take(4)); n > 0 && !r.failed; n-- {
		out = append(out, element())
	}
	return out
}

// members reads a list of shapes that must all be a T.
func members[T types.GeometryValue](r *wkbReader, depth int) []T {
	return list(r, func() T {
		g, ok := r.shape(depth + 1).(T)
		r.failed = r.failed || !ok
		return g
	})
}

func (r *wkbReader) point() types.Point {
	p, _, err := types.DeserializePoint(r.take(pointSize), false, r.srid)
	r.failed = r.failed || err != nil
	return p
}

func (r *wkbReader) line() types.LineString {
	return types.LineString{SRID: r.srid, Points: list(r, r.point)}
}

func (r *wkbReader) shape(depth int) types.GeometryValue {
	if header := r.take(wkbHeaderSize); header[0] == 1 && depth <= maxDepth {
		switch binary.LittleEndian.Uint32(header[1:]) {
		case types.WKBPointID:
			return r.point()
		case types.WKBLineID:
			return r.line()
		case types.WKBPolyID:
			return types.Polygon{SRID: r.srid, Lines: list(r, r.line)}
		case types.WKBMultiPointID:
			return types.MultiPoint{SRID: r.srid, Points: members[types.Point](r, depth)}
		case types.WKBMultiLineID:
			return types.MultiLineString{SRID: r.srid, Lines: members[types.LineString](r, depth)}
		case types.WKBMultiPolyID:
			return types.MultiPolygon{SRID: r.srid, Polygons: members[types.Polygon](r, depth)}
		case types.WKBGeomCollID:
			return types.GeomColl{SRID: r.srid, Geoms: members[types.GeometryValue](r, depth)}
		}
	}
	r.failed = true
	return nil
}

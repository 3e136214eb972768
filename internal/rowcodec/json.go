package rowcodec

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"reflect"
	"slices"
	"time"

	"github.com/cockroachdb/apd/v3"
	"github.com/dolthub/go-mysql-server/sql/types"
)

// A JSON value is a tag and a payload. Text would lose the difference between
// integers, doubles, decimals and times, which JSON_TYPE and comparisons see.
const (
	jsonNull    = iota
	jsonFalse   // no payload
	jsonTrue    // no payload
	jsonDouble  // 8 bytes, little-endian
	jsonInt     // zig-zag varint
	jsonUint    // varint
	jsonString  // varint length, bytes
	jsonArray   // varint count, values
	jsonObject  // varint count, then for each member in byte order of the names: varint length, name, value
	jsonDecimal // varint length, digits as text
	jsonTime    // zig-zag varint of microseconds since 1970
)

// maxDepth bounds recursion. It is the depth at which encoding/json gives up.
const maxDepth = 10000

func appendString(dst []byte, s string) []byte {
	return append(binary.AppendUvarint(dst, uint64(len(s))), s...)
}

func appendJSON(dst []byte, v any, depth int) (_ []byte, err error) {
	if depth > maxDepth {
		return dst, fmt.Errorf("the JSON document is nested more than %d deep", maxDepth)
	}
	switch v := v.(type) {
	case nil:
		return append(dst, jsonNull), nil
	case bool:
		if v {
			return append(dst, jsonTrue), nil
		}
		return append(dst, jsonFalse), nil
	case float32, float64:
		return binary.LittleEndian.AppendUint64(append(dst, jsonDouble), math.Float64bits(reflect.ValueOf(v).Float())), nil
	case int, int8, int16, int32, int64:
		return binary.AppendVarint(append(dst, jsonInt), reflect.ValueOf(v).Int()), nil
	case uint, uint8, uint16, uint32, uint64:
		return binary.AppendUvarint(append(dst, jsonUint), reflect.ValueOf(v).Uint()), nil
	case string:
		return appendString(append(dst, jsonString), v), nil
	case *apd.Decimal:
		return appendString(append(dst, jsonDecimal), v.Text('f')), nil
	case time.Time:
		return binary.AppendVarint(append(dst, jsonTime), v.UnixMicro()), nil
	case types.JSONDocument:
		return appendJSON(dst, v.Val, depth+1)
	case []any:
		dst = binary.AppendUvarint(append(dst, jsonArray), uint64(len(v)))
		for _, element := range v {
			if dst, err = appendJSON(dst, element, depth+1); err != nil {
				break
			}
		}
		return dst, err
	case map[string]any:
		dst = binary.AppendUvarint(append(dst, jsonObject), uint64(len(v)))
		for _, name := range slices.Sorted(maps.Keys(v)) {
			if dst, err = appendJSON(appendString(dst, name), v[name], depth+1); err != nil {
				break
			}
		}
		return dst, err
	}
	// Functions build documents from other Go types too; their text says what they mean.
	text, err := types.MarshallJsonValue(v)
	if err != nil {
		return dst, err
	}
	var plain any
	if err := json.Unmarshal(text, &plain); err != nil {
		return dst, err
	}
	return appendJSON(dst, plain, depth)
}

type jsonReader struct {
	rest   []byte
	failed bool
}

func (r *jsonReader) take(n uint64) []byte {
	if n > uint64(len(r.rest)) {
		r.failed, r.rest = true, nil
		return nil
	}
	b := r.rest[:n]
	r.rest = r.rest[n:]
	return b
}

func (r *jsonReader) uvarint() uint64 {
	u, n := binary.Uvarint(r.rest)
	if n <= 0 {
		r.failed, r.rest = true, nil
		return 0
	}
	r.rest = r.rest[n:]
	return u
}

func (r *jsonReader) varint() int64 {
	u := r.uvarint()
	return int64(u>>1) ^ -int64(u&1)
}

func (r *jsonReader) string() string { return string(r.take(r.uvarint())) }

func (r *jsonReader) value(depth int) any {
	tag := r.take(1)
	if tag == nil || depth > maxDepth {
		r.failed = true
		return nil
	}
	switch tag[0] {
	case jsonNull:
		return nil
	case jsonFalse, jsonTrue:
		return tag[0] == jsonTrue
	case jsonDouble:
		if b := r.take(8); b != nil {
			return math.Float64frombits(binary.LittleEndian.Uint64(b))
		}
	case jsonInt:
		return r.varint()
	case jsonUint:
		return r.uvarint()
	case jsonString:
		return r.string()
	case jsonDecimal:
		if d, _, err := apd.NewFromString(r.string()); err == nil {
			return d
		}
	case jsonTime:
		return time.UnixMicro(r.varint()).UTC()
	case jsonArray:
		array := []any{}
		for n := r.uvarint(); n > 0 && !r.failed; n-- {
			array = append(array, r.value(depth+1))
		}
		return array
	case jsonObject:
		object := map[string]any{}
		for n := r.uvarint(); n > 0 && !r.failed; n-- {
			name := r.string()
			object[name] = r.value(depth + 1)
		}
		return object
	}
	r.failed = true
	return nil
}

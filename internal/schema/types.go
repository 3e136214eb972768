package schema

import (
	"fmt"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/dolthub/vitess/go/sqltypes"
	"github.com/dolthub/vitess/go/vt/proto/query"
)

// Type is a column's type.
type Type struct {
	Name string `json:"name"`
	// Length counts a CHAR's or VARCHAR's characters, another string's bytes, a
	// decimal's digits, a BIT's bits or a vector's dimensions.
	Length int64 `json:"length,omitempty"`
	// Scale counts the digits after the point, of a decimal or of seconds.
	Scale     int     `json:"scale,omitempty"`
	Collation string  `json:"collation,omitempty"`
	Members   []Text  `json:"members,omitempty"`
	SRID      *uint32 `json:"srid,omitempty"`
}

// plainTypes are the types that a name describes, an SRID aside.
var plainTypes = map[string]sql.Type{
	"boolean": types.Boolean, "null": types.Null,
	"tinyint": types.Int8, "tinyint unsigned": types.Uint8,
	"smallint": types.Int16, "smallint unsigned": types.Uint16,
	"mediumint": types.Int24, "mediumint unsigned": types.Uint24,
	"int": types.Int32, "int unsigned": types.Uint32,
	"bigint": types.Int64, "bigint unsigned": types.Uint64,
	"float": types.Float32, "double": types.Float64,
	"date": types.Date, "time": types.Time, "year": types.Year, "json": types.JSON,
	"geometry": types.GeometryType{}, "geometrycollection": types.GeomCollType{},
	"point": types.PointType{}, "multipoint": types.MultiPointType{},
	"linestring": types.LineStringType{}, "multilinestring": types.MultiLineStringType{},
	"polygon": types.PolygonType{}, "multipolygon": types.MultiPolygonType{},
}

// sizedTypes are the types that take parameters.
var sizedTypes = map[string]query.Type{
	"char": sqltypes.Char, "varchar": sqltypes.VarChar, "text": sqltypes.Text,
	"binary": sqltypes.Binary, "varbinary": sqltypes.VarBinary, "blob": sqltypes.Blob,
	"datetime": sqltypes.Datetime, "timestamp": sqltypes.Timestamp, "decimal": sqltypes.Decimal,
	"bit": sqltypes.Bit, "enum": sqltypes.Enum, "set": sqltypes.Set, "vector": sqltypes.Vector,
}

// TypeOf describes t. A string type that names no collation gets fallback.
func TypeOf(t sql.Type, fallback sql.CollationID) (Type, error) {
	if v, ok := t.(sql.SystemVariableType); ok {
		t = v.UnderlyingType()
	}
	d := Type{Name: typeName(t)}
	if d.Name == "" {
		return d, fmt.Errorf("a column cannot have the type %s", t)
	}
	if c, ok := t.(sql.TypeWithCollation); ok {
		if c.Collation() != sql.Collation_Unspecified {
			fallback = c.Collation()
		}
		d.Collation = fallback.Name()
	}
	switch t := t.(type) {
	case sql.StringType:
		d.Length = t.MaxByteLength()
		if d.Name == "char" || d.Name == "varchar" {
			d.Length = t.MaxCharacterLength()
		}
	case sql.DecimalType:
		d.Length, d.Scale = int64(t.Precision()), int(t.Scale())
	case sql.DatetimeType:
		d.Scale = t.Precision()
	case types.BitType:
		d.Length = int64(t.NumberOfBits())
	case types.VectorType:
		d.Length = int64(t.Dimensions)
	case interface{ Values() []string }:
		for _, member := range t.Values() {
			d.Members = append(d.Members, Text(member))
		}
	case sql.SpatialColumnType:
		if srid, defined := t.GetSpatialTypeSRID(); defined {
			d.SRID = &srid
		}
	}
	return d, nil
}

func typeName(t sql.Type) string {
	for name, base := range sizedTypes {
		if base == t.Type() {
			return name
		}
	}
	for name, plain := range plainTypes {
		// Geometries share a wire type, as do BOOLEAN and TINYINT.
		shared := t.Type() == sqltypes.Geometry || t.Type() == sqltypes.Int8
		if plain.Type() == t.Type() && (!shared || plain.String() == t.String()) {
			return name
		}
	}
	return ""
}

// SQL returns the type that d describes.
func (d Type) SQL() (sql.Type, error) {
	if t, ok := plainTypes[d.Name]; ok {
		if spatial, ok := t.(sql.SpatialColumnType); ok && d.SRID != nil {
			return spatial.SetSRID(*d.SRID), nil
		}
		return t, nil
	}
	base, ok := sizedTypes[d.Name]
	if !ok {
		return nil, fmt.Errorf("unknown column type %q", d.Name)
	}
	collation, err := ParseCollation(d.Collation)
	if err != nil {
		return nil, err
	}
	members := make([]string, len(d.Members))
	for i, member := range d.Members {
		members[i] = string(member)
	}
	switch base {
	case sqltypes.Datetime, sqltypes.Timestamp:
		return types.CreateDatetimeType(base, d.Scale)
	case sqltypes.Decimal:
		return types.CreateColumnDecimalType(uint8(d.Length), uint8(d.Scale))
	case sqltypes.Bit:
		return types.CreateBitType(uint8(d.Length))
	case sqltypes.Vector:
		return types.CreateVectorType(int(d.Length))
	case sqltypes.Enum:
		return types.CreateEnumType(members, collation)
	case sqltypes.Set:
		return types.CreateSetType(members, collation)
	}
	return types.CreateString(base, d.Length, collation)
}

// ParseCollation returns the collation of a stored name.
func ParseCollation(name string) (sql.CollationID, error) {
	return sql.ParseCollation("", name, false)
}

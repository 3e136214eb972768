package driver

import (
	dbsql "database/sql"
	"database/sql/driver"
	"reflect"
	"strings"
	"time"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/dolthub/vitess/go/sqltypes"
)

// valueKind groups the SQL types by the Go type of their values.
type valueKind uint8

const (
	textKind valueKind = iota
	binaryKind
	integerKind
	floatKind
	timeKind
)

func kindOf(t sql.Type) valueKind {
	switch wire := t.Type(); {
	case sqltypes.IsIntegral(wire):
		return integerKind
	case sqltypes.IsFloat(wire):
		return floatKind
	case wire == sqltypes.Date, wire == sqltypes.Datetime, wire == sqltypes.Timestamp:
		return timeKind
	case sqltypes.IsBinary(wire), wire == sqltypes.Bit, wire == sqltypes.TypeJSON, wire == sqltypes.Geometry, wire == sqltypes.Vector:
		return binaryKind
	}
	return textKind
}

var (
	_ driver.RowsColumnTypeDatabaseTypeName = (*rows)(nil)
	_ driver.RowsColumnTypeLength           = (*rows)(nil)
	_ driver.RowsColumnTypeNullable         = (*rows)(nil)
	_ driver.RowsColumnTypePrecisionScale   = (*rows)(nil)
	_ driver.RowsColumnTypeScanType         = (*rows)(nil)
)

// ColumnTypeDatabaseTypeName follows the network driver: "VARCHAR", "UNSIGNED INT".
func (r *rows) ColumnTypeDatabaseTypeName(i int) string {
	t := r.schema[i].Type
	name := strings.ToUpper(t.String())
	if end := strings.IndexAny(name, "( "); end >= 0 {
		name = name[:end]
	}
	if types.IsUnsigned(t) {
		return "UNSIGNED " + name
	}
	return name
}

func (r *rows) ColumnTypeNullable(i int) (nullable, known bool) { return r.schema[i].Nullable, true }

func (r *rows) ColumnTypeLength(i int) (int64, bool) {
	if t, ok := r.schema[i].Type.(sql.StringType); ok {
		return t.MaxCharacterLength(), true
	}
	return 0, false
}

func (r *rows) ColumnTypePrecisionScale(i int) (precision, scale int64, known bool) {
	switch t := r.schema[i].Type.(type) {
	case sql.DecimalType:
		return int64(t.Precision()), int64(t.Scale()), true
	case sql.DatetimeType:
		return int64(t.Precision()), int64(t.Precision()), t.Type() != sqltypes.Date
	}
	return 0, 0, false
}

func (r *rows) ColumnTypeScanType(i int) reflect.Type {
	col := r.schema[i]
	if col.Type.Type() == sqltypes.Uint64 {
		return scanType[uint64, dbsql.Null[uint64]](col)
	}
	switch kindOf(col.Type) {
	case integerKind:
		return scanType[int64, dbsql.NullInt64](col)
	case floatKind:
		return scanType[float64, dbsql.NullFloat64](col)
	case timeKind:
		return scanType[time.Time, dbsql.NullTime](col)
	case binaryKind:
		return reflect.TypeFor[[]byte]()
	}
	return scanType[string, dbsql.NullString](col)
}

func scanType[Plain, Nullable any](col *sql.Column) reflect.Type {
	if col.Nullable {
		return reflect.TypeFor[Nullable]()
	}
	return reflect.TypeFor[Plain]()
}

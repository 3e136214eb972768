package driver

import (
	"context"
	"database/sql/driver"
	"io"
	"math"
	"slices"
	"time"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/inclldb/incll/engine"
)

// rows streams a result from the session, or from memory once it is detached.
type rows struct {
	c       *conn
	ctx     context.Context
	schema  sql.Schema
	columns []string
	result  *engine.Result // nil once it is closed

	kept [][]driver.Value
	// err is how the result ended, io.EOF included. It follows the kept rows.
	err error
}

func (c *conn) newRows(ctx context.Context, result *engine.Result) *rows {
	schema := result.Schema()
	if schema == nil {
		return &rows{err: io.EOF}
	}
	if !slices.EqualFunc(c.columns, schema, func(name string, col *sql.Column) bool { return name == col.Name }) {
		c.columns = make([]string, len(schema))
		for i, col := range schema {
			c.columns[i] = col.Name
		}
	}
	c.open = &rows{c: c, ctx: ctx, schema: schema, columns: c.columns, result: result}
	return c.open
}

func (r *rows) Columns() []string { return r.columns }

func (r *rows) Next(dest []driver.Value) error {
	if len(r.kept) > 0 {
		copy(dest, r.kept[0])
		r.kept = r.kept[1:]
		return nil
	}
	return r.read(dest)
}

func (r *rows) read(dest []driver.Value) error {
	if r.result == nil {
		return r.err
	}
	row, err := r.result.Next()
	for i := 0; err == nil && i < len(dest); i++ {
		dest[i], err = goValue(r.c.session.Context(), r.schema[i].Type, row[i])
	}
	if err == nil {
		return nil
	}
	// Closing commits, and a failure to do so must not pass for the end of the rows.
	if closeErr := r.Close(); err == io.EOF && closeErr != nil {
		err = closeErr
	}
	r.err = r.c.failure(r.ctx, err)
	return r.err
}

// detach reads the remaining rows into memory.
func (r *rows) detach() {
	for {
		row := make([]driver.Value, len(r.schema))
		if r.read(row) != nil {
			return
		}
		r.kept = append(r.kept, row)
	}
}

func (r *rows) Close() error {
	result := r.result
	if result == nil {
		return nil
	}
	r.result, r.c.open, r.err = nil, nil, io.EOF
	if err := result.Close(); err != nil {
		return r.c.failure(r.ctx, err)
	}
	return nil
}

// goValue converts a value of the engine. Where an expression yields a Go type
// other than its SQL type's own, the value goes by way of its text.
func goValue(ctx *sql.Context, t sql.Type, value any) (driver.Value, error) {
	if value == nil {
		return nil, nil
	}
	kind := kindOf(t)
	if v, ok := direct(kind, value); ok {
		return v, nil
	}
	encoded, err := t.SQL(ctx, nil, value)
	if err != nil || encoded.IsNull() {
		return nil, err
	}
	text := encoded.Raw()
	switch kind {
	case binaryKind:
		return append([]byte{}, text...), nil
	case textKind:
		return string(text), nil
	}
	if value, _, err = t.Convert(ctx, string(text)); err == nil {
		if v, ok := direct(kind, value); ok {
			return v, nil
		}
	}
	return string(text), nil
}

func direct(kind valueKind, value any) (driver.Value, bool) {
	switch v := value.(type) {
	case int64:
		return value, kind == integerKind
	case int32:
		return int64(v), kind == integerKind
	case int16:
		return int64(v), kind == integerKind
	case int8:
		return int64(v), kind == integerKind
	case uint64:
		if v > math.MaxInt64 {
			return value, kind == integerKind
		}
		return int64(v), kind == integerKind
	case uint32:
		return int64(v), kind == integerKind
	case uint16:
		return int64(v), kind == integerKind
	case uint8:
		return int64(v), kind == integerKind
	case float32, float64:
		return value, kind == floatKind
	case string:
		return value, kind == textKind
	case time.Time:
		if v.Equal(types.ZeroTime) {
			return time.Time{}, kind == timeKind
		}
		return value, kind == timeKind && v.Location() == time.UTC
	}
	return nil, false
}

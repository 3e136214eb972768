package engine

import (
	"context"
	"io"
	"time"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/dolthub/vitess/go/sqltypes"

	"github.com/inclldb/incll/engine/internal/compile"
)

// Result is the outcome of a statement. One without a schema is complete. One
// with a schema has rows, and the statement runs until they end or it is closed.
type Result struct {
	s      *Session
	schema sql.Schema
	ok     types.OkResult

	// Rows come from compiled, or else from first and then rows.
	compiled *compile.Result
	rows     sql.RowIter
	first    sql.Row
	text     textBatch

	// open is set between the session's enter and leave, and done once the
	// statement has no more to give.
	open, done               bool
	general, changesSettings bool
	err                      error

	cancel  context.CancelCauseFunc
	unwatch func() bool
	timer   *time.Timer
}

// Schema describes the rows, or is nil if the statement returns none.
func (r *Result) Schema() sql.Schema { return r.schema }

// OK is the outcome of a statement that returns no rows.
func (r *Result) OK() types.OkResult { return r.ok }

// startGeneral reads the first row, which alone tells whether a statement such
// as CALL returns rows.
func (r *Result) startGeneral(schema sql.Schema, rows sql.RowIter) error {
	r.rows = rows
	row, err := rows.Next(r.s.ctx)
	if len(schema) > 0 && !types.IsOkResultSchema(schema) && !types.IsOkResult(row) {
		r.schema, r.first = schema, row
		if err == io.EOF {
			return r.closeRows()
		}
		return err
	}
	for ; err == nil; row, err = rows.Next(r.s.ctx) {
		if types.IsOkResult(row) {
			r.ok = row[0].(types.OkResult)
		}
	}
	if err == io.EOF {
		return nil
	}
	return err
}

// settle is deferred by each step of a statement, and ends it if it has failed,
// panicked or is done.
func (r *Result) settle(err *error) {
	if p := recover(); p != nil {
		*err = r.s.crashed(p)
	}
	if *err == nil && !r.done {
		return
	}
	if *err != nil {
		// Undone first, or closing the rows would commit.
		*err = r.s.state.EndStatement(r.s.ctx, *err)
	}
	if closeErr := r.closeRows(); *err == nil {
		*err = closeErr
	}
	r.done, r.first = true, nil
	r.err = r.s.leave(*err)
	*err = r.err
}

func (r *Result) closeRows() (err error) {
	defer func() {
		if p := recover(); p != nil {
			err = r.s.crashed(p)
		}
	}()
	if rows := r.rows; rows != nil {
		r.rows = nil
		return rows.Close(r.s.ctx)
	}
	if r.compiled != nil {
		return r.compiled.Close(r.s.ctx)
	}
	return nil
}

// Next returns the next row, or io.EOF once the statement has ended well.
func (r *Result) Next() (sql.Row, error) {
	r.s.mu.Lock()
	defer r.s.mu.Unlock()
	var row sql.Row
	if r.open {
		row, _ = r.step() // the error is kept in r.err
	}
	switch {
	case r.err != nil:
		return nil, r.err
	case r.done:
		return nil, io.EOF
	}
	return row, nil
}

func (r *Result) step() (row sql.Row, err error) {
	defer r.settle(&err)
	return r.nextRow()
}

// nextRow sets done in place of returning io.EOF.
func (r *Result) nextRow() (row sql.Row, err error) {
	ctx := r.s.ctx
	switch err = ctx.Err(); {
	case err != nil:
	case r.compiled != nil:
		row, err = r.compiled.Next(ctx)
	case r.first != nil:
		row, r.first = r.first, nil
	case r.rows != nil:
		row, err = r.rows.Next(ctx)
	default:
		err = io.EOF
	}
	if err == io.EOF {
		r.done = true
		return nil, nil
	}
	return row, err
}

// Close ends the statement without reading its other rows.
func (r *Result) Close() error {
	r.s.mu.Lock()
	defer r.s.mu.Unlock()
	return r.close()
}

func (r *Result) close() (err error) {
	if r.open {
		r.done = true
		r.settle(&err)
	}
	return err
}

// abandon undoes the statement, if it is still running.
func (r *Result) abandon() {
	if r.open {
		var err error = errInterrupted
		r.settle(&err)
	}
}

// textBatch holds rows of the general path as the text protocol sends them.
type textBatch struct {
	rows   [][]sqltypes.Value
	values []sqltypes.Value
	data   []byte
}

const (
	maxBatchValues = 4096
	maxBatchBytes  = 64 << 10
)

// nextText returns some rows as text, valid until the session's next call. When
// no more follow, the statement has ended.
func (r *Result) nextText() (rows [][]sqltypes.Value, more bool, err error) {
	r.s.mu.Lock()
	defer r.s.mu.Unlock()
	if !r.open {
		return nil, false, r.err
	}
	defer r.settle(&err)
	if r.compiled != nil {
		if err = r.s.ctx.Err(); err == nil {
			rows, more, err = r.compiled.NextBatch(r.s.ctx)
		}
		r.done = !more
		return rows, more, err
	}
	b := &r.text
	if cap(b.data) > 4*maxBatchBytes {
		*b = textBatch{}
	}
	b.rows, b.values, b.data = b.rows[:0], b.values[:0], b.data[:0]
	for len(b.values) < maxBatchValues && len(b.data) < maxBatchBytes {
		row, err := r.nextRow()
		if err == nil && !r.done {
			err = b.add(r.s.ctx, r.schema, row)
		}
		if err != nil || r.done {
			return b.rows, false, err
		}
	}
	return b.rows, true, nil
}

func (b *textBatch) add(ctx *sql.Context, schema sql.Schema, row sql.Row) error {
	first := len(b.values)
	for i, column := range schema {
		v := sqltypes.NULL
		if row[i] != nil {
			// The type may write into the spare room, or return bytes of its own.
			start := len(b.data)
			text, err := column.Type.SQL(ctx, b.data[start:], row[i])
			if err != nil {
				return err
			}
			b.data = append(b.data, text.Raw()...)
			v = sqltypes.MakeTrusted(text.Type(), b.data[start:len(b.data):len(b.data)])
		}
		b.values = append(b.values, v)
	}
	b.rows = append(b.rows, b.values[first:])
	return nil
}

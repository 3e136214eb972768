package compile

import (
	"cmp"
	"io"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/dolthub/vitess/go/sqltypes"
	"github.com/dolthub/vitess/go/vt/proto/query"

	"github.com/inclldb/incll/internal/rowcodec"
)

// Form says how a Result gives its rows.
type Form uint8

const (
	// Boxed rows come from Next, as from any sql.RowIter.
	Boxed Form = iota
	// Text rows come from NextBatch, as the text protocol sends them.
	Text
)

// Rows are produced a batch at a time. Only until the first has been handed
// over can the general path take the statement.
const (
	maxBatchValues = 4096
	maxBatchBytes  = 128 << 10
)

// Result is the outcome of a compiled statement. If it has rows it must be closed.
type Result struct {
	session *Session
	entry   *entry
	program *program // nil once the statement has ended
	form    Form
	schema  sql.Schema
	outcome outcome

	count   int64 // rows so far
	more    bool  // after the batch
	pending bool  // the text batch has not been handed over
	charset sql.CharacterSetID

	boxed  []sql.Row
	at     int
	text   [][]sqltypes.Value
	values []sqltypes.Value
	data   []byte
}

// An output is a column of the result.
type output struct {
	column *column // if it is one of a table's
	boxed  func() any
	typ    sql.Type
	wire   query.Type
}

func (c *compiler) output(e sql.Expression) output {
	typ := c.program.schema[len(c.program.outputs)].Type
	o := output{boxed: c.boxed(e), typ: typ, wire: typ.Type()}
	if col := c.column(e); col != nil && col.Type.Equals(typ) && (col.HasText() || col.isString()) {
		o.column = col
	}
	return o
}

// Schema describes the rows, or is nil if the statement returns none. Each run
// of a program gives the same slice, which must not be changed.
func (r *Result) Schema() sql.Schema { return r.schema }

// OK is the outcome of a statement that returns no rows.
func (r *Result) OK() types.OkResult { return r.outcome.ok }

func (r *Result) reset(s *Session) {
	if cap(r.data) > 2*maxBatchBytes {
		r.text, r.values, r.data = nil, nil, nil
	}
	clear(r.boxed)
	*r = Result{session: s, boxed: r.boxed[:0], text: r.text[:0], values: r.values[:0], data: r.data[:0]}
}

// start runs a change to its end, or a query to the end of its first batch.
func (r *Result) start(ctx *sql.Context, form Form) error {
	p := r.program
	for _, f := range p.starts {
		f()
	}
	switch {
	case p.err != nil:
	case p.change != nil:
		p.change(&r.outcome)
	default:
		r.form, r.schema, r.charset = form, p.schema, ctx.GetCharacterSetResults()
		p.rows.open()
		r.fill()
	}
	if ctx.WarningCount() > 0 {
		p.fail(errGeneral)
	}
	return p.err
}

// fill produces the next batch.
func (r *Result) fill() {
	p := r.program
	r.boxed, r.at, r.text, r.values, r.data = r.boxed[:0], 0, r.text[:0], r.values[:0], r.data[:0]
	r.data, r.pending = slices.Grow(r.data, 1), true // a nil string would be sent as NULL
	for values, size := 0, 0; values < maxBatchValues && size < maxBatchBytes; values += len(p.outputs) {
		if r.more = p.err == nil && p.rows.next(); !r.more {
			return
		}
		r.count++
		if r.form == Text {
			r.addText()
			size = len(r.data)
			continue
		}
		row := make(sql.Row, len(p.outputs))
		for i := range row {
			row[i] = unsignZero(p.outputs[i].boxed())
		}
		for _, s := range p.sources {
			size += len(s.row)
		}
		r.boxed = append(r.boxed, row)
	}
}

func (r *Result) addText() {
	p, first := r.program, len(r.values)
	for i := range p.outputs {
		o, start := &p.outputs[i], len(r.data)
		wire := o.wire
		switch col := o.column; {
		case col != nil && col.isNull():
			r.values = append(r.values, sqltypes.NULL)
			continue
		case col != nil && col.Width > 0:
			r.data = col.AppendText(r.data, col.scalar())
		case col != nil && r.sendsAsStored(col):
			r.data = append(r.data, col.bytes()...)
		default:
			v := sqltypes.NULL
			if boxed := unsignZero(o.boxed()); boxed != nil {
				var err error
				v, err = o.typ.SQL(p.ctx, nil, boxed)
				p.reject(err)
			}
			r.data, wire = append(r.data, v.Raw()...), v.Type()
		}
		r.values = append(r.values, sqltypes.MakeTrusted(wire, r.data[start:len(r.data):len(r.data)]))
	}
	r.text = append(r.text, r.values[first:])
}

// sendsAsStored reports whether the column's current string needs no other character set.
func (r *Result) sendsAsStored(col *column) bool {
	charset := r.charset
	if charset == sql.CharacterSet_Unspecified || charset == sql.CharacterSet_binary {
		charset = col.collation.CharacterSet()
	}
	switch charset {
	case sql.CharacterSet_utf8mb4:
		return true
	case sql.CharacterSet_utf8mb3, sql.CharacterSet_latin1, sql.CharacterSet_ascii:
		if isASCII(view(col.bytes())) {
			return true
		}
	}
	return col.Kind == rowcodec.Bytes
}

// refill produces a batch after the first, when it is too late for the general path.
func (r *Result) refill(ctx *sql.Context) error {
	p := r.program
	p.ctx = ctx
	if r.fill(); p.err == nil && r.more {
		return nil
	}
	return r.finish(ctx, cmp.Or(p.cause, p.err))
}

// Next returns the next Boxed row, or io.EOF.
func (r *Result) Next(ctx *sql.Context) (sql.Row, error) {
	for r.at == len(r.boxed) {
		if !r.more {
			return nil, io.EOF
		}
		if err := r.refill(ctx); err != nil {
			return nil, err
		}
	}
	r.at++
	return r.boxed[r.at-1], nil
}

// NextBatch returns some Text rows, which are valid until the next call, and whether more may follow.
func (r *Result) NextBatch(ctx *sql.Context) (rows [][]sqltypes.Value, more bool, err error) {
	if !r.pending && r.more {
		err = r.refill(ctx)
	}
	if !r.pending || err != nil {
		return nil, false, err
	}
	r.pending = false
	return r.text, r.more, nil
}

// Close ends the statement, if reading its rows has not already.
func (r *Result) Close(ctx *sql.Context) error {
	if r.program == nil {
		return nil
	}
	return r.finish(ctx, nil)
}

// release gives the program back.
func (r *Result) release() {
	if p := r.program; p != nil {
		p.ctx, p.txn, p.values = nil, nil, nil
		r.session.cache.give(r.entry, p)
	}
	r.program, r.more = nil, false
}

// finish ends the statement. The program goes back first, because a commit takes long.
func (r *Result) finish(ctx *sql.Context, err error) error {
	r.release()
	if err = r.session.session.EndStatement(ctx, err); err != nil {
		r.boxed, r.at, r.pending = r.boxed[:0], 0, false
		return err
	}
	if r.schema != nil {
		r.noteRows()
		return nil
	}
	out, info := &r.outcome, r.session.session.GetLastQueryInfo()
	info.RowCount.Store(int64(out.ok.RowsAffected))
	if out.setsFound {
		info.FoundRows.Store(out.found)
	}
	if out.setsID {
		info.LastInsertId.Store(out.lastInsertID)
	}
	for _, ignored := range out.warnings {
		ctx.Session.Warn(&sql.Warning{Level: "Note", Code: sql.CastSQLError(ignored).Num, Message: ignored.Error()})
	}
	return nil
}

func (r *Result) noteRows() {
	info := r.session.session.GetLastQueryInfo()
	info.RowCount.Store(-1)
	info.FoundRows.Store(r.count)
}

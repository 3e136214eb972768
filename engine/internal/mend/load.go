package mend

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/cockroachdb/apd/v3"
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/transform"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/dolthub/vitess/go/mysql"
	"github.com/dolthub/vitess/go/sqltypes"
	"golang.org/x/text/encoding/charmap"

	"github.com/inclldb/incll/internal/sysvar"
)

// MySQL's error numbers.
const (
	errWrongFieldTerminators = 1083
	errTooFewFields          = 1261
	errTooManyFields         = 1262
	errOutOfRange            = 1264
	errTruncated             = 1265
	errWrongValue            = 1292
	errInvalidCharacters     = 1300
	errWrongValueForColumn   = 1366
	errTooLong               = 1406
	errLocalDisabled         = 3948
)

// loader is the source of the rows that LOAD DATA inserts. go-mysql-server's own
// splits quoted line breaks, ignores CHARACTER SET, turns the text "NULL" into
// NULL, and says nothing of missing fields.
type loader struct {
	*plan.LoadData
	file     io.Closer
	records  *recordReader
	codePage *charmap.Charmap

	targets []target
	// computed holds, for each column of the table, its SET or generating expression.
	computed []sql.Expression
	// output lists the table's columns in the order that the insert expects.
	output []int
	// lenient turns bad values into warnings.
	lenient bool
	rows    int
}

// target is where one field of a record goes: a user variable if named, else a column.
type target struct {
	variable string
	column   int
}

func loadData(ctx *sql.Context, n *plan.LoadData) (sql.RowIter, error) {
	l := &loader{LoadData: n, lenient: n.IsIgnore || !sql.LoadSqlMode(ctx).Strict()}
	if err := l.mapColumns(ctx); err != nil {
		return nil, err
	}
	file, err := openLocal(ctx, n.File)
	if err != nil {
		return nil, err
	}
	charset := "utf8mb4"
	if v, err := ctx.GetSessionVariable(ctx, "character_set_database"); err == nil {
		charset = fmt.Sprint(v)
	}
	in, page, err := decode(file, n.Charset, charset)
	if err != nil {
		_ = file.Close() // it was only read
		return nil, l.errorf(errInvalidCharacters, "%v", err)
	}
	l.file, l.records, l.codePage = file, newRecordReader(in, n), page
	return l, nil
}

func openLocal(ctx *sql.Context, name string) (io.ReadCloser, error) {
	if sysvar.Global(ctx, "local_infile") != int8(1) {
		return nil, mysql.NewSQLError(errLocalDisabled, "42000", "Loading local data is disabled; run SET GLOBAL local_infile = 1")
	}
	return ctx.LoadInfile(name)
}

func (l *loader) mapColumns(ctx *sql.Context) error {
	l.computed = make([]sql.Expression, len(l.DestSch))
	copy(l.computed, l.SetExprs)
	for _, name := range l.ColNames {
		l.output = append(l.output, l.DestSch.IndexOfColName(name))
	}
	if slices.ContainsFunc(l.UserVars, func(e sql.Expression) bool { return e != nil }) {
		return l.mapList()
	}
	// With no column list the insert takes whole rows, and computes nothing.
	for i, col := range l.DestSch {
		l.output = append(l.output, i)
		if !col.HiddenSystem {
			l.targets = append(l.targets, target{column: i})
		}
		if col.Generated == nil {
			continue
		}
		var err error
		l.computed[i], _, err = transform.Expr(ctx, col.Generated, func(_ *sql.Context, e sql.Expression) (sql.Expression, transform.TreeIdentity, error) {
			if f, ok := e.(*expression.GetField); ok {
				return f.WithIndex(l.DestSch.IndexOfColName(f.Name())), transform.NewTree, nil
			}
			return e, transform.SameTree, nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// mapList follows a column list up to the mark that markLoadFields left.
func (l *loader) mapList() error {
	columns := l.output
	if len(columns) == 0 {
		return l.errorf(errWrongFieldTerminators, "the column list names only variables, and no SET gives them to a column")
	}
	for _, e := range l.UserVars {
		if e == nil {
			l.targets, columns = append(l.targets, target{column: columns[0]}), columns[1:]
			continue
		}
		name := e.Children()[0].(*expression.UserVar).Name
		if name == endOfFields {
			break
		}
		l.targets = append(l.targets, target{variable: name})
	}
	return nil
}

func (l *loader) Next(ctx *sql.Context) (sql.Row, error) {
	row, err := l.next(ctx)
	if err != nil {
		// The client must have sent all of its file before it gets an answer,
		// and after a failure go-mysql-server may not call Close.
		_ = l.Close(ctx) // the file was only read
	}
	return row, err
}

func (l *loader) next(ctx *sql.Context) (sql.Row, error) {
	for heading := true; heading; {
		heading = int64(l.records.records) < l.IgnoreNum
		if err := l.records.next(heading); err == io.EOF {
			return nil, err
		} else if err != nil {
			return nil, l.errorf(errWrongFieldTerminators, "%v", err)
		}
	}
	l.rows++
	row, err := l.readRow(ctx)
	if err != nil {
		return nil, err
	}
	for _, generated := range []bool{false, true} {
		for i, e := range l.computed {
			if e == nil || generated != (l.DestSch[i].Generated != nil) {
				continue
			}
			if row[i], err = e.Eval(ctx, row); err != nil {
				return nil, err
			}
		}
	}
	out := make(sql.Row, len(l.output))
	for i, column := range l.output {
		out[i] = row[column]
	}
	return out, nil
}

// readRow gives the record's fields to their variables, and to a row of the table.
func (l *loader) readRow(ctx *sql.Context) (row sql.Row, err error) {
	fields := l.records.fields
	if err := l.checkShape(ctx); err != nil {
		return nil, err
	}
	row = make(sql.Row, len(l.DestSch))
	for i, t := range l.targets {
		switch {
		case t.variable != "" && (i >= len(fields) || fields[i].null):
			err = ctx.SetUserVariable(ctx, t.variable, nil, types.Null)
		case t.variable != "":
			err = ctx.SetUserVariable(ctx, t.variable, toUTF8(fields[i].text, l.codePage), types.LongText)
		case l.DestSch[t.column].Generated != nil:
		case i >= len(fields):
			row[t.column] = missing(ctx, l.DestSch[t.column])
		case !fields[i].null:
			row[t.column], err = l.value(ctx, l.DestSch[t.column], fields[i].text)
		}
		if err != nil {
			return nil, err
		}
	}
	return row, nil
}

func (l *loader) checkShape(ctx *sql.Context) error {
	r := l.records
	// MySQL keeps the CR of a CRLF in the last field and says nothing. It is
	// kept here only for a variable, which SET can trim, or for binary data.
	if r.strayCR && r.lineEnd == "\n" && len(r.fields) <= len(l.targets) {
		if t := l.targets[len(r.fields)-1]; t.variable == "" && !isBinary(l.DestSch[t.column].Type) {
			if l.rows == 1 {
				return l.errorf(errWrongFieldTerminators, "%v", errLineEnd(`\r\n`))
			}
			warn(ctx, errWrongFieldTerminators, "Row %d ends in CRLF; its last field keeps the CR", l.rows)
		}
	}
	switch {
	case len(r.fields) < len(l.targets):
		return l.complain(ctx, errTooFewFields, "Row %d doesn't contain data for all columns", l.rows)
	case len(r.fields) > len(l.targets) && (len(r.fields) > len(l.targets)+1 || len(r.fields[len(l.targets)].text) > 0):
		return l.complain(ctx, errTooManyFields, "Row %d was truncated; it contained more data than there were input columns", l.rows)
	}
	return nil
}

// missing is MySQL's value for a column that a short record does not reach.
func missing(ctx *sql.Context, col *sql.Column) any {
	if col.AutoIncrement {
		return nil
	}
	if col.Nullable && col.Default.IsLiteral() {
		if v, err := col.Default.Eval(ctx, nil); v == nil && err == nil {
			return nil
		}
	}
	return col.Type.Zero()
}

func isBinary(t sql.Type) bool {
	return types.IsBinaryType(t) && !types.IsJSON(t) || types.IsBit(t) || t.Type() == sqltypes.Geometry
}

// value converts a field for its column.
func (l *loader) value(ctx *sql.Context, col *sql.Column, raw []byte) (any, error) {
	var text any = slices.Clone(raw)
	if !isBinary(col.Type) {
		s := toUTF8(raw, l.codePage)
		if !utf8.ValidString(s) {
			return nil, l.errorf(errInvalidCharacters, "Invalid utf8mb4 character string %.40q for column '%s'; "+
				"name the file's encoding, as in CHARACTER SET latin1", s, col.Name)
		}
		if !types.IsText(col.Type) && !types.IsEnum(col.Type) && !types.IsSet(col.Type) {
			s = strings.TrimSpace(s)
		}
		text = s
	}
	convert := col.Type.Convert
	if t, ok := col.Type.(sql.RoundingNumberType); ok {
		convert = t.ConvertRound
	}
	v, inRange, err := convert(ctx, text)
	switch {
	case !isFinite(v):
		v = col.Type.Zero()
	case err == nil && inRange != sql.InRange:
		return v, l.complain(ctx, errOutOfRange, "Out of range value for column '%s' at row %d", col.Name, l.rows)
	case err == nil && v != nil && (len(raw) > 0 || !types.IsNumber(col.Type)):
		return v, nil
	case types.IsJSON(col.Type) || col.Type.Type() == sqltypes.Geometry:
		return nil, l.errorf(errWrongValueForColumn, "Incorrect value %.40q for column '%s': %v", text, col.Name, err)
	case types.ErrLengthBeyondLimit.Is(err) && types.IsText(col.Type):
		if !l.lenient {
			return nil, l.errorf(errTooLong, "Data too long for column '%s' at row %d", col.Name, l.rows)
		}
		return shorten(text, col.Type.(sql.StringType)), l.complain(ctx, errTruncated, "Data truncated for column '%s' at row %d", col.Name, l.rows)
	case v == nil || !types.IsNumber(col.Type) || !sql.ErrTruncatedIncorrect.Is(err):
		v = col.Type.Zero()
	}
	return v, l.complain(ctx, errWrongValueForColumn, "Incorrect value %.40q for column '%s' at row %d", text, col.Name, l.rows)
}

// isFinite is false for what go-mysql-server makes of "NaN" and "Infinity".
func isFinite(value any) bool {
	switch v := value.(type) {
	case *apd.Decimal:
		return v == nil || v.Form == apd.Finite
	case float32:
		return isFinite(float64(v))
	case float64:
		return !math.IsNaN(v) && !math.IsInf(v, 0)
	}
	return true
}

// shorten cuts a value to fit t, and text only between characters.
func shorten(value any, t sql.StringType) any {
	s, ok := value.(string)
	if !ok {
		return value.([]byte)[:t.MaxByteLength()]
	}
	characters := int64(0)
	for i, r := range s {
		if characters++; int64(i+utf8.RuneLen(r)) > t.MaxByteLength() || !types.IsTextBlob(t) && characters > t.MaxCharacterLength() {
			return s[:i]
		}
	}
	return s
}

// complain warns, or in a strict load fails.
func (l *loader) complain(ctx *sql.Context, number int, format string, args ...any) error {
	if !l.lenient {
		return l.errorf(number, format, args...)
	}
	warn(ctx, number, format, args...)
	return nil
}

// warn stops at the most warnings that the protocol can count, so that a large
// bad file neither fills memory nor wraps the count to zero.
func warn(ctx *sql.Context, number int, format string, args ...any) {
	if ctx.WarningCount() < math.MaxUint16 {
		ctx.Warn(number, format, args...)
	}
}

func (l *loader) errorf(number int, format string, args ...any) error {
	place := l.File
	if l.records != nil {
		place += fmt.Sprintf(", line %d", l.records.line)
	}
	return mysql.NewSQLError(number, mysql.SSUnknownSQLState, "%s: %s", place, fmt.Sprintf(format, args...))
}

func (l *loader) Close(*sql.Context) error {
	file := l.file
	if l.file = nil; file == nil {
		return nil
	}
	return file.Close()
}

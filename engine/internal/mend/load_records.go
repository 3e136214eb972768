package mend

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/dolthub/go-mysql-server/sql/plan"
)

// maxRecordSize bounds the memory that a file without terminators can take.
const maxRecordSize = 256 << 20

// field is one value of a record; text is valid until the next record is read.
type field struct {
	text []byte
	null bool
}

// recordReader splits a file by the FIELDS and LINES clauses of LOAD DATA.
// encoding/csv cannot: it has no escapes and no choice of quote or terminator.
type recordReader struct {
	in *bufio.Reader

	fieldEnd, lineEnd, lineStart string
	quote, escape                int // a byte, or none

	line    int // of the file, where the last record began
	lines   int // line feeds passed
	records int
	fields  []field
	text    []byte
	err     error // from in, other than io.EOF

	// strayCR says that the record's last field ended in a bare carriage return.
	strayCR bool
	// strayBreak is a bare line break of a kind other than lineEnd in the record.
	strayBreak byte
}

const none = -1

func newRecordReader(in *bufio.Reader, n *plan.LoadData) *recordReader {
	first := func(s string) int {
		if s == "" {
			return none
		}
		return int(s[0])
	}
	return &recordReader{
		in: in, fieldEnd: n.FieldsTerminatedBy, lineEnd: n.LinesTerminatedBy, lineStart: n.LinesStartingBy,
		quote: first(n.FieldsEnclosedBy), escape: first(n.FieldsEscapedBy),
	}
}

func (r *recordReader) peek(n int) []byte {
	next, err := r.in.Peek(n)
	if err != nil && err != io.EOF {
		r.err = err
	}
	return next
}

// take consumes s if it comes next.
func (r *recordReader) take(s string) bool {
	if next := r.peek(len(s)); string(next) != s {
		return false
	}
	for range len(s) {
		r.byte()
	}
	return true
}

// byte returns the next byte, or none at the end.
func (r *recordReader) byte() int {
	c, err := r.in.ReadByte()
	if err != nil {
		if err != io.EOF {
			r.err = err
		}
		return none
	}
	if c == '\n' {
		r.lines++
	}
	return int(c)
}

func (r *recordReader) peekByte() int {
	if next := r.peek(1); len(next) == 1 {
		return int(next[0])
	}
	return none
}

// next reads a record into r.fields. A heading is skipped without regard to
// quotes or LINES STARTING BY, as in MySQL.
func (r *recordReader) next(heading bool) error {
	for !heading && !r.take(r.lineStart) && r.byte() != none {
	}
	if r.peekByte() == none {
		return r.failure(io.EOF)
	}
	r.records++
	r.line, r.fields, r.text, r.strayBreak = r.lines+1, r.fields[:0], r.text[:0], 0
	for {
		last, err := r.readField(!heading && r.quote != none && r.peekByte() == r.quote)
		if err != nil || last {
			return r.failure(err)
		}
	}
}

// failure prefers an error of the stream, which would explain any other.
func (r *recordReader) failure(err error) error {
	if r.err != nil {
		return r.err
	}
	return err
}

// readField reads a field and its terminator, and says whether that ended the record.
func (r *recordReader) readField(enclosed bool) (last bool, err error) {
	if enclosed {
		r.byte()
	}
	start, escapedN, inside := len(r.text), false, enclosed
	r.strayCR = false
	for len(r.text)+len(r.fields) <= maxRecordSize {
		c := r.peekByte()
		if !inside {
			last = c == int(r.lineEnd[0]) && r.take(r.lineEnd)
			if last || c == none || c == int(r.fieldEnd[0]) && r.take(r.fieldEnd) {
				text := r.text[start:]
				null := escapedN && len(text) == 1 || !enclosed && r.quote != none && string(text) == "NULL"
				r.fields = append(r.fields, field{text, null})
				if last || c == none {
					return true, r.checkLineEnd(last)
				}
				return false, nil
			}
		}
		r.byte()
		r.strayCR = c == '\r' && !inside
		switch {
		case c == none:
			return true, errors.New("a quoted field is never closed; if it ends in a backslash, add ESCAPED BY ''")
		case c == r.escape && r.peekByte() != none && (c != r.quote || r.peekByte() == c):
			c = r.byte()
			escapedN = c == 'N'
			c = unescape(c)
		case c == r.quote && inside:
			if r.peekByte() == c {
				r.byte()
			} else if r.atTerminator() {
				inside = false
				continue
			} else if err := r.checkBreakAfterQuote(); err != nil {
				return true, err
			}
		case !inside && (c == '\n' || c == '\r'):
			r.strayBreak = byte(c)
		}
		r.text = append(r.text, byte(c))
	}
	return true, fmt.Errorf("the row is longer than %d MiB; check LINES TERMINATED BY", maxRecordSize>>20)
}

func (r *recordReader) atTerminator() bool {
	next := r.peek(max(len(r.fieldEnd), len(r.lineEnd)))
	return len(next) == 0 || bytes.HasPrefix(next, []byte(r.fieldEnd)) || bytes.HasPrefix(next, []byte(r.lineEnd))
}

func unescape(c int) int {
	if i := bytes.IndexByte([]byte("0bnrtZ"), byte(c)); i >= 0 {
		return int("\x00\b\n\r\t\x1a"[i])
	}
	return c
}

func (r *recordReader) endsWithBreak() bool {
	return r.lineEnd == "\n" || r.lineEnd == "\r\n" || r.lineEnd == "\r"
}

func errLineEnd(found string) error {
	return fmt.Errorf("the line ends in %s; add LINES TERMINATED BY '%s'", map[string]string{`\n`: "LF", `\r\n`: "CRLF", `\r`: "CR"}[found], found)
}

// checkBreakAfterQuote catches a closing quote before the wrong kind of line
// end, where MySQL would run the following rows into this field.
func (r *recordReader) checkBreakAfterQuote() error {
	if !r.endsWithBreak() {
		return nil
	}
	switch next := r.peek(2); {
	case string(next) == "\r\n":
		return errLineEnd(`\r\n`)
	case next[0] == '\r':
		return errLineEnd(`\r`)
	case next[0] == '\n':
		return errLineEnd(`\n`)
	}
	return nil
}

// checkLineEnd catches, at the first record, a file whose lines end otherwise
// than the statement says. MySQL would read all of it as one row.
func (r *recordReader) checkLineEnd(terminated bool) error {
	switch {
	case r.records > 1 || !r.endsWithBreak():
	case !terminated && r.strayBreak == '\n':
		return errLineEnd(`\n`)
	case !terminated && r.strayBreak == '\r':
		return errLineEnd(`\r`)
	case r.lineEnd == "\r" && r.peekByte() == '\n':
		return errLineEnd(`\r\n`)
	}
	return nil
}

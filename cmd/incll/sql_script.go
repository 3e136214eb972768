package main

import (
	"bufio"
	"cmp"
	"errors"
	"io"
	"strings"

	"github.com/inclldb/incll/internal/sqltext"
)

// script cuts a stream into statements as the mysql client does: at each
// delimiter outside quotes and comments, obeying DELIMITER lines.
type script struct {
	in        *bufio.Reader
	delimiter string
	line      int    // the last that was read
	rest      string // read, and not yet part of a statement
}

func newScript(in io.Reader) *script { return &script{in: bufio.NewReader(in), delimiter: ";"} }

// next returns a statement and the line where it begins, or io.EOF.
func (s *script) next(mode sqltext.Mode) (statement string, line int, err error) {
	var text strings.Builder
	for {
		start, end, delimited := s.cut(mode)
		if line == 0 && start < end {
			line = s.line - strings.Count(strings.TrimSuffix(s.rest[start:], "\n"), "\n")
		} else if line != 0 {
			start = 0
		}
		text.WriteString(s.rest[start:end])
		if s.rest = s.rest[end:]; delimited {
			if s.rest = s.rest[len(s.delimiter):]; line != 0 {
				return text.String(), line, nil
			}
		} else if err := s.readMore(line == 0); err == io.EOF && (line != 0 || s.rest != "") {
			statement, s.rest = text.String()+s.rest, ""
			return statement, cmp.Or(line, s.line), nil
		} else if err != nil {
			return "", s.line, err
		}
	}
}

// cut finds in s.rest where the first token starts that is no comment, and where
// the tokens end: at a delimiter, at a quote or comment that is still open, or with the text.
func (s *script) cut(mode sqltext.Mode) (start, end int, delimited bool) {
	start = len(s.rest)
	l := sqltext.NewLexer(s.rest, mode)
	for t := l.Next(); t.Text != ""; t = l.Next() {
		comment := t.Kind == sqltext.Comment || t.Kind == sqltext.ForeignCode
		if t.Kind == sqltext.Invalid && t.End() == len(s.rest) && !strings.HasPrefix(t.Text, s.delimiter) {
			return min(start, t.Start), t.Start, false
		}
		if !comment {
			start = min(start, t.Start)
		}
		// A delimiter may start inside a word, as in END$$, but not inside quotes.
		last := t.End() - 1
		if comment || strings.ContainsAny(t.Text, "'\"`") {
			last = t.Start
		}
		for at := t.Start; at <= last; at++ {
			if strings.HasPrefix(s.rest[at:], s.delimiter) {
				return min(start, at), at, true
			}
		}
	}
	return start, len(s.rest), false
}

// readMore adds a line to s.rest. If a quote or comment is open there, it reads
// on to a line that may close it.
func (s *script) readMore(between bool) error {
	opener := strings.IndexAny(s.rest, "'\"`/")
	if s.rest == "" {
		return s.readLine(between)
	} else if opener < 0 {
		return io.EOF // only the end of the input can cut any other token short
	}
	closer := s.rest[opener]
	var open strings.Builder
	defer func() { s.rest = open.String() }()
	for open.WriteString(s.rest); ; {
		if err := s.readLine(false); err != nil {
			return err
		}
		if open.WriteString(s.rest); strings.IndexByte(s.rest, closer) >= 0 {
			return nil
		}
	}
}

// readLine fills s.rest, unless the line is a DELIMITER between statements.
func (s *script) readLine(between bool) error {
	text, err := s.in.ReadString('\n')
	if err != nil && (err != io.EOF || text == "") {
		return err
	}
	if s.line++; s.line == 1 {
		if strings.HasPrefix(text, "\xff\xfe") || strings.HasPrefix(text, "\xfe\xff") {
			return errors.New("the input is UTF-16; save it as UTF-8")
		}
		text = strings.TrimPrefix(text, "\ufeff")
	}
	const command = "delimiter"
	if t := strings.TrimSpace(text); between && len(t) > len(command) && strings.EqualFold(t[:len(command)], command) && t[len(command)] <= ' ' {
		s.delimiter = strings.Fields(t)[1]
		return nil
	}
	s.rest = text
	return nil
}

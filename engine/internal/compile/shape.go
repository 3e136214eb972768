package compile

import (
	"bytes"
	"slices"
	"strings"

	"github.com/dolthub/vitess/go/sqltypes"

	"github.com/inclldb/incll/internal/sqltext"
)

// verb is the kind of a statement, told by its first word.
type verb uint8

const (
	verbOther verb = iota
	verbSelect
	verbInsert
	verbUpdate
	verbDelete
	verbBegin
	verbCommit
	verbRollback
)

// maxShapeSize bounds the text of one shape, and with it the size of a plan.
const maxShapeSize = 16 << 10

// A shape is a statement with its values taken out. Reading one is a single
// pass over the text, far cheaper than parsing. It need not judge the syntax:
// text is parsed before anything runs, and whatever this does not know for sure
// to be one value it leaves there or declines.
type shape struct {
	verb   verb
	text   []byte // the statement, with ? for each value
	values []value
	rows   int // an INSERT whose rows look alike keeps only the first in text; this counts them
	stride int // the number of values in each of those

	mode sqltext.Mode

	src      string
	lexer    sqltext.Lexer
	end      int // in src, of the last token read
	args     []sqltypes.Value
	depth    int
	last     byte // the last token's final character, or 'a' for a word
	lastWord string
	pinned   bool // in a clause whose literals name result columns or pick them by position
	pinDepth int  // inside the parentheses of a type or of NOW, whose numbers are syntax
	inRows   bool // after an INSERT's VALUES
	rowStart int  // in text, of the row being read
	firstRow struct{ start, end int }
}

// read fills s from a statement and its arguments, and reports whether it could.
func (s *shape) read(src string, args []sqltypes.Value) bool {
	*s = shape{text: s.text[:0], values: s.values[:0], mode: s.mode, src: src, lexer: sqltext.NewLexer(src, s.mode), args: args}
	for t := s.lexer.Next(); t.Kind != sqltext.End; t = s.lexer.Next() {
		if !s.token(t) || len(s.text) > maxShapeSize {
			return false
		}
	}
	s.text = bytes.TrimRight(s.text, blanks)
	s.rows = max(s.rows, 1)
	if text := view(s.text); s.verb >= verbBegin && !isOneOf(text, "BEGIN", "START TRANSACTION", "COMMIT", "ROLLBACK") {
		return false
	}
	return s.verb != verbOther && len(s.args) == 0
}

// firstValues returns a value for each question mark in text.
func (s *shape) firstValues() []value {
	return slices.Concat(s.values[:s.stride], s.values[s.rows*s.stride:])
}

// forget lets go of the statement, and of buffers that a large one has grown.
func (s *shape) forget() {
	clear(s.values)
	s.src, s.lexer, s.lastWord, s.args = "", sqltext.Lexer{}, "", nil
	if s.values = s.values[:0]; cap(s.values) > maxKeptValues {
		s.values = nil
	}
}

const (
	blanks        = " \t\r\n"
	maxKeptValues = 4096
)

func isOneOf(word string, keywords ...string) bool {
	for _, keyword := range keywords {
		if len(word) == len(keyword) && sqltext.SameWord(word, keyword) {
			return true
		}
	}
	return false
}

// keep copies the source of a token.
func (s *shape) keep(source string) {
	if s.last = source[len(source)-1]; len(source) == 1 {
		s.text = append(s.text, s.last)
	} else {
		s.text = append(s.text, source...)
	}
}

// literal takes a value out of the text, where it may.
func (s *shape) literal(v value, source string) bool {
	if s.pinned || s.pinDepth > 0 || s.last == '>' && endsWithArrow(s.text) {
		s.keep(source)
		return s.last != '?'
	}
	s.text, s.values, s.last = append(s.text, '?'), append(s.values, v), '?'
	return true
}

// withNext reads the token after t, and returns it and the source of both.
func (s *shape) withNext(t sqltext.Token) (next sqltext.Token, source string) {
	next = s.lexer.Next()
	s.end = next.End()
	return next, s.src[t.Start:s.end]
}

// endsWithArrow reports whether a JSON path comes next, which must be a literal.
func endsWithArrow(text []byte) bool {
	return bytes.HasSuffix(bytes.TrimRight(text, blanks+">"), []byte("-"))
}

func (s *shape) token(t sqltext.Token) bool {
	if s.verb != verbOther && (!s.inRows || s.depth > 0) {
		for at := s.end; at < t.Start; at++ {
			s.text = append(s.text, s.src[at]) // it may be part of a column's name
		}
	}
	s.end = t.End()
	switch {
	case t.Kind == sqltext.Word:
		return s.word(t)
	case t.Kind == sqltext.Comment:
		return s.comment(t.Text)
	case s.verb == verbOther:
		return false
	}
	switch t.Kind {
	case sqltext.Symbol:
		return s.symbol(t)
	case sqltext.QuotedName:
		s.keep(t.Text)
		return true
	case sqltext.Number:
		return s.number(t.Text)
	case sqltext.String:
		return s.literal(value{kind: kindString, s: t.Value(s.mode)}, t.Text)
	case sqltext.Bits:
		v, ok := hexValue(t.Text[2 : len(t.Text)-1])
		return ok && t.Text[0]|0x20 == 'x' && s.literal(v, t.Text)
	case sqltext.Parameter:
		if t.Text != "?" || len(s.args) == 0 {
			return false
		}
		v, ok := argumentValue(s.args[0])
		s.args = s.args[1:]
		return ok && s.literal(v, t.Text)
	}
	return false // variables and executable comments
}

func (s *shape) symbol(t sqltext.Token) bool {
	switch c := t.Text[0]; {
	case c == '(' || c == ')':
		return s.parenthesis(t.Text)
	case c == ';':
		return s.lexer.Next().Kind == sqltext.End
	case c == '-' && s.end < len(s.src) && isDigit(s.src[s.end]) && len(t.Text) == 1 && s.expectsOperand():
		_, source := s.withNext(t)
		return s.number(source)
	case c != ',' && c != '=' && c != '.' && strings.IndexByte("<>!+-*/%&|^~", c) < 0:
		return false
	default:
		s.inRows = s.inRows && (s.depth > 0 || c == ',')
		s.keep(t.Text)
		return true
	}
}

func isDigit(c byte) bool { return c-'0' < 10 }

func (s *shape) expectsOperand() bool {
	return strings.IndexByte("(,=<>+-*/%", s.last) >= 0 || s.last == 'a' && isOneOf(s.lastWord, "BETWEEN", "AND", "THEN", "ELSE")
}

// comment drops a comment, since tracers put a new one in every statement.
func (s *shape) comment(source string) bool {
	switch {
	case strings.HasPrefix(source, "/*+"):
		return false // hints are not comments
	case s.pinned && s.verb == verbSelect && len(s.values) == 0:
		s.text = append(s.text, source...) // it may be part of a column's name
	case s.verb != verbOther:
		s.text = append(s.text, ' ')
	}
	return true
}

func (s *shape) parenthesis(source string) bool {
	if source == "(" {
		if s.depth++; s.last == 'a' && s.pinDepth == 0 && takesLength(s.lastWord) {
			s.pinDepth = s.depth
		}
		if s.depth == 1 {
			s.rowStart = len(s.text)
		}
		s.keep(source)
		return true
	}
	if s.depth == s.pinDepth {
		s.pinDepth = 0
	}
	s.depth--
	s.keep(source)
	if !s.inRows || s.depth != 0 {
		return true
	}
	switch first := &s.firstRow; {
	case first.end == 0:
		first.start, first.end, s.rows, s.stride = s.rowStart, len(s.text), 1, len(s.values)
	case s.rowStart == first.end+1 && s.text[first.end] == ',' && bytes.Equal(s.text[s.rowStart:], s.text[first.start:first.end]):
		s.text = s.text[:first.end]
		s.rows++
	default:
		// The rows differ after all: spell out those that were folded.
		rest := string(s.text[first.end:])
		for s.text = s.text[:first.end]; s.rows > 1 && len(s.text) <= maxShapeSize; s.rows-- {
			s.text = append(append(s.text, ','), s.text[first.start:first.end]...)
		}
		s.text, s.inRows = append(s.text, rest...), false
	}
	return true
}

func (s *shape) word(t sqltext.Token) bool {
	word := t.Text
	switch {
	case s.verb == verbOther:
		s.verb = verbOf(word)
		if s.pinned = s.verb == verbSelect; s.verb == verbOther {
			return false
		}
	case s.last == '.': // a name, whatever it looks like
	case s.inRows && s.depth == 1 && (s.last == '(' || s.last == ',') && isOneOf(word, "NULL"):
		return s.literal(value{}, word)
	case word[0] == '_' && isOneOf(word, "_BINARY"):
		text, source := s.withNext(t)
		return text.Kind == sqltext.String && s.literal(value{kind: kindBinaryString, s: text.Value(s.mode)}, source)
	case s.depth > 0:
	case s.inRows:
		s.text, s.inRows = append(s.text, ' '), false
	case isOneOf(word, "FROM", "HAVING", "LIMIT"):
		s.pinned = false
	case isOneOf(word, "BY"):
		s.pinned = true
	case s.verb == verbInsert && s.rows == 0 && isOneOf(word, "VALUES", "VALUE"):
		s.inRows = strings.HasPrefix(strings.TrimLeft(s.src[s.end:], blanks), "(")
	}
	s.text = append(s.text, word...)
	s.last, s.lastWord = 'a', word
	return true
}

func takesLength(word string) bool {
	return isOneOf(word, "DECIMAL", "CHAR", "BINARY", "DATETIME", "NOW", "CURRENT_TIMESTAMP", "UTC_TIMESTAMP")
}

func verbOf(word string) verb {
	switch {
	case isOneOf(word, "SELECT"):
		return verbSelect
	case isOneOf(word, "INSERT", "REPLACE"):
		return verbInsert
	case isOneOf(word, "UPDATE"):
		return verbUpdate
	case isOneOf(word, "DELETE"):
		return verbDelete
	case isOneOf(word, "BEGIN", "START"):
		return verbBegin
	case isOneOf(word, "COMMIT"):
		return verbCommit
	case isOneOf(word, "ROLLBACK"):
		return verbRollback
	}
	return verbOther
}

func (s *shape) number(source string) bool {
	v, ok := numberValue(source)
	if !ok && strings.HasPrefix(source, "0x") {
		v, ok = hexValue(source[2:])
	}
	return ok && s.literal(v, source)
}

package compile

import (
	"bytes"
	"slices"
	"strings"

	"github.com/dolthub/vitess/go/sqltypes"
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
// to be one literal it leaves there or declines.
type shape struct {
	verb   verb
	text   []byte // the statement, with ? for each value
	values []value
	rows   int // an INSERT whose rows look alike keeps only the first in text; this counts them
	stride int // the number of values in each of those

	ansiQuotes, noEscapes bool // from sql_mode

	src      string
	pos      int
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
	*s = shape{text: s.text[:0], values: s.values[:0], ansiQuotes: s.ansiQuotes, noEscapes: s.noEscapes, src: src, args: args}
	for s.pos < len(src) {
		if !s.token() || len(s.text) > maxShapeSize {
			return false
		}
	}
	s.text = bytes.TrimRight(s.text, blanks)
	s.rows = max(s.rows, 1)
	if s.verb >= verbBegin {
		text := view(s.text)
		if !isOneOf(text, "begin", "start transaction", "commit", "rollback") {
			return false
		}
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
	if s.src, s.lastWord, s.args, s.values = "", "", nil, s.values[:0]; cap(s.values) > maxKeptValues {
		s.values = nil
	}
}

const (
	blanks        = " \t\r\n"
	maxKeptValues = 4096
)

func isSpace(c byte) bool { return c == ' ' || c == '\n' || c == '\t' || c == '\r' }
func isDigit(c byte) bool { return c-'0' < 10 }
func isWord(c byte) bool {
	return (c|0x20)-'a' < 26 || isDigit(c) || c == '_' || c == '$' || c >= 0x80
}

func isOneOf(word string, choices ...string) bool {
	for _, choice := range choices {
		if len(word) == len(choice) && word[0]|0x20 == choice[0]|0x20 && strings.EqualFold(word, choice) {
			return true
		}
	}
	return false
}

func (s *shape) peek(ahead int) byte {
	if s.pos+ahead < len(s.src) {
		return s.src[s.pos+ahead]
	}
	return 0
}

// keep copies the source up to end.
func (s *shape) keep(end int) {
	s.text = append(s.text, s.src[s.pos:end]...)
	s.pos, s.last = end, s.src[end-1]
}

// literal takes the value whose source ends at end out of the text, where it may.
func (s *shape) literal(v value, end int) bool {
	if s.pinned || s.pinDepth > 0 || s.last == '>' && endsWithArrow(s.text) {
		s.keep(end)
		return s.last != '?'
	}
	s.text, s.values = append(s.text, '?'), append(s.values, v)
	s.pos, s.last = end, '?'
	return true
}

// endsWithArrow reports whether a JSON path comes next, which must be a literal.
func endsWithArrow(text []byte) bool {
	return bytes.HasSuffix(bytes.TrimRight(text, blanks+">"), []byte("-"))
}

func (s *shape) token() bool {
	switch c := s.src[s.pos]; {
	case isSpace(c):
		if s.verb != verbOther && (!s.inRows || s.depth > 0) {
			s.text = append(s.text, c)
		}
		s.pos++
	case c == '/' && s.peek(1) == '*':
		return s.comment()
	case isDigit(c):
		return s.last != '.' && s.number()
	case isWord(c):
		return s.word()
	case s.verb == verbOther:
		return false
	case c == '-' && isDigit(s.peek(1)) && (strings.IndexByte("(,=<>+-*/%", s.last) >= 0 || isOneOf(s.lastWord, "between", "and", "then", "else") && s.last == 'a'):
		return s.number()
	case c == '`' || c == '"' && s.ansiQuotes:
		size := strings.IndexByte(s.src[s.pos+1:], c)
		s.keep(s.pos + size + 2)
		return size >= 0 && (c == '`' || !strings.Contains(s.src[s.pos-size-1:s.pos], `\`))
	case c == '\'' || c == '"':
		text, end, ok := s.quoted(s.pos)
		return ok && s.literal(value{kind: kindString, s: text}, end)
	case c == '?':
		if len(s.args) == 0 {
			return false
		}
		v, ok := argumentValue(s.args[0])
		s.args = s.args[1:]
		return ok && s.literal(v, s.pos+1)
	case c == '(' || c == ')':
		return s.parenthesis(c)
	case c == ';':
		rest := s.src[s.pos+1:]
		s.pos = len(s.src)
		return strings.TrimLeft(rest, blanks) == ""
	case c == '-' && s.peek(1) == '-', c == '/' && s.peek(1) == '/', strings.IndexByte(",.=<>!+-*/%&|^~", c) < 0:
		return false // line comments, variables, named arguments
	default:
		s.inRows = s.inRows && (s.depth > 0 || c == ',')
		s.keep(s.pos + 1)
	}
	return true
}

// comment drops a comment, since tracers put a new one in every statement.
func (s *shape) comment() bool {
	size := strings.Index(s.src[s.pos+2:], "*/")
	if first := s.peek(2); size < 0 || first == '!' || first == '+' || first == 'M' {
		return false // versioned code and hints are not comments
	}
	if end := s.pos + size + 4; s.pinned && s.verb == verbSelect && len(s.values) == 0 {
		s.keep(end) // it may be part of a column's name
	} else if s.pos = end; s.verb != verbOther {
		s.text = append(s.text, ' ')
	}
	return true
}

func (s *shape) parenthesis(c byte) bool {
	if c == '(' {
		if s.depth++; s.last == 'a' && s.pinDepth == 0 && takesLength(s.lastWord) {
			s.pinDepth = s.depth
		}
		if s.depth == 1 {
			s.rowStart = len(s.text)
		}
		s.keep(s.pos + 1)
		return true
	}
	if s.depth == s.pinDepth {
		s.pinDepth = 0
	}
	s.depth--
	s.keep(s.pos + 1)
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

func (s *shape) word() bool {
	end := s.pos
	for end < len(s.src) && isWord(s.src[end]) {
		end++
	}
	word := s.src[s.pos:end]
	switch {
	case s.verb == verbOther:
		s.verb = verbOf(word)
		if s.pinned = s.verb == verbSelect; s.verb == verbOther {
			return false
		}
	case s.last == '.': // a name, whatever it looks like
	case s.inRows && s.depth == 1 && (s.last == '(' || s.last == ',') && isOneOf(word, "null"):
		return s.literal(value{}, end)
	case isOneOf(word, "x") && s.peek(1) == '\'':
		size := strings.IndexByte(s.src[end+1:], '\'')
		v, ok := hexValue(s.src[end+1 : end+1+max(size, 0)])
		return size >= 0 && ok && s.literal(v, end+size+2)
	case isOneOf(word, "_binary"):
		text, end, ok := s.quoted(len(s.src) - len(strings.TrimLeft(s.src[end:], " ")))
		return ok && s.literal(value{kind: kindBinaryString, s: text}, end)
	case s.depth > 0:
	case s.inRows:
		s.text, s.inRows = append(s.text, ' '), false
	case isOneOf(word, "from", "having", "limit"):
		s.pinned = false
	case isOneOf(word, "by"):
		s.pinned = true
	case s.verb == verbInsert && s.rows == 0 && isOneOf(word, "values", "value"):
		s.inRows = strings.HasPrefix(strings.TrimLeft(s.src[end:], blanks), "(")
	}
	s.keep(end)
	s.last, s.lastWord = 'a', word
	return true
}

func takesLength(word string) bool {
	return isOneOf(word, "decimal", "char", "binary", "datetime", "now", "current_timestamp", "utc_timestamp")
}

func verbOf(word string) verb {
	switch {
	case isOneOf(word, "select"):
		return verbSelect
	case isOneOf(word, "insert", "replace"):
		return verbInsert
	case isOneOf(word, "update"):
		return verbUpdate
	case isOneOf(word, "delete"):
		return verbDelete
	case isOneOf(word, "begin", "start"):
		return verbBegin
	case isOneOf(word, "commit"):
		return verbCommit
	case isOneOf(word, "rollback"):
		return verbRollback
	}
	return verbOther
}

func (s *shape) number() bool {
	end := s.pos + 1
	for end < len(s.src) {
		c := s.src[end]
		if !isWord(c) && c != '.' && (c != '-' && c != '+' || s.src[end-1]|0x20 != 'e') {
			break
		}
		end++
	}
	text := s.src[s.pos:end]
	v, ok := numberValue(text)
	if !ok && strings.HasPrefix(text, "0x") {
		v, ok = hexValue(text[2:])
	}
	return ok && s.verb != verbOther && s.literal(v, end)
}

// quoted reads the string that starts at start.
func (s *shape) quoted(start int) (text string, end int, ok bool) {
	if start == len(s.src) || s.src[start] != '\'' && (s.src[start] != '"' || s.ansiQuotes) {
		return "", 0, false
	}
	quote, body := s.src[start], s.src[start+1:]
	size := strings.IndexByte(body, quote)
	if size < 0 {
		return "", 0, false
	}
	if strings.IndexByte(body[:size], '\\') < 0 && (size+1 == len(body) || body[size+1] != quote) {
		return body[:size], start + size + 2, true
	}
	out := make([]byte, 0, size)
	for i := 0; i < len(body); i++ {
		c := body[i]
		switch more := i+1 < len(body); {
		case c == '\\':
			if !more || s.noEscapes {
				return "", 0, false
			}
			i++
			if c = sqltypes.SQLDecodeMap[body[i]]; c == sqltypes.DontEscape {
				if c = body[i]; c == '%' || c == '_' {
					return "", 0, false // whether these keep their backslash is the parser's to say
				}
			}
		case c == quote && more && body[i+1] == quote:
			i++
		case c == quote:
			return view(out), start + i + 2, true
		}
		out = append(out, c)
	}
	return "", 0, false
}

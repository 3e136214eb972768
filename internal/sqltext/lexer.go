package sqltext

import (
	"iter"
	"strings"
)

// Lexer cuts a text into tokens. Between two tokens lie only spaces, tabs and
// line ends.
//
// It follows MySQL, with two additions that vitess made and stored programs may
// hold: "//" starts a comment, and ":name" is a parameter.
type Lexer struct {
	text string
	at   int
	mode Mode
	// inCode is set inside an executable comment.
	inCode bool
	// An unquoted word reads differently at these offsets: straight after the
	// dot of a qualified name, and after the @ of an account.
	memberAt, hostAt int
	// The last name or string lies between these offsets.
	nameStart, nameEnd int
}

// NewLexer returns a lexer at the start of text.
func NewLexer(text string, mode Mode) Lexer {
	return Lexer{text: text, mode: mode, memberAt: -1, hostAt: -1, nameEnd: -1}
}

// Code yields the tokens of text that are part of its syntax.
func Code(text string, mode Mode) iter.Seq[Token] {
	return func(yield func(Token) bool) {
		l := NewLexer(text, mode)
		for t := l.Next(); t.Kind != End; t = l.Next() {
			if t.Kind < Comment && !yield(t) {
				return
			}
		}
	}
}

// The classes of bytes.
const (
	classBlank uint8 = 1 << iota
	classDigit
	classLetter // all else that a bare name may hold
	classHex
	classSingle // a symbol that starts no longer token

	className = classDigit | classLetter
)

var classes = func() (table [256]uint8) {
	for class, members := range map[uint8]string{
		classBlank: " \t\r\n", classDigit: "0123456789", classHex: "0123456789abcdefABCDEF", classSingle: "(),=+%^~;",
		classLetter: "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ_$",
	} {
		for _, c := range members {
			table[c] |= class
		}
	}
	for c := 0x80; c < len(table); c++ {
		table[c] = classLetter
	}
	return table
}()

// peek returns the byte at an offset, or 0 past the end.
func (l *Lexer) peek(at int) byte {
	if at < len(l.text) {
		return l.text[at]
	}
	return 0
}

func (l *Lexer) has(at int, class uint8) bool { return classes[l.peek(at)]&class != 0 }

// skip returns the offset of the first byte from at on that is not of the class.
func (l *Lexer) skip(at int, class uint8) int {
	text := l.text
	for uint(at) < uint(len(text)) && classes[text[at]]&class != 0 {
		at++
	}
	return at
}

// Next returns the next token, and at the end of the text one of kind End.
func (l *Lexer) Next() Token {
	start := l.skip(l.at, classBlank)
	if start >= len(l.text) {
		return l.last()
	}
	kind, end, escaped := Symbol, start+1, false
	switch c := l.text[start]; {
	case classes[c]&classSingle != 0:
	case classes[c]&classLetter != 0 && start != l.hostAt:
		if kind, end = Word, l.skip(end, className); end == start+1 && l.peek(end) == '\'' && start != l.memberAt {
			kind, end = l.bits(start)
		}
		if kind == Word {
			l.nameStart, l.nameEnd = start, end
		}
	case c == '\'' || c == '"' || c == '`':
		kind, end, escaped = l.quoted(start)
		l.nameStart, l.nameEnd = start, end
	case classes[c]&className != 0:
		if kind, end = l.numberOrName(start); kind == Word {
			l.nameStart, l.nameEnd = start, end
		}
	default:
		kind, end = l.punctuation(start)
	}
	l.at = end
	return Token{l.text[start:end], start, kind, escaped}
}

func (l *Lexer) last() Token {
	t := Token{Start: len(l.text)}
	if l.inCode {
		t.Kind = Invalid
	}
	l.at, l.inCode = len(l.text), false
	return t
}

// bits reads the single letter at start, which a quote follows.
func (l *Lexer) bits(start int) (Kind, int) {
	letter := upper(l.text[start])
	if letter != 'X' && letter != 'B' {
		return Word, start + 1
	}
	end, closed := l.through(start+2, "'")
	digits := l.text[start+2 : max(end-1, start+2)]
	if closed && (letter == 'B' && strings.Trim(digits, "01") == "" || letter == 'X' && len(digits)%2 == 0 && l.skip(start+2, classHex) == end-1) {
		return Bits, end
	}
	return Invalid, end
}

// through returns the offset after the first closer from at on, or the end of the text.
func (l *Lexer) through(at int, closer string) (end int, closed bool) {
	if i := strings.Index(l.text[at:], closer); i >= 0 {
		return at + i + len(closer), true
	}
	return len(l.text), false
}

func (l *Lexer) quoted(start int) (kind Kind, end int, escaped bool) {
	text, quote := l.text, l.text[start]
	if kind = String; quote == '`' || quote == '"' && l.mode.ANSIQuotes {
		kind = QuotedName
	}
	escapes := kind == String && !l.mode.NoBackslashEscapes
	for at := start + 1; ; escaped = true {
		size := strings.IndexByte(text[at:], quote)
		if size < 0 {
			return Invalid, len(text), false
		}
		end = at + size
		if escapes && strings.IndexByte(text[at:end], '\\') >= 0 {
			escaped = true
			if run := size - len(strings.TrimRight(text[at:end], `\`)); run%2 == 1 {
				at = end + 1
				continue
			}
		}
		if l.peek(end+1) != quote {
			return kind, end + 1, escaped
		}
		at = end + 2
	}
}

// numberOrName reads what starts with a digit, or is an account's host. A name
// may start with digits too: 1st, 0xygen, t.5.
func (l *Lexer) numberOrName(start int) (Kind, int) {
	digits := l.skip(start, classDigit)
	if start != l.memberAt && start != l.hostAt && !l.has(digits, classLetter) {
		return Number, l.fraction(digits)
	}
	word := l.skip(digits, className)
	switch rest := l.text[digits:word]; {
	case start == l.hostAt:
		return Word, l.dottedName(start)
	case start == l.memberAt:
	case l.exponent(digits) > digits:
		return Number, l.exponent(digits)
	case l.text[start:digits] != "0" || len(rest) < 2:
	case upper(rest[0]) == 'X' && l.skip(digits+1, classHex) == word, rest[0] == 'b' && strings.Trim(rest[1:], "01") == "":
		return Number, word
	}
	return Word, word
}

// fraction returns the end of the number whose whole part ends at the offset.
func (l *Lexer) fraction(at int) int {
	if l.peek(at) != '.' {
		return at
	}
	return l.exponent(l.skip(at+1, classDigit))
}

func (l *Lexer) exponent(at int) int {
	digits := at + 1
	if sign := l.peek(digits); sign == '+' || sign == '-' {
		digits++
	}
	if upper(l.peek(at)) != 'E' || !l.has(digits, classDigit) {
		return at
	}
	return l.skip(digits, classDigit)
}

// dottedName returns the end of a host's or a variable's name, which may hold dots.
func (l *Lexer) dottedName(at int) int {
	for at = l.skip(at, className); l.peek(at) == '.'; {
		at = l.skip(at+1, className)
	}
	return at
}

// followsName reports whether a name or a string ends just at the offset.
func (l *Lexer) followsName(at int) bool {
	return l.nameEnd == at && !Reserved(l.text[l.nameStart:at])
}

func (l *Lexer) punctuation(start int) (Kind, int) {
	rest := l.text[start:]
	switch next := l.peek(start + 1); rest[0] {
	case '.':
		if l.has(start+1, classDigit) && !l.followsName(start) {
			return Number, l.fraction(start)
		}
		l.memberAt = start + 1
	case '?':
		return Parameter, start + 1
	case '@':
		return l.variable(start)
	case ':':
		end := l.dottedName(start + 1)
		if l.has(start+1, classLetter) && !(Token{Kind: Word, Text: l.text[start+1 : end]}).Is("BEGIN|LOOP|REPEAT|WHILE") {
			return Parameter, end
		}
	case '\f', '\v', 0:
		return Comment, start + 1
	case '#':
		return l.lineComment(start)
	case '-':
		if next == '-' && (l.peek(start+2) <= ' ' || l.peek(start+2) == 0x7f) {
			return l.lineComment(start)
		}
	case '/':
		if next == '*' {
			return l.blockComment(start)
		} else if next == '/' && l.peek(start+2) != '*' { // 6//* half */2 is a division
			return l.lineComment(start)
		}
	case '*':
		if next == '/' && l.inCode {
			l.inCode = false
			return CodeEnd, start + 2
		}
	}
	if len(rest) >= 3 && (rest[:3] == "<=>" || rest[:3] == "->>") {
		return Symbol, start + 3
	}
	switch rest[:min(2, len(rest))] {
	case "<=", ">=", "<>", "!=", "<<", ">>", "->", ":=", "&&", "||":
		return Symbol, start + 2
	}
	return Symbol, start + 1
}

// variable reads what starts with an @, which after a user's name is a symbol.
func (l *Lexer) variable(start int) (Kind, int) {
	if l.followsName(start) {
		l.hostAt = start + 1
		return Symbol, start + 1
	}
	name := start + 1
	if l.peek(name) == '@' {
		name++
	}
	end := l.dottedName(name)
	if c := l.peek(end); (c == '`' || c == '\'' || c == '"') && (end == name || name == start+2 && l.text[end-1] == '.') {
		kind, end, _ := l.quoted(end)
		if kind == Invalid {
			return Invalid, end
		}
		return Variable, end
	}
	if end == start+len("@@") && name == end {
		return Invalid, end
	}
	return Variable, end
}

func (l *Lexer) lineComment(start int) (Kind, int) {
	end, _ := l.through(start, "\n")
	return Comment, end
}

func (l *Lexer) blockComment(start int) (Kind, int) {
	const versionDigits = 5 // as in 80032
	kind := Comment
	if version := start + len("/*!"); l.peek(version-1) == '!' {
		switch digits := l.skip(version, classDigit) - version; {
		case digits > versionDigits, digits == versionDigits && l.text[version] > '8':
			kind = ForeignCode
		case digits == 0, digits == versionDigits:
			l.inCode = true
			return CodeStart, version + digits
		}
	} else if strings.HasPrefix(l.text[start:], "/*M!") {
		kind = ForeignCode
	}
	end, closed := l.through(start+len("/*"), "*/")
	if !closed {
		return Invalid, end
	}
	return kind, end
}

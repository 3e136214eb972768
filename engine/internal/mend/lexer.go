package mend

import "strings"

type tokenKind uint8

const (
	end        tokenKind = iota
	word                 // keyword, bare name, number or variable
	quoted               // string or quoted name
	mark                 // one byte of punctuation
	foreignSQL           // executable comment meant for MariaDB or a later MySQL
)

type token struct {
	kind tokenKind
	text string
	at   int
}

// is compares t with a keyword in upper case or a punctuation mark, or with
// several separated by "|".
func (t token) is(choices string) bool {
	if t.kind != word && t.kind != mark {
		return false
	}
	for choice := range strings.SplitSeq(choices, "|") {
		if len(choice) == len(t.text) && strings.EqualFold(choice, t.text) {
			return true
		}
	}
	return false
}

// lexer splits the first statement of a text into tokens, without allocating.
// The library's tokenizer cannot serve: it hides executable comments and does
// not say where a token starts.
type lexer struct {
	text       string
	at         int
	executable bool // inside /*! */
	compound   bool // the statement may have a body, so ";" does not end it
	// bound, if not nil, is told where each executable comment opens and closes.
	bound func(from, to int)
}

func (l *lexer) next() token {
	for l.at < len(l.text) {
		start, rest := l.at, l.text[l.at:]
		kind, size := mark, 1
		switch c := rest[0]; {
		case c <= ' ':
			l.at++
			continue
		case isWordByte(c):
			for kind = word; size < len(rest) && isWordByte(rest[size]); {
				size++
			}
			if size >= len("EVENT") && c > '9' && !l.compound {
				l.compound = token{kind: word, text: rest[:size]}.is("PROCEDURE|TRIGGER|EVENT")
			}
		case c == '\'' || c == '"' || c == '`':
			kind, size = quoted, quotedSize(rest)
		case c == '#' || c == '-' && strings.HasPrefix(rest, "--") && (len(rest) == 2 || rest[2] <= ' '):
			l.at += sizeThrough(rest, 0, "\n")
			continue
		case c == '*' && l.executable && strings.HasPrefix(rest, "*/"):
			l.passBound(len("*/"), false)
			continue
		case c == '/' && strings.HasPrefix(rest, "/*"):
			if size = l.comment(rest); size == 0 {
				continue
			}
			kind = foreignSQL
		case c == ';' && !l.compound:
			return token{at: start}
		}
		l.at += size
		return token{kind, rest[:size], start}
	}
	return token{at: len(l.text)}
}

// comment passes an ordinary comment, or the opening of an executable one. It
// returns the size of a comment that MySQL 8 would not execute though the
// library does.
func (l *lexer) comment(rest string) int {
	size := sizeThrough(rest, 2, "*/")
	if body, ok := strings.CutPrefix(rest, "/*!"); ok {
		digits := len(body) - len(strings.TrimLeft(body, "0123456789"))
		if digits > 5 || digits == 5 && body[0] > '8' {
			return size
		}
		l.passBound(len("/*!")+digits, true)
		return 0
	}
	if strings.HasPrefix(rest, "/*M!") {
		return size
	}
	l.at += size
	return 0
}

func (l *lexer) passBound(size int, opens bool) {
	if l.bound != nil {
		l.bound(l.at, l.at+size)
	}
	l.at, l.executable = l.at+size, opens
}

// unwrap returns a statement with the contents of its executable comments in
// their place.
func unwrap(text string) string {
	var parts []string
	copied := 0
	l := lexer{text: text, bound: func(from, to int) {
		parts, copied = append(parts, text[copied:from]), to
	}}
	for l.next().kind != end {
	}
	var out strings.Builder
	for _, part := range append(parts, text[copied:]) {
		// One space stands for the bound, unless a line comment needs its end.
		if part = strings.Trim(part, " "); part != "" {
			out.WriteString(" " + part)
		}
	}
	return strings.TrimSpace(out.String())
}

func isWordByte(c byte) bool {
	return c|0x20 >= 'a' && c|0x20 <= 'z' || c >= '0' && c <= '9' || c == '_' || c == '$' || c == '@' || c >= 0x80
}

func sizeThrough(s string, from int, closer string) int {
	if i := strings.Index(s[from:], closer); i >= 0 {
		return from + i + len(closer)
	}
	return len(s)
}

func quotedSize(s string) int {
	quote := s[0]
	for i := 1; i < len(s); i++ {
		switch {
		case s[i] == '\\' && quote != '`', s[i] == quote && i+1 < len(s) && s[i+1] == quote:
			i++
		case s[i] == quote:
			return i + 1
		}
	}
	return len(s)
}

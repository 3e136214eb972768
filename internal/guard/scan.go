// Package guard keeps a statement from harming the process that runs it. It
// bounds the length and depth of statements and the strings that functions
// build, and takes the secrets out of text that is to be shown. Only the engine
// calls it.
package guard

import (
	"iter"
	"strings"
)

type tokenKind uint8

const (
	word  tokenKind = iota // a keyword or a name
	value                  // a number or a string
	mark                   // one character of punctuation
	comment
)

// tokens splits text roughly, and without allocating, which the parser's own
// tokenizer cannot. It yields each token's kind and place. The inside of a
// versioned comment counts as code.
func tokens(text string) iter.Seq2[tokenKind, [2]int] {
	return func(yield func(tokenKind, [2]int) bool) {
		for i := 0; i < len(text); {
			if text[i] <= ' ' {
				i++
				continue
			}
			kind, size := firstToken(text[i:])
			if !yield(kind, [2]int{i, i + size}) {
				return
			}
			i += size
		}
	}
}

func firstToken(text string) (tokenKind, int) {
	switch c := text[0]; {
	case c == '\'' || c == '"':
		return value, quotedSize(text)
	case c == '`':
		return word, sizeThrough(text, 1, "`")
	case c == '#', strings.HasPrefix(text, "--") && (len(text) == 2 || text[2] <= ' '):
		return comment, sizeThrough(text, 1, "\n")
	case strings.HasPrefix(text, "/*") && !strings.HasPrefix(text, "/*!") && !strings.HasPrefix(text, "/*M!"):
		return comment, sizeThrough(text, 2, "*/")
	case !inWord(c):
		return mark, 1
	}
	number, size := text[0] >= '0' && text[0] <= '9', 1
	for size < len(text) && (inWord(text[size]) || number && text[size] == '.') {
		size++
	}
	if number {
		return value, size
	}
	return word, size
}

func inWord(c byte) bool {
	return c|0x20 >= 'a' && c|0x20 <= 'z' || c >= '0' && c <= '9' || c == '_' || c == '$' || c >= 0x80
}

func sizeThrough(text string, from int, end string) int {
	if i := strings.Index(text[from:], end); i >= 0 {
		return from + i + len(end)
	}
	return len(text)
}

func quotedSize(text string) int {
	for i := 1; i < len(text); i++ {
		switch {
		case text[i] == '\\', text[i] == text[0] && i+1 < len(text) && text[i+1] == text[0]:
			i++
		case text[i] == text[0]:
			return i + 1
		}
	}
	return len(text)
}

// Redact returns at most about limit bytes of a statement, with ? for every
// value and without its comments, so that it holds no password.
func Redact(text string, limit int) string {
	var b strings.Builder
	last := 0
	for kind, at := range tokens(text) {
		if b.Len() >= limit {
			return b.String() + "..."
		}
		if kind == comment {
			continue
		}
		if at[0] > last && b.Len() > 0 {
			b.WriteByte(' ')
		}
		if last = at[1]; kind == value {
			b.WriteByte('?')
		} else {
			b.WriteString(text[at[0]:min(at[1], at[0]+limit)])
		}
	}
	return b.String()
}

// HidePassword returns text, redacted if it sets a password.
func HidePassword(text string) string {
	for kind, at := range tokens(text) {
		if t := text[at[0]:at[1]]; kind == word && (strings.EqualFold(t, "identified") || strings.EqualFold(t, "password")) {
			return Redact(text, len(text))
		}
	}
	return text
}

// Select reports whether text is a query, and returns its optimizer hints.
func Select(text string) (hints string, is bool) {
	for kind, at := range tokens(text) {
		switch t := text[at[0]:at[1]]; {
		case is && strings.HasPrefix(t, "/*+"):
			return t, true
		case is:
			return "", true
		case strings.EqualFold(t, "with"):
			return "", withSelects(text[at[1]:])
		case strings.EqualFold(t, "select"):
			is = true
		case kind != comment && t != "(":
			return "", false
		}
	}
	return "", is
}

// withSelects finds the verb that follows the tables of a WITH clause.
func withSelects(text string) bool {
	depth := 0
	for _, at := range tokens(text) {
		switch t := text[at[0]:at[1]]; {
		case t == "(":
			depth++
		case t == ")":
			depth--
		case depth == 0 && isOneOf(t, "select", "update", "delete", "insert"):
			return strings.EqualFold(t, "select")
		}
	}
	return true
}

func isOneOf(t string, words ...string) bool {
	for _, w := range words {
		if len(t) == len(w) && strings.EqualFold(t, w) {
			return true
		}
	}
	return false
}

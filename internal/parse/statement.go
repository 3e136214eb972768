package parse

import (
	"strings"

	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/inclldb/incll/internal/sqltext"
)

// Statement is a statement on its way through the passes. They refer to its
// tokens by index. Tokens never change: a pass reads those of the original text,
// whatever earlier passes have respelled.
type Statement struct {
	source
	// Tree is nil until the statement is parsed.
	Tree ast.Statement

	text   string
	tokens []span
	size   size
	words  wordFilter
	// program is set for the definition of a procedure, trigger or event.
	program bool
	// end is the offset in text after the statement and its semicolon.
	end int

	spelling
	standIns map[string]standIn
	refusal  error
	// steps counts the tokens that passes have searched.
	steps int
}

// Len returns the number of tokens.
func (s *Statement) Len() int { return len(s.tokens) }

// Token returns a token, which for any i outside the statement is of kind End.
func (s *Statement) Token(i int) sqltext.Token {
	if i < 0 || i >= len(s.tokens) {
		return sqltext.Token{Start: len(s.text)}
	}
	t := s.tokens[i]
	return sqltext.Token{Text: s.text[t.start:t.end], Start: int(t.start), Kind: t.kind, Escaped: t.escaped}
}

// Match reports whether the tokens from i on fit a pattern. Its parts are
// separated by spaces. Each is choices as for [sqltext.Token.Is], or one of:
//
//	_       any token
//	name    a quoted name, or a word that MySQL does not reserve
//	string  a string
//	number  a number
func (s *Statement) Match(i int, pattern string) bool {
	for more := true; more; i++ {
		var part string
		part, pattern, more = strings.Cut(pattern, " ")
		if !fits(s.Token(i), part) {
			return false
		}
	}
	return true
}

func fits(t sqltext.Token, part string) bool {
	switch part {
	case "_":
		return t.Kind != sqltext.End
	case "name":
		return t.Kind == sqltext.QuotedName || t.Kind == sqltext.Word && !sqltext.Reserved(t.Text)
	case "string":
		return t.Kind == sqltext.String
	case "number":
		return t.Kind == sqltext.Number
	}
	return t.Is(part)
}

// Has reports whether any token is one of choices.
func (s *Statement) Has(choices string) bool {
	for choice := range strings.SplitSeq(choices, "|") {
		for i := 0; i < s.Len() && s.words.mayHold(choice); i++ {
			if s.Token(i).Is(choice) {
				return true
			}
		}
	}
	return false
}

// wordFilter has a bit for each first character and length among a statement's
// words and symbols. It spares most passes a search for what is not there.
type wordFilter [32]uint32

func (f *wordFilter) add(word string)          { f[word[0]%32] |= 1 << (len(word) % 32) }
func (f *wordFilter) mayHold(word string) bool { return f[word[0]%32]&(1<<(len(word)%32)) != 0 }

// Past returns the index after token i, or after the parenthesis that it opens.
func (s *Statement) Past(i int) int {
	for depth := 0; i < s.Len(); {
		if !s.step() {
			return s.Len()
		}
		depth += s.nesting(i)
		if i++; depth <= 0 {
			break
		}
	}
	return i
}

// nesting returns 1 for an opening parenthesis, -1 for a closing one, and else 0.
func (s *Statement) nesting(i int) int {
	switch s.Token(i).Text {
	case "(":
		return 1
	case ")":
		return -1
	}
	return 0
}

// Seek returns the index of the first match of pattern from i on, outside any
// parentheses opened since. If there is none, it returns that of the semicolon,
// the closing parenthesis or the end of the text that comes first.
func (s *Statement) Seek(i int, pattern string) int {
	for !s.closes(i) && !s.Match(i, pattern) {
		i = s.Past(i)
	}
	return i
}

// closes reports whether a statement or a parenthesis ends at i.
func (s *Statement) closes(i int) bool { return i >= s.Len() || s.Token(i).Is(";|)") }

// PastName returns the index after the name at i and those that it qualifies.
func (s *Statement) PastName(i int) int {
	for i++; s.Match(i, ". _"); {
		i += 2
	}
	return i
}

// Glued reports whether nothing lies between token i and the one before it.
func (s *Statement) Glued(i int) bool {
	return i > 0 && i < s.Len() && s.tokens[i-1].end == s.tokens[i].start
}

// starts reports whether a statement may start at i: the whole, or one in a program's body.
func (s *Statement) starts(i int) bool {
	return i == 0 || s.program && s.Match(i-1, ";|BEGIN|THEN|ELSE|DO|LOOP|REPEAT|ROW|SQLEXCEPTION|SQLWARNING|FOUND") || s.startsProcedureBody(i)
}

func (s *Statement) startsProcedureBody(i int) bool {
	if !s.program || !s.Match(i-1, ")|DETERMINISTIC|SQL|DATA|DEFINER|INVOKER") && !s.Match(i-2, "COMMENT string") {
		return false
	}
	const characteristics = "COMMENT|LANGUAGE|SQL|NOT|DETERMINISTIC|CONTAINS|NO|READS|MODIFIES|DATA|SECURITY|DEFINER|INVOKER"
	kind := s.Seek(0, "PROCEDURE|TRIGGER|EVENT")
	body := s.Past(s.Seek(kind, "("))
	for s.Match(body, characteristics) || s.Match(body, "string") {
		body++
	}
	return i == body && s.Match(kind, "PROCEDURE")
}

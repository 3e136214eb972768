package parse

import (
	"strings"

	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/inclldb/incll/internal/sqltext"
)

// The limits count our tokens and the passes match them, so vitess's tokenizer
// must see the same ones. This file respells whatever it would read otherwise,
// and FuzzTokenizersAgree holds it to that.

// refused is a character that is no token of vitess's.
const refused = `\`

func alignTokens(s *Statement) error {
	for i := range s.tokens {
		switch t := s.Token(i); t.Kind {
		case sqltext.Word:
			if !isPlain(t.Text, "") || t.Text[0] <= '9' || s.inQualifiedName(i) && isVitessKeyword(t.Text) {
				s.quote(i)
			}
		case sqltext.String:
			if s.Mode.NoBackslashEscapes && strings.Contains(t.Text, `\`) {
				s.Set(i, sqltext.QuoteString(t.Value(s.Mode)))
			}
			if t.Start > 0 && !s.Glued(i) && s.text[t.Start-1] != ' ' {
				s.insert(i, "") // vitess cuts a column's title one byte late, and panics at a lone quote
			}
		case sqltext.Number:
			if bits, ok := strings.CutPrefix(t.Text, "0b"); ok {
				s.Set(i, "b'"+bits+"'")
			} else if t.Text[0] == '.' && !s.Match(i-1, "(|,|=|<|>|+|-|*|/") {
				s.Set(i, "0"+t.Text) // after a name, vitess takes the dot for a qualifier
			}
		case sqltext.Variable:
			s.alignVariable(i)
		case sqltext.Parameter:
			if !isPlain(t.Text[1:], ".") {
				s.Set(i, refused)
			}
		case sqltext.Invalid:
			s.Set(i, "\n"+refused) // the grammar then tells whether it is part of the first statement
		}
		if s.Glued(i) && runTogether(s.Token(i-1), s.Token(i)) {
			s.separate(i)
		}
	}
	return nil
}

// isPlain reports whether text holds only extra and what vitess takes in a bare name.
func isPlain(text, extra string) bool {
	for i := range len(text) {
		if c := text[i]; (c|0x20)-'a' >= 26 && c-'0' >= 10 && c != '_' && strings.IndexByte(extra, c) < 0 {
			return false
		}
	}
	return true
}

// inQualifiedName reports whether the word at i touches the dot of a qualified
// name or the @ of an account. Even a reserved word is a name there.
func (s *Statement) inQualifiedName(i int) bool {
	return s.Glued(i) && s.Match(i-1, ".|@") ||
		s.Glued(i+1) && s.Match(i+1, ".|@") && (s.Match(i, "name") || s.Glued(i+2) && s.Token(i+2).Kind == sqltext.Word)
}

// alignVariable uses that vitess holds a variable as a name that starts with @, quoted or not.
func (s *Statement) alignVariable(i int) {
	text := s.Token(i).Text
	name, system := strings.CutPrefix(text[1:], "@")
	if quote := strings.IndexAny(text, "`'\""); quote >= 0 {
		l := sqltext.NewLexer(text[quote:], s.Mode)
		if name = l.Next().Value(s.Mode); !strings.HasPrefix(name, "@") {
			text = text[:quote] + name
		}
	} else if isPlain(name, "") || system && isPlain(name, ".") && !strings.HasSuffix(name, ".") {
		return
	}
	if system && (name == "" || strings.HasSuffix(name, ".")) {
		s.Set(i, refused)
	} else {
		s.Set(i, sqltext.QuoteName(text))
	}
}

// runTogether reports whether vitess needs a space between two tokens.
func runTogether(a, b sqltext.Token) bool {
	switch a.Kind {
	case sqltext.Word:
		return b.Kind == sqltext.String || b.Kind == sqltext.Variable // x'…', or an account
	case sqltext.Number:
		return b.Kind == sqltext.Word || b.Kind == sqltext.Bits
	case sqltext.Variable:
		return b.Kind != sqltext.Symbol
	}
	return a.Text == ":" || a.Text == "-" && strings.HasPrefix(b.Text, "-") // n--1 would be n and a comment
}

// alignComment is told of each comment as the scan passes it.
func (s *Statement) alignComment(comment sqltext.Token) {
	before := s.Token(s.Len() - 1)
	switch {
	case comment.Kind != sqltext.Comment, comment.Text[0] < ' ':
		// vitess reads executable comments with a second tokenizer, which knows no
		// sql_mode and numbers its parameters anew; and it knows no form feed.
	case strings.HasPrefix(comment.Text, "/*!"): // its version is malformed
	case before.Kind == sqltext.String, before.Is("NOT|FOR"): // vitess would not see what follows these
	case before.End() == comment.Start && before.Is("-|/"):
	default:
		return
	}
	s.blank(comment)
}

var vitessKeywords = func() map[string]bool {
	const mostTokens = 2048                                 // the grammar numbers its tokens from LEX_ERROR on
	words := map[string]bool{"RLIKE": true, "REGEXP": true} // one token, of which KeywordString knows one spelling
	for id := ast.LEX_ERROR; id < ast.LEX_ERROR+mostTokens; id++ {
		words[strings.ToUpper(ast.KeywordString(id))] = true
	}
	return words
}()

func isVitessKeyword(word string) bool {
	var buffer [64]byte
	return vitessKeywords[string(sqltext.AppendUpper(buffer[:0], word))]
}

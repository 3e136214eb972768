package parse

import (
	"math"
	"strings"

	"github.com/inclldb/incll/internal/sqltext"
)

// span is a token in little space: a statement may have millions.
type span struct {
	start, end int32
	kind       sqltext.Kind
	escaped    bool
}

// scan cuts the first statement of text into tokens. Only the grammar can tell
// which semicolon ends a stored program, so for one of those it takes all the text.
func scan(from source, text string) (*Statement, error) {
	if len(text) > math.MaxInt32 {
		return nil, errTooLong()
	}
	// A long statement is measured before it is given room, so that refusing one takes little.
	const usualTokens = 1 << 14
	s, count, err := scanInto(make([]span, 0, min(len(text)/4+1, 256)), usualTokens, from, text)
	if count > usualTokens && err == nil {
		s, _, err = scanInto(make([]span, 0, count), count, from, text)
	}
	return s, err
}

// scanInto keeps the first room tokens, and counts them all.
func scanInto(tokens []span, room int, from source, text string) (_ *Statement, count int, _ error) {
	s := &Statement{source: from, text: text, end: len(text), tokens: tokens}
	l := sqltext.NewLexer(text, from.Mode)
	for t := l.Next(); t.Kind != sqltext.End; t = l.Next() {
		if t.Kind >= sqltext.Comment {
			if count <= room {
				s.alignComment(t)
			}
			continue
		}
		if count++; count <= room {
			s.tokens = append(s.tokens, span{int32(t.Start), int32(t.End()), t.Kind, t.Escaped})
		}
		if t.Kind == sqltext.Word || t.Kind == sqltext.Symbol {
			s.words.add(t.Text)
		}
		if err := s.size.add(t); err != nil {
			return nil, 0, err
		}
		if count <= longestHeader && t.Is("PROCEDURE|TRIGGER|EVENT") {
			s.program = s.program || s.Match(0, "CREATE|ALTER") && (count == 2 || s.Match(1, "DEFINER"))
		}
		if s.multi && !s.program && t.Is(";") {
			s.text, s.end = text[:t.End()], pastCodeEnd(text, t.End())
			break
		}
	}
	return s, count, nil
}

// longestHeader is the number of tokens in CREATE DEFINER = 'u' @ 'h' PROCEDURE.
const longestHeader = 7

// pastCodeEnd returns the offset after a statement, given that after its
// semicolon, which may lie inside an executable comment.
func pastCodeEnd(text string, end int) int {
	if rest, inCode := strings.CutPrefix(strings.TrimLeft(text[end:], " \t\r\n"), "*/"); inCode {
		return len(text) - len(rest)
	}
	return end
}

func (s *Statement) empty() bool { return s.Len() == 0 || s.Len() == 1 && s.Match(0, ";") }

// unwrapCode returns text with the contents of its executable comments in their place.
func unwrapCode(text string, mode sqltext.Mode) string {
	var parts []string
	copied := 0
	l := sqltext.NewLexer(text, mode)
	for t := l.Next(); t.Kind != sqltext.End; t = l.Next() {
		if t.Kind == sqltext.CodeStart || t.Kind == sqltext.CodeEnd {
			parts, copied = append(parts, text[copied:t.Start]), t.End()
		}
	}
	if parts == nil {
		return text
	}
	var out strings.Builder
	for _, part := range append(parts, text[copied:]) {
		// Only spaces are trimmed: a line comment needs its end.
		if part = strings.Trim(part, " "); part != "" {
			out.WriteString(" " + part)
		}
	}
	return strings.TrimSpace(out.String())
}

package parse

import (
	"slices"
	"strings"

	"github.com/inclldb/incll/internal/sqltext"
)

// spelling is how the text for vitess differs from the original.
type spelling struct {
	edits map[int]edit // by token
	// blanked is the text with spaces for the comments that vitess must not see, or nil.
	blanked []byte
	// offsets holds where each token starts in the text last spelled, or is nil if none moved.
	offsets []int32
	// trimmed is the number of blanks at the start of that text, which vitess was not given.
	trimmed int
}

type edit struct {
	before, text, after string
	replaced            bool // text stands for the token
}

func (s *Statement) edit(i int, change func(*edit)) {
	if s.edits == nil {
		s.edits = map[int]edit{}
	}
	e := s.edits[i]
	change(&e)
	s.edits[i] = e
}

// Set spells token i as text.
func (s *Statement) Set(i int, text string) {
	s.edit(i, func(e *edit) { e.text, e.replaced = text, true })
}

// Drop leaves out the tokens from one index up to another.
func (s *Statement) Drop(from, to int) {
	for i := from; i < to; i++ {
		s.Set(i, "")
	}
}

// Wrap puts text around the tokens from one index up to another, inside what
// was put around them before.
func (s *Statement) Wrap(from, to int, before, after string) {
	s.edit(from, func(e *edit) { e.before += before })
	s.edit(to-1, func(e *edit) { e.after = after + e.after })
}

// insert puts text before token i.
func (s *Statement) insert(i int, text string) { s.Wrap(i, i+1, text+" ", "") }

// separate puts space around token i.
func (s *Statement) separate(i int) { s.edit(i, func(*edit) {}) }

// quote spells the word at i as a quoted name.
func (s *Statement) quote(i int) { s.Set(i, sqltext.QuoteName(s.Token(i).Text)) }

func (s *Statement) blank(comment sqltext.Token) {
	// The text may go on for many more statements, so it is copied only this far.
	s.blanked = append(s.blanked, s.text[len(s.blanked):comment.Start]...)
	for range len(comment.Text) {
		s.blanked = append(s.blanked, ' ')
	}
}

func (s *Statement) respelled() bool { return len(s.edits) > 0 || s.blanked != nil }

// spell returns the text for vitess.
func (s *Statement) spell() string {
	text := s.text
	if s.blanked != nil {
		text = string(s.blanked) + text[len(s.blanked):]
	}
	if s.offsets = s.offsets[:0]; len(s.edits) == 0 {
		s.offsets = nil
		return text
	}
	var out strings.Builder
	out.Grow(len(text) + 8*len(s.edits))
	copied, lastEdited := int32(0), false
	for i, t := range s.tokens {
		e, edited := s.edits[i]
		out.WriteString(text[copied:t.start])
		// A respelling must not run into its neighbours, but vitess wants no space in an account.
		if (edited || lastEdited) && s.Glued(i) && !s.Match(i-1, "@") && !s.Match(i, "@") {
			out.WriteByte(' ')
		}
		if !e.replaced {
			e.text = text[t.start:t.end]
		}
		s.offsets = append(s.offsets, int32(out.Len()))
		out.WriteString(e.before)
		out.WriteString(e.text)
		out.WriteString(e.after)
		copied, lastEdited = t.end, edited
	}
	out.WriteString(text[copied:])
	return out.String()
}

// tokenBefore returns the index of the last token that starts before an offset
// in the text that vitess was last given, or -1.
func (s *Statement) tokenBefore(offset int) (i int) {
	if offset += s.trimmed; s.offsets != nil {
		i, _ = slices.BinarySearch(s.offsets, int32(offset))
	} else {
		i, _ = slices.BinarySearchFunc(s.tokens, offset, func(t span, offset int) int { return int(t.start) - offset })
	}
	return i - 1
}

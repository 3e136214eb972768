package parse

import (
	"strings"

	"github.com/inclldb/incll/internal/sqltext"
)

// A Rule respells the tokens from i on, where they fit its pattern.
type Rule struct {
	// Pattern is as for [Statement.Match], and starts with keywords or symbols.
	// After "^ " it fits only at the start of a statement.
	Pattern string
	Respell func(s *Statement, i int)
}

// Rules holds rules by the token that they start with.
type Rules struct {
	byFirst map[string][]Rule
	firsts  wordFilter
}

// NewRules returns rules of which, at each token, the first that fits applies.
func NewRules(rules ...Rule) *Rules {
	r := &Rules{byFirst: map[string][]Rule{}}
	for _, rule := range rules {
		choices, _, _ := strings.Cut(strings.TrimPrefix(rule.Pattern, "^ "), " ")
		for first := range strings.SplitSeq(choices, "|") {
			r.byFirst[first] = append(r.byFirst[first], rule)
			r.firsts.add(first)
		}
	}
	return r
}

// Apply is the Tokens function of a [Pass].
func (r *Rules) Apply(s *Statement) error {
	for i := range s.tokens {
		r.applyAt(s, i)
	}
	return nil
}

func (r *Rules) applyAt(s *Statement, i int) {
	t := s.Token(i)
	if t.Kind != sqltext.Word && t.Kind != sqltext.Symbol || !r.firsts.mayHold(t.Text) {
		return
	}
	var buffer [64]byte
	for _, rule := range r.byFirst[string(sqltext.AppendUpper(buffer[:0], t.Text))] {
		pattern, anchored := strings.CutPrefix(rule.Pattern, "^ ")
		if s.Match(i, pattern) && (!anchored || s.starts(i)) && !s.edits[i].replaced && !s.Match(i-1, ".") {
			rule.Respell(s, i)
			return
		}
	}
}

// Spell returns a rule that respells the tokens of its pattern one for one. In
// spellings, which are separated by spaces, "_" keeps a token and "-" drops it.
// A spelling of several words has "+" between them.
func Spell(pattern, spellings string) Rule {
	return Rule{pattern, func(s *Statement, i int) {
		for text := range strings.SplitSeq(spellings, " ") {
			if text == "-" {
				s.Drop(i, i+1)
			} else if text != "_" {
				s.Set(i, strings.ReplaceAll(text, "+", " "))
			}
			i++
		}
	}}
}

// Refuse makes the statement fail with err.
func (s *Statement) Refuse(err error) { s.refusal = err }

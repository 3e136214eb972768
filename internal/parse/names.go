package parse

import (
	"context"
	"fmt"
	"strings"
	"unicode"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/vitess/go/vt/vterrors"

	"github.com/inclldb/incll/internal/sqlerr"
	"github.com/inclldb/incll/internal/sqltext"
)

// MySQL takes a keyword that it does not reserve as a name wherever it cannot be
// that keyword. vitess's grammar does so for some keywords in some places. So, as
// in SQLite's parser, keywords fall back to names: where the grammar stops, each
// keyword nearby is tried in quotes, and the one that gets furthest stays so.

const (
	// lookBack is how many tokens vitess may read past a name before it finds that it was no keyword.
	lookBack = 3
	// Retries may parse this many bytes in all, or the statement this many times.
	retryBytes, retryTimes = 32 << 20, 12
)

// attempt is one run of the grammar.
type attempt struct {
	err error
	// stop is the token that the grammar did not take, or -1 if it did not say.
	stop int
}

// parse sets the statement's Tree.
func (s *Statement) parse(grammar sql.Parser) error {
	last := s.attempt(grammar)
	for retries := max(retryBytes/len(s.text), retryTimes); last.err != nil; {
		if last.stop < 0 {
			return last.err
		}
		if s.Match(last.stop, comparisons) && retries > 0 && s.Context.Err() == nil {
			retries--
			if tried, further := s.attemptGrouped(grammar, last.stop); further {
				last = tried
				continue
			}
		}
		best, name := last, -1
		for i := last.stop; i >= last.stop-lookBack; i-- {
			if !s.mayBeName(i) {
				continue
			}
			if retries--; retries < 0 {
				return sqlerr.Syntax("too many keywords stand as names; put backticks around them")
			} else if s.Context.Err() != nil {
				return context.Cause(s.Context)
			}
			tried := s.attemptQuoted(grammar, i)
			if tried.err == nil {
				return nil
			}
			if tried.stop > best.stop {
				best, name = tried, i
			}
		}
		if name < 0 {
			return last.err
		}
		if last = best; s.quoteAlike(name) > 1 {
			last = s.attempt(grammar)
		}
	}
	return nil
}

// compoundUnits are reserved, but vitess wants the unit of an INTERVAL as a name.
const compoundUnits = "YEAR_MONTH|DAY_HOUR|DAY_MINUTE|DAY_SECOND|DAY_MICROSECOND|HOUR_MINUTE|HOUR_SECOND|HOUR_MICROSECOND|" +
	"MINUTE_SECOND|MINUTE_MICROSECOND|SECOND_MICROSECOND"

func (s *Statement) mayBeName(i int) bool {
	t := s.Token(i)
	return t.Kind == sqltext.Word && !s.edits[i].replaced && isVitessKeyword(t.Text) && (!sqltext.Reserved(t.Text) || t.Is(compoundUnits))
}

// attemptQuoted leaves the word at i quoted only if the statement then parses.
func (s *Statement) attemptQuoted(grammar sql.Parser, i int) attempt {
	before, edited := s.edits[i]
	s.quote(i)
	tried := s.attempt(grammar)
	if tried.err != nil {
		if s.edits[i] = before; !edited {
			delete(s.edits, i)
		}
	}
	return tried
}

// quoteAlike quotes the word at first, and each later use of it between the same
// neighbours, so that a long CASE or UNION needs one retry and not one for each
// branch. It returns how many it quoted.
func (s *Statement) quoteAlike(first int) (n int) {
	alike := func(a, b sqltext.Token) bool {
		return a.Kind == b.Kind && (a.Text == b.Text || a.Kind == sqltext.Number || a.Kind == sqltext.String)
	}
	for i := first; i < s.Len(); i++ {
		if alike(s.Token(i), s.Token(first)) && alike(s.Token(i-1), s.Token(first-1)) && alike(s.Token(i+1), s.Token(first+1)) && s.mayBeName(i) {
			s.quote(i)
			n++
		}
	}
	return n
}

// attempt has the grammar parse the statement as it is now spelled.
func (s *Statement) attempt(grammar sql.Parser) (a attempt) {
	defer func() {
		if cause := recover(); cause != nil { // vitess cuts column titles from the text without care
			a = attempt{sqlerr.Syntax(fmt.Sprint("the statement cannot be parsed: ", cause)), -1}
		}
	}()
	spelled := s.spell()
	// The grammar would trim the text, and count positions from what is left.
	trimmed := strings.TrimLeftFunc(spelled, unicode.IsSpace)
	s.trimmed = len(spelled) - len(trimmed)
	trimmed = sql.RemoveSpaceAndDelimiter(trimmed, ';')

	tree, _, rest, err := grammar.ParseWithOptions(s.Context, trimmed, ';', s.multi, s.options)
	if err != nil {
		return s.failure(err)
	}
	if s.Tree = tree; rest != "" {
		semicolon := s.tokenBefore(len(trimmed) - len(rest))
		s.end = pastCodeEnd(s.text, s.Token(semicolon).End())
	}
	return attempt{}
}

// failure words the grammar's error in terms of the original text.
func (s *Statement) failure(err error) attempt {
	syntax, ok := vterrors.AsSyntaxError(err)
	if !ok {
		return attempt{err, -1}
	}
	// vitess's position is one past the token, and stays there at the end of the text.
	stop, message := s.tokenBefore(syntax.Position-1), syntax.Message
	if s.respelled() {
		reason, _, _ := strings.Cut(message, " at position ")
		message = fmt.Sprintf("%s at position %d near '%.200s'", reason, s.Token(stop).End()+1, s.Token(stop).Text)
	}
	return attempt{sqlerr.Syntax(message), stop}
}

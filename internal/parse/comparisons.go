package parse

import (
	"maps"

	"github.com/dolthub/go-mysql-server/sql"
)

// MySQL's comparisons associate to the left: a < b = c, and a IS NULL = c.
// vitess's grammar stops at the second operator, and goes on if the left operand
// is put in parentheses.

const (
	comparisons = "=|<=>|<|>|<=|>=|<>|!="
	// beforeOperand are the tokens, but for NOT, IF and ||, after which such an operand starts.
	beforeOperand = "(|,|;|:=|AND|OR|XOR|&&|SELECT|" + selectOptions + "|WHERE|ON|HAVING|BY|CASE|WHEN|THEN|ELSE|ELSEIF|WHILE|UNTIL|RETURN|DO|SET|UPDATE"
)

// attemptGrouped retries a statement at whose token stop the grammar has stopped.
// It keeps the parentheses, and reports so, only if the grammar gets further.
func (s *Statement) attemptGrouped(grammar sql.Parser, stop int) (tried attempt, further bool) {
	start := s.operandStart(stop)
	// The first = may be that of an assignment.
	for _, from := range []int{start, s.Seek(start, "=") + 1} {
		if from >= stop {
			continue
		}
		before := maps.Clone(s.edits)
		s.Wrap(from, stop, "(", ")")
		if tried = s.attempt(grammar); tried.err == nil || tried.stop > stop {
			return tried, true
		}
		s.edits = before
	}
	return tried, false
}

// operandStart returns where the left operand of the comparison at end starts.
func (s *Statement) operandStart(end int) int {
	start := s.seekBack(end)
	// The AND of a BETWEEN is within the operand.
	for s.Match(start-1, "AND") {
		earlier := s.seekBack(start - 1)
		if s.Seek(earlier, "BETWEEN") >= start {
			break
		}
		start = earlier
	}
	return start
}

// seekBack returns the index after the last token before end that binds less
// tightly than a comparison, outside any parentheses and CASE closed since.
func (s *Statement) seekBack(end int) int {
	i := end - 1
	for ; i >= 0 && s.step(); i-- {
		switch {
		case s.Match(i-1, "."):
		case s.Match(i, ")"):
			i = s.opener(i, "(", ")")
		case s.Match(i, "END") && s.opener(i, "CASE", "END") >= 0:
			i = s.opener(i, "CASE", "END")
		case s.Match(i, "NOT") && !s.Match(i-1, "IS") && !s.Match(i+1, "IN|LIKE|BETWEEN|REGEXP|RLIKE"),
			s.Token(i).Text == "||" && !s.options.PipesAsConcat,
			s.Match(i, "IF") && s.starts(i), s.Match(i, beforeOperand):
			return i + 1
		}
	}
	return max(i+1, 0)
}

// opener returns the index of the token that the one at i closes, or -1.
func (s *Statement) opener(i int, open, closing string) int {
	for depth := 0; i >= 0 && s.step(); i-- {
		if s.Match(i, closing) {
			depth++
		} else if s.Match(i, open) {
			if depth--; depth == 0 {
				return i
			}
		}
	}
	return -1
}

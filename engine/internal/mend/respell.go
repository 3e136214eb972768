package mend

import (
	"github.com/inclldb/incll/internal/parse"
	"github.com/inclldb/incll/internal/sqltext"
)

// respellings avoid what go-mysql-server would parse and then get wrong.
var respellings = parse.NewRules(
	// Only as a mask: alone, the result would have to be unsigned.
	parse.Rule{Pattern: "& ~ _", Respell: func(s *parse.Statement, i int) {
		if !s.Match(i+2, "-|+|!|~") {
			s.Drop(i+1, i+2)
			s.Wrap(i+2, pastOperand(s, i+2), "(-1-", ")")
		}
	}},
	// go-mysql-server's gives NULL for a TIME.
	parse.Spell("TIME_TO_SEC (", ownPrefix+"time_to_sec"),
	// go-mysql-server lets the column's collation win, and so ignores case.
	parse.Rule{Pattern: "LIKE BINARY _", Respell: func(s *parse.Statement, i int) {
		s.Drop(i+1, i+2)
		s.Wrap(i+2, pastOperand(s, i+2), "CONVERT(", " USING utf8mb4) COLLATE utf8mb4_0900_bin")
	}},
	// Six is the only precision that go-mysql-server has for a column of this type.
	parse.Rule{Pattern: "TIME ( number )", Respell: func(s *parse.Statement, i int) {
		if precision := s.Token(i + 2).Text; s.Match(i-1, "name") && s.Match(0, "CREATE|ALTER") && len(precision) == 1 && precision < "6" {
			s.Set(i+2, "6")
		}
	}},
	// Freed space is reused, so there is nothing to rebuild.
	parse.Spell("^ OPTIMIZE TABLE|TABLES", "ANALYZE TABLE"),
	parse.Spell("^ OPTIMIZE LOCAL|NO_WRITE_TO_BINLOG TABLE|TABLES", "ANALYZE - TABLE"),
)

// pastOperand returns the index after the literal, name, call or parenthesis at i.
func pastOperand(s *parse.Statement, i int) int {
	if t := s.Token(i); t.Kind == sqltext.Word && (s.Match(i+1, "(") || t.Text[0] == '_' && s.Match(i+1, "string")) {
		i++
	}
	for i = s.PastName(s.Past(i) - 1); s.Match(i-1, "string string"); {
		i++ // adjacent strings are one
	}
	return i
}

package parse

import (
	"strings"

	ast "github.com/dolthub/vitess/go/vt/sqlparser"
)

// ignoredSelectOptions are advice to MySQL's optimizer.
const ignoredSelectOptions = "HIGH_PRIORITY|SQL_BUFFER_RESULT|SQL_SMALL_RESULT|SQL_BIG_RESULT"

// queryRules respell the expressions and clauses that vitess's grammar lacks.
var queryRules = NewRules(
	Rule{"SELECT", respellSelectOptions},
	Rule{"( (|SELECT|WITH", respellParenthesizedQuery},
	Rule{"FOR SHARE", func(s *Statement, i int) {
		if !s.Match(i-1, "HANDLER|GRANTS") {
			s.Set(i+1, "UPDATE")
			respellShareMode(s, i+2)
		}
	}},
	Rule{"FOR UPDATE OF name", func(s *Statement, i int) {
		if s.Token(i+3).Value(s.Mode) == releasedShareMarker {
			s.Set(i+3, newStandIn(s, shareLock))
		}
	}},
	Rule{"USE|FORCE|IGNORE INDEX|KEY (|FOR", func(s *Statement, i int) {
		s.Drop(i, s.Past(s.Seek(i, "("))) // go-mysql-server takes no index hint into account
	}},
	Rule{"{ OJ|FN", func(s *Statement, i int) { // ODBC's spelling
		if end := s.Seek(i, "}"); !s.closes(end) {
			s.Drop(i, i+2)
			s.Drop(end, end+1)
		}
	}},
	Spell("NATURAL INNER JOIN", "_ -"),
	Spell("DISTINCTROW", "DISTINCT"),

	Rule{"N string", func(s *Statement, i int) {
		if s.Glued(i+1) && s.Token(i + 1).Text[0] == '\'' {
			s.Drop(i, i+1)
		}
	}},
	Rule{"ROW (", func(s *Statement, i int) {
		if !s.Match(i-1, "EACH|CURRENT|VALUES") && s.Match(s.Seek(i+2, ","), ",") {
			s.Drop(i, i+1)
		}
	}},
	Rule{"MATCH name", func(s *Statement, i int) {
		end := s.PastName(i + 1)
		for s.Match(end, ", name") {
			end = s.PastName(end + 1)
		}
		if s.Match(end, "AGAINST") {
			s.Wrap(i+1, end, "(", ")")
		}
	}},
	Spell("IS UNKNOWN", "_ NULL"),
	Spell("IS NOT UNKNOWN", "_ _ NULL"),
	Spell("= ANY|SOME ( SELECT|WITH", "- IN"),
	Spell("<>|!= ALL (", "- NOT+IN"),
	Spell("AS SIGNED|UNSIGNED INT )", "_ _ INTEGER"),
	Spell("COUNT ( ALL *", "_ _ -"),
	Spell("CHAR SET", "CHARACTER"),
	Rule{"TRIM ( LEADING|TRAILING|BOTH FROM", func(s *Statement, i int) { s.insert(i+3, "' '") }},
	Rule{"SUBSTR|SUBSTRING|MID (", respellSubstring},
	Rule{"TIMESTAMPADD|TIMESTAMPDIFF ( name", func(s *Statement, i int) {
		if unit, ok := strings.CutPrefix(strings.ToUpper(s.Token(i+2).Text), "SQL_TSI_"); ok {
			s.Set(i+2, unit)
		}
	}},
	Rule{"DEFAULT ( name )", respellDefaultOf},
	Rule{"{ D|T|TS string }", func(s *Statement, i int) { // ODBC's spelling
		s.Drop(i, i+1)
		s.Set(i+1, map[string]string{"D": "DATE", "T": "TIME", "TS": "TIMESTAMP"}[strings.ToUpper(s.Token(i+1).Text)])
		s.Drop(i+3, i+4)
	}},

	// These are MariaDB 11's defaults, and its dumps are full of them.
	Spell("UTF8MB4_UCA1400_AI_CI|UTF8MB4_UCA1400_NOPAD_AI_CI", "utf8mb4_0900_ai_ci"),
	Spell("UTF8MB4_UCA1400_AS_CI|UTF8MB4_UCA1400_NOPAD_AS_CI", "utf8mb4_0900_as_ci"),
	Spell("UTF8MB4_UCA1400_AS_CS|UTF8MB4_UCA1400_NOPAD_AS_CS", "utf8mb4_0900_as_cs"),
	Spell("UTF8MB3_UCA1400_AI_CI", "utf8mb3_unicode_520_ci"),
)

func respellSelectOptions(s *Statement, i int) {
	for i++; s.Match(i, selectOptions); i++ {
		if s.Match(i, ignoredSelectOptions) && !s.Match(i+1, ".|,|FROM") {
			s.Drop(i, i+1)
		}
	}
	if s.Match(i, "NEXT") {
		s.quote(i) // vitess would read NEXT VALUE FROM t as a use of a sequence
	}
}

// respellParenthesizedQuery handles a query that is one parenthesis, which the
// grammar takes only as a part of a UNION.
func respellParenthesizedQuery(s *Statement, i int) {
	if !s.expectsQuery(i) || !s.startsQuery(i) {
		return
	}
	switch end := s.Past(i); {
	case s.closes(end):
		s.Drop(i, i+1)
		s.Drop(end-1, end)
	case s.Match(end, "ORDER BY"), s.Match(end, "LIMIT"):
		s.Wrap(i, end, "SELECT * FROM ", " AS query")
	}
}

// expectsQuery reports whether a whole query is to start at i.
func (s *Statement) expectsQuery(i int) bool {
	before := i - 1
	for s.Match(before, "(") && s.step() {
		before--
	}
	if before < i-1 { // in the parenthesis of a subquery
		return before < 0 || s.Match(before, "FROM|JOIN|LATERAL|IN|EXISTS|UNION|EXCEPT|INTERSECT") ||
			s.Match(before-1, "UNION|EXCEPT|INTERSECT ALL|DISTINCT") || s.Match(before, "AS") && !s.Match(0, "CREATE TABLE|TEMPORARY")
	}
	// After the last of a WITH's tables, which is AS and a parenthesis.
	return i == 0 || s.Match(0, "WITH") && s.Match(before, ")")
}

// releasedShareMarker is in the stored text of views and programs that the first
// release was given with FOR SHARE, as FOR UPDATE OF a table of this name.
const releasedShareMarker = "\x01share"

// respellShareMode puts a stand-in first among the tables of the locking clause
// whose options start at i.
func respellShareMode(s *Statement, i int) {
	name := newStandIn(s, shareLock)
	if s.Match(i, "OF") {
		s.Wrap(i, i+1, "", " "+name+",")
	} else {
		s.Wrap(i-1, i, "", " OF "+name)
	}
}

// shareLock turns a query's FOR UPDATE OF a stand-in into FOR SHARE.
func shareLock(query ast.SelectStatement) ast.SQLNode {
	lock := lockOf(query)
	shared := ast.Lock{Type: " for share", Tables: lock.Tables[1:]}
	if len(shared.Tables) > 0 {
		shared.Type += " of " + ast.String(shared.Tables)
	}
	for _, option := range []string{" nowait", " skip locked"} {
		if strings.HasSuffix(lock.Type, option) {
			shared.Type += option
		}
	}
	*lock = shared
	return nil
}

func lockOf(n ast.SQLNode) *ast.Lock {
	switch n := n.(type) {
	case *ast.Select:
		return n.Lock
	case *ast.SetOp:
		return n.Lock
	}
	return nil
}

// respellSubstring turns SUBSTRING(a FROM b FOR c) into SUBSTRING(a, b, c).
func respellSubstring(s *Statement, i int) {
	if from := s.Seek(i+2, "FROM"); !s.closes(from) {
		s.Set(from, ",")
		if length := s.Seek(from, "FOR"); !s.closes(length) {
			s.Set(length, ",")
		}
	}
}

// respellDefaultOf puts DEFAULT(c) in parentheses, since the grammar does not take it as an operand.
func respellDefaultOf(s *Statement, i int) {
	const operators = "+|-|*|/|%|DIV|MOD|&|^|<<|>>|<|>|<=|>=|<>|!=|<=>|LIKE|IN|BETWEEN"
	if s.Match(i+4, operators+"|=") || s.Match(i-1, operators) || s.Match(i-1, "=") && !s.Match(i-3, "SET|,|UPDATE|.") {
		s.Wrap(i, i+4, "(", ")")
	}
}

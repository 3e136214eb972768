package parse

import (
	"github.com/dolthub/vitess/go/mysql"

	"github.com/inclldb/incll/internal/sqltext"
)

// statementRules respell the statements, and the options of statements, that
// vitess's grammar lacks. Those that define tables are in definitionRules.
var statementRules = NewRules(
	Rule{"WHILE _", keepDoOfLoop},
	Rule{"^ DO _", respellDo},
	Rule{"GET DIAGNOSTICS", refuseDiagnostics},
	Rule{"GET CURRENT|STACKED DIAGNOSTICS", refuseDiagnostics},
	Rule{"^ DESCRIBE|DESC|EXPLAIN name", respellDescribe},
	Rule{"^ SET", respellValuesOfSet},
	Rule{"DELETE", respellDelete},
	Rule{"^ LOCK TABLE|TABLES", respellLockTables},

	Spell("^ UNLOCK TABLE", "_ TABLES"),
	Spell("^ DROP|RENAME TABLES", "_ TABLE"),
	Spell("^ DROP TEMPORARY TABLES", "_ _ TABLE"),
	Spell("^ ALTER SCHEMA", "_ DATABASE"),
	Spell("^ ANALYZE LOCAL|NO_WRITE_TO_BINLOG TABLE|TABLES", "_ - TABLE"),
	Spell("^ ANALYZE TABLES", "_ TABLE"),
	Spell("^ SHOW STORAGE ENGINES", "_ -"),
	Spell("^ SHOW SCHEMAS LIKE|WHERE", "_ DATABASES"),
	Spell("^ SHOW LOCAL VARIABLES|STATUS", "_ SESSION"),
	Spell("^ SHOW COLUMNS|FIELDS IN", "_ _ FROM"),
	Spell("^ SHOW FULL COLUMNS|FIELDS IN", "_ _ _ FROM"),
	Spell("^ SHOW FULL TRIGGERS", "_ -"),

	// InnoDB has no priorities, and each of these may only change when a statement runs.
	Spell("INSERT|REPLACE|UPDATE LOW_PRIORITY|HIGH_PRIORITY|DELAYED", "_ -"),
	Spell("LOAD DATA LOW_PRIORITY|CONCURRENT", "_ _ -"),

	Rule{"DEFINER = CURRENT_USER", func(s *Statement, i int) { // which is the default
		if s.Match(0, "CREATE|ALTER") && s.Match(i-1, "CREATE|ALTER|REPLACE|UNDEFINED|MERGE|TEMPTABLE") {
			s.Drop(i, s.Seek(i, "SQL|VIEW|TRIGGER|PROCEDURE|EVENT"))
		}
	}},
	Rule{"^ DROP VIEW", func(s *Statement, i int) {
		if option := s.Seek(i, "RESTRICT|CASCADE"); !s.closes(option) {
			s.Drop(option, option+1) // MySQL ignores it too
		}
	}},
	Rule{"^ ALTER", func(s *Statement, i int) {
		if s.Match(i+1, "VIEW|ALGORITHM|DEFINER|SQL") && s.Match(s.Seek(i, "VIEW|EVENT"), "VIEW") {
			s.Set(i, "CREATE OR REPLACE")
		}
	}},
	Rule{"^ CREATE", func(s *Statement, i int) {
		if s.Match(i+1, "FUNCTION|DEFINER|OR|AGGREGATE") && s.Match(s.Seek(i, "FUNCTION|PROCEDURE|TRIGGER|EVENT|VIEW"), "FUNCTION") && i == 0 {
			s.Refuse(mysql.NewSQLError(mysql.ERNotSupportedYet, "42000", "stored functions are not supported; use a procedure with an OUT parameter"))
		}
	}},
	Rule{"^ DROP FUNCTION IF EXISTS name", func(s *Statement, i int) {
		s.Drop(i, s.PastName(i+4)) // none can exist
		s.Set(i, callStandIn(s, &Do{}))
	}},
)

// keepDoOfLoop spells the DO that ends a WHILE's condition as itself, so that no rule takes it for a statement.
func keepDoOfLoop(s *Statement, i int) {
	for i = s.Seek(i+2, "DO"); !s.closes(i); i = s.Seek(i+1, "DO") {
		if s.Match(i-1, "name") || s.Match(i-1, ")|NULL|TRUE|FALSE") || s.Token(i-1).Kind > sqltext.Word && s.Token(i-1).Kind < sqltext.Symbol {
			s.Set(i, "DO")
			return
		}
	}
}

func respellDo(s *Statement, i int) {
	// After THEN or ELSE it may be a name in a CASE expression, whose END is then still to come.
	end, open := i+1, 0
	for ; !s.closes(end) && open >= 0; end = s.Past(end) {
		if s.Match(end, "CASE") {
			open++
		} else if s.Match(end, "END") {
			open--
		}
	}
	if (open >= 0 || i == 0) && end > i+1 && !s.Match(i+1, ":|=|,") {
		s.Set(i, callStandIn(s, &Do{}))
		s.Wrap(i+1, end, "(", ")")
	}
}

func refuseDiagnostics(s *Statement, i int) {
	s.Drop(i, s.Seek(i, ";"))
	s.Set(i, callStandIn(s, &unsupported{name: "GET DIAGNOSTICS"}))
}

// respellDescribe turns DESCRIBE t c into SHOW COLUMNS FROM t LIKE 'c'.
func respellDescribe(s *Statement, i int) {
	column := s.PastName(i + 1)
	if s.closes(column+1) && (s.Match(column, "name") || s.Match(column, "string")) {
		s.Set(i, "SHOW COLUMNS FROM")
		s.Set(column, "LIKE "+sqltext.QuoteString(s.Token(column).Value(s.Mode)))
	}
}

// respellValuesOfSet quotes the reserved words that a variable may be set to.
func respellValuesOfSet(s *Statement, i int) {
	for ; !s.closes(i); i = s.Past(i) {
		if s.Match(i, "=|:= BINARY|ALL|ROW|SYSTEM") && (s.closes(i+2) || s.Match(i+2, ",")) {
			s.Set(i+1, sqltext.QuoteString(s.Token(i+1).Text))
		}
	}
}

func respellDelete(s *Statement, start int) {
	i := start + 1
	for ; s.Match(i, "LOW_PRIORITY|QUICK") && !s.Match(i+1, ".|,"); i++ {
		s.Drop(i, i+1)
	}
	if !s.Match(i, "FROM") {
		return
	}
	// DELETE FROM t AS a is DELETE a FROM t AS a.
	alias := s.PastName(i + 1)
	if s.Match(alias, "AS") {
		alias++
	}
	if s.Match(alias, "name") && (s.closes(alias+1) || s.Match(alias+1, "WHERE")) {
		s.insert(i, sqltext.QuoteName(s.Token(alias).Value(s.Mode)))
	}
}

// respellLockTables gives each alias the AS that the grammar wants.
func respellLockTables(s *Statement, i int) {
	if s.Match(i+1, "TABLE") {
		s.Set(i+1, "TABLES")
	}
	for i++; !s.closes(i); i = s.Seek(i+1, ",") {
		if alias := s.PastName(i + 1); s.Match(alias, "name") {
			s.insert(alias, "AS")
		}
	}
}

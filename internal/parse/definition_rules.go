package parse

import (
	"strconv"

	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/inclldb/incll/internal/sqltext"
)

// definitionRules respell what vitess's grammar lacks in the definitions of tables and indexes.
var definitionRules = NewRules(
	Rule{"CREATE TABLE", func(s *Statement, i int) { respellCreateTable(s, i+2) }},
	Rule{"CREATE TEMPORARY TABLE", func(s *Statement, i int) { respellCreateTable(s, i+3) }},
	Rule{"ALTER TABLE", func(s *Statement, i int) { respellAlterTable(s, s.PastName(i+2)) }},
	Rule{"^ CREATE|DROP INDEX", respellIndexStatement},
	Rule{"^ CREATE UNIQUE|FULLTEXT|SPATIAL INDEX", respellIndexStatement},

	// Types also stand in the definitions of variables and parameters.
	Rule{"BLOB ( number )", respellSizedBlob},
	Spell("VARCHARACTER", "VARCHAR"),
	Spell("ZEROFILL UNSIGNED", "UNSIGNED ZEROFILL"),
)

// respellCreateTable is given the index after the word TABLE.
func respellCreateTable(s *Statement, i int) {
	if s.Match(i-3, "SHOW") {
		return
	}
	if s.Match(i, "IF NOT EXISTS") {
		i += 3
	}
	options := s.PastName(i)
	if s.Match(options, "( LIKE") {
		s.Drop(options, options+1)
		s.Drop(s.Past(options)-1, s.Past(options))
		return
	}
	hasColumns := s.Match(options, "(") && !s.startsQuery(options)
	if hasColumns {
		respellElements(s, options)
		options = s.Past(options)
	}
	query := options
	for !s.closes(query) && !s.Match(query, "AS") && !s.startsQuery(query) {
		query = s.Past(query)
	}
	if partitions := s.Seek(options, "PARTITION BY"); partitions < query {
		s.Drop(partitions, query) // go-mysql-server keeps no partitioning either
	}
	for i := options; i < query; i++ {
		optionRules.applyAt(s, i)
	}
	if s.closes(query) {
		return
	}
	if !hasColumns && query > options {
		// The grammar takes table options only after a list of columns.
		s.insert(options, "("+newStandIn(s, func(table *ast.TableSpec) ast.SQLNode {
			table.Columns = nil
			return nil
		})+" INT)")
	}
	respellSourceQuery(s, query)
}

func (s *Statement) startsQuery(i int) bool {
	for s.Match(i, "(") && s.step() {
		i++
	}
	return s.Match(i, "SELECT|TABLE") || s.Match(i, "WITH") && !s.Match(i+1, "SYSTEM")
}

// respellSourceQuery lets CREATE TABLE take any query, by way of a derived table.
func respellSourceQuery(s *Statement, i int) {
	if s.Match(i, "AS") {
		i++
	}
	end := s.Seek(i, ";")
	if i == end || s.Match(i, "SELECT") && s.Seek(i, "UNION|EXCEPT|INTERSECT") == end {
		return
	}
	alias := newStandIn(s, func(outer *ast.Select) ast.SQLNode {
		if query, ok := outer.From[0].(*ast.AliasedTableExpr).Expr.(*ast.Subquery); ok {
			return query.Select
		}
		return nil
	})
	if s.Match(i, "(") && s.Past(i) == end {
		s.Wrap(i, end, "SELECT * FROM ", " AS "+alias)
	} else {
		s.Wrap(i, end, "SELECT * FROM (", ") AS "+alias)
	}
}

// respellElements respells the columns, indexes and constraints in the parenthesis that opens there.
func respellElements(s *Statement, open int) {
	for i := open; !s.closes(i); i = s.Seek(i+1, ",") {
		respellElement(s, i+1, s.Match(open-1, "ADD|COLUMN"))
	}
}

func respellElement(s *Statement, i int, alter bool) {
	end := s.Seek(i, ",")
	if s.Match(i, "name") && !s.Match(i, "VECTOR INDEX|KEY") {
		respellReference(s, i, alter)
		for i++; i < end; i = s.Past(i) {
			if !s.Match(i-1, "AFTER|REFERENCES|CONSTRAINT|SET|CHARSET") { // which a name follows
				columnRules.applyAt(s, i)
			}
		}
		return
	}
	if s.Match(i, "SPATIAL") && !s.Match(i+1, "INDEX|KEY") {
		s.Wrap(i, i+1, "", " KEY")
	}
	for ; i < end; i = s.Past(i) {
		keyRules.applyAt(s, i)
	}
}

// respellReference makes a column's REFERENCES a constraint of the table if it has
// actions, which the grammar takes only there.
func respellReference(s *Statement, column int, alter bool) {
	reference := s.Seek(column, "REFERENCES|,")
	if s.Match(reference, "REFERENCES") && s.Match(s.Past(s.PastName(reference+1)), "ON DELETE|UPDATE CASCADE|RESTRICT|SET|NO") {
		constraint := "FOREIGN KEY (" + sqltext.QuoteName(s.Token(column).Value(s.Mode)) + ")"
		if alter {
			constraint = "ADD " + constraint
		}
		s.insert(reference, ", "+constraint)
	}
}

// columnRules apply after a column's name.
var columnRules = NewRules(
	Rule{"YEAR ( number )", func(s *Statement, i int) {
		if s.Token(i+2).Text == "4" && !s.Match(i-1, "DEFAULT") {
			s.Drop(i+1, i+4)
		}
	}},
	Rule{"AS|DEFAULT (", func(s *Statement, i int) { enclosePredicate(s, i+1) }},
	Spell("PERSISTENT", "STORED"),
	Spell("GEOMCOLLECTION", "GEOMETRYCOLLECTION"),
	Spell("SERIAL DEFAULT VALUE", "NOT+NULL AUTO_INCREMENT UNIQUE"),
	Spell("DEFAULT + number", "_ -"),
	// Only NDB has a choice of these.
	Spell("COLUMN_FORMAT FIXED|DYNAMIC|DEFAULT", "- -"),
	Spell("STORAGE DISK|MEMORY", "- -"),
	Spell("VISIBLE", "-"),
	Spell("ASCII (", "_"), // the function
	Spell("ASCII", "CHARACTER+SET+latin1"),
	Spell("UNICODE", "CHARACTER+SET+ucs2"),
)

// enclosePredicate doubles the parenthesis at i if it holds a predicate, since the
// grammar takes only an operand there.
func enclosePredicate(s *Statement, i int) {
	const predicates = "=|<|>|<=|>=|<>|!=|<=>|&&|AND|OR|XOR|NOT|IS|IN|LIKE|REGEXP|RLIKE|BETWEEN"
	for at := i + 1; !s.closes(at); at = s.Past(at) {
		if s.Match(at, "CASE") && at == i+1 && s.Match(s.Past(i)-2, "END") {
			return
		}
		if s.Match(at, predicates) || s.Token(at).Text == "||" && !s.options.PipesAsConcat {
			s.Wrap(i, s.Past(i), "(", ")")
			return
		}
	}
}

// keyRules apply in an index or a constraint.
var keyRules = NewRules(
	// InnoDB makes a B-tree whatever is asked.
	Spell("USING BTREE|HASH (|ON", "- -"),
	Spell("MATCH SIMPLE", "- -"),
	Rule{"CONSTRAINT PRIMARY KEY", func(s *Statement, i int) { s.Drop(i, i+1) }},
)

// optionRules apply among a table's options.
var optionRules = NewRules(
	Rule{"ENGINE = string", func(s *Statement, i int) { s.Set(i+2, sqltext.QuoteName(s.Token(i+2).Value(s.Mode))) }},
	Spell("PACK_KEYS|STATS_SAMPLE_PAGES = DEFAULT", "_ _ 0"),
)

const tableOptions = "AUTO_INCREMENT|AVG_ROW_LENGTH|CHARSET|CHARACTER|CHECKSUM|COLLATE|COMMENT|DEFAULT|DELAY_KEY_WRITE|ENGINE|" +
	"KEY_BLOCK_SIZE|MAX_ROWS|MIN_ROWS|PACK_KEYS|ROW_FORMAT|STATS_AUTO_RECALC|STATS_PERSISTENT|STATS_SAMPLE_PAGES"

// respellAlterTable is given the index of the first clause.
func respellAlterTable(s *Statement, i int) {
	for ; ; i++ {
		end := s.Seek(i, ",")
		target := i + 1
		if s.Match(target, "COLUMN") {
			target++
		}
		switch {
		case s.Match(i, "ADD") && s.Match(target, "("):
			spreadElements(s, target)
		case s.Match(i, "ADD|MODIFY"):
			respellElement(s, target, true)
		case s.Match(i, "CHANGE"):
			respellElement(s, target+1, true)
		case s.Match(i, "DROP") && s.Match(end-1, "RESTRICT|CASCADE"):
			s.Drop(end-1, end) // MySQL ignores it too
		case s.Match(i, "CONVERT TO CHARSET"):
			s.Set(i+2, "CHARACTER SET")
		case s.Match(i, tableOptions):
			separateOptions(s, i, end)
		}
		if i = end; s.closes(i) {
			return
		}
	}
}

// spreadElements turns the list in ADD (a INT, b INT) into one ADD each.
func spreadElements(s *Statement, open int) {
	respellElements(s, open)
	if s.Match(open-1, "COLUMN") {
		s.Drop(open-1, open)
	}
	s.Drop(open, open+1)
	i := s.Seek(open+1, ",")
	for ; s.Match(i, ","); i = s.Seek(i+1, ",") {
		s.Set(i, ", ADD")
	}
	if s.Match(i, ")") {
		s.Drop(i, i+1)
	}
}

// separateOptions puts commas between table options, but for a character set and its collation.
func separateOptions(s *Statement, i, end int) {
	for first, afterCharset := i, false; i < end && s.Match(i, tableOptions); i++ {
		name := i
		if s.Match(name, "DEFAULT") {
			name++
		}
		if afterCharset && s.Match(name, "COLLATE") {
			s.Drop(i, name)
		} else if i > first {
			s.insert(i, ",")
		}
		optionRules.applyAt(s, name)
		afterCharset = s.Match(name, "CHARSET|CHARACTER")
		if i = name + 1; s.Match(name, "CHARSET") {
			s.Set(name, "CHARACTER SET")
		} else if s.Match(name, "CHARACTER SET") {
			i++
		}
		if s.Match(i, "=") {
			i++
		}
	}
}

// respellIndexStatement drops ALGORITHM and LOCK, which cannot change the outcome.
func respellIndexStatement(s *Statement, i int) {
	if on := s.Seek(i, "ON"); !s.closes(on) {
		s.Drop(s.Seek(s.PastName(on+1), "ALGORITHM|LOCK"), s.Seek(on, ";"))
	}
}

// respellSizedBlob picks the smallest type that holds the size.
func respellSizedBlob(s *Statement, i int) {
	size, err := strconv.ParseUint(s.Token(i+2).Text, 10, 32)
	if err != nil {
		return
	}
	s.Drop(i+1, i+4)
	switch {
	case size >= 1<<24:
		s.Set(i, "LONGBLOB")
	case size >= 1<<16:
		s.Set(i, "MEDIUMBLOB")
	case size > 0 && size < 1<<8:
		s.Set(i, "TINYBLOB")
	}
}

package mend

import (
	"errors"
	"strings"
)

// misread reports whether text has something that the library would parse
// without complaint and then get wrong. Other statements are respelled only
// after they fail to parse, so this is all that a correct one pays.
func misread(text string) bool {
	l := lexer{text: text}
	var before token
	for t := l.next(); t.kind != end; before, t = t, l.next() {
		switch {
		case t.kind == foreignSQL, before.kind == word && before.is("LIKE") && (t.is("BINARY") || mayHaveEscapes(t)):
			return true
		case t.kind == quoted:
			if isNational(before, t) || len(keepWildcardEscapes(t)) != len(t.text) {
				return true
			}
		case t.kind == mark:
			if t.text == "~" || isDoubleMinus(before, t) || t.text == "(" && before.kind == word && before.is(statistics+"|TIME|TIME_TO_SEC") {
				return true
			}
		case t.kind == word && t.text[0] > '9':
			if t.is(selectHints+"|QUICK") || mariaDBCollation(t.text) != "" {
				return true
			}
		}
	}
	return false
}

const (
	statistics  = "STD|STDDEV|STDDEV_POP|STDDEV_SAMP|VARIANCE|VAR_POP|VAR_SAMP"
	selectHints = "HIGH_PRIORITY|SQL_BUFFER_RESULT|SQL_SMALL_RESULT|SQL_BIG_RESULT"
)

var errStoredFunction = errors.New("stored functions are not supported; use a procedure with an OUT parameter")

// respell applies every rule. Each leaves a statement's meaning as it is.
func (d *draft) respell() error {
	if d.match(0, "CREATE") {
		if i := d.seek(0, "FUNCTION|PROCEDURE|TRIGGER|EVENT|VIEW|TABLE|INDEX"); d.match(i, "FUNCTION") {
			return errStoredFunction
		}
	}
	// First, since other rules add to a token's spelling.
	for i, t := range d.tokens {
		if text := keepWildcardEscapes(t); text != t.text {
			d.set(i, text)
		}
	}
	for i, t := range d.tokens {
		switch before := d.token(i - 1); {
		case t.kind == foreignSQL:
			d.drop(i, i+1)
		case t.kind == quoted || before.is("."):
		case i == 0 || before.is(";|BEGIN"):
			d.respellStatement(i)
			d.respellDefinition(i)
			fallthrough
		default:
			d.respellPhrase(i)
		}
	}
	return nil
}

// respellStatement mends the statement that starts at i.
func (d *draft) respellStatement(i int) {
	switch {
	case d.match(i, "DO _"):
		d.set(i, "SET @incll_do = ")
		for i = d.seek(i, ","); d.match(i, ","); i = d.seek(i+1, ",") {
			d.set(i, ", @incll_do = ")
		}
	case d.match(i, "LOCK|UNLOCK TABLE"):
		d.set(i+1, "TABLES")
	case d.match(i, "DROP TABLES"):
		d.set(i+1, "TABLE")
	case d.match(i, "FLUSH|ANALYZE LOCAL|NO_WRITE_TO_BINLOG"), d.match(i, "SHOW STORAGE ENGINES"):
		d.drop(i+1, i+2)
	case d.match(i, "OPTIMIZE TABLE"):
		d.set(i, "ANALYZE") // freed space is reused, so there is nothing to rebuild
	case d.match(i, "DROP FUNCTION IF EXISTS"):
		d.drop(i, d.seek(i, ";")) // none can exist
		d.set(i, "SET @incll_do = NULL")
	case d.match(i, "DELETE FROM"):
		d.respellAliasedDelete(i)
	}
}

// respellAliasedDelete turns DELETE FROM t AS a into DELETE a FROM t AS a.
func (d *draft) respellAliasedDelete(i int) {
	alias := i + 3
	if d.match(alias, ".") {
		alias += 2
	}
	if d.match(alias, "AS") {
		alias++
	}
	if t := d.token(alias); (t.kind == word || t.kind == quoted) && !t.is("WHERE") && d.seek(alias, "WHERE") == alias+1 {
		d.set(i, "DELETE "+t.text)
	}
}

// respellPhrase mends the expression or clause that starts at i.
func (d *draft) respellPhrase(i int) {
	t := d.tokens[i]
	switch {
	case isNational(t, d.token(i+1)):
		d.drop(i, i+1)
	case isDoubleMinus(t, d.token(i+1)):
		d.wrap(i, i+1, "", " ")
	case d.match(i-1, "& ~ _") && !d.match(i+1, "-|+|!|~"):
		// Only as a mask: alone, the result would have to be unsigned.
		d.drop(i, i+1)
		d.wrap(i+1, d.pastOperand(i+1), "(-1-", ")")
	case d.match(i, "TIME_TO_SEC ("):
		d.set(i, ownPrefix+"time_to_sec") // the library's gives NULL for a TIME
	case d.match(i, statistics+" ( _") && !d.match(i+2, ")"):
		// The library gives the result its argument's type, and so rounds it.
		d.wrap(i+2, d.past(i+1)-1, "0e0+(", ")")
	case d.match(i, "LIKE BINARY _"):
		// The library lets the column's collation win, and so ignores case.
		d.drop(i+1, i+2)
		d.wrap(i+2, d.pastOperand(i+2), "CONVERT(", " USING utf8mb4) COLLATE utf8mb4_0900_bin")
	case t.is("LIKE") && mayHaveEscapes(d.token(i+1)) && !d.match(0, "SHOW|ALTER") && !d.match(0, "CREATE TABLE"):
		d.wrap(i+1, d.pastOperand(i+1), " "+patternFunction+"(", ")")
	case d.match(i, "IS UNKNOWN"):
		d.set(i+1, "NULL")
	case d.match(i, "IS NOT UNKNOWN"):
		d.set(i+2, "NULL")
	case d.match(i, "= ANY|SOME ( SELECT|WITH") && !d.match(i-1, "<|>|!"):
		d.drop(i, i+1)
		d.set(i+1, "IN")
	case d.match(i, "< > ALL ("), d.match(i, "! = ALL ("):
		d.drop(i, i+2)
		d.set(i+2, "NOT IN")
	case d.match(i, "USE|FORCE|IGNORE INDEX|KEY (|FOR"):
		d.drop(i, d.past(d.seek(i, "("))) // the library takes no index hint into account
	case t.is("HIGH_PRIORITY|SQL_SMALL_RESULT|SQL_BIG_RESULT"),
		t.is("SQL_BUFFER_RESULT") && d.match(i-1, "SELECT|DISTINCT|"+selectHints),
		t.is("LOW_PRIORITY|DELAYED") && d.match(i-1, "INSERT|REPLACE|UPDATE|DELETE|DATA"),
		d.match(i-1, "DELETE|LOW_PRIORITY QUICK FROM"), d.match(i-1, "DATA CONCURRENT"):
		d.drop(i, i+1)
	case t.kind == word && mariaDBCollation(t.text) != "":
		d.set(i, mariaDBCollation(t.text))
	}
}

// pastOperand returns the index after the literal, name, call or group at i.
func (d *draft) pastOperand(i int) int {
	if d.token(i).kind == word && (d.match(i+1, "(") || d.tokens[i].text[0] == '_' && d.token(i+1).kind == quoted) {
		i++
	}
	for i = d.past(i); d.match(i, ". _"); {
		i += 2
	}
	for d.token(i-1).kind == quoted && d.token(i).kind == quoted && d.token(i).text[0] == '\'' {
		i++ // adjacent strings are one
	}
	return i
}

// isNational recognises N'text', which means the same as 'text'.
func isNational(n, text token) bool {
	return len(n.text) == 1 && n.is("N") && text.at == n.at+1 && text.kind == quoted && text.text[0] == '\''
}

// isDoubleMinus recognises the "--" of n--1, which the library takes for a
// comment: it would drop the rest of the line, a WHERE included.
func isDoubleMinus(first, second token) bool {
	return first.text == "-" && second.text == "-" && second.at == first.at+1
}

// mariaDBCollation returns MySQL's counterpart of a collation that MariaDB 11
// uses by default, or "".
func mariaDBCollation(name string) string {
	if rest, ok := strings.CutPrefix(name, "utf8mb4_uca1400_"); ok {
		return "utf8mb4_0900_" + strings.TrimPrefix(rest, "nopad_")
	}
	if name == "utf8mb3_uca1400_ai_ci" {
		return "utf8mb3_unicode_520_ci"
	}
	return ""
}

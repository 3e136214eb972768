package parse

import (
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	ast "github.com/dolthub/vitess/go/vt/sqlparser"
	"github.com/stretchr/testify/require"

	"github.com/inclldb/incll/internal/sqltext"
)

// equivalents pairs MySQL's syntax that vitess lacks with a statement of the same
// meaning that it has. § is a name and ¶ a string.
var equivalents = [][2]string{
	{"SELECT DISTINCTROW HIGH_PRIORITY SQL_BIG_RESULT a, § FROM t", "SELECT DISTINCT a, § FROM t"},
	{"SELECT a IS UNKNOWN, § IS NOT UNKNOWN, COUNT(ALL *), CAST(§ AS SIGNED INT)", "SELECT a IS NULL, § IS NOT NULL, COUNT(*), CAST(§ AS SIGNED INTEGER)"},
	{"SELECT 1 WHERE § = ANY (SELECT ¶) AND a <> ALL (SELECT 2)", "SELECT 1 WHERE § IN (SELECT ¶) AND a NOT IN (SELECT 2)"},
	{"SELECT SUBSTRING(f(§) FROM 2 FOR §), SUBSTR(¶ FROM -1), TRIM(LEADING FROM §)", "SELECT SUBSTRING(f(§), 2, §), SUBSTR(¶, -1), TRIM(LEADING ' ' FROM §)"},
	{"SELECT a + INTERVAL ¶ HOUR_MINUTE, TIMESTAMPADD(SQL_TSI_DAY, 1, §), {d ¶}", "SELECT a + INTERVAL ¶ `HOUR_MINUTE`, TIMESTAMPADD(DAY, 1, §), DATE ¶"},
	{"SELECT a < § = ¶ <=> 1, NOT a IS NOT NULL = 0, {fn f(§)} FROM t WHERE b AND a NOT IN (1, 2) != § OR a BETWEEN 1 AND 2 = b",
		"SELECT ((a < §) = ¶) <=> 1, NOT (a IS NOT NULL) = 0, f(§) FROM t WHERE b AND (a NOT IN (1, 2)) != § OR (a BETWEEN 1 AND 2) = b"},
	{"UPDATE t SET a = b = 1 = 2, b = IF(a > 1 = 0, 1, 2) WHERE b BETWEEN 1 AND 2 AND CASE WHEN a OR b THEN 1 END > 0 = a",
		"UPDATE t SET a = (b = 1) = 2, b = IF((a > 1) = 0, 1, 2) WHERE b BETWEEN 1 AND 2 AND (CASE WHEN a OR b THEN 1 END > 0) = a"},
	{"SELECT 0b101, 1 - -1, 6 / 2, a * .5", "SELECT b'101', 1 - -1, 6 / 2, a * .5"},
	{"SELECT a FROM § FORCE KEY FOR JOIN (PRIMARY) NATURAL INNER JOIN u", "SELECT a FROM § NATURAL JOIN u"},
	{"((SELECT a FROM § LIMIT 1))", "SELECT a FROM § LIMIT 1"},
	{"(SELECT a FROM ((SELECT ¶ a)) §) LIMIT 1", "SELECT * FROM (SELECT a FROM (SELECT ¶ a) §) AS query LIMIT 1"},
	{"WITH § AS ((SELECT 1)) (SELECT f((SELECT 2)) WHERE a IN ((SELECT 3)))", "WITH § AS (SELECT 1) SELECT f((SELECT 2)) WHERE a IN (SELECT 3)"},
	{"SELECT ROW(1, §) = ROW(¶, 2), MATCH §, t.b AGAINST (¶) FROM { OJ t LEFT JOIN u ON a }", "SELECT (1, §) = (¶, 2), MATCH (§, t.b) AGAINST (¶) FROM t LEFT JOIN u ON a"},
	{"CREATE DEFINER = CURRENT_USER() VIEW § AS SELECT 1", "CREATE VIEW § AS SELECT 1"},
	{"CREATE TABLE t (a INT AS (§ > 1 OR b), § INT DEFAULT (a IS NULL) REFERENCES u (§) ON DELETE CASCADE)",
		"CREATE TABLE t (a INT AS ((§ > 1 OR b)), § INT DEFAULT ((a IS NULL)), FOREIGN KEY (§) REFERENCES u (§) ON DELETE CASCADE)"},
	{"INSERT LOW_PRIORITY INTO § VALUES (¶, ¶)", "INSERT INTO § VALUES (¶, ¶)"},
	{"UPDATE LOW_PRIORITY § SET a = DEFAULT(a) + 1, b = DEFAULT(b)", "UPDATE § SET a = (DEFAULT(a)) + 1, b = DEFAULT(b)"},
	{"DELETE LOW_PRIORITY QUICK FROM t AS § WHERE a = ¶", "DELETE § FROM t AS § WHERE a = ¶"},
	{"SET @@character_set_database = binary, @a = ¶", "SET @@character_set_database = 'binary', @a = ¶"},
	{"DESCRIBE § ¶", "SHOW COLUMNS FROM § LIKE ¶"},
	{"SHOW FULL FIELDS IN § IN §", "SHOW FULL FIELDS FROM § IN §"},
	{"LOCK TABLE § READ, t § WRITE", "LOCK TABLES § READ, t AS § WRITE"},
	{"RENAME TABLES § TO u", "RENAME TABLE § TO u"},
	{"DROP VIEW § CASCADE", "DROP VIEW §"},
	{"ALTER VIEW § AS SELECT ¶", "CREATE OR REPLACE VIEW § AS SELECT ¶"},
	{"CREATE TABLE t (LIKE §)", "CREATE TABLE t LIKE §"},
	{"CREATE TABLE t (§ BLOB(1000), b BLOB(70000), y YEAR(4), KEY § USING BTREE (§), UNIQUE USING HASH (y), SPATIAL (g)) ENGINE = 'InnoDB'",
		"CREATE TABLE t (§ BLOB, b MEDIUMBLOB, y YEAR, KEY § (§), UNIQUE (y), SPATIAL KEY (g)) ENGINE = InnoDB"},
	{"CREATE TABLE t (§ INT SERIAL DEFAULT VALUE VISIBLE, b CHAR(2) ASCII DEFAULT ¶, c INT ZEROFILL UNSIGNED DEFAULT +1) PARTITION BY KEY () PARTITIONS 2",
		"CREATE TABLE t (§ INT NOT NULL AUTO_INCREMENT UNIQUE, b CHAR(2) CHARACTER SET latin1 DEFAULT ¶, c INT UNSIGNED ZEROFILL DEFAULT 1)"},
	{"CREATE TABLE § SELECT ¶ AS n UNION SELECT 2", "CREATE TABLE § AS SELECT ¶ AS n UNION SELECT 2"},
	{"CREATE TABLE § AS (SELECT ¶ AS n)", "CREATE TABLE § AS SELECT ¶ AS n"},
	{"ALTER TABLE t ADD COLUMN (§ INT, KEY (§)), DROP § CASCADE", "ALTER TABLE t ADD § INT, ADD KEY (§), DROP §"},
	{"ALTER TABLE § ENGINE = InnoDB DEFAULT CHARSET = latin1 COLLATE = latin1_bin COMMENT ¶",
		"ALTER TABLE § ENGINE = InnoDB, DEFAULT CHARACTER SET = latin1 COLLATE = latin1_bin, COMMENT ¶"},
	{"CREATE INDEX § ON § (a) ALGORITHM = INPLACE LOCK = NONE", "CREATE INDEX § ON § (a)"},
}

func TestRespellingKeepsMeaning(t *testing.T) {
	check := newMeaningCheck(t)
	for seed := range uint64(4000) {
		check(t, seed, []string{"", "a", `\`, `it's \" \n`, "*/ -- \n#", "\x00é"}[seed%6])
	}
}

func FuzzRespellingKeepsMeaning(f *testing.F) {
	f.Add(uint64(1), `a\'b`)
	f.Fuzz(newMeaningCheck(f))
}

// hasEscapeCharacter finds the statements whose meaning NO_BACKSLASH_ESCAPES changes.
var hasEscapeCharacter = regexp.MustCompile(" LIKE |^LOAD")

// newMeaningCheck returns a check that spells one statement twice: plainly for
// vitess alone, and for our parser as awkwardly as MySQL allows. The trees must be equal.
func newMeaningCheck(t testing.TB) func(t *testing.T, seed uint64, value string) {
	names := append(freeWords(t), "größe", "price$", "1st")
	pairs, exceptions := slices.Clone(equivalents), map[string][]string{}
	for _, p := range places(t) {
		pairs, exceptions[p.text] = append(pairs, [2]string{p.text, p.text}), p.exceptions
	}
	return func(t *testing.T, seed uint64, value string) {
		random := rand.New(rand.NewPCG(seed, 0))
		pair, name := pairs[random.IntN(len(pairs))], names[random.IntN(len(names))]
		if slices.Contains(exceptions[pair[0]], name) {
			return
		}
		mode := sqltext.Mode{ANSIQuotes: random.IntN(3) == 0, NoBackslashEscapes: random.IntN(3) == 0 && !hasEscapeCharacter.MatchString(pair[0])}
		plain := strings.NewReplacer("§", sqltext.QuoteName(name), "¶", sqltext.QuoteString(value)).Replace(pair[1])
		want, err := ast.Parse(plain)
		require.NoError(t, err, plain)

		awkward := spellAwkwardly(random, mode, pair[0], name, value)
		got, err := parseUnder(mode, awkward)
		require.NoError(t, err, "seed %d: %q", seed, awkward)
		require.Equal(t, meaning(want), meaning(got), "seed %d: %q", seed, awkward)
	}
}

func spellAwkwardly(random *rand.Rand, mode sqltext.Mode, template, name, value string) string {
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	quoted := func(quote, text string) string {
		if !mode.NoBackslashEscapes {
			text = strings.ReplaceAll(text, `\`, `\\`)
		}
		return quote + strings.ReplaceAll(text, quote, quote+quote) + quote
	}
	var out strings.Builder
	inCode, last := false, 0
	for t := range sqltext.Code(template, sqltext.Mode{}) {
		if t.Start > last {
			out.WriteString(pick(" ", " ", " ", "\n", "\f", " /* it's */ ", " -- \"\n", " # `\n", " // '\n", " /*!99999 x */ ", " /*M! y */ "))
			if random.IntN(8) == 0 {
				out.WriteString(map[bool]string{false: "/*!50003 ", true: "*/ "}[inCode])
				inCode = !inCode
			}
		}
		switch last = t.End(); {
		case t.Text == "§" && mode.ANSIQuotes:
			out.WriteString(pick(name, name, `"`+name+`"`))
		case t.Text == "§":
			out.WriteString(pick(name, name, "`"+name+"`"))
		case t.Text == "¶" && mode.ANSIQuotes:
			out.WriteString(quoted("'", value))
		case t.Text == "¶":
			out.WriteString(quoted(pick(`'`, `"`), value))
		default:
			out.WriteString(t.Text)
		}
	}
	if inCode {
		out.WriteString("*/")
	}
	return out.String()
}

// Whatever the text, the parser returns, and what it says of positions lies in the text.
func FuzzParse(f *testing.F) {
	for _, pair := range equivalents {
		f.Add(pair[0])
	}
	for _, text := range []string{"DO", "CREATE TABLE t (LIKE", "ALTER TABLE t ADD (", "CREATE INDEX ON", "USE INDEX FOR", "/*!", `'\`, "SELECT''", "CREATE VIEW v AS(SELECT 1);"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		tree, parsed, rest, err := parser.ParseWithOptions(t.Context(), text, ';', true, ast.ParserOptions{})
		require.Contains(t, text, rest)
		if err != nil {
			require.NotContains(t, err.Error(), "runtime error")
		}
		if ddl, ok := tree.(*ast.DDL); ok {
			require.LessOrEqual(t, ddl.SubStatementPositionStart, ddl.SubStatementPositionEnd)
			require.LessOrEqual(t, ddl.SubStatementPositionEnd, len(parsed))
		}
	})
}

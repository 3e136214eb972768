package parse

import (
	"strings"
	"testing"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"
	"github.com/stretchr/testify/require"

	"github.com/inclldb/incll/internal/sqltext"
)

func TestLengthsAtTheirBounds(t *testing.T) {
	for name, c := range map[string]struct {
		text  func(n int) string
		limit int
	}{
		"statement":   {func(n int) string { return "1" + strings.Repeat(",1", n-1) }, MaxTokens},
		"expression":  {func(n int) string { return "a, " + strings.Repeat("~", n-1) + "1, b" }, MaxExpressionTokens},
		"punctuation": {func(n int) string { return strings.Repeat("(", n-1) }, maxPunctuation},
	} {
		_, _, err := scanInto(nil, 0, source{multi: true}, c.text(c.limit)+"; more")
		require.NoError(t, err, name)
		_, _, err = scanInto(nil, 0, source{multi: true}, c.text(c.limit+1)+";")
		require.ErrorContains(t, err, "too long", name)
	}
}

func TestDepthAtItsBound(t *testing.T) {
	const around = 8 // levels that a statement takes for itself
	for _, link := range []string{"+0", " OR a", " UNION SELECT 1", " /*! +1 */", " // it's\n+1", "--1"} {
		_, err := parser.ParseSimple("SELECT 1" + strings.Repeat(link, MaxDepth-around))
		require.NoError(t, err, link)
		_, err = parser.ParseSimple("SELECT 1" + strings.Repeat(link, MaxDepth))
		require.ErrorContains(t, err, "nested too deeply", link)
	}
	_, err := parser.ParseSimple("SELECT CASE" + strings.Repeat(" WHEN a = 1 THEN 2", MaxExpressionTokens/4) + " END")
	require.NoError(t, err, "width is not depth")
}

func TestSearchesAreBounded(t *testing.T) {
	for _, part := range []string{"ALTER TABLE t, ", "SUBSTR(1,", "CREATE TABLE t, ", "(("} {
		_, err := parser.ParseSimple(strings.Repeat(part, 5000))
		require.ErrorContains(t, err, "too often", part)
	}
}

func TestTitlesAreTheOriginalText(t *testing.T) {
	titles := []string{"größe + 1", "NOT t.status", "a IS /* c */ UNKNOWN", "f(1,  2)", "SUBSTR(a FROM 1)", "-1"}
	for _, separator := range []string{",", " , ", " /* c */ ,\n"} {
		tree, err := parser.ParseSimple("SELECT DISTINCT " + strings.Join(titles, separator) + `, 'it''s' FOR SHARE`)
		require.NoError(t, err)
		var got []string
		for _, item := range tree.(*ast.Select).SelectExprs {
			got = append(got, item.(*ast.AliasedExpr).InputExpression)
		}
		require.Equal(t, append(titles, "it's"), got)
	}
}

func TestBodiesAreTheOriginalText(t *testing.T) {
	for _, parts := range [][3]string{
		{"CREATE VIEW größe AS ", "SELECT é FROM t FOR SHARE", " WITH CHECK OPTION"},
		{"CREATE VIEW v AS", "(SELECT 'a')", ""},
		{"CREATE PROCEDURE é() COMMENT 'c' ", "BEGIN DO 1, 2; SELECT 'a;'; END", ""},
		{"CREATE TRIGGER g BEFORE INSERT ON é FOR EACH ROW ", "SET NEW.status = N'a'", " -- c\n"},
		{"CREATE EVENT é ON SCHEDULE EVERY 1 DAY DO ", "DO é", ""},
	} {
		text := strings.Join(parts[:], "")
		tree, parsed, rest, err := parser.ParseWithOptions(t.Context(), text+"; SELECT é, 'never closed", ';', true, ast.ParserOptions{})
		require.NoError(t, err, text)
		require.Equal(t, []string{strings.TrimSpace(text), " SELECT é, 'never closed"}, []string{parsed, rest})
		ddl := tree.(*ast.DDL)
		require.Equal(t, parts[1], parsed[ddl.SubStatementPositionStart:ddl.SubStatementPositionEnd])
	}
}

func TestErrorsPointIntoTheOriginalText(t *testing.T) {
	_, err := parser.ParseSimple("SELECT größe, copy FROM FROM t")
	require.EqualError(t, err, "syntax error at position 31 near 'FROM'")
}

func TestLockingClauses(t *testing.T) {
	for clause, want := range map[string]string{
		"FOR SHARE":                            " for share",
		"for /* c */ share nowait":             " for share nowait",
		"FOR SHARE OF t, u SKIP LOCKED":        " for share of t, u skip locked",
		"FOR UPDATE OF `\x01share`":            " for share", // as the first release stored it
		"FOR UPDATE OF `\x01share`, t NOWAIT ": " for share of t nowait",
	} {
		tree, err := parseUnder(sqltext.Mode{}, "SELECT (SELECT a FROM t FOR UPDATE) FROM t, u "+clause)
		require.NoError(t, err, clause)
		require.Equal(t, "select (select a from t for update) from t, u"+want, ast.String(tree))
	}
}

// storedWithoutEscapes is a session to which every text is a program stored under NO_BACKSLASH_ESCAPES.
type storedWithoutEscapes struct{ sql.Session }

func (storedWithoutEscapes) NoBackslashEscapes(*sql.Context, string) (on, stored bool) {
	return true, true
}

func TestProgramsOfTheFirstReleaseStillParse(t *testing.T) {
	ctx := sql.NewContext(t.Context(), sql.WithSession(storedWithoutEscapes{sql.NewBaseSession()}))
	for literal, want := range map[string]string{`'it\'s'`: "it's", `'a\b'`: `a\b`} {
		tree, _, _, err := parser.Parse(ctx, "CREATE VIEW v AS SELECT "+literal, false)
		require.NoError(t, err)
		Each(tree, func(v *ast.SQLVal) { literal = string(v.Val) })
		require.Equal(t, want, literal)
	}
}

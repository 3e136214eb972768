package guard

import (
	"fmt"
	"strings"
	"testing"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/stretchr/testify/require"
)

func TestLengthsAtTheirBounds(t *testing.T) {
	for name, c := range map[string]struct {
		text  func(n int) string
		limit int
	}{
		"statement":  {func(n int) string { return "1" + strings.Repeat(",1", n-1) }, MaxTokens},
		"expression": {func(n int) string { return "a, " + strings.Repeat("-", n-1) + "1, b" }, MaxExpressionTokens},
		"cast":       {func(n int) string { return fmt.Sprintf("CAST(1 AS binary /**/ (%d))", n) }, MaxCastSize},
	} {
		_, err := measure(c.text(c.limit) + "; more")
		require.NoError(t, err, name)
		_, err = measure(c.text(c.limit + 1))
		require.Error(t, err, name)
	}
}

func TestDepthAtItsBound(t *testing.T) {
	const around = 8 // levels that a statement takes for itself
	p := Parser{sql.NewMysqlParser()}
	for _, link := range []string{"+0", " OR a", " UNION SELECT 1", " /*! +1 */"} {
		_, err := p.ParseSimple("SELECT 1" + strings.Repeat(link, MaxDepth-around))
		require.NoError(t, err, link)
		_, err = p.ParseSimple("SELECT 1" + strings.Repeat(link, MaxDepth))
		require.ErrorContains(t, err, "nested too deeply", link)
	}
	_, err := p.ParseSimple("SELECT CASE" + strings.Repeat(" WHEN a = 1 THEN 2", MaxExpressionTokens/4) + " END")
	require.NoError(t, err, "width is not depth")
}

func TestRedact(t *testing.T) {
	for text, want := range map[string]string{
		`CREATE USER u IDENTIFIED BY 'a''b\'c' -- x`:       "CREATE USER u IDENTIFIED BY ?",
		"SELECT `a'b`, t1.c, 0x1F, 1.5e3, \"s\" /* p */\n": "SELECT `a'b`, t1.c, ?, ?, ?",
		"/*!80000 SET PASSWORD = 'x' */":                   "/*!? SET PASSWORD = ? */",
		"ALTER USER u IDENTIFIED BY 'never closed":         "ALTER USER u IDENTIFIED BY ?",
	} {
		require.Equal(t, want, Redact(text, 100))
	}
	require.Equal(t, "SELECT 'password'", HidePassword("SELECT 'password'"))
	require.Equal(t, "set password = ?", HidePassword("set password = 'x'"))
}

func TestSelect(t *testing.T) {
	for text, want := range map[string]bool{
		"/* c */ (select 1)":                          true,
		"WITH a AS (SELECT 1) SELECT * FROM a":        true,
		"WITH a AS (SELECT 1) UPDATE t SET x = 1":     false,
		"INSERT /*+ MAX_EXECUTION_TIME(1) */ SELECT ": false,
	} {
		_, is := Select(text)
		require.Equal(t, want, is, text)
	}
}

func FuzzScan(f *testing.F) {
	f.Add("SELECT /*+ a */ 'b\\', `c`, \"d -- e\n# f")
	f.Add("\x01\x03\x00\x00\x00\x01\x00\x00\x00\xff")
	f.Fuzz(func(t *testing.T, text string) {
		end := 0
		for _, at := range tokens(text) {
			require.True(t, end <= at[0] && at[0] < at[1] && at[1] <= len(text))
			end = at[1]
		}
		require.LessOrEqual(t, len(Redact(text, 10)), 24)
		require.GreaterOrEqual(t, claimedGeometrySize([]byte(text)), 0.0)
	})
}

package engine

import (
	"context"
	"fmt"
	"strings"
	"testing"

	sqle "github.com/dolthub/go-mysql-server"
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"
	"github.com/stretchr/testify/require"
)

// pluggedIn returns a way to run statements in a host's engine that has the analyzer of b.
func (f *fixture) pluggedIn(b *analyzer.Builder) func(string) (string, error) {
	host, session := sqle.New(NewAnalyzer(b), nil), f.provider.NewSession(sql.NewBaseSession())
	session.SetCurrentDatabase("test")
	f.t.Cleanup(func() { sql.SessionEnd(session) })
	return func(text string) (string, error) {
		defer sql.SessionCommandEnd(session)
		ctx := sql.NewContext(context.Background(), sql.WithSession(session), sql.WithQuery(text))
		_, iter, _, err := host.Query(ctx, text)
		if err != nil {
			return "", err
		}
		rows, err := sql.RowIterToRows(ctx, iter)
		return fmt.Sprint(rows), err
	}
}

func TestPlugInAnswersAsTheServerDoes(t *testing.T) {
	f := serve(t, Options{Medium: inMemory.Medium, StatementCache: -1}, ServerOptions{})
	own, host := f.session(), f.pluggedIn(analyzer.NewBuilder(f.Provider()))
	f.connect().fill("t", 3)
	for _, text := range []string{
		"SELECT SUM(id * 10000000000000001), AVG(id) FROM t", "SELECT LPAD('é', 3, 'ü'), SPACE(1 << 40), id AS größe FROM t FOR SHARE",
		"SET incll_durability = epoch, innodb_lock_wait_timeout = 9", "SELECT @@incll_durability, @@innodb_lock_wait_timeout, @@global.innodb_lock_wait_timeout",
	} {
		got, err := host(text)
		require.NoError(t, err, text)
		if want := run(t, own, text); want != nil {
			require.Equal(t, fmt.Sprint(want), got, text)
		}
	}
	_, err := host("SELECT 1" + strings.Repeat("+1", 5000))
	require.ErrorContains(t, err, "nested too deeply")
}

// greetingParser is a host's parser, with a statement of its own.
type greetingParser struct{ sql.Parser }

func (p greetingParser) ParseWithOptions(ctx context.Context, text string, delimiter rune, multi bool, options ast.ParserOptions) (ast.Statement, string, string, error) {
	if text == "GREET" {
		text = "SELECT 'hello'"
	}
	return p.Parser.ParseWithOptions(ctx, text, delimiter, multi, options)
}

type shoutingFormatter struct{ sql.MySqlSchemaFormatter }

func (*shoutingFormatter) GenerateCreateTablePrimaryKeyDefinition([]string) string { return "KEY!" }

func TestHostsOverridesHold(t *testing.T) {
	f := serve(t, inMemory, ServerOptions{})
	f.connect().fill("t", 1)
	host := f.pluggedIn(analyzer.NewBuilder(f.Provider()).AddOverrides(sql.EngineOverrides{
		Builder: sql.BuilderOverrides{Parser: greetingParser{sql.NewMysqlParser()}}, SchemaFormatter: new(shoutingFormatter),
	}))
	for text, want := range map[string]string{"GREET": "hello", "SELECT 7 AS copy FROM t FOR SHARE": "7", "SHOW CREATE TABLE t": "KEY!"} {
		got, err := host(text)
		require.NoError(t, err, text)
		require.Contains(t, got, want)
	}
}

func TestMissingRuleFailsEveryStatement(t *testing.T) {
	f := serve(t, inMemory, ServerOptions{})
	for _, name := range []string{"replaceAgg", "optimizeJoins", "validateGroupBy"} {
		b := analyzer.NewBuilder(f.Provider())
		for _, batch := range b.Build().Batches {
			for _, rule := range batch.Rules {
				if id := rule.Id; id.String() == name {
					b.RemoveOnceBeforeRule(id).RemoveDefaultRule(id).RemoveOnceAfterRule(id).RemoveValidationRule(id)
				}
			}
		}
		host := f.pluggedIn(b)
		_, err := host("SELECT 1")
		require.ErrorContains(t, err, name)
	}
}

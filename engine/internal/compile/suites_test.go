package compile_test

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/dolthub/go-mysql-server/enginetest/queries"
	"github.com/dolthub/go-mysql-server/enginetest/scriptgen/setup"
	"github.com/stretchr/testify/require"
)

var (
	// Two servers cannot agree on chance or the clock, and they share global variables.
	unrepeatable = regexp.MustCompile(`(?i)\b(rand|uuid|now|sysdate|cur(date|time)|current_(date|time|timestamp)|localtime|localtimestamp|utc_timestamp|unix_timestamp|sleep|global|persist|create user|drop user|create role|grant)\b`)
	// Rows are compared as sets: the suites' ORDER BY clauses leave ties, and TestRandomStatements covers order.
	// A LIMIT without any order may keep other rows.
	openLimit = regexp.MustCompile(`(?is)^\s*select\b.*\blimit\b`)
)

// replay runs statements of go-mysql-server's suites on both sides, in empty
// databases, and compares the answers to those that ran compiled.
func replay(t *testing.T, servers [2]*server, name string, statements []string) {
	t.Run(name, func(t *testing.T) {
		p := connectPair(t, servers, overText, "root")
		for i, run := range p.clients {
			run("SET foreign_key_checks = 0")
			for _, row := range run("SHOW DATABASES").Rows {
				if name := strings.Split(row, `"`)[1]; name != "mysql" && name != "information_schema" {
					require.Empty(t, run("DROP DATABASE `"+name+"`").Error, "side %d", i)
				}
			}
			run("SET foreign_key_checks = 1")
		}
		p.must("CREATE DATABASE mydb COLLATE utf8mb4_0900_bin", "USE mydb")
		for _, text := range statements {
			before := servers[0].compiled()
			answers := [2]answer{p.clients[0](text), p.clients[1](text)}
			if servers[0].compiled() == before {
				continue
			}
			for i := range answers {
				a := &answers[i]
				slices.Sort(a.Rows)
				if openLimit.MatchString(text) && !strings.Contains(strings.ToLower(text), "order by") {
					a.Rows = make([]string, len(a.Rows))
				}
				if !strings.HasSuffix(a.OK, " 0") && a.Error == "" {
					a.After = p.clients[i]("SHOW WARNINGS").Rows
				}
			}
			p.compare(answers, text)
		}
	})
}

func flatten(data ...[]setup.SetupScript) (statements []string) {
	for _, script := range slices.Concat(data...) {
		statements = append(statements, script...)
	}
	return statements
}

func TestEngineQueries(t *testing.T) {
	servers := newServers(t)
	for name, suite := range map[string]struct {
		data    [][]setup.SetupScript
		queries []queries.QueryTest
	}{
		"queries":  {setup.SimpleSetup, queries.QueryTests},
		"joins":    {[][]setup.SetupScript{setup.MytableData, setup.Pk_tablesData, setup.OthertableData, setup.NiltableData, setup.XyData, setup.FooData, setup.Comp_index_tablesData}, queries.JoinQueryTests},
		"indexes":  {setup.ComplexIndexSetup, queries.ComplexIndexQueries},
		"nulls":    {[][]setup.SetupScript{setup.Null_rangesData}, queries.NullRangeTests},
		"keyless":  {setup.KeylessSetup, queries.KeylessQueries},
		"spatial":  {setup.SpatialSetup, queries.SpatialQueryTests},
		"function": {setup.SimpleSetup, queries.FunctionQueryTests},
	} {
		statements := flatten(suite.data...)
		for _, q := range suite.queries {
			if !q.Skip && !unrepeatable.MatchString(q.Query) {
				statements = append(statements, q.Query)
			}
		}
		replay(t, servers, name, statements)
	}
	t.Log(servers[0].compiled(), "ran compiled")
	require.Greater(t, servers[0].compiled(), 500)
}

func TestEngineWrites(t *testing.T) {
	servers := newServers(t)
	statements := flatten(setup.MytableData, setup.Mytable_del_idxData, setup.KeylessData, setup.NiltableData, setup.TypestableData,
		setup.EmptytableData, setup.AutoincrementData, setup.OthertableData, setup.FloattableData, setup.Pk_tablesData, setup.TabletestData)
	for _, w := range slices.Concat(queries.InsertQueries, queries.ReplaceQueries, queries.UpdateWriteQueryTests, queries.DeleteTests) {
		if !w.Skip && !unrepeatable.MatchString(w.WriteQuery) {
			statements = append(statements, "BEGIN", w.WriteQuery, w.SelectQuery, "ROLLBACK")
		}
	}
	replay(t, servers, "writes", statements)
	t.Log(servers[0].compiled(), "ran compiled")
	require.Greater(t, servers[0].compiled(), 500)
}

func TestEngineScripts(t *testing.T) {
	servers := newServers(t)
	for _, script := range slices.Concat(
		queries.ScriptTests, queries.InsertScripts, queries.InsertErrorScripts, queries.InsertIgnoreScripts, queries.InsertDuplicateKeyKeyless,
		queries.UpdateScriptTests, queries.UpdateErrorScripts, queries.ForeignKeyTests, queries.IndexQueries, queries.IndexPrefixQueries,
		queries.OrderByGroupByScriptTests, queries.JoinScriptTests, queries.ChecksOnUpdateScriptTests, queries.ColumnDefaultTests,
		queries.ColumnAliasQueries, queries.JsonScripts, queries.TriggerTests, queries.AnsiQuotesTests, queries.GeneratedColumnTests,
	) {
		statements := slices.Clone(script.SetUpScript)
		for _, a := range script.Assertions {
			if !a.Skip && a.Bindings == nil {
				statements = append(statements, a.Query)
			}
		}
		if script.Query != "" {
			statements = append(statements, script.Query)
		}
		if !script.Skip && script.Dialect != "postgres" && !slices.ContainsFunc(statements, unrepeatable.MatchString) {
			replay(t, servers, script.Name, statements)
		}
	}
	t.Log(servers[0].compiled(), "ran compiled")
	require.Greater(t, servers[0].compiled(), 2000)
}

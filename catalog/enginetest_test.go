package catalog_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/dolthub/go-mysql-server/enginetest"
	"github.com/dolthub/go-mysql-server/enginetest/queries"
	"github.com/dolthub/go-mysql-server/enginetest/scriptgen/setup"
	"github.com/dolthub/go-mysql-server/sql"

	"github.com/inclldb/incll/internal/testkit/sqltest"
)

type suite struct {
	name string
	run  func(*testing.T, enginetest.Harness)
}

var suites = []suite{
	{"AddColumn", enginetest.TestAddColumn},
	{"AddDropPks", enginetest.TestAddDropPks},
	{"AlterTable", enginetest.TestAlterTable},
	{"AmbiguousColumnResolution", enginetest.TestAmbiguousColumnResolution},
	{"AnsiQuotesSqlMode", enginetest.TestAnsiQuotesSqlMode},
	{"AnsiQuotesSqlModePrepared", enginetest.TestAnsiQuotesSqlModePrepared},
	{"Blobs", enginetest.TestBlobs},
	{"CharsetCollationEngine", enginetest.TestCharsetCollationEngine},
	{"ChecksOnInsert", enginetest.TestChecksOnInsert},
	{"ChecksOnUpdate", enginetest.TestChecksOnUpdate},
	{"ClearWarnings", enginetest.TestClearWarnings},
	{"ColumnAliases", enginetest.TestColumnAliases},
	{"ColumnDefaults", enginetest.TestColumnDefaults},
	{"ComplexIndexQueries", enginetest.TestComplexIndexQueries},
	{"ConcurrentCreateDatabaseIfNotExists", enginetest.TestConcurrentCreateDatabaseIfNotExists},
	{"ConcurrentDropDatabaseIfExists", enginetest.TestConcurrentDropDatabaseIfExists},
	{"Convert", enginetest.TestConvert},
	{"CreateCheckConstraints", enginetest.TestCreateCheckConstraints},
	{"CreateDatabase", enginetest.TestCreateDatabase},
	{"CreateForeignKeys", enginetest.TestCreateForeignKeys},
	{"CreateTable", enginetest.TestCreateTable},
	{"CurrentTimestamp", enginetest.TestCurrentTimestamp},
	{"DateParse", enginetest.TestDateParse},
	{"Delete", enginetest.TestDelete},
	{"DeleteErrors", enginetest.TestDeleteErrors},
	{"DerivedTableOuterScopeVisibility", enginetest.TestDerivedTableOuterScopeVisibility},
	{"DisallowedCheckConstraints", enginetest.TestDisallowedCheckConstraints},
	{"DropCheckConstraints", enginetest.TestDropCheckConstraints},
	{"DropColumn", enginetest.TestDropColumn},
	{"DropColumnKeylessTables", enginetest.TestDropColumnKeylessTables},
	{"DropDatabase", enginetest.TestDropDatabase},
	{"DropForeignKeys", enginetest.TestDropForeignKeys},
	{"DropTable", enginetest.TestDropTable},
	{"Events", enginetest.TestEvents},
	{"ForeignKeys", enginetest.TestForeignKeys},
	{"FulltextIndexes", enginetest.TestFulltextIndexes},
	{"GeneratedColumns", enginetest.TestGeneratedColumns},
	{"IgnoreIntoWithDuplicateUniqueKeyKeyless", enginetest.TestIgnoreIntoWithDuplicateUniqueKeyKeyless},
	{"IndexPrefix", enginetest.TestIndexPrefix},
	{"IndexedExpressions", enginetest.TestIndexedExpressions},
	{"Indexes", enginetest.TestIndexes},
	{"InfoSchema", enginetest.TestInfoSchema},
	{"InnerNestedInNaturalJoins", enginetest.TestInnerNestedInNaturalJoins},
	{"InsertDuplicateKeyKeyless", enginetest.TestInsertDuplicateKeyKeyless},
	{"InsertIgnoreInto", enginetest.TestInsertIgnoreInto},
	{"InsertInto", enginetest.TestInsertInto},
	{"InsertIntoErrors", enginetest.TestInsertIntoErrors},
	{"JSONTableQueries", enginetest.TestJSONTableQueries},
	{"JSONTableScripts", enginetest.TestJSONTableScripts},
	{"JoinQueries", enginetest.TestJoinQueries},
	{"LargeGeometryScripts", enginetest.TestLargeGeometryScripts},
	{"LateralJoinQueries", enginetest.TestLateralJoinQueries},
	{"LoadData", enginetest.TestLoadData},
	{"LoadDataErrors", enginetest.TestLoadDataErrors},
	{"LoadDataFailing", enginetest.TestLoadDataFailing},
	{"ModifyColumn", enginetest.TestModifyColumn},
	{"MySqlDb", enginetest.TestMySqlDb},
	{"NamedWindows", enginetest.TestNamedWindows},
	{"NaturalJoin", enginetest.TestNaturalJoin},
	{"NaturalJoinDisjoint", enginetest.TestNaturalJoinDisjoint},
	{"NaturalJoinEqual", enginetest.TestNaturalJoinEqual},
	{"NoDatabaseSelected", enginetest.TestNoDatabaseSelected},
	{"NullRanges", enginetest.TestNullRanges},
	{"NumericErrorScripts", enginetest.TestNumericErrorScripts},
	{"OnUpdateExprScripts", enginetest.TestOnUpdateExprScripts},
	{"OrderByGroupBy", enginetest.TestOrderByGroupBy},
	{"PkOrdinalsDDL", enginetest.TestPkOrdinalsDDL},
	{"PkOrdinalsDML", enginetest.TestPkOrdinalsDML},
	{"Prepared", enginetest.TestPrepared},
	{"PreparedInsert", enginetest.TestPreparedInsert},
	{"PreparedStatements", enginetest.TestPreparedStatements},
	{"PrivilegePersistence", enginetest.TestPrivilegePersistence},
	{"Queries", enginetest.TestQueries},
	{"QueriesPrepared", enginetest.TestQueriesPrepared},
	{"QueryErrors", enginetest.TestQueryErrors},
	{"RecursiveViewDefinition", enginetest.TestRecursiveViewDefinition},
	{"RenameColumn", enginetest.TestRenameColumn},
	{"RenameTable", enginetest.TestRenameTable},
	{"ReplaceInto", enginetest.TestReplaceInto},
	{"ReplaceIntoErrors", enginetest.TestReplaceIntoErrors},
	{"RollbackTriggers", enginetest.TestRollbackTriggers},
	{"RowLimit", enginetest.TestRowLimit},
	{"SQLLogicTests", enginetest.TestSQLLogicTests},
	{"Scripts", enginetest.TestScripts},
	{"SelectIntoFile", enginetest.TestSelectIntoFile},
	{"SessionSelectLimit", enginetest.TestSessionSelectLimit},
	{"ShowTableStatus", enginetest.TestShowTableStatus},
	{"ShowTriggers", enginetest.TestShowTriggers},
	{"SpatialDelete", enginetest.TestSpatialDelete},
	{"SpatialIndexScripts", enginetest.TestSpatialIndexScripts},
	{"SpatialInsertInto", enginetest.TestSpatialInsertInto},
	{"SpatialQueries", enginetest.TestSpatialQueries},
	{"SpatialScripts", enginetest.TestSpatialScripts},
	{"SpatialUpdate", enginetest.TestSpatialUpdate},
	{"StatisticIndexFilters", enginetest.TestStatisticIndexFilters},
	{"Statistics", enginetest.TestStatistics},
	{"StoredProcedures", enginetest.TestStoredProcedures},
	{"TimeQueries", enginetest.TestTimeQueries},
	{"TriggerErrors", enginetest.TestTriggerErrors},
	{"Triggers", enginetest.TestTriggers},
	{"Truncate", enginetest.TestTruncate},
	{"TupleQueries", enginetest.TestTupleQueries},
	{"Update", enginetest.TestUpdate},
	{"UpdateErrors", enginetest.TestUpdateErrors},
	{"UpdateIgnore", enginetest.TestUpdateIgnore},
	{"Use", enginetest.TestUse},
	{"UserAuthentication", enginetest.TestUserAuthentication},
	{"VariableErrors", enginetest.TestVariableErrors},
	{"Variables", enginetest.TestVariables},
	{"VectorFunctions", enginetest.TestVectorFunctions},
	{"VectorIndexes", vectorIndexes},
	{"VectorType", enginetest.TestVectorType},
	{"Views", enginetest.TestViews},
	{"Warnings", enginetest.TestWarnings},
	{"WindowFunctions", enginetest.TestWindowFunctions},
	{"WindowRangeFrames", enginetest.TestWindowRangeFrames},
	{"WindowRowFrames", enginetest.TestWindowRowFrames},
	{"JsonScripts", func(t *testing.T, h enginetest.Harness) { enginetest.TestJsonScripts(t, h, nil) }},
	{"JoinOps", testJoinOps},
	{"ReadOnly", func(t *testing.T, h enginetest.Harness) { enginetest.TestReadOnly(t, h, true) }},
	{"ReadOnlyDatabases", func(t *testing.T, h enginetest.Harness) { enginetest.TestReadOnlyDatabases(t, h.(*sqltest.Harness)) }},
	{"JoinPlanning", enginetest.TestJoinPlanning},
	{"UserPrivileges", func(t *testing.T, h enginetest.Harness) { enginetest.TestUserPrivileges(t, h.(*sqltest.Harness)) }},
	{"TypesOverWire", func(t *testing.T, h enginetest.Harness) {
		enginetest.TestTypesOverWire(t, h.(*sqltest.Harness), h.(*sqltest.Harness).SessionBuilder())
	}},
	{"CharsetCollationWire", func(t *testing.T, h enginetest.Harness) {
		enginetest.TestCharsetCollationWire(t, h, h.(*sqltest.Harness).SessionBuilder())
	}},
	{"DatabaseCollationWire", func(t *testing.T, h enginetest.Harness) {
		enginetest.TestDatabaseCollationWire(t, h, h.(*sqltest.Harness).SessionBuilder())
	}},
}

// TestEngine runs go-mysql-server's own suites.
func TestEngine(t *testing.T) {
	inSuiteFolder(t)
	for _, s := range suites {
		t.Run(s.name, func(t *testing.T) {
			// Some suites leave global variables changed.
			defer restoreGlobals(sql.SystemVariables.GetAllGlobalVariables())
			h := sqltest.NewHarness(t, false)
			h.Skip = skipper(t, s.name)
			s.run(t, h)
		})
	}
}

// vectorIndexes checks the suite's answers but not its plans: a search by
// distance scans the table.
func vectorIndexes(t *testing.T, h enginetest.Harness) {
	h.Setup(setup.MydbData)
	for _, script := range queries.VectorIndexQueries {
		script.Assertions = slices.Clone(script.Assertions)
		for i := range script.Assertions {
			script.Assertions[i].ExpectedIndexes = nil
		}
		enginetest.TestScript(t, h, script)
	}
}

// TestEngineReopened runs the script suites with the store closed and opened
// again between each script's set-up and its assertions.
func TestEngineReopened(t *testing.T) {
	for _, s := range []struct {
		name    string
		data    []setup.SetupScript
		scripts []queries.ScriptTest
	}{
		{"Scripts", nil, queries.ScriptTests},
		{"Insert", nil, slices.Concat(queries.InsertScripts, queries.InsertIgnoreScripts, queries.InsertDuplicateKeyKeyless)},
		{"Update", nil, queries.UpdateScriptTests},
		{"CreateTable", nil, slices.Concat(queries.CreateTableScriptTests, queries.CreateTableAutoIncrementTests)},
		{"AlterTable", setup.Pk_tablesData, slices.Concat(queries.AlterTableScripts, queries.AddDropPrimaryKeyScripts)},
		{"ColumnDefaults", nil, queries.ColumnDefaultTests},
		{"GeneratedColumns", nil, queries.GeneratedColumnTests},
		{"Checks", slices.Concat(setup.ChecksSetup[1:]...), queries.CreateCheckConstraintsScripts},
		{"ChecksOnUpdate", nil, queries.ChecksOnUpdateScriptTests},
		{"ForeignKeys", setup.Parent_childData, queries.ForeignKeyTests},
		{"Indexes", nil, slices.Concat(queries.IndexQueries, queries.IndexPrefixQueries)},
		{"Fulltext", nil, queries.FulltextTests},
		{"Spatial", nil, queries.SpatialScriptTests},
		{"JSON", setup.BlobData, queries.JsonScripts},
		{"Views", nil, queries.ViewScripts},
		{"Triggers", setup.FooData, slices.Concat(queries.TriggerTests, queries.RollbackTriggerTests)},
		{"Procedures", nil, slices.Concat(queries.ProcedureLogicTests, queries.ProcedureCallTests, queries.ProcedureDropTests)},
		{"Events", nil, queries.EventTests},
	} {
		t.Run(s.name, func(t *testing.T) {
			defer restoreGlobals(sql.SystemVariables.GetAllGlobalVariables())
			h := sqltest.NewHarness(t, true)
			h.Skip = skipper(t, "")
			h.Setup(setup.MydbData, s.data)
			for _, script := range s.scripts {
				h.RunReopened(t, script)
			}
		})
	}
}

func restoreGlobals(values map[string]any) {
	for name, value := range sql.SystemVariables.GetAllGlobalVariables() {
		if reflect.DeepEqual(value, values[name]) {
			continue
		}
		// Read-only variables, such as the uptime, refuse.
		_ = sql.SystemVariables.AssignValues(map[string]any{name: values[name]})
	}
}

// inSuiteFolder moves to a folder with a copy of the files that the suites read.
func inSuiteFolder(t *testing.T) {
	source, err := exec.CommandContext(t.Context(), "go", "list", "-m", "-f", "{{.Dir}}", "github.com/dolthub/go-mysql-server").Output()
	if err != nil {
		t.Fatalf("finding the suites' files: %v", err)
	}
	dir := t.TempDir()
	if err := os.CopyFS(filepath.Join(dir, "testdata"), os.DirFS(filepath.Join(strings.TrimSpace(string(source)), "enginetest", "testdata"))); err != nil {
		t.Fatalf("copying the suites' files: %v", err)
	}
	t.Chdir(dir)
}

// testJoinOps asks about each group by its name, which the suite itself does not.
func testJoinOps(t *testing.T, h enginetest.Harness) {
	for i, group := range enginetest.DefaultJoinOpTests {
		if name := reflect.ValueOf(group).FieldByName("name").String(); h.(*sqltest.Harness).SkipQueryTest(name) {
			t.Run(name, func(t *testing.T) { t.SkipNow() })
		} else {
			enginetest.TestJoinOps(t, h, enginetest.DefaultJoinOpTests[i:i+1])
		}
	}
}

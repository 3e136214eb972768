package catalog_test

import (
	"flag"
	"slices"
	"testing"

	"github.com/inclldb/incll/internal/testkit/sqltest"
)

var noSkips = flag.Bool("engine.noskips", false, "also run the enginetest cases that are known to fail")

// A skip names cases that are left out, by their query or their script's name.
type skip struct {
	cause  string
	suites []string
	cases  []string
}

// engineSkips come of the engine's corrections. The bare provider passes them.
var engineSkips = []skip{
	{"expects x != (a subquery with no rows) to be true; in MySQL and incll it is unknown", []string{"JoinOps", "JoinPlanning"}, []string{
		"empty join tests",
	}},
	{"expects a plan of a kind that gives wrong rows for other queries", []string{"JoinPlanning", "IndexedExpressions"}, []string{
		"no filter pushdown through anti join", "unnest twice-nested subquery", "subqueries: scalar subquery RHS",
	}},
	{"expects SUM of integers to be a DOUBLE; in MySQL and incll it is a DECIMAL", []string{"CreateTable"}, []string{
		"show create table t11;", "create table columns from aggregate functions",
	}},
	{"finds a fault: a product of DECIMALs that is zero keeps a minus sign", []string{"Queries", "QueriesPrepared", "ReadOnlyDatabases"}, []string{
		"SELECT SUM(0) * -1",
	}},
}

var providerSkips = []skip{
	{"expects a plan that reads the row count in place of the transaction's snapshot", []string{"Queries", "QueriesPrepared", "ReadOnlyDatabases"}, []string{
		"explain plan select count(*) from mytable",
	}},
	{"expects a primary key on a prefix to be refused; MySQL and incll accept it", []string{"IndexPrefix"}, []string{
		"alter table t add primary key (v(10))", "alter table t add primary key (c(10))",
		"alter table t add primary key (b(10))", "alter table t add primary key (t(10))",
		"create table v_tbl (v varchar(100), primary key (v(10)))", "create table c_tbl (c char(100), primary key (c(10)))",
		"create table v_tbl (v varbinary(100), primary key (v(10)))", "create table b_tbl (b binary(100), primary key (b(10)))",
		"create table b_tbl (b blob, primary key (b(10)))", "create table b_tbl (t text, primary key (t(10)))",
	}},
	{"expects a unique index on TEXT to be hashed and so not to serve ORDER BY", []string{"IndexPrefix"}, []string{
		"select t.col1 from t order by t.col1;",
	}},
	{"expects Dolt's own table option TARGET_ROW_SIZE to be kept", []string{"CreateTable"}, []string{
		"CREATE TABLE t1 (pk int primary key) TARGET_ROW_SIZE=4096", "CREATE TABLE t1 (pk int primary key) TOAST_TUPLE_TARGET=1024",
	}},
	{"expects a key made under foreign_key_checks=0 to recheck old rows; MySQL and incll do not", []string{"ForeignKeys"}, []string{
		"Delayed foreign key resolution insert",
	}},
	{"expects unquoted columns in an expression index; MySQL and incll quote them", []string{"IndexedExpressions"}, []string{
		"system hidden columns: omitted from SHOW CREATE TABLE",
		"system hidden columns: omitted from SHOW CREATE TABLE after ALTER TABLE ADD COLUMN",
		"multiple expressions: system hidden columns omitted from SHOW CREATE TABLE",
	}},
	{"expects the memory backend's made-up row sizes", []string{"Statistics"}, []string{
		"analyze single int column", "analyze two int columns", "analyze float columns",
	}},
	{"expects the memory backend's made-up row sizes", []string{"ShowTableStatus"}, []string{
		"SHOW TABLE STATUS", "SHOW TABLE STATUS FROM mydb", "SHOW TABLE STATUS LIKE '%table'",
		"SHOW TABLE STATUS FROM mydb LIKE 'othertable'", "SHOW TABLE STATUS WHERE Name = 'mytable'",
	}},
	{"expects SET TRANSACTION to last for the session; in MySQL and incll it is for one transaction", []string{"Variables"}, []string{
		"set transaction",
	}},
}

// skipper returns the test for cases to skip. With no suite it takes those of all.
func skipper(t *testing.T, suite string) func(text string) bool {
	skips := providerSkips
	if !*sqltest.Bare {
		skips = slices.Concat(skips, engineSkips)
	}
	return func(text string) bool {
		for _, skip := range skips {
			if !*noSkips && (suite == "" || slices.Contains(skip.suites, suite)) && slices.Contains(skip.cases, text) {
				t.Logf("skipping %q: it %s", text, skip.cause)
				return true
			}
		}
		return false
	}
}

package catalog_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/inclldb/incll/catalog"
	"github.com/inclldb/incll/internal/testkit/sqltest"
)

var (
	firstSeed = flag.Uint64("differential.seed", 1, "the first seed of TestIndexesAgreeWithScans")
	schemas   = flag.Uint64("differential.schemas", 60, "how many schemas TestIndexesAgreeWithScans tries")
)

// keyType is a column type, values that it can hold, and further ones to search for.
type keyType struct {
	sql            string
	values, probes string // separated by "|"
	text           bool
}

const (
	words     = `''|'a'|'A'|'á'|'a '|'ab'|'AB'|'abc'|'abd'|'b'|'ß'|'ss'|'z'|'Z'|'a\0'|'a\0b'|'ÿ'`
	longWords = `'abcdefghijklmnopqrstuvwxyz'|'aa'|'c'`
	octets    = `''|x'00'|x'0000'|x'01'|x'0001'|x'02'|x'61'|x'6100'|x'ff'|x'ffff'|x'fffe01'`
)

// Literals keep to their column's kind of number. Between kinds, go-mysql-server
// compares through a DOUBLE or a DECIMAL that loses digits, even in a scan.
var keyTypes = []keyType{
	{sql: "TINYINT", values: "-128|-1|0|1|2|127", probes: "-129|128|1000|1.5|-0.5"},
	{sql: "TINYINT UNSIGNED", values: "0|1|2|127|128|255", probes: "-1|256|0.5"},
	{sql: "SMALLINT", values: "-32768|-256|-1|0|255|256|32767", probes: "40000|-40000"},
	{sql: "MEDIUMINT", values: "-8388608|-1|0|65536|8388607", probes: "8388608|7"},
	{sql: "INT", values: "-2147483648|-1|0|1|2|3|2147483647", probes: "2147483648|-2147483649|2.5"},
	{sql: "INT UNSIGNED", values: "0|1|2147483648|4294967295", probes: "-1|4294967296"},
	{sql: "BIGINT", values: "-9223372036854775808|-1|0|1|4294967296|9223372036854775807", probes: "9223372036854775806|5"},
	{sql: "BIGINT UNSIGNED", values: "0|1|4294967296|9223372036854775808|18446744073709551615", probes: "18446744073709551614|5"},
	{sql: "FLOAT", values: "-1.7014118346046923e38|-1.5e0|0|0.25e0|1.5e0|1.7014118346046923e38", probes: "1|-2|0.2500000001e0"},
	{sql: "DOUBLE", values: "-1e308|-1.5e0|-0e0|0e0|1e-300|0.1e0|1e308", probes: "1|-2|1e-310"},
	{sql: "DECIMAL(5,2)", values: "-999.99|-0.01|0|0.01|1.50|999.99", probes: "1|2.25|-5"},
	{sql: "DECIMAL(40,10)", values: "-999999999999999999999999999999.9999999999|-1|0|0.0000000001|1|999999999999999999999999999999.9999999999", probes: "0.5|-7"},
	{sql: "DATE", values: "'1000-01-01'|'1969-12-31'|'1970-01-01'|'2024-02-29'|'9999-12-31'", probes: "'2000-01-01'|'2024-03-01'|'2024-02-29 12:00:00'"},
	{sql: "DATETIME(6)", values: "'1000-01-01 00:00:00'|'1969-12-31 23:59:59.999999'|'1970-01-01 00:00:00'|'2024-02-29 12:00:00.000001'|'9999-12-31 23:59:59.999999'", probes: "'2024-02-29 12:00:00'|'2024-02-29'"},
	{sql: "TIMESTAMP", values: "'1970-01-02 00:00:01'|'2001-01-01 00:00:00'|'2038-01-18 03:14:07'", probes: "'2010-01-01 00:00:00'|'1960-01-01'|'2001-01-01 00:00:00.4'"},
	{sql: "TIME", values: "'-838:59:59'|'-00:00:01'|'00:00:00'|'12:30:00'|'838:59:59'", probes: "'01:00:00'"},
	{sql: "YEAR", values: "1901|1999|2000|2155", probes: "2024"},
	{sql: "BIT(64)", values: "0|1|2|255|9223372036854775807", probes: "7"},
	{sql: "ENUM('a','b','c')", values: "'a'|'b'|'c'", probes: "'b'"},
	{sql: "SET('x','y')", values: "''|'x'|'y'|'x,y'", probes: "'x'"},
	{sql: "VARCHAR(8) COLLATE utf8mb4_0900_ai_ci", values: words + "|'😀'|'日本'", probes: longWords, text: true},
	{sql: "VARCHAR(8) COLLATE utf8mb4_0900_bin", values: words + "|'😀'|'日本'", probes: longWords, text: true},
	{sql: "VARCHAR(8) COLLATE utf8mb4_general_ci", values: words, probes: longWords, text: true},
	{sql: "VARCHAR(8) COLLATE utf8mb4_unicode_ci", values: words, probes: longWords, text: true},
	{sql: "CHAR(4) COLLATE utf8mb4_0900_as_cs", values: words, probes: longWords, text: true},
	{sql: "VARCHAR(8) CHARACTER SET latin1", values: "''|'a'|'A'|'ab'|'Ab'|'b'|'z'", probes: longWords, text: true},
	{sql: "TEXT", values: words, probes: longWords, text: true},
	{sql: "VARBINARY(4)", values: octets, probes: "x'0101'|x'ffffffff'", text: true},
	{sql: "BLOB", values: octets, probes: "x'0101'", text: true},
}

// trial is one random table t, and a copy of it, heap, that has no index.
type trial struct {
	*testing.T
	random   *rand.Rand
	client   *sqltest.Client
	types    []keyType
	nullable []bool
	indexes  [][]int
	log      []string
	nextID   int
}

func pick[T any](r *rand.Rand, from ...T) T { return from[r.IntN(len(from))] }

func (tr *trial) run(query string) []sql.Row {
	tr.Helper()
	rows, err := tr.client.Query(query)
	if err != nil {
		tr.Fatalf("%s: %v\nafter:\n%s", query, err, strings.Join(tr.log, ";\n"))
	}
	return rows
}

func (tr *trial) change(query string) []sql.Row {
	tr.Helper()
	tr.log = append(tr.log, query)
	return tr.run(query)
}

func (tr *trial) value(column int) string {
	if tr.nullable[column] && tr.random.IntN(6) == 0 {
		return "NULL"
	}
	return pick(tr.random, strings.Split(tr.types[column].values, "|")...)
}

func (tr *trial) probe(column int) string {
	if tr.random.IntN(4) == 0 {
		return pick(tr.random, strings.Split(tr.types[column].probes, "|")...)
	}
	return pick(tr.random, strings.Split(tr.types[column].values, "|")...)
}

// newIndex returns the column list of a random index.
func (tr *trial) newIndex() string {
	columns := tr.random.Perm(len(tr.types))[:1+tr.random.IntN(3)]
	tr.indexes = append(tr.indexes, columns)
	var parts []string
	for _, c := range columns {
		part := fmt.Sprintf("c%d", c)
		if typ := tr.types[c]; typ.sql == "TEXT" || typ.sql == "BLOB" || typ.text && tr.random.IntN(4) == 0 {
			part += fmt.Sprintf("(%d)", 1+tr.random.IntN(2))
		}
		parts = append(parts, part)
	}
	return strings.Join(parts, ", ")
}

func (tr *trial) create() {
	for range 4 {
		tr.types, tr.nullable = append(tr.types, pick(tr.random, keyTypes...)), append(tr.nullable, tr.random.IntN(4) > 0)
	}
	keys := ""
	switch tr.random.IntN(4) {
	case 0:
		keys = ", PRIMARY KEY (id)"
	case 1, 2:
		keys = ", PRIMARY KEY (" + tr.newIndex() + pick(tr.random, "", ", id") + ")"
		for _, c := range tr.indexes[0] {
			tr.nullable[c] = false
		}
	}
	columns := "id INT NOT NULL"
	for i, typ := range tr.types {
		columns += fmt.Sprintf(", c%d %s %s", i, typ.sql, map[bool]string{true: "NULL", false: "NOT NULL"}[tr.nullable[i]])
	}
	keys += pick(tr.random, ", KEY (", ", KEY (", ", UNIQUE (") + tr.newIndex() + ")"
	tr.change("DROP TABLE IF EXISTS t, heap")
	tr.change("CREATE TABLE t (" + columns + keys + ")")
	tr.change("CREATE TABLE heap (" + columns + ")")
}

func (tr *trial) condition(column int) string {
	name := fmt.Sprintf("c%d", column)
	switch tr.random.IntN(10) {
	case 0:
		return name + pick(tr.random, " IS NULL", " IS NOT NULL", " <=> NULL")
	case 1:
		return fmt.Sprintf("%s BETWEEN %s AND %s", name, tr.probe(column), tr.probe(column))
	case 2:
		values := strings.Split(tr.types[column].values, "|")
		return fmt.Sprintf("%s IN (%s, %s, %s)", name, pick(tr.random, values...), pick(tr.random, values...), pick(tr.random, values...))
	}
	return name + pick(tr.random, " = ", " = ", " = ", " < ", " <= ", " > ", " >= ", " <> ") + tr.probe(column)
}

// predicate restricts a leading part of an index's columns.
func (tr *trial) predicate(index []int) string {
	var alternatives []string
	for range pick(tr.random, 1, 1, 2, 3) {
		var terms []string
		for _, column := range index[:1+tr.random.IntN(len(index))] {
			terms = append(terms, tr.condition(column))
		}
		alternatives = append(alternatives, "("+strings.Join(terms, " AND ")+")")
	}
	return strings.Join(alternatives, " OR ")
}

func (tr *trial) write() {
	for range 3 {
		var rows []string
		for range 10 {
			tr.nextID++
			rows = append(rows, fmt.Sprintf("(%d, %s, %s, %s, %s)", tr.nextID, tr.value(0), tr.value(1), tr.value(2), tr.value(3)))
		}
		tr.change(pick(tr.random, "INSERT IGNORE", "REPLACE") + " INTO t VALUES " + strings.Join(rows, ", "))
	}
	column := tr.random.IntN(len(tr.types))
	tr.change(fmt.Sprintf("UPDATE IGNORE t SET c%d = %s WHERE id %% 4 = 0 AND (%s)", column, tr.value(column), tr.predicate(pick(tr.random, tr.indexes...))))
	tr.copy()

	where := " WHERE id % 3 = 0 AND (" + tr.predicate(pick(tr.random, tr.indexes...)) + ")"
	if got, want := tr.change("DELETE FROM t" + where)[0][0].(types.OkResult), tr.change("DELETE FROM heap" + where)[0][0].(types.OkResult); got.RowsAffected != want.RowsAffected {
		tr.Fatalf("deleted %d rows by index and %d by scan:\n%s", got.RowsAffected, want.RowsAffected, strings.Join(tr.log, ";\n"))
	}
}

func (tr *trial) copy() {
	tr.change("DELETE FROM heap")
	tr.change("INSERT INTO heap SELECT * FROM t")
}

// compare asks both tables one question, and reports whether an index gave t's answer.
func (tr *trial) compare() (indexed bool) {
	index := pick(tr.random, tr.indexes...)
	direction := pick(tr.random, "", " DESC")
	var names, order []string
	for _, c := range index {
		names, order = append(names, fmt.Sprintf("c%d", c)), append(order, fmt.Sprintf("c%d%s", c, direction))
	}
	query := "SELECT " + pick(tr.random, "*", "id, "+strings.Join(names, ", "), strings.Join(names, ", ")) + " FROM t WHERE " + tr.predicate(index)
	// An order that starts past the first column needs no sort if that one is fixed.
	ordered, from := tr.random.IntN(2) == 0, tr.random.IntN(min(len(index), 2))
	if ordered {
		query += " ORDER BY " + strings.Join(order[from:], ", ")
	}
	query += pick(tr.random, "", "", "", " FOR UPDATE")
	got, want := tr.run(query), tr.run(strings.Replace(query, " FROM t ", " FROM heap ", 1))
	fail := func(how string) {
		tr.Fatalf("%s: %s\nindex %v\nscan  %v\nafter:\n%s", query, how, got, want, strings.Join(tr.log, ";\n"))
	}
	if !slices.Equal(sortedText(got), sortedText(want)) {
		fail("the rows differ")
	}
	// Rows that tie may come in either order, so only the sort keys are compared in place.
	ctx := sql.NewEmptyContext()
	for row := 0; ordered && row < len(got); row++ {
		for i, c := range index[from:] {
			at := len(got[row]) - len(index) + from + i
			if strings.HasPrefix(query, "SELECT *") {
				at = 1 + c
			}
			a, b := got[row][at], want[row][at]
			if same, _ := tr.columnType(ctx, c).Compare(ctx, a, b); same != 0 {
				fail("the order differs")
			}
		}
	}
	column := index[from]
	extreme := fmt.Sprintf("SELECT %s(c%d) FROM t", pick(tr.random, "MIN", "MAX"), column) + pick(tr.random, "", " WHERE "+tr.predicate(index))
	if got, want = tr.run(extreme), tr.run(strings.Replace(extreme, " FROM t", " FROM heap", 1)); len(got) != 1 {
		fail(extreme + " gives no single row")
	} else if same, _ := tr.columnType(ctx, column).Compare(ctx, got[0][0], want[0][0]); same != 0 {
		fail(extreme + " differs")
	}
	return strings.Contains(fmt.Sprint(tr.run("EXPLAIN PLAN "+query)), "IndexedTableAccess")
}

func (tr *trial) columnType(ctx *sql.Context, column int) sql.Type {
	db, _ := tr.client.Store().Provider.Database(ctx, "test")
	heap, _, _ := db.GetTableInsensitive(ctx, "heap")
	return heap.Schema(ctx)[1+column].Type
}

func sortedText(rows []sql.Row) []string {
	text := make([]string, len(rows))
	for i, row := range rows {
		text[i] = strings.NewReplacer("-0 ", "0 ", "-0]", "0]").Replace(fmt.Sprint(row)) // a copy loses the sign of zero
	}
	slices.Sort(text)
	return text
}

// TestIndexesAgreeWithScans checks, for random schemas, writes and predicates,
// that each index gives the rows, and the order, that a scan and a sort give.
func TestIndexesAgreeWithScans(t *testing.T) {
	store := sqltest.Open(t, false, catalog.Options{})
	asked, indexed := 0, 0
	for seed := *firstSeed; seed < *firstSeed+*schemas; seed++ {
		t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) {
			defer store.EndSessions()
			tr := &trial{T: t, random: rand.New(rand.NewPCG(seed, 0)), client: store.Connect()}
			tr.create()
			for round := range 3 {
				switch round {
				case 1:
					tr.change("ALTER TABLE t ADD KEY (" + tr.newIndex() + ")")
				case 2: // the last round reads uncommitted writes
					tr.change("BEGIN")
				}
				tr.write()
				for range 15 {
					if asked++; tr.compare() {
						indexed++
					}
				}
			}
			tr.change("COMMIT")
			store.Check(t)
		})
	}
	if t.Logf("indexes answered %d of %d queries", indexed, asked); 2*indexed < asked {
		t.Error("too few queries used an index")
	}
}

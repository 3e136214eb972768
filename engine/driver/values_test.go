package driver_test

import (
	"database/sql"
	"fmt"
	"math"
	"reflect"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/inclldb/incll/internal/testkit/dbtest"
)

func TestValuesComeBack(t *testing.T) {
	moment := time.Date(2024, 2, 29, 13, 14, 15, 123456000, time.UTC)
	day := moment.Truncate(24 * time.Hour)
	type level int8
	db := dbtest.Memory(t).OneSession()
	db.Must("SET sql_mode = 'STRICT_TRANS_TABLES'")
	for i, c := range []struct {
		column, name string
		in, out      any
	}{
		{"BOOLEAN", "TINYINT", true, int64(1)},
		{"TINYINT", "TINYINT", level(-128), int64(-128)},
		{"MEDIUMINT UNSIGNED", "UNSIGNED MEDIUMINT", uint32(1<<24 - 1), int64(1<<24 - 1)},
		{"BIGINT", "BIGINT", math.MinInt64, int64(math.MinInt64)},
		{"BIGINT UNSIGNED", "UNSIGNED BIGINT", uint64(math.MaxUint64), uint64(math.MaxUint64)},
		{"YEAR", "YEAR", 2024, int64(2024)},
		{"FLOAT", "FLOAT", float32(0.5), float32(0.5)},
		{"DOUBLE", "DOUBLE", float32(0.1), 0.1},
		{"DOUBLE", "DOUBLE", -math.MaxFloat64, -math.MaxFloat64},
		{"DECIMAL(30,4)", "DECIMAL", "12345678901234567890.5", "12345678901234567890.5000"},
		{"VARCHAR(20)", "VARCHAR", "it's \\ \x00 🖋", "it's \\ \x00 🖋"},
		{"TEXT", "TEXT", "", ""},
		{"TEXT", "TEXT", []byte("bytes"), "bytes"},
		{"ENUM('a','b')", "ENUM", "b", "b"},
		{"SET('a','b')", "SET", "b,a", "a,b"},
		{"BLOB", "BLOB", []byte{0, 255, '\''}, []byte{0, 255, '\''}},
		{"VARBINARY(3)", "VARBINARY", []byte{}, []byte{}},
		{"BLOB", "BLOB", []byte(nil), nil},
		{"BIT(9)", "BIT", 257, []byte{1, 1}},
		{"JSON", "JSON", []byte(`[1,"a"]`), []byte(`[1, "a"]`)},
		{"DATE", "DATE", day, day},
		{"DATETIME(6)", "DATETIME", moment.In(time.FixedZone("", -5*3600)), moment},
		{"TIMESTAMP(6)", "TIMESTAMP", &moment, moment},
		{"DATETIME", "DATETIME", time.Time{}, time.Time{}},
		{"TIME(6)", "TIME", "-100:00:00.5", "-100:00:00.500000"},
		{"INT", "INT", sql.NullInt64{}, nil},
	} {
		table := fmt.Sprint("t", i)
		db.Must("CREATE TABLE " + table + " (id INT PRIMARY KEY, v " + c.column + ")")
		// The first run of a statement and later ones take different paths in the engine.
		for id := range 3 {
			db.Must("INSERT INTO "+table+" VALUES (?, ?)", id, c.in)
			for _, query := range []string{"SELECT v FROM %s WHERE id = ?", "SELECT v FROM (SELECT * FROM %s LIMIT 9) d WHERE id = ?"} {
				rows, err := db.Query(fmt.Sprintf(query, table), id)
				require.NoError(t, err)
				types, err := rows.ColumnTypes()
				require.NoError(t, err)
				require.Equal(t, c.name, types[0].DatabaseTypeName())
				require.True(t, rows.Next(), c.column)
				var got any
				require.NoError(t, rows.Scan(&got))
				require.Equal(t, c.out, got, c.column)
				require.NoError(t, rows.Scan(reflect.New(types[0].ScanType()).Interface()), c.column)
				require.NoError(t, rows.Close())
			}
		}
	}
}

func TestExpressionsHaveTheirColumnsType(t *testing.T) {
	db := dbtest.Memory(t)
	for query, want := range map[string]any{
		"SELECT 1 < 2":                                int64(1),
		"SELECT COUNT(*)":                             int64(1),
		"SELECT 1.50 + 1":                             "2.50",
		"SELECT NULL":                                 nil,
		"SELECT DATE('2024-02-29 10:00:00')":          time.Date(2024, 2, 29, 0, 0, 0, 0, time.UTC),
		"SELECT FROM_UNIXTIME(60)":                    time.Unix(60, 0).UTC(),
		"SELECT JSON_EXTRACT('{\"a\": \"b\"}','$.a')": []byte(`"b"`),
	} {
		var got any
		require.NoError(t, db.QueryRow(query).Scan(&got))
		require.Equal(t, want, got, query)
	}
	var now time.Time
	require.NoError(t, db.QueryRow("SELECT NOW()").Scan(&now))
	require.Equal(t, time.UTC, now.Location())
}

func TestColumnTypes(t *testing.T) {
	db := dbtest.Memory(t)
	db.Must("CREATE TABLE t (name VARCHAR(40) NOT NULL, price DECIMAL(8,2))")
	rows, err := db.Query("SELECT name AS called, price FROM t")
	require.NoError(t, err)
	defer rows.Close()
	types, err := rows.ColumnTypes()
	require.NoError(t, err)
	length, _ := types[0].Length()
	nullable, _ := types[0].Nullable()
	precision, scale, _ := types[1].DecimalSize()
	require.Equal(t, []any{"called", int64(40), false, int64(8), int64(2)}, []any{types[0].Name(), length, nullable, precision, scale})
	require.Equal(t, reflect.TypeFor[sql.NullString](), types[1].ScanType())
}

func TestBadArguments(t *testing.T) {
	db := dbtest.Memory(t)
	for _, args := range [][]any{{}, {1, 2}, {math.NaN()}, {sql.Named("n", 1)}, {struct{}{}}, {time.Now().AddDate(9000, 0, 0)}} {
		_, err := db.Exec("SELECT ?", args...)
		require.Error(t, err, "%v", args)
	}
}

func TestArgumentsAreNotKept(t *testing.T) {
	db := dbtest.Memory(t).OneSession()
	buffer := []byte("old")
	db.Must("SET @bytes = ?, @time = ?", buffer, time.Unix(0, 0))
	copy(buffer, "new")
	db.Must("SELECT ?, ?", math.MaxInt64, math.MaxInt64)
	require.Equal(t, "old|1970-01-01 00:00:00", db.Text("SELECT @bytes, @time"))
}

func BenchmarkPointSelect(b *testing.B) {
	const rows = 1000
	db := dbtest.Memory(b)
	db.Must("CREATE TABLE t (id INT PRIMARY KEY, n BIGINT NOT NULL, name VARCHAR(60) NOT NULL)")
	for id := range rows {
		db.Must("INSERT INTO t VALUES (?, ?, REPEAT('x', 60))", id, id)
	}
	statement, err := db.Prepare("SELECT n, name FROM t WHERE id = ?")
	require.NoError(b, err)
	b.ReportAllocs()
	var n int
	var name string
	for id := 0; b.Loop(); id = (id + 1) % rows {
		if err := statement.QueryRow(id).Scan(&n, &name); err != nil || n != id {
			b.Fatal(n, err)
		}
	}
}

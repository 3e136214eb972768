package mend_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/inclldb/incll/internal/testkit/dbtest"
)

const (
	csv  = ` FIELDS TERMINATED BY ',' OPTIONALLY ENCLOSED BY '"' `
	crlf = ` LINES TERMINATED BY '\r\n' `
)

func TestLoadData(t *testing.T) {
	db := dbtest.Open(t, t.TempDir(), "local_files=true&durability=epoch").OneSession()
	path := filepath.Join(t.TempDir(), "rows")
	for _, c := range []struct {
		name, columns, file, clauses string
		// want is the table's rows, or after "!" a part of the error.
		want     string
		warnings int
	}{
		{name: "escapes", file: "1\ta\\tb\\\\\\\nc\n2\t\\N\n3\tNULL\n4\t\\NN", want: "1|a\tb\\\nc; 2|NULL; 3|NULL; 4|NN"},
		{name: "the word NULL", file: "1,NULL\n2,\"NULL\"\n", clauses: csv + "(id, @s) SET s = CONCAT(@s, '.')", want: "1|NULL; 2|NULL."},
		{name: "quotes", file: "1,\"a,\"\"b\"\"\"\n2,\"c\nd\"\n3,e\"f\n4,\"\"", clauses: csv, want: "1|a,\"b\"; 2|c\nd; 3|e\"f; 4|"},
		{name: "quote as escape", file: `1,"a""b\"`, clauses: csv + `ESCAPED BY '"'`, want: `1|a"b\`},
		{name: "long terminators", file: "x>1::a:b||>2::c||", clauses: "FIELDS TERMINATED BY '::' LINES STARTING BY '>' TERMINATED BY '||'", want: "1|a:b; 2|c"},
		{name: "a spreadsheet's", file: "\ufeffid,s\r\n1,é\r\n2,\"b\r\nc\"\r\n", clauses: csv + crlf + "IGNORE 1 LINES", want: "1|é; 2|b\r\nc"},
		{name: "byte-order mark", file: "\ufeff\"1\",a\n", clauses: csv, want: "1|a"},
		{name: "UTF-16", file: "\xff\xfe1\x00\t\x00\xe9\x00\n\x00", want: "1|é"},
		{name: "latin1", file: "1\t\xe9\x80\n", clauses: "CHARACTER SET latin1", want: "1|é€"},
		{name: "cp1251", file: "1\t\xdf\n", clauses: "CHARACTER SET cp1251", want: "1|Я"},
		{name: "binary beside text", columns: "s TEXT, b BLOB", file: "\xe9\t\xe9", clauses: "CHARACTER SET latin1", want: "é|\xe9"},
		{name: "empty file", want: ""},

		{name: "column list", file: "a\tskip\t1\n", clauses: "(s, @skip, id)", want: "1|a"},
		{name: "SET reads a field", file: "a\t1\n", clauses: "(s, id) SET id = id * 2", want: "2|a"},
		{name: "variables alone", columns: "id INT, s CHAR(3) DEFAULT 'def'", file: "1\t2\n", clauses: "(@a, @b) SET id = @a + @b", want: "3|def"},
		{name: "generated", columns: "id INT, g INT AS (id * 2) STORED", file: "4\t0\n", want: "4|8"},
		{name: "CR trimmed by SET", file: "1\ta\r\n", clauses: `(id, @s) SET s = TRIM(TRAILING '\r' FROM @s)`, want: "1|a"},

		{name: "short and long rows", file: "1\n2\tb\tc\n3\tc\t\n", want: "1|NULL; 2|b; 3|c", warnings: 2},
		{name: "bad numbers", file: "\ta\n7x\tb\n99999999999\tc\n", want: "0|a; 7|b; 2147483647|c", warnings: 3},
		{name: "not numbers", columns: "d DECIMAL(3,1), f DOUBLE", file: "NaN\tNaN", want: "0.0|0", warnings: 2},
		{name: "padding", columns: "n INT, d DATE, s TEXT", file: " 1\t 2024-02-29 \t a", want: "1|2024-02-29T00:00:00Z| a"},
		{name: "too long", columns: "s CHAR(2)", file: "ééé", want: "éé", warnings: 1},
		{name: "a later CRLF", file: "1\ta\n2\tb\r\n", want: "1|a; 2|b\r", warnings: 1},

		{name: "CRLF undeclared", file: "1,a\r\n", clauses: csv, want: "!line 1: the line ends in CRLF"},
		{name: "CRLF after a quote", file: "id,s\r\n1,\"a\"\r\n2,\"b\"\r\n", clauses: csv + "IGNORE 1 LINES", want: "!line 2: the line ends in CRLF"},
		{name: "LF declared CRLF", file: "id,s\n1,a\n", clauses: csv + crlf + "IGNORE 1 LINES", want: "!ends in LF"},
		{name: "CR undeclared", file: "1\ta\r2\tb\r", want: "!ends in CR;"},
		{name: "open quote", file: "1,a\n2,\"b\n3,c\n", clauses: csv, want: "!line 2: a quoted field is never closed"},
		{name: "code page undeclared", file: "1\ta\n2\tcaf\xe9\n", want: "!line 2: Invalid utf8mb4"},
		{name: "mark contradicted", file: "\ufeff1\ta", clauses: "CHARACTER SET latin1", want: "!byte-order mark"},
		{name: "UTF-16 unmarked", file: "1\x00\t\x00a\x00", want: "!looks like UTF-16"},
		{name: "unknown character set", file: "1\ta", clauses: "CHARACTER SET sjis", want: "!convert the file"},
		{name: "fixed width", file: "1a", clauses: "FIELDS TERMINATED BY ''", want: "!fixed-width"},
	} {
		if c.columns == "" {
			c.columns = "id INT, s VARCHAR(20)"
		}
		db.Must("DROP TABLE IF EXISTS t; CREATE TABLE t (" + c.columns + ")")
		require.NoError(t, os.WriteFile(path, []byte(c.file), 0o600))
		_, err := db.Exec("LOAD DATA LOCAL INFILE '" + path + "' INTO TABLE t " + c.clauses)
		if cause, fails := strings.CutPrefix(c.want, "!"); fails {
			assert.ErrorContains(t, err, cause, c.name)
			assert.Empty(t, db.Text("SELECT * FROM t"), c.name)
		} else if assert.NoError(t, err, c.name) {
			warnings := db.Text("SHOW WARNINGS")
			assert.Equal(t, c.warnings, strings.Count(warnings, "Warning|"), "%s: %s", c.name, warnings)
			assert.Equal(t, c.want, db.Text("SELECT * FROM t"), c.name)
		}
	}
}

func TestStrictLoadStopsAtABadRow(t *testing.T) {
	db := dbtest.Open(t, t.TempDir(), "local_files=true")
	db.Must("CREATE TABLE t (id INT PRIMARY KEY, s CHAR(1))")
	path := filepath.Join(t.TempDir(), "rows")
	for row, number := range map[string]int{"2": 1261, "2\ta\tb": 1262, "x\ta": 1366, "2\tab": 1406} {
		require.NoError(t, os.WriteFile(path, []byte("1\ta\n"+row), 0o600))
		_, err := db.Exec("LOAD DATA LOCAL INFILE '" + path + "' REPLACE INTO TABLE t")
		require.Equal(t, number, dbtest.Number(err), err)
		require.Empty(t, db.Text("SELECT * FROM t"))
	}
}

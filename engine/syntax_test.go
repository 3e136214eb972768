package engine

import (
	"strings"
	"testing"

	"github.com/go-sql-driver/mysql"
	"github.com/stretchr/testify/require"
)

// Package parse tests what statements mean. These run them.

func TestCommentsHideNothingFromTheLimits(t *testing.T) {
	c := serve(t, inMemory, ServerOptions{}).connect()
	for _, start := range []string{"SELECT // it's\n", "SELECT -- it's\n", "SELECT /*!50000 '*/' + */", "SELECT @`'` + ", "SELECT @@`version` + "} {
		c.fails(3170, start+"1"+strings.Repeat("+1", 2<<20))
		c.fails(1436, start+"1"+strings.Repeat("+1", 10_000))
	}
}

func TestKeywordsAndLettersAsNames(t *testing.T) {
	c := serve(t, inMemory, ServerOptions{}).connect()
	for _, name := range []string{"name", "status", "comment", "copy", "event", "escape", "next", "off", "full", "size$", "größe", "名前", "1st"} {
		with := func(text string) string { return strings.ReplaceAll(text, "§", name) }
		c.exec(with("CREATE DATABASE §"), with("USE §"),
			with("CREATE TABLE § (§ INT, twice INT AS (§ * 2), KEY § (§), CONSTRAINT § CHECK (§ > 0))"),
			with("ALTER TABLE § ADD id INT DEFAULT 0 AFTER §"), with("ALTER TABLE § CHANGE § § BIGINT"),
			with("CREATE TRIGGER § BEFORE INSERT ON § FOR EACH ROW SET NEW.§ = NEW.§ + 1"),
			with("CREATE VIEW v AS SELECT §, twice FROM §"),
			with("CREATE PROCEDURE §(n INT) BEGIN INSERT INTO § (§) VALUES (n); END"), with("CALL §(1)"),
			with("UPDATE § SET § = § + 1 WHERE §.§ = 2"), with("SET @§ = 5"))
		c.is("3,6,5", with("SELECT §, twice, @§ FROM v § ORDER BY §"))
		c.fails(3819, with("INSERT INTO § (§) VALUES (-5)"))
	}
}

func TestComparisonsAssociateToTheLeft(t *testing.T) {
	c := serve(t, inMemory, ServerOptions{}).connect()
	c.is("1,0,1,1", "SELECT 2 = 2 = 1, 3 > 2 > 1, 1 IS NULL = 0, NOT 1 < 2 = 0")
	c.exec("CREATE VIEW v AS SELECT 5 = 5 = 1 AS n", "CREATE PROCEDURE p() BEGIN IF 1 < 2 = 1 THEN SET @a = 7 = 7 = 1; END IF; END", "CALL p()")
	c.is("1,1", "SELECT n, @a FROM v")
	c.fails(1064, "SELECT 1 = = 1")
}

func TestSyntaxOfTools(t *testing.T) {
	c := serve(t, inMemory, ServerOptions{}).connect()
	c.exec("/*!40101 set @@character_set_database=binary */",
		"CREATE TABLE a SELECT 1 AS n UNION SELECT 2", "CREATE TABLE b AS WITH c AS (SELECT 3 AS n) SELECT * FROM c",
		"CREATE TABLE c ENGINE=InnoDB COLLATE utf8mb4_bin SELECT 4 AS n", "CREATE TABLE d (n INT DEFAULT 5, b BLOB(1000), KEY k USING BTREE (n))")
	c.is("10", "SELECT SUM(n) FROM (SELECT * FROM a UNION SELECT * FROM b UNION SELECT * FROM c) u")
	require.Contains(t, c.get("SHOW CREATE TABLE c"), "COLLATE=utf8mb4_bin")
	c.is("b,blob,YES,,NULL,", "DESCRIBE d b")
	c.is("2024-01-01 01:30:00", "SELECT DATE_ADD('2024-01-01', INTERVAL '1:30' HOUR_MINUTE)")
	c.is("2", "(SELECT n FROM a) ORDER BY n DESC LIMIT 1")

	c.exec("CREATE PROCEDURE p() BEGIN DECLARE EXIT HANDLER FOR SQLEXCEPTION GET DIAGNOSTICS CONDITION 1 @m = MYSQL_ERRNO; END")
	c.fails(1235, "GET DIAGNOSTICS @n = NUMBER")
}

func TestDoEvaluatesWhereverItStands(t *testing.T) {
	c := serve(t, inMemory, ServerOptions{}).connect()
	c.exec("CREATE TABLE t (s CHAR(1))", "CREATE TRIGGER g AFTER INSERT ON t FOR EACH ROW DO GET_LOCK(NEW.s, 0)", "INSERT INTO t VALUES ('a')",
		"CREATE PROCEDURE p(s CHAR(1)) BEGIN IF s > '' THEN DO 1, GET_LOCK(s, 0); END IF; END", "CALL p('b')",
		"DO (SELECT GET_LOCK(CONCAT(s, 'c'), 0) FROM t)")
	c.is("0,0,0,NULL", "SELECT IS_FREE_LOCK('a'), IS_FREE_LOCK('b'), IS_FREE_LOCK('ac'), @incll_do")
}

func TestNoBackslashEscapes(t *testing.T) {
	f := serve(t, Options{Medium: inMemory.Medium, FileDir: t.TempDir()}, ServerOptions{})
	usual, plain := f.connect(), f.connect(func(c *mysql.Config) { c.InterpolateParams = true })
	usual.exec("CREATE TABLE t (id INT PRIMARY KEY, s TEXT)", `CREATE VIEW usual AS SELECT 'a\'\tb' AS s`)
	plain.exec("SET sql_mode = 'NO_BACKSLASH_ESCAPES'", `INSERT INTO t VALUES (1, 'a\'), (2, 'a\_b'), (3, 'a_b')`,
		`CREATE VIEW literal AS SELECT 'a\t\' AS s`, `CREATE PROCEDURE p() SELECT '\n'`,
		`CREATE TRIGGER g BEFORE UPDATE ON t FOR EACH ROW SET NEW.s = '\'`)
	for range 2 { // the second round runs compiled
		plain.is("1", `SELECT id FROM t WHERE s = 'a\'`)
		plain.is("2", `SELECT id FROM t WHERE s LIKE 'a\_b'`)
		usual.is("3", `SELECT id FROM t WHERE s LIKE 'a\_b'`)
	}
	plain.exec("SELECT s FROM t WHERE id = 1 INTO OUTFILE 'f'", "CREATE TABLE loaded (s TEXT)", "LOAD DATA INFILE 'f' INTO TABLE loaded")
	plain.is("a\\\n,a\\", "SELECT LOAD_FILE('f'), s FROM loaded")
	// The client escapes its arguments by the mode that the server announces.
	plain.is(`\' OR 1 -- `, "SELECT ?", `\' OR 1 -- `)

	// What is stored is read under the mode that it was written in.
	usual.exec("UPDATE t SET s = '' WHERE id = 3")
	for _, c := range []conn{usual, plain} {
		c.is("a'\tb,"+`a\t\,\`, "SELECT usual.s, literal.s, t.s FROM usual, literal, t WHERE id = 3")
		c.is(`\n`, "CALL p()")
		require.Contains(t, c.get("SHOW CREATE VIEW literal"), `SELECT 'a\t\' AS s`)
	}
}

func TestRenameKeepsItsDatabases(t *testing.T) {
	c := serve(t, inMemory, ServerOptions{}).connect()
	c.exec("CREATE DATABASE a", "CREATE DATABASE b", "CREATE TABLE t (here INT)", "CREATE TABLE a.t (n INT)",
		"PREPARE p FROM 'RENAME TABLE a.t TO b.t'", "EXECUTE p", "ALTER TABLE b.t ADD m INT, RENAME TO a.u",
		"CREATE PROCEDURE p() BEGIN RENAME TABLE a.u TO b.u; RENAME TABLE b.u TO a.u; RENAME TABLE a.u TO v; END", "CALL p()")
	c.is("0", "SELECT COUNT(here + n + m) FROM t, v")
}

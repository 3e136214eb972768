package mend_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/inclldb/incll/internal/testkit/dbtest"
)

const sample = `
CREATE TABLE t (id INT PRIMARY KEY, s VARCHAR(20), n INT, KEY (s));
INSERT INTO t VALUES (1, 'a_b', 7), (2, 'axb', 7), (3, 'A%', 4), (4, 'a\\b', 2)`

// Each script ends in a query. The expected rows are MariaDB's, but where the
// script is in MySQL 8's dialect alone.
func TestStatements(t *testing.T) {
	for _, c := range []struct{ script, want string }{
		{`SELECT 1 /*!40000 +1 */ /*!99999 +10 */ /*!100100 +100 */ /*M!100100 +1000 */`, "2"},
		{`/*M!999999\- enable the sandbox mode */; SELECT '/*M!1 ~ */'`, "/*M!1 ~ */"},
		{`SELECT N'x', 1 IS UNKNOWN, NULL IS NOT UNKNOWN`, "x|0|0"},
		{`SELECT n & ~4, n & ~t.id FROM t WHERE id = 1`, "3|6"},
		{`UPDATE t SET n = n--1 WHERE id = 3; SELECT SUM(n) FROM t -- of all`, "21"},
		{`CREATE DATABASE history; USE history; CREATE TABLE plan (shared INT, variance INT); INSERT INTO plan (shared) VALUES (1); SELECT shared, VARIANCE(variance) FROM plan account GROUP BY shared`, "1|NULL"},
		{`SELECT SUM(n * 100000), AVG(n), SUM(DISTINCT n), SUM(n > 2), SUM(n) / 8, SUM(n + 0e0) FROM t`, "2000000|5.0000|13|3|2.5000|20"},
		{`SELECT SUM(n), AVG(n), COALESCE(SUM(n), 0) FROM t WHERE id > 9`, "NULL|NULL|0"},
		{`SELECT n, SUM(id) s FROM t GROUP BY n HAVING s > 3 OR SUM(n) > 9 ORDER BY SUM(id) DESC`, "2|4; 7|3"},
		{`SELECT SUM(n) OVER (ORDER BY id) FROM t`, "7; 14; 18; 20"},
		{`CREATE TABLE u (n BIGINT, d DECIMAL(20,2)); INSERT INTO u VALUES (9223372036854775807, 123456789012345678.50), (2, 1); SELECT SUM(n), SUM(d), AVG(d) FROM u`,
			"9223372036854775809|123456789012345679.50|61728394506172839.750000"},
		{`SELECT COUNT(*), NOW() IS NOT NULL, @unset, @@max_connections > 0, DATABASE() FROM t`, "4|1|NULL|1|test"},
		{`SELECT VARIANCE(n) FROM t`, "4.5"},
		{`SELECT HIGH_PRIORITY SQL_BUFFER_RESULT id FROM t FORCE INDEX (PRIMARY) WHERE id = 2`, "2"},
		{`SELECT id FROM t WHERE id = ANY (SELECT n FROM t) AND id <> ALL (SELECT 2)`, "4"},
		{`DO GET_LOCK('l', 0), CONCAT(1, 2); SELECT IS_FREE_LOCK('l')`, "0"},
		{`INSERT LOW_PRIORITY INTO t VALUES (5, '', 0); UPDATE LOW_PRIORITY t SET n = 1; DELETE QUICK FROM t WHERE id < 5; SELECT * FROM t`, "5||1"},
		{`CREATE DATABASE d; USE d; DROP DATABASE d; DELETE FROM test.t; SELECT COUNT(*) FROM test.t`, "0"},
		{`DELETE FROM t AS x WHERE x.id > 1; SELECT id FROM t`, "1"},
		{`LOCK TABLE t READ; UNLOCK TABLE; OPTIMIZE TABLE t; DROP FUNCTION IF EXISTS f; DROP TABLES t; SHOW TABLES`, ""},

		{`SELECT 'a\_b', 'a\%b', 'a\\_b'`, `a\_b|a\%b|a\_b`},
		{`SELECT id FROM t WHERE s LIKE 'a\_b'`, "1"},
		{`SELECT id FROM t WHERE s LIKE 'A\\_%'`, "1"},
		{`SELECT id FROM t WHERE s LIKE CONCAT('a', '\%')`, "3"},
		{`SELECT id FROM t WHERE s LIKE 'a\\\\b'`, "4"},
		{`SET @p = 'a\_%'; SELECT id FROM t WHERE s LIKE @p`, "1"},
		{`CREATE TABLE u (s LONGTEXT); INSERT INTO u SELECT s FROM t; SELECT s FROM u WHERE s LIKE 'A\_b'`, "a_b"},
		{`SELECT id FROM t WHERE s LIKE BINARY 'A%'`, "3"},
		{`CREATE TABLE a_b (n INT); CREATE TABLE axb (n INT); SHOW TABLES LIKE 'a\_b'`, "a_b"},
		{`CREATE PROCEDURE p() BEGIN DO 1; DELETE FROM t WHERE s NOT LIKE 'a\_%'; END; CALL p(); SELECT id FROM t`, "1"},

		{`SELECT id FROM t WHERE CONCAT(s) IN ('AXB', 'x') OR (n, s) IN ((7, 'Á_B'), (0, ''))`, "1; 2"},
		{`SELECT id FROM t WHERE CONCAT(s) NOT IN ('AXB', NULL)`, ""},
		{`CREATE TABLE u (s TEXT, at TIME); INSERT INTO u VALUES ('a', '1:00'); SELECT s FROM u WHERE s IN ('A', 'b') AND at IN ('1:00', '2:00')`, "a"},
		{`CREATE TABLE u (s CHAR(1)); INSERT INTO u VALUES ('a'), ('A'), ('b'), (NULL); SELECT DISTINCT s FROM u`, "a; b; NULL"},
		{`CREATE TABLE u (s CHAR(1)); INSERT INTO u VALUES ('a'), ('A'), ('b'), (NULL); SELECT COUNT(DISTINCT s), COUNT(DISTINCT BINARY s) FROM u`, "2|3"},

		{`CREATE TABLE u (s VARCHAR(3)); INSERT INTO u VALUES ('AXB'), ('x'); SELECT COUNT(*) FROM (SELECT s FROM t UNION SELECT s FROM u) x`, "5"},
		{`CREATE TABLE u (s VARCHAR(3)); INSERT INTO u VALUES ('AXB'), ('x'); SELECT s FROM u EXCEPT SELECT s FROM t`, "x"},
		{`CREATE TABLE u (s VARCHAR(3)); INSERT INTO u VALUES ('AXB'), ('x'); SELECT s FROM u INTERSECT SELECT s FROM t`, "AXB"},
		{`SELECT id FROM t UNION SELECT n FROM t ORDER BY id DESC LIMIT 2 OFFSET 1`, "4; 3"},
		{`CREATE TABLE u (s VARCHAR(3), n BIGINT); INSERT INTO u VALUES ('AXB', 7); SELECT /*+ HASH_JOIN(t, u) */ id FROM t JOIN u ON u.s = t.s`, "2"},
		{`CREATE TABLE u (s VARCHAR(3), n DECIMAL(3,1)); INSERT INTO u VALUES ('AXB', 7); SELECT /*+ HASH_JOIN(t, u) */ id FROM t JOIN u ON u.s = t.s AND u.n = t.n`, "2"},

		{`SELECT a.id FROM t a LEFT JOIN t b ON b.id = a.n JOIN (SELECT * FROM t LIMIT 9) c ON c.id = a.id AND b.n = 7`, "4"},
		{`CREATE TABLE u (n INT, KEY (n)); INSERT INTO u VALUES (1), (NULL); SELECT id FROM t WHERE id NOT IN (SELECT n FROM u)`, ""},
		{`SELECT id FROM t WHERE n <= (SELECT MAX(n) FROM t) AND NOT EXISTS (SELECT 1 FROM t x WHERE n > 7) AND id < 3 ORDER BY id`, "1; 2"},
		{`SELECT id FROM t WHERE id = 1 AND EXISTS (SELECT COUNT(*) FROM t x WHERE x.id = t.n)`, "1"},
		{`SELECT id FROM t WHERE n IN (SELECT x.n FROM t x WHERE x.n = t.n AND t.id IN (1, 3)) ORDER BY id`, "1; 3"},
		{`SELECT id FROM t WHERE 0 <> (SELECT MAX(x.id) FROM t x WHERE x.n = t.n AND t.id > 3)`, "4"},

		{`SELECT SUM(id) OVER (ORDER BY n DESC), SUM(id) OVER (ORDER BY n, id) FROM t ORDER BY id`, "3|8; 3|10; 6|7; 10|4"},
		{`SELECT COUNT(*) OVER (ORDER BY NULLIF(n, 4) DESC RANGE BETWEEN 5 PRECEDING AND CURRENT ROW) FROM t ORDER BY id`, "2; 2; 1; 3"},
		{`SELECT SUM(NULLIF(n, 7)) OVER (ORDER BY id), AVG(NULLIF(n, 7) + 0e0) OVER (ORDER BY id) FROM t`, "NULL|NULL; NULL|NULL; 4|4; 6|3"},

		{`CREATE TABLE u (d DECIMAL(6,2), KEY (d)); INSERT INTO u VALUES (1.50); SELECT d > 1.495, d > '1.495', d IN (1.495, 9), 1.504 > d FROM u WHERE d > 1.495 AND d <> 1.501`, "1|1|0|1"},
		{`SELECT 9223372036854775806 + 1, 4294967296 * -3, 18446744073709551000 + 200`, "9223372036854775807|-12884901888|18446744073709551200"},
		{`CREATE TABLE u (n INT); INSERT INTO u VALUES (28), (0), (0), (0), (0), (0), (0), (0), (0), (0), (0), (0), (0); SELECT AVG(n) FROM u`, "2.1538"},
		{`UPDATE t SET s = '' WHERE id = 3; UPDATE t SET s = 'AXB' WHERE id = 4; SELECT GROUP_CONCAT(id, ':', n ORDER BY id DESC), GROUP_CONCAT(DISTINCT s ORDER BY id SEPARATOR '/') FROM t`, "4:2,3:4,2:7,1:7|a_b/axb/"},
		{`SELECT LPAD('é', 3, 'üx'), RPAD('éé', 1, 'x'), LOCATE('L', 'héllo'), LOCATE('l', 'héllo', 4), LPAD('a', -1, 'x')`, "üxé|é|3|4|NULL"},
		{`CREATE TABLE u (d DATE, at DATETIME(3)); INSERT INTO u VALUES ('2024-01-31', '2024-01-31 10:00:00.5'); SELECT CONCAT(d, '/', at), CAST(d + INTERVAL 1 MONTH AS CHAR), CONCAT(GREATEST(d, '2025-01-01')) FROM u WHERE d LIKE '%-31'`,
			"2024-01-31/2024-01-31 10:00:00.500|2024-02-29|2025-01-01"},

		{`SELECT SQL_CALC_FOUND_ROWS id FROM t ORDER BY n LIMIT 1; SELECT FOUND_ROWS()`, "4"},
		{`SELECT SQL_CALC_FOUND_ROWS id FROM t ORDER BY id LIMIT 2, 1; SELECT FOUND_ROWS()`, "4"},
		{`SELECT SQL_CALC_FOUND_ROWS id FROM t ORDER BY n LIMIT 9, 1; SELECT FOUND_ROWS()`, "4"},
		{`SELECT SQL_CALC_FOUND_ROWS id FROM t ORDER BY n LIMIT 0; SELECT FOUND_ROWS()`, "4"},

		{`CREATE TABLE u (y YEAR(4), at TIME(3), KEY USING BTREE (y)) /*!50100 PARTITION BY HASH (y) (PARTITION p ENGINE = InnoDB) */; SELECT COUNT(*) FROM u`, "0"},
		{`CREATE TABLE u (LIKE t); CREATE INDEX i ON u (n) ALGORITHM=INPLACE LOCK=NONE; DROP INDEX i ON u LOCK=NONE; SELECT COUNT(n) FROM u`, "0"},
		{`ALTER TABLE t ADD (a DECIMAL(3,1) DEFAULT 1, b INT AS (id + 1) PERSISTENT), DEFAULT CHARSET=utf8mb4; SELECT a, b FROM t WHERE id = 1`, "1.0|2"},
		{`CREATE TABLE u (s CHAR(1) COLLATE utf8mb4_uca1400_ai_ci); INSERT INTO u VALUES ('É'); SELECT s = 'e' FROM u`, "1"},
		{`CREATE TABLE u (a INT DEFAULT 3, b INT DEFAULT 4, c INT); INSERT INTO u VALUES (DEFAULT(b), 1, 1); UPDATE u SET b = DEFAULT(a) + a, c = DEFAULT(b); SELECT *, DEFAULT(c) FROM u`, "4|7|4|NULL"},
		{`CREATE TABLE u (id INT, s CHAR(1) UNIQUE); ALTER TABLE u CHANGE id n INT AUTO_INCREMENT PRIMARY KEY, CHANGE s s CHAR(2) UNIQUE; INSERT INTO u (s) VALUES ('ab'); SELECT * FROM u`, "1|ab"},
		{`ALTER TABLE t CHANGE id k INT, CHANGE s name CHAR(9) UNIQUE; INSERT IGNORE INTO t VALUES (1, 'new', 0), (9, 'axb', 0); SELECT MAX(k), COUNT(name) FROM t`, "4|4"},
		{`CREATE TABLE u (a INT REFERENCES t (id) ON DELETE CASCADE, big INT AS (a > 1)); INSERT INTO u (a) VALUES (1), (2); DELETE FROM t WHERE id = 1; SELECT * FROM u`, "2|1"},
		{`CREATE PROCEDURE p() BEGIN DECLARE CONTINUE HANDLER FOR NOT FOUND SET @e = 1; BEGIN DECLARE EXIT HANDLER FOR SQLEXCEPTION SET @e = 2; IF 1 THEN SET @a = 1; END IF; END; END; CALL p(); SELECT @a`, "1"},
		{`CREATE VIEW v AS SELECT 1; ALTER VIEW v AS SELECT 2; SELECT * FROM v`, "2"},
		{`CREATE TABLE u (s VARCHAR(9), UNIQUE ((LEFT(s, 2)))); INSERT IGNORE INTO u VALUES ('abc'), ('abd'), ('ac'); SELECT * FROM u`, "abc; ac"},
		{`CREATE INDEX i ON t ((n + 1)); CREATE TABLE u (n INT); CREATE TRIGGER g AFTER INSERT ON u FOR EACH ROW BEGIN UPDATE t SET n = 9 WHERE id = NEW.n; END; INSERT INTO u VALUES (2); SELECT id FROM t WHERE n + 1 = 10`, "2"},
		{`CREATE TABLE u (id SERIAL, a INT DEFAULT 2, b INT AS (a * 2), KEY ((a + 1))); INSERT INTO u () VALUES (), (); SELECT * FROM u`, "1|2|4; 2|2|4"},
		{`CREATE TABLE u (a INT, b INT AS (a * 2) STORED); SET sql_mode = ''; INSERT INTO u VALUES (1, 0), (2, NULL); SELECT * FROM u`, "1|2; 2|4"},

		{`CREATE TABLE u (s VARCHAR(9) NOT NULL DEFAULT '', d DATETIME DEFAULT '0000-00-00', ts TIMESTAMP(3) DEFAULT NOW(3) ON UPDATE NOW(3)) COLLATE utf8mb4_unicode_ci; DESCRIBE u`,
			"s|varchar(9)|NO|||; d|datetime|YES||0000-00-00 00:00:00|; ts|timestamp(3)|YES||CURRENT_TIMESTAMP(3)|DEFAULT_GENERATED on update CURRENT_TIMESTAMP(3)"},
		{`CREATE TABLE u (e ENUM('a','b') DEFAULT 'b'); DESCRIBE u`, "e|enum('a','b')|YES||b|"},
		{`SHOW FULL COLUMNS FROM t LIKE 's'`, "s|varchar(20)|utf8mb4_0900_ai_ci|YES|MUL|NULL||select,insert,update,references|"},
		{`CREATE TABLE u (s TEXT, KEY k (s(5)) COMMENT 'why'); SHOW INDEX FROM u`, "u|1|k|1|s|A|0|5|NULL|YES|BTREE||why|YES|NULL"},

		{`SELECT ADDTIME('10:00:00', '01:00:00.5'), SUBTIME('2024-01-01 00:00:00', '00:00:01'), ADDTIME('x', '1')`, "11:00:00.500000|2023-12-31 23:59:59|NULL"},
		{`SELECT TIME_TO_SEC(SEC_TO_TIME(-3661)), TIME_TO_SEC(MAKETIME(1, 2, 3)), TIME_TO_SEC('2024-01-01 00:01:00'), MAKETIME(1, 60, 0)`, "-3661|3723|60|NULL"},
		{`SELECT DAY(MAKEDATE(24, 60)), MAKEDATE(2024, 0), TO_SECONDS('2024-01-01'), PERIOD_ADD(202401, 13), PERIOD_DIFF(2401, 202301)`, "29|NULL|63871286400|202502|12"},
		{`SELECT UTC_DATE() = DATE(NOW()), TIME_TO_SEC(UTC_TIME()) = TIME_TO_SEC(NOW())`, "1|1"},
	} {
		db := dbtest.Memory(t).OneSession()
		db.Must(sample)
		query := c.script
		if cut := strings.LastIndex(c.script, "; "); cut >= 0 {
			db.Must(c.script[:cut])
			query = c.script[cut+2:]
		}
		assert.Equal(t, c.want, db.Text(query), c.script)
	}
}

func TestEscapesInBoundPatterns(t *testing.T) {
	db := dbtest.Memory(t)
	db.Must(sample)
	for range 3 { // the later rounds run compiled
		for pattern, want := range map[string]string{`a\_b`: "1", `a\_%`: "1", `a\%`: "3", `ax%`: "2"} {
			require.Equal(t, want, db.Text("SELECT id FROM t WHERE s LIKE ?", pattern), pattern)
			require.Equal(t, want, db.Text("SELECT id FROM t WHERE s LIKE '"+pattern+"'"), pattern)
		}
	}
}

func TestRespellingDoesNotShow(t *testing.T) {
	db := dbtest.Memory(t)
	const query = `SELECT n & ~1, s LIKE 'a\_b', n IS UNKNOWN FROM t`
	db.Must(sample + "; CREATE VIEW v AS " + query + "; DO 1")
	require.Contains(t, db.Text("SHOW CREATE VIEW v"), " AS "+query+"|")
	rows, err := db.Query(query)
	require.NoError(t, err)
	defer rows.Close()
	columns, err := rows.Columns()
	require.NoError(t, err)
	require.Equal(t, []string{"n & ~1", `s LIKE 'a\_b'`, "n IS UNKNOWN"}, columns)
}

func TestExpressionIndexLoadsAsShown(t *testing.T) {
	db := dbtest.Memory(t)
	db.Must(sample + "; CREATE INDEX by_lower ON t ((LOWER(s)), (n + 1))")
	shown := db.Text("SHOW CREATE TABLE t")
	db.Must("DROP TABLE t; " + strings.TrimPrefix(shown, "t|") + "; INSERT INTO t VALUES (1, 'AB', 2)")
	require.Equal(t, shown, db.Text("SHOW CREATE TABLE t"))
	require.Equal(t, "1|AB|2", db.Text("SELECT * FROM t WHERE LOWER(s) = 'ab' AND n + 1 = 3"))
}

func TestShowCreateTableLosesNothing(t *testing.T) {
	db := dbtest.Memory(t)
	db.Must(`CREATE TABLE t (a INT, b INT, v INT AS (a + 1), e ENUM('x','it''s') DEFAULT 'it''s', s SET('p','q') DEFAULT 'q,p',
		PRIMARY KEY (b, a), CONSTRAINT positive CHECK (a > 0)) COMMENT 'why'`)
	shown := db.Text("SHOW CREATE TABLE t")
	for _, part := range []string{"DEFAULT 'it''s'", "DEFAULT 'p,q'", "PRIMARY KEY (`b`,`a`)", "CONSTRAINT `positive` CHECK ((`a` > 0))", "COMMENT='why'"} {
		assert.Contains(t, shown, part)
	}
}

func TestProgramsAreShownAsADumpNeedsThem(t *testing.T) {
	db := dbtest.Memory(t).OneSession()
	db.Must(`CREATE DATABASE d COLLATE utf8mb4_unicode_ci; USE d; SET sql_mode = 'STRICT_ALL_TABLES'; CREATE TABLE t (n INT);
		CREATE VIEW v (renamed) AS SELECT n FROM t; CREATE PROCEDURE p() SELECT 1`)
	db.Must("/*!50003 CREATE*/ /*!50003 TRIGGER tr BEFORE INSERT ON t FOR EACH ROW SET NEW.n = 1 \n*/")
	db.Must("/*!50106 CREATE*/ /*!50106 EVENT e ON SCHEDULE EVERY 1 DAY DISABLE DO DELETE FROM t \n*/")
	const collations = "|utf8mb4|utf8mb4_unicode_ci|utf8mb4_unicode_ci"
	for object, want := range map[string]string{
		"TRIGGER tr":  "|STRICT_ALL_TABLES|CREATE TRIGGER tr BEFORE INSERT ON t FOR EACH ROW SET NEW.n = 1" + collations,
		"PROCEDURE p": "|STRICT_ALL_TABLES|CREATE PROCEDURE p() SELECT 1" + collations,
		"EVENT e":     " DO DELETE FROM t" + collations,
		"VIEW v":      "CREATE VIEW `v` (`renamed`) AS SELECT n FROM t|",
	} {
		assert.Contains(t, db.Text("SHOW CREATE "+object), want)
	}
}

func TestRefusals(t *testing.T) {
	db := dbtest.Memory(t)
	db.Must("CREATE TABLE u (a INT, b INT AS (a * 2) STORED); CREATE TABLE big (n BIGINT); INSERT INTO big VALUES (1 << 62), (1)")
	for query, cause := range map[string]string{
		"CREATE DEFINER=`a`@`b` FUNCTION f() RETURNS INT RETURN 1": "stored functions are not supported",
		"UPDATE big SET n = n * 2":                                 "1690",
		"INSERT INTO big VALUES (9223372036854775807 + 1)":         "1690",
		"SELECT n FROM big WHERE n = (SELECT n FROM big x)":        "1242",
		"SELECT n FROM big WHERE n < (SELECT n FROM big x)":        "1242",
		"DROP TABLE missing":                                       "1051",
		"INSERT INTO u VALUES (1, 5)":                              "generated column",
		"SELECT COUNT(*), ABS(a), NOW() FROM u":                    "nonaggregated",
		"SELECT a FROM u WHERE a >= ANY (SELECT 1)":                "syntax",
	} {
		_, err := db.Exec(query)
		require.ErrorContains(t, err, cause, query)
	}
}

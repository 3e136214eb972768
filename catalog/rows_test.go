package catalog_test

import (
	"fmt"
	"math/rand/v2"
	"sync"
	"testing"

	"github.com/dolthub/go-mysql-server/sql/types"
)

func TestUpdateThatChangesOnlyCase(t *testing.T) {
	c := newConsole(t, false, "CREATE TABLE t (id INT PRIMARY KEY, s VARCHAR(9), n INT AS (ASCII(s)) STORED, UNIQUE (s))",
		"CREATE TABLE child (id INT, s TEXT, FOREIGN KEY (id) REFERENCES t (id))",
		"INSERT INTO t (id, s) VALUES (1, 'bob')", "INSERT INTO child VALUES (1, 'x')")
	for _, step := range []struct {
		query, want string
		affected    uint64
	}{
		{"UPDATE t SET s = 'Bob' WHERE s = 'BOB'", "[Bob 66]", 1},
		{"UPDATE t SET s = 'Bob'", "[Bob 66]", 0},
		{"UPDATE t AS a SET a.s = 'bób' ORDER BY s LIMIT 1", "[bób 98]", 1},
		{"UPDATE t JOIN child ON t.id = child.id SET t.s = 'BOB'", "[BOB 66]", 1},
		{"UPDATE t a JOIN child b ON a.id = b.id SET a.s = 'boB'", "[boB 98]", 1},
		{"INSERT INTO t (id, s) VALUES (2, 'BoB') ON DUPLICATE KEY UPDATE s = VALUES(s)", "[BoB 66]", 2},
	} {
		if got := c.Must(t, step.query)[0][0].(types.OkResult).RowsAffected; got != step.affected {
			t.Errorf("%s affected %d rows", step.query, got)
		}
		c.gives("SELECT s, n FROM t", step.want)
	}
}

func TestUpdateOutOfRange(t *testing.T) {
	c := newConsole(t, false, "CREATE TABLE t (id INT PRIMARY KEY, a TINYINT, u INT UNSIGNED)", "INSERT INTO t VALUES (1, 100, 0)")
	c.fails("UPDATE t SET a = a + 100", "out of range")
	c.fails("UPDATE t SET u = -1", "out of range")
	c.fails("INSERT INTO t VALUES (1, 0, 0) ON DUPLICATE KEY UPDATE a = 200", "out of range")
	c.gives("SELECT * FROM t", "[1 100 0]")
	c.do("UPDATE IGNORE t SET a = 200")
	c.gives("SELECT a FROM t", "[127]")
	c.do("SET sql_mode = ''", "UPDATE t SET a = -200")
	c.gives("SELECT a FROM t", "[-128]")
}

func TestKeylessRows(t *testing.T) {
	c := newConsole(t, true, "CREATE TABLE t (a INT, b INT, KEY (b))", "INSERT INTO t VALUES (2, 0), (1, 0), (1, 0), (1, 0)",
		"DELETE FROM t WHERE a = 1 LIMIT 1", "UPDATE t SET a = a + 1 ORDER BY a")
	c.reopen()
	c.do("INSERT INTO t VALUES (0, 0)")
	c.gives("SELECT a FROM t", "[3] [2] [2] [0]")
}

func TestAutoIncrement(t *testing.T) {
	c := newConsole(t, true, "CREATE TABLE t (id TINYINT PRIMARY KEY AUTO_INCREMENT, a INT) AUTO_INCREMENT = 10",
		"INSERT INTO t (a) VALUES (1), (2)", "DELETE FROM t WHERE a = 2", "ALTER TABLE t ADD b INT")
	c.reopen()
	c.do("INSERT INTO t (a) VALUES (3)", "UPDATE t SET id = 50 WHERE a = 1", "INSERT INTO t (a) VALUES (4)",
		"DELETE FROM t WHERE id >= 50", "ALTER TABLE t AUTO_INCREMENT = 1")
	c.reopen()
	c.do("INSERT INTO t (a) VALUES (5)", "INSERT INTO t (id) VALUES (127)")
	c.gives("SELECT id FROM t", "[12] [13] [127]")
	c.fails("INSERT INTO t (a) VALUES (6)", "duplicate")
}

// together runs f in several sessions at once.
func together(c *console, sessions int, f func(c *console, n int)) {
	var wg sync.WaitGroup
	for n := range sessions {
		client := c.another()
		wg.Go(func() { f(client, n) })
	}
	wg.Wait()
}

func TestOneInsertGetsConsecutiveValues(t *testing.T) {
	c := newConsole(t, false, "CREATE TABLE t (id INT PRIMARY KEY AUTO_INCREMENT, batch INT, pause INT)")
	together(c, 4, func(c *console, n int) {
		insert := fmt.Sprintf("INSERT INTO t VALUES (NULL, %d, 0), (DEFAULT, %[1]d, SLEEP(0.01)), (0, %[1]d, SLEEP(0.01))", n)
		if _, err := c.Query(insert); err != nil {
			t.Error(err)
		}
	})
	c.gives("SELECT MAX(id) - MIN(id) FROM t GROUP BY batch", "[2] [2] [2] [2]")
}

func TestForeignKeysHoldUnderRaces(t *testing.T) {
	for _, action := range []string{"RESTRICT", "CASCADE", "SET NULL"} {
		for _, level := range []string{"REPEATABLE READ", "READ COMMITTED"} {
			t.Run(action+"/"+level, func(t *testing.T) {
				c := newConsole(t, false, "CREATE TABLE p (id INT PRIMARY KEY)",
					"CREATE TABLE c (id INT PRIMARY KEY, p INT, FOREIGN KEY (p) REFERENCES p (id) ON DELETE "+action+" ON UPDATE "+action+")")
				var mu sync.Mutex
				succeeded := map[int]bool{}
				together(c, 4, func(c *console, seed int) {
					random := rand.New(rand.NewPCG(uint64(seed), 0))
					statements := []string{"INSERT INTO p VALUES (%[1]d)", "DELETE FROM p WHERE id = %[1]d", "UPDATE p SET id = %d WHERE id = %d",
						"INSERT INTO c VALUES (%d, %d)", "UPDATE c SET p = %d WHERE id = %d", "DELETE FROM c WHERE id = %[1]d"}
					_, err := c.Query("SET SESSION TRANSACTION ISOLATION LEVEL " + level)
					for i := 0; i < 150 && err == nil; i++ {
						kind := random.IntN(len(statements))
						// Violations and deadlocks are expected.
						if _, err := c.Query(fmt.Sprintf(statements[kind], random.IntN(3), random.IntN(3))); err == nil {
							mu.Lock()
							succeeded[kind] = true
							mu.Unlock()
						}
						orphans, queryErr := c.Query("SELECT * FROM c WHERE p NOT IN (SELECT id FROM p) AND p IS NOT NULL")
						if err = queryErr; len(orphans) > 0 {
							err = fmt.Errorf("orphans %v", orphans)
						}
					}
					if err != nil {
						t.Errorf("seed %d: %v", seed, err)
					}
				})
				if len(succeeded) != 6 {
					t.Errorf("only the statements %v ever succeeded", succeeded)
				}
			})
		}
	}
}

func TestFullTextInTransactions(t *testing.T) {
	c := newConsole(t, false, "CREATE TABLE t (id INT PRIMARY KEY, s TEXT, FULLTEXT (s))", "BEGIN", "INSERT INTO t VALUES (1, 'apple pie'), (2, 'apple tart')")
	const search = "SELECT COUNT(*) FROM t WHERE MATCH (s) AGAINST ('apple')"
	c.gives(search, "[2]")
	c.another().gives(search, "[0]")
	c.do("ROLLBACK")
	together(c, 4, func(c *console, n int) {
		for i := range 20 {
			if _, err := c.Query(fmt.Sprintf("INSERT INTO t VALUES (%d, '%s')", 20*n+i, [...]string{"apple pie", "pie apple"}[n%2])); err != nil {
				t.Error(err)
			}
		}
	})
	c.gives(search, "[80]")
}

func TestSpatialIndexAgreesWithScan(t *testing.T) {
	c := newConsole(t, false, "CREATE TABLE t (id INT PRIMARY KEY, g GEOMETRY NOT NULL SRID 0, SPATIAL KEY (g))")
	c.fill("t", 300, "i, IF(i % 3, LINESTRING(POINT(i % 17 - 8, i % 13), POINT(i % 17 - 8 + POW(2, i % 30 - 20), i % 7)), POINT(i % 17 - 8, i % 13))")
	for x := -9; x < 12; x += 2 {
		where := fmt.Sprintf(" WHERE ST_INTERSECTS(g, ST_GEOMFROMTEXT('POLYGON((%d 2, %[1]d 5, %[2]d 5, %[2]d 2, %[1]d 2))'))", x, x+1)
		c.mentions("EXPLAIN PLAN SELECT id FROM t"+where, "IndexedTableAccess")
		c.gives("SELECT id FROM t"+where+" ORDER BY id", c.text("SELECT id FROM t WHERE CONCAT("+where[len(" WHERE "):]+") IN ('1', 'true') ORDER BY id"))
	}
}

func TestPlansFollowTheData(t *testing.T) {
	c := newConsole(t, false, "CREATE TABLE t (id BIGINT PRIMARY KEY, a INT, b INT, KEY (a), KEY (b))", "INSERT INTO t VALUES (1e18, 0, 0)")
	// Each column is selective in one half of the table only. The far key tests the sampling.
	c.fill("t", 6000, "i, IF(i < 3000, i, -1), IF(i < 3000, -1, i)")
	c.mentions("EXPLAIN PLAN SELECT * FROM t WHERE a = -1 AND b = 4000", "index: [t.b]")
	c.mentions("EXPLAIN PLAN SELECT * FROM t WHERE a = 40 AND b = -1", "index: [t.a]")
	c.mentions("EXPLAIN PLAN SELECT * FROM t WHERE a > 5 AND b > 5900", "index: [t.b]")
	c.mentions("EXPLAIN PLAN SELECT * FROM t WHERE a = -1", "index: [t.a]")
	c.mentions("EXPLAIN PLAN SELECT * FROM t ORDER BY b DESC LIMIT 1", "reverse: true")
	c.mentions("EXPLAIN PLAN SELECT MAX(id) FROM t", "reverse: true")
	c.mentions("EXPLAIN PLAN SELECT MIN(b) FROM t", "index: [t.b]")
	c.mentions("EXPLAIN PLAN SELECT * FROM t x WHERE a = -1 ORDER BY id DESC LIMIT 1", "reverse: true")
	c.gives("SELECT id, (SELECT MAX(id) FROM t WHERE b = -1) FROM t x WHERE a = -1 ORDER BY id DESC LIMIT 1", "[6000 2999]")
	c.gives("SELECT MAX(id) FROM t WHERE id < 0", "[<nil>]")
	c.gives("SELECT COUNT(*) FROM information_schema.column_statistics", "[0]")
	c.do("ANALYZE TABLE t")
	c.gives("SELECT column_name FROM information_schema.column_statistics ORDER BY 1", "[a] [b] [id]")
}

func TestTrueSizes(t *testing.T) {
	c := newConsole(t, false, "CREATE TABLE t (id INT PRIMARY KEY AUTO_INCREMENT, a INT NOT NULL, KEY (a))")
	c.fill("t", 100, "i, i")
	// A row has a 4-byte key, a 2-byte header and two integers; an entry, two integers.
	c.gives("SELECT table_rows, data_length, index_length, auto_increment FROM information_schema.tables WHERE table_name = 't'", "[100 1400 800 101]")
	c.mentions("SHOW TABLE STATUS LIKE 't'", " 100 14 1400 0 800 0 101 ")
}

func TestVirtualColumnsKeepChecksAndIndexes(t *testing.T) {
	c := newConsole(t, false, "CREATE TABLE t (a INT, b INT AS (a + 1), KEY (b), CONSTRAINT positive CHECK (a > 0), CHECK (a > 9) NOT ENFORCED)",
		"CREATE TRIGGER tenfold BEFORE INSERT ON t FOR EACH ROW SET NEW.a = NEW.a * 10", "INSERT IGNORE INTO t (a) VALUES (1), (-1), (NULL)")
	c.fails("INSERT INTO t (a) VALUES (0)", "positive")
	c.fails("UPDATE t SET a = -a", "positive")
	c.gives("SELECT * FROM t WHERE b = 11", "[10 11]")
	c.do("UPDATE t SET a = 2")
	c.gives("SELECT * FROM t WHERE b = 3", "[2 3] [2 3]")
}

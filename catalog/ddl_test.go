package catalog_test

import (
	"errors"
	"fmt"
	"sync"
	"testing"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/inclldb/incll/index"
)

func TestFailedDDLChangesNothing(t *testing.T) {
	c := newConsole(t, true,
		"CREATE TABLE t (id INT PRIMARY KEY AUTO_INCREMENT, a INT, b TEXT, KEY (a), FULLTEXT (b))",
		"INSERT INTO t (a, b) VALUES (1, 'one apple'), (1, 'two pears'), (NULL, NULL)",
		"CREATE TABLE u (id INT PRIMARY KEY)", "CREATE TABLE child (id INT, FOREIGN KEY (id) REFERENCES u (id))",
		"CREATE VIEW v AS SELECT 1")
	state := func() string {
		return fmt.Sprint(c.text("SHOW FULL TABLES"), c.text("SHOW CREATE TABLE t"), c.text("SELECT * FROM t"),
			c.text("SELECT id FROM t WHERE MATCH (b) AGAINST ('pears')"), c.trees())
	}
	before := state()
	for _, bad := range [][2]string{
		{"ALTER TABLE t ADD c INT DEFAULT 7, DROP INDEX a, AUTO_INCREMENT = 50, ADD UNIQUE u (a)", "duplicate"},
		{"ALTER TABLE t DROP b, MODIFY a INT NOT NULL", "non-nullable"},
		{"ALTER TABLE t RENAME COLUMN b TO c, ADD CHECK (a > 1)", "violated"},
		{"ALTER TABLE t ADD KEY k (id, a), ADD FOREIGN KEY (a) REFERENCES u (id)", "Foreign key violation"},
		{"CREATE TABLE n (id INT, KEY (id), FOREIGN KEY (id) REFERENCES t (b))", ""},
		{"CREATE TABLE n (a INT PRIMARY KEY) AS SELECT a FROM t WHERE a = 1", "duplicate"},
		{"CREATE TABLE v (a INT)", "already exists"},
		{"RENAME TABLE t TO n, u TO child", "already exists"},
		{"DROP TABLE t, u", "referenced in foreign key"},
	} {
		c.fails(bad[0], bad[1])
		if after := state(); after != before {
			t.Fatalf("%s changed\n%s to\n%s", bad[0], before, after)
		}
	}
	c.reopen()
	if after := state(); after != before {
		t.Fatalf("reopening changed\n%s to\n%s", before, after)
	}
}

func TestEveryTypeSurvivesReopening(t *testing.T) {
	c := newConsole(t, true, `CREATE TABLE t (
		a BOOLEAN DEFAULT TRUE, b MEDIUMINT UNSIGNED DEFAULT 7, c FLOAT DEFAULT -1.5, d DECIMAL(50,20) DEFAULT 1.25, e BIT(9) DEFAULT b'101',
		f CHAR(3) CHARACTER SET latin1 DEFAULT 'a''\\', g VARBINARY(4) DEFAULT x'ff00', h TINYTEXT, i LONGBLOB, j ENUM('x', 'y''') DEFAULT 'y''',
		k SET('p', 'q') DEFAULT 'p,q', l DATE DEFAULT '2020-02-02', m DATETIME(3) DEFAULT CURRENT_TIMESTAMP(3) ON UPDATE CURRENT_TIMESTAMP(3),
		n TIME DEFAULT '-01:02:03', o YEAR DEFAULT 2001, p JSON DEFAULT (JSON_OBJECT('k', 1)), q POINT SRID 4326, r GEOMETRY, s VECTOR(2),
		`+"`odd``name`"+` INT DEFAULT (b + 1) COMMENT 'é', u INT AS (b * 2) VIRTUAL, v VARCHAR(9) AS (CONCAT(f, '`+"`b`"+`')) STORED, w BINARY(2) DEFAULT 'a',
		x INT AS (EXTRACT(MONTH FROM l)), CHECK (TIMESTAMPDIFF(DAY, l, '2030-01-01') > 0), KEY (u)) COMMENT 'all'`,
		`INSERT INTO t (h, i, m, q, r, s) VALUES ('h', REPEAT('i', 100), '2020-01-01', ST_SRID(POINT(1, 2), 4326), LINESTRING(POINT(0, 0), POINT(1, 1)), STRING_TO_VECTOR('[1,2]'))`,
		"ALTER TABLE t RENAME COLUMN b TO bb")
	definition, rows := c.text("SHOW CREATE TABLE t"), c.text("SELECT * FROM t")
	c.reopen()
	c.gives("SHOW CREATE TABLE t", definition)
	c.gives("SELECT * FROM t", rows)
	c.do("INSERT INTO t (bb) VALUES (20)")
	c.gives("SELECT `odd``name`, v, HEX(g), HEX(w), e + 0 FROM t WHERE u = 40", "[21 a'\\`b` FF00 6100 5]")
}

func TestDefaultCollation(t *testing.T) {
	c := newConsole(t, false, "CREATE DATABASE a", "CREATE SCHEMA b", "CREATE DATABASE c CHARACTER SET utf8mb4",
		"CREATE DATABASE d COLLATE utf8mb4_0900_bin", "CREATE TABLE d.t (s TEXT) DEFAULT CHARSET=utf8mb4")
	c.gives("SELECT schema_name FROM information_schema.schemata WHERE default_collation_name = 'utf8mb4_0900_ai_ci' ORDER BY 1", "[a] [b] [c] [test]")
	c.mentions("SHOW CREATE TABLE d.t", "COLLATE=utf8mb4_0900_ai_ci")
}

func TestConvertToRebuildsKeys(t *testing.T) {
	c := newConsole(t, false, "CREATE TABLE t (s VARCHAR(5) PRIMARY KEY) COLLATE utf8mb4_0900_bin", "INSERT INTO t VALUES ('a'), ('A'), ('B')")
	const convert = "ALTER TABLE t CONVERT TO CHARACTER SET utf8mb4 COLLATE utf8mb4_0900_ai_ci"
	c.fails(convert, "duplicate")
	c.do("DELETE FROM t WHERE s = 'A'", convert)
	c.gives("SELECT s FROM t WHERE s <= 'b' ORDER BY s", "[a] [B]")
}

func TestChangedGeneratedColumnIsReindexed(t *testing.T) {
	c := newConsole(t, false, "CREATE TABLE t (a INT, v INT AS (a + 1) VIRTUAL, KEY (v))", "INSERT INTO t (a) VALUES (1), (2)",
		"ALTER TABLE t MODIFY v INT AS (a * 10) VIRTUAL")
	c.gives("SELECT a FROM t WHERE v = 20", "[2]")
}

func TestRenameTakesDependentsAlong(t *testing.T) {
	c := newConsole(t, true, "CREATE DATABASE other",
		"CREATE TABLE p (id INT PRIMARY KEY, s TEXT, FULLTEXT (s))", "CREATE TABLE other.p (mine INT)",
		"CREATE TABLE c (id INT, FOREIGN KEY (id) REFERENCES p (id))",
		"CREATE TRIGGER bump BEFORE INSERT ON c FOR EACH ROW SET NEW.id = NEW.id + 1", "INSERT INTO p VALUES (2, 'apple')",
		"RENAME TABLE other.p TO other.q, p TO other.parent", "ALTER TABLE test.c RENAME TO child")
	c.fails("RENAME TABLE child TO other.child", "Trigger in wrong schema")
	c.fails("DROP DATABASE other", "referenced in foreign key")
	c.reopen()
	c.gives("SHOW TABLES FROM other", "[parent] [q]")
	c.do("INSERT INTO child VALUES (1)")
	c.fails("INSERT INTO child VALUES (2)", "child_ibfk_1")
	c.gives("SELECT id FROM other.parent WHERE MATCH (s) AGAINST ('apple')", "[2]")
}

func TestDroppingFreesTrees(t *testing.T) {
	c := newConsole(t, false)
	empty := c.trees()
	c.do("CREATE TABLE t (id INT PRIMARY KEY, a TEXT, b TEXT, KEY (a(3)), FULLTEXT fa (a), FULLTEXT fb (b))", "INSERT INTO t VALUES (1, 'red', 'green')",
		"ALTER TABLE t DROP INDEX fa", "INSERT INTO t VALUES (2, 'blue', 'green')", "ALTER TABLE t ADD FULLTEXT (a), ADD c INT")
	c.gives("SELECT id FROM t WHERE MATCH (b) AGAINST ('green') ORDER BY id", "[1] [2]")
	c.gives("SHOW TABLES", "[t]")
	c.do("ALTER TABLE t DROP b", "TRUNCATE t", "DROP TABLE t")
	if got := c.trees(); got != empty+1 { // the full-text config table stays with its database
		t.Errorf("%d trees are left of %d", got, empty)
	}
	if c.do("DROP DATABASE test"); c.trees() != empty {
		t.Errorf("%d trees outlive the database", c.trees()-empty)
	}
}

func TestTemporaryTables(t *testing.T) {
	c := newConsole(t, true, "CREATE TABLE t (a INT)", "INSERT INTO t VALUES (1)", "BEGIN", "INSERT INTO t VALUES (2)",
		"CREATE TEMPORARY TABLE t (a INT, id INT AUTO_INCREMENT, KEY (id))", "INSERT INTO t (a) VALUES (10), (20)", "UPDATE t SET a = a + 10")
	c.gives("SELECT * FROM t", "[20 1] [30 2]")
	c.another().gives("SELECT * FROM t", "[1]")
	c.do("ROLLBACK")
	c.gives("SELECT * FROM t", "")
	c.do("BEGIN", "INSERT INTO t (a) VALUES (5)", "CREATE TEMPORARY TABLE u AS SELECT a FROM t", "DROP TEMPORARY TABLE t", "COMMIT", "ALTER TABLE u ADD b INT DEFAULT 6")
	c.gives("SELECT * FROM t, u", "[1 5 6]")
	c.reopen()
	c.fails("SELECT * FROM u", "not found")
}

func TestConcurrentDDLAndWrites(t *testing.T) {
	c := newConsole(t, false, "CREATE TABLE t (id INT PRIMARY KEY AUTO_INCREMENT, a INT, b INT)")
	const rounds = 40
	var wg sync.WaitGroup
	for _, script := range [][]string{
		{"INSERT INTO t (a, b) VALUES (1, 2), (3, 4)", "UPDATE t SET a = a + 1 WHERE id = 1"},
		{"CREATE INDEX ia ON t (a)", "DROP INDEX ia ON t"},
		{"ALTER TABLE t ADD INDEX ib (b), COMMENT 'x'", "ALTER TABLE t DROP INDEX ib"},
		{"ALTER TABLE t ADD c INT DEFAULT 1", "ALTER TABLE t DROP c"},
		{"SELECT table_name, index_length FROM information_schema.tables", "SHOW TABLE STATUS"},
		{"CREATE TABLE IF NOT EXISTS u (a INT)", "DROP TABLE IF EXISTS u"},
		{"CREATE TABLE IF NOT EXISTS u (b INT)", "DROP TABLE IF EXISTS u"},
	} {
		client := c.another()
		wg.Go(func() {
			for i := range 2 * rounds {
				if _, err := client.Query(script[i%2]); err != nil {
					t.Errorf("%s: %v", script[i%2], err)
					return
				}
			}
		})
	}
	wg.Wait()
	c.gives("SELECT COUNT(*), MAX(a) FROM t", fmt.Sprintf("[%d %d]", 2*rounds, rounds+1))
}

func TestCheckFindsDamage(t *testing.T) {
	c := newConsole(t, false, "CREATE TABLE t (id TINYINT UNSIGNED PRIMARY KEY, a TINYINT UNSIGNED NOT NULL, KEY (a))", "INSERT INTO t VALUES (1, 7)")
	store := c.Store().Manager.Store()
	ids, _ := store.Trees()
	rows, _ := store.Tree(ids[1])
	entries, _ := store.Tree(ids[2])
	row, _, _ := rows.Get([]byte{1})
	for name, damage := range map[string]struct {
		tree       *index.Tree
		key, value []byte // a nil value removes the key
	}{
		"missing entry":  {entries, []byte{7, 1}, nil},
		"stray entry":    {entries, []byte{8, 1}, []byte{}},
		"missing row":    {rows, []byte{1}, nil},
		"misplaced row":  {rows, []byte{2}, row},
		"unreadable row": {rows, []byte{1}, row[:2]},
	} {
		set := func(value []byte, present bool) {
			var b index.Batch
			if b.Delete(damage.tree, damage.key); present {
				b.Put(damage.tree, damage.key, value)
			}
			if err := store.Apply(&b); err != nil {
				t.Fatal(err)
			}
		}
		old, existed, _ := damage.tree.Get(damage.key)
		set(damage.value, damage.value != nil)
		if _, err := c.Store().Provider.Check(t.Context()); !errors.Is(err, index.ErrCorrupt) {
			t.Errorf("%s: Check gave %v", name, err)
		}
		set(old, existed)
	}
}

func TestCreateTableAsSelectGoesByName(t *testing.T) {
	c := newConsole(t, false, "CREATE TABLE s (a INT, b INT)", "INSERT INTO s VALUES (1, 2), (3, 4)",
		"CREATE TABLE t (id INT AUTO_INCREMENT PRIMARY KEY, d INT DEFAULT 9, n INT, b INT, g INT AS (b + 1) STORED) SELECT a, b FROM s")
	c.gives("SELECT id, d, n, a, b, g FROM t", "[1 9 <nil> 1 2 3] [2 9 <nil> 3 4 5]")
}

// watcher is a process list that calls a function as each long job ends.
type watcher struct {
	sql.EmptyProcessList
	done  map[string]int64
	ended func()
}

func (w *watcher) UpdateTableProgress(_ uint64, name string, delta int64) { w.done[name] += delta }
func (w *watcher) RemoveTableProgress(_ uint64, name string) {
	if w.done[name] > 0 {
		w.ended()
	}
}

func TestCrashDuringAlterLeavesTheOldTable(t *testing.T) {
	c := newConsole(t, true, "CREATE TABLE t (id INT PRIMARY KEY, a INT, KEY (a))")
	c.fill("t", 2048, "i, -i")
	definition, trees, crashes := c.text("SHOW CREATE TABLE t"), c.trees(), 0
	w := &watcher{done: map[string]int64{}, ended: func() {
		crashes++
		after := &console{c.Store().CrashCopy().Connect(), t}
		after.gives("SHOW CREATE TABLE t", definition)
		after.gives("SELECT COUNT(*) FROM t WHERE a < 0", "[2048]")
		if after.trees() != trees {
			t.Errorf("%d trees became %d", trees, after.trees())
		}
	}}
	c.Options = []sql.ContextOption{sql.WithProcessList(w)}
	c.do("ALTER TABLE t ADD b INT DEFAULT 3, ADD UNIQUE u (b, id)")
	if got := fmt.Sprint(w.done); crashes != 3 || got != "map[t.PRIMARY:2048 t.a:2048 t.u:2048]" {
		t.Errorf("%d crashes, and the process list saw %s", crashes, got)
	}
	(&console{c.Store().CrashCopy().Connect(), t}).gives("SELECT SUM(b) FROM t WHERE b = 3", "[6144]")
}

func TestAlterFollowsMySQL(t *testing.T) {
	c := newConsole(t, false, "CREATE TABLE t (id INT PRIMARY KEY AUTO_INCREMENT, s SET('p', 'q'))", "INSERT INTO t (s) VALUES ('q')",
		"ALTER TABLE t RENAME TO u, MODIFY s SET('q', 'p'), ADD e ENUM('x', 'y') NOT NULL",
		"ALTER TABLE u DROP PRIMARY KEY, ADD PRIMARY KEY (id, e)", "CREATE TABLE IF NOT EXISTS u SELECT 2 AS id", "CREATE TABLE one (a INT)")
	c.gives("SELECT id, CONCAT(s), CONCAT(e) FROM u", "[1 q x]")
	c.do("UPDATE u SET id = 0", "ALTER TABLE u MODIFY s VARCHAR(9) FIRST")
	c.gives("SELECT id, s FROM u", "[0 q]")
	c.fails("ALTER TABLE u DROP PRIMARY KEY", "auto column")
	c.fails("ALTER TABLE u CHANGE s e TEXT, CHANGE e s TEXT", "already exists")
	c.fails("ALTER TABLE one DROP a", "can't delete all columns")
}

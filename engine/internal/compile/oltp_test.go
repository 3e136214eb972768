package compile_test

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/dolthub/vitess/go/sqltypes"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var shop = []string{
	`CREATE TABLE users (id BIGINT UNSIGNED AUTO_INCREMENT PRIMARY KEY, email VARCHAR(100) NOT NULL UNIQUE, name VARCHAR(50), active BOOL NOT NULL DEFAULT TRUE,
		score DOUBLE, profile JSON, deleted_at DATETIME(3), touched TIMESTAMP NULL ON UPDATE CURRENT_TIMESTAMP, KEY (deleted_at), KEY (name))`,
	`CREATE TABLE orders (id INT AUTO_INCREMENT PRIMARY KEY, user_id BIGINT UNSIGNED NOT NULL, state ENUM('new','paid') NOT NULL DEFAULT 'new',
		total DECIMAL(10,2) NOT NULL CHECK (total >= 0), placed DATE, FOREIGN KEY (user_id) REFERENCES users (id))`,
	`CREATE TABLE items (order_id INT, n TINYINT, quantity INT NOT NULL, price DECIMAL(8,2), PRIMARY KEY (order_id, n),
		FOREIGN KEY (order_id) REFERENCES orders (id) ON DELETE CASCADE)`,
	`INSERT INTO users (email, name) VALUES ('a@x', 'Ann'), ('b@x', 'Bob'), ('c@x', NULL)`,
	`INSERT INTO orders (user_id, total, placed) VALUES (1, 10.50, '2020-01-01'), (1, 3, '2020-02-01'), (2, 7.25, NULL)`,
	`INSERT INTO items VALUES (1, 1, 2, 5.25), (2, 1, 1, 1), (2, 2, 1, 2), (3, 1, 5, 1.45)`,
}

// What ORMs and hand-written code send must compile, not only agree.
func TestEverydayStatementsCompile(t *testing.T) {
	for _, over := range transports {
		t.Run(string(over), func(t *testing.T) {
			p := newPair(t, over)
			p.must(shop...)
			for _, text := range []string{
				"SELECT * FROM `users` WHERE `users`.`id` = «1» AND `users`.`deleted_at` IS NULL ORDER BY `users`.`id` LIMIT «1»",
				"SELECT users.id AS users_id, users.email AS users_email \nFROM users \nWHERE users.email = «'B@X'» /* trace 1 */",
				"SELECT 1 AS one FROM users WHERE email = «'a@x'» AND id != «2» LIMIT «1»",
				"SELECT (1) AS `a` FROM users WHERE id = «'3'» AND active = TRUE LIMIT 1",
				"SELECT name FROM users WHERE id IN («3», «1», «1», «99») AND active ORDER BY name DESC",
				"SELECT id FROM users WHERE name LIKE «'a%'»",
				"SELECT id FROM users WHERE LOWER(name) = LOWER(«'BOB'») OR score > «1.5»",
				"SELECT COUNT(*) AS `__count` FROM orders WHERE user_id = «1» AND state IN («'new'», «'paid'»)",
				"SELECT MAX(id) FROM orders WHERE user_id = «1»",
				"SELECT MIN(n) FROM items WHERE order_id = «2»",
				"SELECT DISTINCT user_id FROM orders WHERE id BETWEEN «-1» AND «9» ORDER BY user_id",
				"SELECT id FROM orders WHERE placed >= «'2020-01-15'» AND total < «5» ORDER BY id DESC LIMIT «0», «5»",
				"SELECT quantity FROM items WHERE (order_id, n) IN ((«2», «2»), («1», «1»)) ORDER BY 1 FOR UPDATE",
				"SELECT id FROM orders WHERE state = «'new'» ORDER BY id LIMIT «1» FOR UPDATE SKIP LOCKED",
				"SELECT o.id, u.name FROM orders o INNER JOIN users u ON (o.user_id = u.id) WHERE u.email = «'a@x'» ORDER BY o.total",
				"SELECT u.id, COUNT(o.id) AS n, COALESCE(SUM(o.total), 0) AS spent FROM users u LEFT OUTER JOIN orders o ON o.user_id = u.id GROUP BY u.id ORDER BY spent DESC",
				"SELECT SUM(quantity * price), COUNT(DISTINCT n) FROM items, orders WHERE user_id = «1» AND order_id = id AND id >= «5» - 20",
				"SELECT SUM(quantity), AVG(price) FROM items WHERE quantity % «2» = «1»",
				"SELECT COUNT(id) FROM orders WHERE id BETWEEN «2» AND «3» OR id BETWEEN «1» AND «2» OR id > «7»",
				"SELECT n FROM orders o, items i WHERE o.id = «2» AND i.order_id = o.id AND n BETWEEN o.id - «1» AND o.user_id",
				"SELECT u.id FROM users u LEFT JOIN orders o ON o.user_id = u.id WHERE o.id = «3»",
				"BEGIN",
				"INSERT INTO users (id, email, name, score, profile, deleted_at) VALUES (DEFAULT, «'d@x'», «NULL», «2.5», «'{\"a\": [1]}'», «'2020-01-01 01:02:03.456789'»)",
				"SELECT profile, profile->>'$.a[0]', score, deleted_at FROM users WHERE id = «4»",
				"INSERT INTO orders (user_id, total) VALUES («4», «1.5»), («4», «'2'»), («3», «0»)",
				"INSERT INTO orders SET user_id = «2», total = «1», placed = «'2021-01-01'»",
				"INSERT INTO items VALUES (LAST_INSERT_ID(), «1», «1», «1»)",
				"INSERT INTO items VALUES («1», «1», «3», «1») ON DUPLICATE KEY UPDATE quantity = quantity + VALUES(quantity), price = «9»",
				"INSERT INTO items VALUES («1», «2», «3», «1»), («1», «1», «1», «1») AS new ON DUPLICATE KEY UPDATE quantity = new.quantity",
				"INSERT INTO users (email) VALUES («'e@x'»), («'A@x'») ON DUPLICATE KEY UPDATE email = email",
				"INSERT IGNORE INTO users (email) VALUES («'a@x'»), («'f@x'»)",
				"INSERT INTO users (email) VALUES («'a@x'»)",
				"REPLACE INTO items VALUES («3», «1», «6», «NULL»)",
				"UPDATE orders SET total = total + CAST(«'1.25'» AS DECIMAL(6,2)), state = «'paid'» WHERE id = «1»",
				"UPDATE orders SET user_id = «3» WHERE user_id = «4» ORDER BY total DESC LIMIT «1»",
				"UPDATE `users` SET `name` = «'Cy'», `active` = «0» WHERE `users`.`id` = «3»",
				"SELECT id FROM users WHERE touched > NOW() - INTERVAL «1» DAY",
				"UPDATE items SET quantity = CASE WHEN quantity > «2» THEN quantity - «1» ELSE quantity + «91» END, price = quantity WHERE order_id = «2»",
				"DELETE FROM items WHERE order_id = «2» AND n IN («1», «7»)",
				"DELETE FROM users WHERE email = «'e@x'»",
				"COMMIT",
				"SELECT * FROM items JOIN orders ON id = order_id ORDER BY order_id, n",
			} {
				var args []any
				if over == overText {
					text = marked.ReplaceAllString(text, "$1")
				} else {
					text, args = withArguments(text)
				}
				p.compiles(text, args...)
			}
			require.Contains(t, p.same(true, "INSERT INTO orders (user_id, total) VALUES (77, 1)").Error, "1452")
			require.Contains(t, p.same(true, "INSERT INTO orders (user_id, total) VALUES (1, -1)").Error, "onstraint")
			require.Contains(t, p.same(true, "DELETE FROM users WHERE id = 1").Error, "1451")
			p.must("DELETE FROM orders WHERE id = 1", "INSERT INTO orders (user_id, total) VALUES (1, 1)")
			require.Empty(t, p.compiles("SELECT * FROM items WHERE order_id = 1").Rows)
		})
	}
}

func TestProgramsFollowTheSchemaAndTheSession(t *testing.T) {
	p := newPair(t, overText)
	p.must("CREATE TABLE t (id INT PRIMARY KEY, s VARCHAR(9))", "INSERT INTO t VALUES (1, 'é'), (2, 's')", "CREATE TABLE log (id INT)",
		"CREATE DATABASE other", "CREATE TABLE other.t (id INT PRIMARY KEY, s INT)", "INSERT INTO other.t VALUES (1, 7)")
	for i, change := range []string{
		"ALTER TABLE t ADD COLUMN n INT DEFAULT 5 FIRST", "CREATE INDEX by_s ON t (s)", "DROP INDEX by_s ON t",
		"CREATE TRIGGER note AFTER INSERT ON t FOR EACH ROW INSERT INTO log VALUES (NEW.id)", "DROP TRIGGER note",
		"ALTER TABLE t ADD CONSTRAINT small CHECK (id < 16)", "ALTER TABLE t DROP CONSTRAINT small",
		"SET sql_mode = 'ANSI_QUOTES'", "SET sql_mode = DEFAULT", "SET NAMES latin1", "SET NAMES utf8mb4",
		"SET sql_select_limit = 1", "SET sql_select_limit = DEFAULT", "USE other", "USE test",
		"START TRANSACTION READ ONLY", "COMMIT", "LOCK TABLES log WRITE", "LOCK TABLES t READ", "UNLOCK TABLES",
		"CREATE TEMPORARY TABLE t (id INT, s INT)", "DROP TEMPORARY TABLE t", "TRUNCATE t", "RENAME TABLE t TO u",
	} {
		p.same(true, change)
		p.same(true, fmt.Sprintf("INSERT INTO t (id) VALUES (%d)", 10+i))
		p.same(true, `SELECT * FROM t WHERE s = "s" ORDER BY id`)
		p.same(true, "SELECT * FROM t ORDER BY id")
		p.same(true, "SELECT id FROM log ORDER BY id")
	}
	require.Greater(t, p.servers[0].compiled(), 50)
}

func TestProgramsFollowGrants(t *testing.T) {
	root := newPair(t, overText)
	root.must("CREATE TABLE t (id INT PRIMARY KEY)", "CREATE TABLE open (id INT)", "CREATE USER u IDENTIFIED BY '"+password+"'", "GRANT SELECT ON test.open TO u", "CREATE ROLE r", "GRANT SELECT ON test.t TO r")
	user := connectPair(t, root.servers, overText, "u")
	user.must("USE test")
	const read = "SELECT id FROM t WHERE id = 1"
	root.compiles(read)
	for _, change := range [][2]string{{"GRANT SELECT ON test.t TO u", "REVOKE SELECT ON test.t FROM u"}, {"GRANT r TO u", "REVOKE r FROM u"}, {"GRANT r TO u", "DROP USER u"}} {
		require.Contains(t, user.same(true, read).Error, "denied")
		root.must(change[0])
		require.Empty(t, user.compiles(read).Error)
		require.Contains(t, user.same(true, "DELETE FROM t WHERE id = 1").Error, "denied")
		root.must(change[1])
	}
	require.NotEmpty(t, user.clients[0](read).Error)
}

func TestResultsOfManyBatches(t *testing.T) {
	for _, over := range transports {
		p := newPair(t, over)
		rows := make([]string, 3000)
		for i := range rows {
			rows[i] = fmt.Sprintf("(%d, %d, '%s')", i, i*7919%1000, strings.Repeat("x", i%200))
		}
		p.must("CREATE TABLE t (id INT PRIMARY KEY, k INT, s TEXT, KEY (k))")
		p.compiles("INSERT INTO t VALUES " + strings.Join(rows, ","))
		require.Len(t, p.compiles("SELECT * FROM t WHERE k >= 0 ORDER BY k DESC, id DESC").Rows, len(rows))
		p.compiles("SELECT id, k FROM t ORDER BY s DESC, k, id LIMIT 7 OFFSET 3")
		p.compiles("SELECT k, COUNT(*), MAX(s) FROM t GROUP BY k ORDER BY k")
		p.compiles("SELECT s, 1 / (id - 2999) FROM t ORDER BY id")        // warns after the first batch has gone
		p.same(true, "SELECT 1 / id FROM t ORDER BY id LIMIT 1 OFFSET 1") // warns at the skipped row
		p.compiles("UPDATE t SET k = k + 1000 WHERE k > 10")              // must not meet its own rows again
	}
}

func TestCountersMatchTheGeneralPaths(t *testing.T) {
	p := newPair(t, overText)
	p.must("CREATE TABLE t (id INT PRIMARY KEY)")
	for _, text := range []string{"INSERT INTO t VALUES (1)", "INSERT INTO t VALUES (2.5)", "SELECT * FROM t", "UPDATE t SET id = 0 WHERE id = 1", "BEGIN", "DELETE FROM t WHERE id = 0", "COMMIT"} {
		p.must(text)
	}
	require.Len(t, p.same(true, "SHOW SESSION STATUS WHERE Variable_name IN ('Questions', 'Com_select', 'Com_insert', 'Com_update', 'Com_delete')").Rows, 5)
}

func TestCacheIsBoundedAndShared(t *testing.T) {
	const capacity = 20
	s := newServer(t, capacity)
	first := s.connect(t, embedded, "")
	for _, text := range []string{"CREATE DATABASE test", "USE test", "CREATE TABLE t (id INT PRIMARY KEY, n INT)", "INSERT INTO t VALUES (1, 0)"} {
		require.Empty(t, first(text).Error)
	}
	const clients, rounds = 4, 100
	var running sync.WaitGroup
	for c := range clients {
		run := s.connect(t, embedded, "")
		running.Go(func() {
			run("USE test")
			for i := range rounds {
				assert.Empty(t, run("UPDATE t SET n = n + ? WHERE id = 1", int64(2)).Error)
				assert.Len(t, run(fmt.Sprintf("SELECT n AS n%d_%d FROM t", c, i)).Rows, 1)
			}
		})
	}
	running.Wait()
	require.Equal(t, []string{fmt.Sprintf("int32(%d) ", 2*clients*rounds)}, first("SELECT n FROM t").Rows)
	require.LessOrEqual(t, s.stat("shapes"), capacity)
	require.Positive(t, s.stat("evictions"))
	require.Greater(t, s.stat("hits"), clients*rounds/2)
}

func TestHotStatementsAllocateLittle(t *testing.T) {
	s := newServer(t, 0)
	session, err := s.NewSession("")
	require.NoError(t, err)
	defer session.Close()
	for _, text := range []string{"CREATE DATABASE test", "USE test", "CREATE TABLE t (id INT PRIMARY KEY, k INT, s VARCHAR(20), KEY (k))", "INSERT INTO t VALUES (1, 1, 'one')"} {
		_, err := askEmbedded(session, text, nil)
		require.NoError(t, err)
	}
	args := []sqltypes.Value{sqltypes.NewInt64(1)}
	for text, most := range map[string]float64{"SELECT k FROM t WHERE id = ?": 1, "SELECT id FROM t WHERE k >= ? ORDER BY s": 1, "UPDATE t SET s = 'one' WHERE id = ?": 3} {
		allocations := testing.AllocsPerRun(50, func() {
			r, err := session.Run(context.Background(), text, args)
			if err == nil {
				err = r.Close()
			}
			if err != nil {
				t.Error(err)
			}
		})
		assert.LessOrEqual(t, allocations, most, text)
	}
}

package engine

import (
	"context"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/go-sql-driver/mysql"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestWritesSurviveRestart(t *testing.T) {
	f := serve(t, Options{}, ServerOptions{})
	c := f.connect()
	c.exec("CREATE TABLE t (id INT PRIMARY KEY AUTO_INCREMENT, name VARCHAR(20), at DATETIME(3), KEY (name))")
	for i, name := range []string{"ada", "", "Cy", "dee"} {
		r, err := c.ExecContext(t.Context(), "INSERT INTO t (name, at) VALUES (?, ?)", name, "2020-01-02 03:04:05.678")
		require.NoError(t, err)
		id, _ := r.LastInsertId()
		require.EqualValues(t, i+1, id)
	}
	r, err := c.ExecContext(t.Context(), "UPDATE t SET at = NULL WHERE id >= 3")
	require.NoError(t, err)
	changed, _ := r.RowsAffected()
	require.EqualValues(t, 2, changed)
	c.exec("DELETE FROM t WHERE name = 'DEE'", "BEGIN", "INSERT INTO t (name) VALUES ('uncommitted')")

	f.restart()
	c = f.connect()
	const all = "3,Cy,NULL;1,ada,2020-01-02 03:04:05.678;2,,2020-01-02 03:04:05.678"
	c.is(all, "SELECT * FROM t WHERE name < 'z' ORDER BY name DESC")
	c.is(all, "SELECT * FROM t WHERE name < ? ORDER BY name DESC", "z")
}

func TestMariaDBClient(t *testing.T) {
	client, err := exec.LookPath("mariadb")
	if err != nil {
		t.Skip("the mariadb client is not installed")
	}
	f := serve(t, Options{}, ServerOptions{TLS: newAuthority(t).server()})
	run := func(script string, flags ...string) string {
		host, port, _ := net.SplitHostPort(f.address)
		cmd := exec.Command(client, append([]string{"--no-defaults", "-h", host, "-P", port, "-uroot", "-NB"}, flags...)...)
		cmd.Env, cmd.Stdin = append(os.Environ(), "MYSQL_PWD="+rootPassword), strings.NewReader(script)
		out, err := cmd.CombinedOutput()
		require.NoError(t, err, "%s", out)
		return string(out)
	}
	run(`USE test; CREATE TABLE t (k VARCHAR(9) PRIMARY KEY, n INT); INSERT INTO t VALUES ('a',1),('b',2),('c',3),('d',4);
		UPDATE t SET n = n * 10 WHERE k > 'a'; DELETE FROM t WHERE k = 'c';`, "--skip-ssl")
	f.restart()
	require.Equal(t, "d\t40\nb\t20\n", run("SELECT * FROM test.t WHERE k BETWEEN 'b' AND 'z' ORDER BY k DESC", "--ssl"))
}

func TestErrorNumbersAndStates(t *testing.T) {
	c := serve(t, inMemory, ServerOptions{}).connect()
	c.exec("CREATE TABLE p (id INT PRIMARY KEY, u INT UNIQUE, s VARCHAR(3) NOT NULL DEFAULT '', n TINYINT CHECK (n <> 7), d DATE)",
		"CREATE TABLE k (id INT PRIMARY KEY, p INT, needed INT NOT NULL, FOREIGN KEY (p) REFERENCES p (id))",
		"INSERT INTO p (id, u) VALUES (1, 1)", "INSERT INTO k VALUES (1, 1, 1), (2, 1, 1)",
		"CREATE PROCEDURE complain() SIGNAL SQLSTATE '45000' SET MESSAGE_TEXT = 'no'")
	for text, want := range map[string]string{
		"INSERT INTO p (id) VALUES (1)":             "1062 23000",
		"INSERT INTO p (id, u) VALUES (2, 1)":       "1062 23000",
		"INSERT INTO p (id, s) VALUES (2, NULL)":    "1048 23000",
		"INSERT INTO p (id, s) VALUES (2, 'long')":  "1406 22001",
		"INSERT INTO p (id, n) VALUES (2, 300)":     "1264 22003",
		"INSERT INTO p (id, n) VALUES (2, 7)":       "3819 HY000",
		"INSERT INTO p (id, d) VALUES (2, 'never')": "1292 22007",
		"INSERT INTO p (id, u) VALUES (2)":          "1136 21S01",
		"INSERT INTO k VALUES (3, 9, 1)":            "1452 23000",
		"INSERT INTO k (id) VALUES (3)":             "1364 HY000",
		"DELETE FROM p":                             "1451 23000",
		"DROP TABLE p":                              "3730 HY000",
		"SELECT * FROM missing":                     "1146 42S02",
		"SELECT missing FROM p":                     "1054 42S22",
		"SELECT id FROM p, k":                       "1052 23000",
		"SELECT (SELECT id FROM k)":                 "1242 21000",
		"SELECT missing()":                          "1305 42000",
		"SELECT @@missing":                          "1193 HY000",
		"SELEKT 1":                                  "1064 42000",
		"SELECT 1; SELECT 2":                        "1064 42000",
		" ":                                         "1065 42000",
		"USE missing":                               "1049 42000",
		"CREATE DATABASE test":                      "1007 HY000",
		"CREATE TABLE p (id INT)":                   "1050 42S01",
		"ALTER TABLE p ADD u INT":                   "1060 42S21",
		"CREATE INDEX u ON p (n)":                   "1061 42000",
		"DROP INDEX missing ON p":                   "1091 42000",
		"DROP USER missing":                         "1396 HY000",
		"CALL complain()":                           "1644 45000",
	} {
		_, err := c.try(text)
		var e *mysql.MySQLError
		if assert.ErrorAs(t, err, &e, text) {
			assert.Equal(t, want, fmt.Sprintf("%d %s", e.Number, e.SQLState), "%s: %v", text, e)
		}
	}
}

// overEachTransport runs test in the clear and under TLS.
func overEachTransport(t *testing.T, o Options, test func(t *testing.T, f *fixture, transport clientOption)) {
	ca := newAuthority(t)
	for name, transport := range map[string]clientOption{"plain": func(*mysql.Config) {}, "tls": ca.client("")} {
		t.Run(name, func(t *testing.T) { test(t, serve(t, o, ServerOptions{TLS: ca.server()}), transport) })
	}
}

func TestErrorAfterRowsKeepsTheConnection(t *testing.T) {
	overEachTransport(t, inMemory, func(t *testing.T, f *fixture, transport clientOption) {
		c := f.connect(transport, func(c *mysql.Config) { c.MultiStatements = true })
		c.fill("t", 5000)
		const query = "SELECT id, IF(id < %s, 0, (SELECT v FROM t WHERE id < 2)) FROM t"
		for _, args := range [][]any{nil, {4999}} {
			text := fmt.Sprintf(query, "?")
			if args == nil {
				text = fmt.Sprintf(query, "4999") + "; DELETE FROM t"
			}
			rows, err := c.try(text, args...)
			requireNumber(t, 1242, err)
			require.NotEmpty(t, rows, "the error came before any row")
			c.is("5000", "SELECT COUNT(*) FROM t")
		}
	})
}

func TestPreparedStatements(t *testing.T) {
	overEachTransport(t, inMemory, func(t *testing.T, f *fixture, transport clientOption) {
		c := f.connect(transport)
		c.fill("t", 3)
		c.is("1,1", "SELECT * FROM t WHERE id = ? FOR SHARE", 1)
		c.is(":v1,?,2", "SELECT ':v1', '?', ? /* ? */", 2)
		c.is("-1,18446744073709551615,1.5,NULL,\x00\xff", "SELECT ?, ?, ?, ?, ?", -1, uint64(1<<64-1), 1.5, nil, []byte{0, 255})
		c.exec("ALTER TABLE t ADD w INT DEFAULT 9")
		c.is("1,1,9", "SELECT * FROM t WHERE id = ? FOR SHARE", 1)
		c.fails(1146, "SELECT * FROM missing WHERE id = ?", 1)
		c.is("7", "SELECT ?"+strings.Repeat(" ", 1<<24), 7) // in two frames
		f.awaitMetric("Prepared_stmt_count", 0)
	})
}

func TestManyStatementsInOneQuery(t *testing.T) {
	c := serve(t, inMemory, ServerOptions{}).connect(func(c *mysql.Config) { c.MultiStatements = true })
	c.exec("CREATE TABLE t (a INT PRIMARY KEY); INSERT INTO t VALUES (1); SELECT 1; /* nothing */; INSERT INTO t VALUES (2); -- done")
	_, err := c.ExecContext(t.Context(), "INSERT INTO t VALUES (3); INSERT INTO t VALUES (1); INSERT INTO t VALUES (4)")
	requireNumber(t, 1062, err)
	c.is("1;2;3", "SELECT a FROM t")
}

func TestLocalFileLoadsWholeOrNotAtAll(t *testing.T) {
	overEachTransport(t, inMemory, func(t *testing.T, f *fixture, transport clientOption) {
		const rows = 20000
		lines := list(rows, "", func(i int) string { return fmt.Sprintln(i) })
		c := f.connect(transport)
		c.exec("CREATE TABLE t (a INT PRIMARY KEY)")
		const load = "LOAD DATA LOCAL INFILE 'Reader::lines' INTO TABLE t"
		defer mysql.DeregisterReaderHandler("lines")

		var socket net.Conn
		cut := f.connect(transport, func(c *mysql.Config) {
			c.DialFunc = func(_ context.Context, network, address string) (_ net.Conn, err error) {
				socket, err = net.Dial(network, address)
				return socket, err
			}
		})
		mysql.RegisterReaderHandler("lines", func() io.Reader {
			return io.MultiReader(strings.NewReader(lines), closingReader{socket})
		})
		_, err := cut.try(load)
		require.Error(t, err)
		f.awaitMetric("Threads_connected", 1)
		c.is("0", "SELECT COUNT(*) FROM t")

		mysql.RegisterReaderHandler("lines", func() io.Reader { return iotest.HalfReader(strings.NewReader(lines)) })
		c.exec(load)
		c.is(fmt.Sprint(rows), "SELECT COUNT(*) FROM t")
	})
}

type closingReader struct{ io.Closer }

func (r closingReader) Read([]byte) (int, error) {
	r.Close()
	return 0, io.EOF
}

func TestKillAndProcessList(t *testing.T) {
	f := serve(t, inMemory, ServerOptions{})
	root := f.connect()
	root.fill("t", 1)
	root.exec("CREATE USER u", "GRANT ALL ON test.* TO u", "BEGIN", "UPDATE t SET v = 1")
	victim, friend := f.connect(as("u", "")), f.connect(as("u", ""))
	id, rootID := victim.get("SELECT CONNECTION_ID()"), root.get("SELECT CONNECTION_ID()")

	wait := victim.background("UPDATE test.t SET v = 2")
	f.awaitMetric("Innodb_row_lock_current_waits", 1)
	require.Contains(t, friend.get("SHOW PROCESSLIST"), "UPDATE test.t SET v = 2")
	require.NotContains(t, friend.get("SHOW PROCESSLIST"), "root")
	root.is("3", "SELECT COUNT(*) FROM information_schema.processlist")
	friend.fails(1095, "KILL "+rootID)
	friend.fails(1094, "KILL 999999")
	friend.exec("KILL QUERY " + id)
	requireNumber(t, 1317, wait())
	friend.exec("KILL QUERY " + id) // with nothing running, it must not hit the next statement
	victim.is("1", "SELECT GET_LOCK('name', 0)")

	root.exec("ROLLBACK")
	victim.exec("BEGIN", "UPDATE test.t SET v = 3")
	root.exec("KILL " + id)
	root.is("0", "SELECT v FROM t FOR UPDATE")
	root.is("1", "SELECT GET_LOCK('name', 10)")
	_, err := victim.try("SELECT 1")
	require.Error(t, err)
}

func TestStatusCounts(t *testing.T) {
	f := serve(t, Options{}, ServerOptions{})
	c := f.connect()
	c.fill("t", 100)
	for i := range 5 {
		c.exec(fmt.Sprint("UPDATE t SET v = -1 WHERE id = ", i*20))
	}
	for _, name := range []string{"Incll_epoch", "Incll_checkpoints", "Incll_checkpoint_seconds", "Incll_commits", "Incll_commit_seconds",
		"Incll_in_line_log_writes", "Incll_arena_used_bytes", "Incll_statement_cache_hits", "Threads_connected", "Questions"} {
		require.Regexp(t, "^"+name+`,[0.]*[1-9]`, c.get("SHOW GLOBAL STATUS LIKE '"+name+"'"))
	}
}

func TestSlowLogHoldsNoValues(t *testing.T) {
	f := serve(t, Options{Medium: inMemory.Medium, SlowQueryTime: 1}, ServerOptions{})
	c := f.connect()
	c.exec(`CREATE USER u IDENTIFIED BY 'hun''ter2' /* hunter3 */`, "CREATE TABLE `a\nlevel=ERROR` (a INT)")
	c.fails(1064, `ALTER USER u IDENTIFIED BYE "hunter4"`)
	log := f.logged.String()
	require.Contains(t, log, `statement="CREATE USER u IDENTIFIED BY ?"`)
	require.Contains(t, log, "error_number=1064")
	require.NotRegexp(t, `ter\d|(?m)^level=ERROR`, log)

	c.exec("SET GLOBAL long_query_time = 1000", "SELECT 1 AS quick")
	require.NotContains(t, f.logged.String(), "quick")
}

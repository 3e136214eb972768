package engine

import (
	"context"
	"io"
	"net"
	"os"
	"runtime"
	"strings"
	"testing"
	"time"

	sqle "github.com/dolthub/go-mysql-server"
	"github.com/dolthub/go-mysql-server/server"
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"
	"github.com/dolthub/vitess/go/sqltypes"
	"github.com/sirupsen/logrus"
	"github.com/stretchr/testify/require"

	"github.com/inclldb/incll/catalog"
	"github.com/inclldb/incll/index"
)

func (f *fixture) session() *Session {
	s, err := f.NewSession("test")
	require.NoError(f.t, err)
	return s
}

func run(t testing.TB, s *Session, text string, args ...sqltypes.Value) (rows []sql.Row) {
	t.Helper()
	r, err := s.Run(context.Background(), text, args)
	for err == nil {
		var row sql.Row
		if row, err = r.Next(); err == nil {
			rows = append(rows, row)
		}
	}
	require.ErrorIs(t, err, io.EOF, text)
	return rows
}

func TestSessionInProcess(t *testing.T) {
	f := serve(t, inMemory, ServerOptions{})
	a, b := f.session(), f.session()
	run(t, a, "CREATE TABLE t (id INT PRIMARY KEY)")
	run(t, a, "INSERT INTO t VALUES (?), (?)", sqltypes.NewInt64(1), sqltypes.NewInt64(2))

	_, err := a.Run(t.Context(), "SELECT id FROM t FOR UPDATE", nil) // left open
	require.NoError(t, err)
	_, rest, err := a.RunFirst(t.Context(), "BEGIN; DELETE FROM t")
	require.NoError(t, err)
	run(t, a, rest)
	require.True(t, a.InTransaction())

	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
	defer cancel()
	_, err = b.Run(ctx, "DELETE FROM t WHERE id = 1", nil)
	require.ErrorContains(t, err, "errno 1317")
	require.NoError(t, a.Reset())
	require.Equal(t, []sql.Row{{int32(1)}, {int32(2)}}, run(t, b, "SELECT id FROM t FOR UPDATE"))

	a.Close()
	_, err = a.Run(t.Context(), "SELECT 1", nil)
	require.ErrorIs(t, err, errSessionClosed)
}

func TestEventsRunAfterRestart(t *testing.T) {
	f := serve(t, Options{}, ServerOptions{})
	f.connect().exec("CREATE TABLE t (a INT)", "CREATE EVENT tick ON SCHEDULE EVERY 1 SECOND DO INSERT INTO t VALUES (1)")
	f.restart()
	c := f.connect()
	c.exec("DELETE FROM t")
	require.Eventually(t, func() bool { return c.get("SELECT COUNT(*) FROM t") != "0" }, 20*time.Second, 50*time.Millisecond)
}

func TestEnginesAreApart(t *testing.T) {
	a, b := serve(t, Options{MaxPacket: 2048}, ServerOptions{}), serve(t, Options{}, ServerOptions{})
	a.connect().exec("CREATE TABLE t (a INT)", "CREATE USER u")
	b.connect().fails(1146, "SELECT * FROM t")
	b.refuses(1045, as("u", ""))
	a.connect().fails(1153, queryOfSize(4096))
	b.connect().is("1", queryOfSize(4096))
	_, err := Open(a.dir, Options{})
	require.ErrorIs(t, err, index.ErrLocked)
}

// ourGoroutines returns the stacks of the goroutines in incll or its libraries, but for tests.
func ourGoroutines() (stacks []string) {
	all := make([]byte, 1<<20)
	for stack := range strings.SplitSeq(string(all[:runtime.Stack(all, true)]), "\n\n") {
		if (strings.Contains(stack, "inclldb/") || strings.Contains(stack, "dolthub/")) && !strings.Contains(stack, "_test.go") {
			stacks = append(stacks, stack)
		}
	}
	return stacks
}

func TestCloseLeavesNothingBehind(t *testing.T) {
	out, level := logrus.StandardLogger().Out, logrus.GetLevel()
	f := &fixture{t: t, dir: t.TempDir(), options: Options{MaxHeap: 1 << 40}}
	f.start()
	f.initialize()
	c, embedded := f.connect(), f.session()
	c.fill("t", 5000)
	c.exec("CREATE EVENT tick ON SCHEDULE EVERY 1 SECOND DO UPDATE t SET v = v WHERE id = 0")
	run(t, embedded, "BEGIN")
	run(t, embedded, "UPDATE t SET v = -1")
	unread, err := embedded.Run(t.Context(), "SELECT * FROM t", nil)
	require.NoError(t, err)
	waiting := c.background("DELETE FROM t")
	f.awaitMetric("Innodb_row_lock_current_waits", 1)
	f.greeted()

	require.NoError(t, f.Close())
	requireNumber(t, 1053, waiting())
	_, err = unread.Next()
	require.ErrorContains(t, err, "errno 1053")
	_, err = f.NewSession("")
	require.ErrorIs(t, err, errShutdown)
	require.NoError(t, f.Close())

	for deadline := time.Now().Add(5 * time.Second); len(ourGoroutines()) > 0 && time.Now().Before(deadline); {
		time.Sleep(time.Millisecond) // a goroutine may be on its last lines
	}
	require.Empty(t, ourGoroutines())
	if mappings, err := os.ReadFile("/proc/self/maps"); err == nil {
		require.NotContains(t, string(mappings), f.dir)
	}
	require.True(t, logrus.StandardLogger().Out == out && logrus.GetLevel() == level)
	f.start()
	defer f.stop()
	f.connect().is("5000", "SELECT COUNT(*) FROM t WHERE v = id")
}

// hostProvider has a database of its own beside incll's.
type hostProvider struct{ *catalog.Provider }

type hostDatabase struct{}

func (hostDatabase) Name() string                                 { return "host" }
func (hostDatabase) GetTableNames(*sql.Context) ([]string, error) { return nil, nil }
func (hostDatabase) GetTableInsensitive(*sql.Context, string) (sql.Table, bool, error) {
	return nil, false, nil
}

func (p hostProvider) AllDatabases(ctx *sql.Context) []sql.Database {
	return append(p.Provider.AllDatabases(ctx), hostDatabase{})
}

func TestPlugInToAnotherServer(t *testing.T) {
	e, err := Open(t.TempDir(), Options{})
	require.NoError(t, err)
	l, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	f := &fixture{Engine: e, t: t, address: l.Addr().String()}
	defer f.stop()
	provider := hostProvider{e.Provider()}
	host := sqle.New(NewAnalyzer(analyzer.NewBuilder(provider)), nil)
	defer host.Close()
	s, err := server.NewServer(server.Config{Listener: l}, host, sql.NewContext, e.SessionBuilder(), nil)
	require.NoError(t, err)
	go func() { _ = s.Start() }() // it returns once closed
	defer s.SessionManager().WaitForClosedConnections()
	defer s.Close()

	a, b := f.connect(as("anybody", "")), f.connect(as("anybody", ""))
	defer b.hangUp()
	defer a.hangUp()
	a.exec("CREATE DATABASE test", "USE test")
	require.Regexp(t, "host.*test", a.get("SHOW DATABASES"))
	a.fill("t", 1)
	a.exec("BEGIN", "UPDATE t SET v = v + 1")
	b.is("0", "SELECT v FROM test.t")
	waiting := b.background("UPDATE test.t SET v = v + 10")
	f.awaitMetric("Innodb_row_lock_current_waits", 1)
	a.exec("COMMIT")
	require.NoError(t, waiting())
	a.exec("BEGIN", "DELETE FROM t", "ROLLBACK")
	b.is("11", "SELECT v FROM test.t")
}

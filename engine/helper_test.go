package engine

import (
	"bytes"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/go-sql-driver/mysql"
	"github.com/stretchr/testify/require"

	"github.com/inclldb/incll/index"
)

const rootPassword = "root's secret"

// fixture is an engine with a server on a free port and a database "test". It is
// checked and closed when the test ends.
type fixture struct {
	*Engine
	t       testing.TB
	dir     string
	options Options
	serving ServerOptions
	address string
	socket  string
	logged  logBuffer
}

var inMemory = Options{Medium: index.Memory}

func serve(t testing.TB, o Options, serving ServerOptions) *fixture {
	f := &fixture{t: t, dir: filepath.Join(t.TempDir(), "data"), options: o, serving: serving}
	f.options.Logger = slog.New(slog.NewTextHandler(&f.logged, nil))
	f.start()
	t.Cleanup(f.stop)
	f.initialize()
	return f
}

func (f *fixture) initialize() {
	require.NoError(f.t, f.SetRootPassword(rootPassword))
	s, err := f.NewSession("")
	require.NoError(f.t, err)
	defer s.Close()
	_, err = s.Run(context.Background(), "CREATE DATABASE test", nil)
	require.NoError(f.t, err)
}

func (f *fixture) start() {
	e, err := Open(f.dir, f.options)
	require.NoError(f.t, err)
	f.listen(e)
}

func (f *fixture) listen(e *Engine) {
	tcp, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(f.t, err)
	f.Engine, f.address, f.socket = e, tcp.Addr().String(), filepath.Join(shortTempDir(f.t), "s")
	unix, err := net.Listen("unix", f.socket)
	require.NoError(f.t, err)
	_, err = f.Serve(f.serving, tcp, unix)
	require.NoError(f.t, err)
}

// shortTempDir suits a socket, whose path must be short.
func shortTempDir(t testing.TB) string {
	dir, err := os.MkdirTemp("", "incll")
	require.NoError(t, err)
	t.Cleanup(func() { os.RemoveAll(dir) })
	return dir
}

func (f *fixture) stop() {
	if f.t.Failed() {
		f.t.Logf("the engine's log: %.3000s", f.logged.String())
	}
	_, err := f.Check(context.Background())
	require.NoError(f.t, errors.Join(err, f.Close()))
}

func (f *fixture) restart() {
	f.stop()
	f.start()
}

func (f *fixture) metric(name string) float64 {
	for _, m := range f.Status() {
		if m.Name == name {
			return m.Value
		}
	}
	f.t.Fatalf("no metric %s", name)
	return 0
}

func (f *fixture) awaitMetric(name string, want float64) {
	f.t.Helper()
	require.Eventually(f.t, func() bool { return f.metric(name) == want }, 20*time.Second, 2*time.Millisecond, "%s is not %v", name, want)
}

type clientOption func(*mysql.Config)

func as(user, password string) clientOption {
	return func(c *mysql.Config) { c.User, c.Passwd, c.DBName = user, password, "" }
}

func (f *fixture) bySocket(c *mysql.Config) { c.Net, c.Addr = "unix", f.socket }

// conn is one connection of go-sql-driver.
type conn struct {
	*sql.Conn
	t  testing.TB
	db *sql.DB
}

func (f *fixture) dial(options ...clientOption) (conn, error) {
	config := mysql.NewConfig()
	config.User, config.Passwd, config.Net, config.Addr, config.DBName = "root", rootPassword, "tcp", f.address, "test"
	config.Logger, config.MaxAllowedPacket = &mysql.NopLogger{}, 1<<30
	for _, option := range options {
		option(config)
	}
	connector, err := mysql.NewConnector(config)
	require.NoError(f.t, err)
	c := conn{t: f.t, db: sql.OpenDB(connector)}
	c.Conn, err = c.db.Conn(context.Background())
	f.t.Cleanup(c.hangUp)
	return c, err
}

func (f *fixture) connect(options ...clientOption) conn {
	f.t.Helper()
	c, err := f.dial(options...)
	require.NoError(f.t, err)
	return c
}

func (f *fixture) refuses(number int, options ...clientOption) {
	f.t.Helper()
	_, err := f.dial(options...)
	requireNumber(f.t, number, err)
}

func (c conn) hangUp() {
	if c.Conn != nil {
		c.Close()
	}
	c.db.Close()
}

func (c conn) exec(statements ...string) {
	c.t.Helper()
	for _, text := range statements {
		_, err := c.ExecContext(context.Background(), text)
		require.NoError(c.t, err, "%.200s", text)
	}
}

// try returns a result with commas between values and semicolons between rows.
func (c conn) try(text string, args ...any) (string, error) {
	rows, err := c.QueryContext(context.Background(), text, args...)
	if err != nil {
		return "", err
	}
	defer rows.Close()
	columns, err := rows.Columns()
	var lines []string
	for err == nil && rows.Next() {
		values, targets := make([]sql.NullString, len(columns)), make([]any, len(columns))
		for i := range values {
			targets[i] = &values[i]
		}
		err = rows.Scan(targets...)
		texts := make([]string, len(values))
		for i, v := range values {
			if texts[i] = v.String; !v.Valid {
				texts[i] = "NULL"
			}
		}
		lines = append(lines, strings.Join(texts, ","))
	}
	return strings.Join(lines, ";"), errors.Join(err, rows.Err())
}

func (c conn) get(text string, args ...any) string {
	c.t.Helper()
	got, err := c.try(text, args...)
	require.NoError(c.t, err, "%.200s", text)
	return got
}

func (c conn) is(want, text string, args ...any) {
	c.t.Helper()
	require.Equal(c.t, want, c.get(text, args...), "%.200s", text)
}

func (c conn) fails(number int, text string, args ...any) (message string) {
	c.t.Helper()
	_, err := c.try(text, args...)
	return requireNumber(c.t, number, err, "%.200s", text)
}

// background starts a statement, and returns a function that waits for its error.
func (c conn) background(text string) func() error {
	done := make(chan error, 1)
	go func() {
		_, err := c.try(text)
		done <- err
	}()
	return func() error { return <-done }
}

// fill makes a table of n rows (id, v), with v = id.
func (c conn) fill(table string, n int) {
	c.t.Helper()
	c.exec("CREATE TABLE "+table+" (id INT PRIMARY KEY, v INT)", "INSERT INTO "+table+" VALUES "+list(n, ",", func(i int) string { return fmt.Sprintf("(%d,%d)", i, i) }))
}

func list(n int, separator string, item func(i int) string) string {
	items := make([]string, n)
	for i := range items {
		items[i] = item(i)
	}
	return strings.Join(items, separator)
}

func requireNumber(t testing.TB, number int, err error, context ...any) (message string) {
	t.Helper()
	var e *mysql.MySQLError
	require.ErrorAs(t, err, &e, context...)
	require.Equal(t, number, int(e.Number), "%.300v %.200v", e, context)
	return e.Message
}

type logBuffer struct {
	mu sync.Mutex
	b  bytes.Buffer
}

func (l *logBuffer) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.b.Write(p)
}

func (l *logBuffer) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.b.String()
}

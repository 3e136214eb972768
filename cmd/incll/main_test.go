package main

import (
	"bufio"
	"bytes"
	"database/sql"
	"errors"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/go-sql-driver/mysql"
	"github.com/rogpeppe/go-internal/testscript"
	"github.com/stretchr/testify/require"
)

// TestMain puts the command on the PATH, as a copy of the test binary.
func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"incll": main})
}

func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{Dir: "testdata", Cmds: map[string]func(*testscript.TestScript, bool, []string){
		// serve ARGS starts a server, and sets $CONNECT and $SERVER. Its log is server.log.
		"serve": func(ts *testscript.TestScript, _ bool, args []string) {
			cmd := exec.Command("incll", append([]string{"serve", "--listen", "127.0.0.1:0"}, args...)...)
			cmd.Dir = ts.MkAbs(".")
			for _, name := range []string{rootPasswordVariable, "INCLL_MAX_CONNECTIONS"} {
				cmd.Env = append(cmd.Env, name+"="+ts.Getenv(name))
			}
			cmd.Env = slices.DeleteFunc(cmd.Env, func(v string) bool { return strings.HasSuffix(v, "=") })
			s, err := startServer(cmd, ts.MkAbs("server.log"))
			ts.Check(err)
			ts.Defer(func() { _ = s.stop(syscall.SIGKILL) }) // it has usually ended
			servers.Store(ts, s)
			ts.Setenv("CONNECT", s.connect)
			ts.Setenv("SERVER", s.address)
		},
		// stop-server SIGNAL ends the server, which must succeed unless the signal is KILL.
		"stop-server": func(ts *testscript.TestScript, _ bool, args []string) {
			s, _ := servers.Load(ts)
			signal := map[string]syscall.Signal{"INT": syscall.SIGINT, "TERM": syscall.SIGTERM, "KILL": syscall.SIGKILL}[args[0]]
			if err := s.(*server).stop(signal); signal != syscall.SIGKILL {
				ts.Check(err)
			}
		},
	}})
}

// servers holds each script's server.
var servers sync.Map

// server is a process of incll serve.
type server struct {
	cmd                   *exec.Cmd
	connect, address, log string
}

// startServer returns once the server has printed how to connect.
func startServer(cmd *exec.Cmd, log string) (*server, error) {
	logFile, err := os.Create(log)
	if err != nil {
		return nil, err
	}
	defer logFile.Close()
	cmd.Stderr = logFile
	out, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		return nil, err
	}
	s := &server{cmd: cmd, log: log}
	defer time.AfterFunc(time.Minute, func() { _ = cmd.Process.Kill() }).Stop()
	if s.connect, err = bufio.NewReader(out).ReadString('\n'); err != nil {
		return nil, errors.Join(cmd.Wait(), errors.New(s.logged()))
	}
	s.connect = strings.TrimSpace(s.connect)
	_, port, _ := strings.Cut(s.connect, "--port=")
	s.address = "127.0.0.1:" + port
	return s, nil
}

func (s *server) logged() string {
	text, _ := os.ReadFile(s.log)
	return string(text)
}

func (s *server) stop(signal syscall.Signal) error {
	return errors.Join(s.cmd.Process.Signal(signal), s.cmd.Wait())
}

const testPassword = "open sesame"

// serveFor starts a server for the rest of the test. The words of wrapper, if any, run it.
func serveFor(t *testing.T, wrapper []string, data string, flags ...string) *server {
	t.Setenv(rootPasswordVariable, testPassword)
	words := slices.Concat(wrapper, []string{"incll", "serve", "--listen", "127.0.0.1:0", "--data", data}, flags)
	s, err := startServer(exec.Command(words[0], words[1:]...), filepath.Join(t.TempDir(), "log"))
	require.NoError(t, err)
	t.Cleanup(func() { _ = s.stop(syscall.SIGKILL) }) // it has usually ended
	return s
}

// open returns a pool in the database "test", which it makes if need be.
func (s *server) open(t *testing.T) *sql.DB {
	config := mysql.NewConfig()
	config.User, config.Passwd, config.Addr, config.Logger = "root", testPassword, s.address, &mysql.NopLogger{}
	pool := func() *sql.DB {
		connector, err := mysql.NewConnector(config)
		require.NoError(t, err)
		return sql.OpenDB(connector)
	}
	db := pool()
	must(t, db, "CREATE DATABASE IF NOT EXISTS test")
	db.Close()
	config.DBName = "test"
	db = pool()
	db.SetMaxIdleConns(16)
	t.Cleanup(func() { db.Close() })
	return db
}

func must(t *testing.T, db *sql.DB, statements ...string) {
	t.Helper()
	for _, text := range statements {
		_, err := db.Exec(text)
		require.NoError(t, err, "%.200s", text)
	}
}

func one[T any](t *testing.T, db *sql.DB, query string, args ...any) (value T) {
	t.Helper()
	require.NoError(t, db.QueryRow(query, args...).Scan(&value), query)
	return value
}

func requireClean(t *testing.T, data string) {
	t.Helper()
	out, err := exec.Command("incll", "check", "--data", data).CombinedOutput()
	require.NoError(t, err, "%s", out)
}

func TestMetricsEndpoint(t *testing.T) {
	s := serveFor(t, nil, t.TempDir(), "--metrics", "127.0.0.1:0")
	must(t, s.open(t), "CREATE TABLE t (a INT PRIMARY KEY)", "INSERT INTO t VALUES (1)")
	response, err := http.Get(regexp.MustCompile(`http://\S+`).FindString(s.logged()))
	require.NoError(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	for _, name := range []string{"epoch", "commits_total", "commit_seconds_total", "checkpoint_seconds_total", "arena_used_bytes"} {
		require.Regexp(t, `(?m)^incll_`+name+` [0.]*[1-9]`, string(body))
	}
	require.True(t, bytes.Contains(body, []byte("\nincll_row_lock_waits_total 0\n")))
}

func TestSize(t *testing.T) {
	for text, want := range map[string]size{"0": 0, "4096": 4096, "7B": 7, "1k": 1024, "512MiB": 512 << 20, "1.5 GB": 1_500_000_000, "2T": 2 << 40} {
		var got size
		require.NoError(t, got.Set(text))
		require.Equal(t, want, got, text)
	}
	for _, text := range []string{"", "-1", "MiB", "1XB", "1iB", "1MM", "NaN", "1e30"} {
		require.Error(t, new(size).Set(text), text)
	}
}

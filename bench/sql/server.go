package main

import (
	"context"
	"crypto/rand"
	"database/sql"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"slices"
	"syscall"
	"time"

	_ "github.com/go-sql-driver/mysql"
)

const (
	host = "127.0.0.1"
	// Both servers know this collation, so their tables can be declared alike.
	collation = "utf8mb4_general_ci"
)

type server struct {
	name, port, password string
	process              *exec.Cmd
	exited               chan struct{}
}

func newServer(name string) (*server, error) {
	l, err := net.Listen("tcp", host+":0")
	if err != nil {
		return nil, err
	}
	_, port, err := net.SplitHostPort(l.Addr().String())
	return &server{name: name, port: port, password: rand.Text(), exited: make(chan struct{})}, errors.Join(err, l.Close())
}

// output runs a program to its end; an error includes what it printed.
func output(cmd *exec.Cmd) (string, error) {
	out, err := cmd.CombinedOutput()
	if err != nil {
		return "", fmt.Errorf("%s: %w\n%s", cmd.Path, err, out)
	}
	return string(out), nil
}

func startIncll(ctx context.Context, c *config) (*server, error) {
	s, err := newServer("incll")
	if err != nil {
		return nil, err
	}
	if c.incll == "" {
		c.incll = filepath.Join(c.dir, "incll")
		build := exec.CommandContext(ctx, "go", "build", "-tags", "gms_pure_go", "-o", c.incll, "./cmd/incll")
		build.Dir = ".."
		if _, err := output(build); err != nil {
			return nil, fmt.Errorf("run this from bench/, or name a binary with -incll: %w", err)
		}
	}
	s.process = exec.Command(c.incll, "serve", "--data", filepath.Join(c.dir, "incll-data"), "--listen", host+":"+s.port, "--durability", c.durability)
	s.process.Env = append(os.Environ(), "INCLL_ROOT_PASSWORD="+s.password)
	return s, s.start(ctx, c)
}

func startMariaDB(ctx context.Context, c *config) (*server, error) {
	s, err := newServer("MariaDB")
	if err != nil {
		return nil, err
	}
	me, err := user.Current()
	if err != nil {
		return nil, err
	}
	common := []string{"--no-defaults", "--datadir=" + filepath.Join(c.dir, "mariadb-data"), "--user=" + me.Username}
	if _, err := output(exec.CommandContext(ctx, "mariadb-install-db", append(common, "--skip-test-db")...)); err != nil {
		return nil, err
	}
	init := filepath.Join(c.dir, "init.sql")
	grant := fmt.Sprintf("GRANT ALL ON *.* TO root@'%s' IDENTIFIED BY '%s';\n", host, s.password)
	if err := os.WriteFile(init, []byte(grant), 0o600); err != nil {
		return nil, err
	}
	flush := map[string]string{"commit": "1", "epoch": "0"}[c.durability]
	poolMiB := 512 + c.rows/1500 + c.warehouses*150 // all the data, with room to grow
	if slices.Contains(c.suites, "tpch") {
		poolMiB += int(3000 * c.scale)
	}
	binary, err := exec.LookPath("mariadbd")
	if err != nil {
		binary = "/usr/sbin/mariadbd"
	}
	s.process = exec.Command(binary, append(common,
		"--bind-address="+host, "--port="+s.port, "--socket="+filepath.Join(c.dir, "mariadb.sock"), "--init-file="+init,
		"--skip-name-resolve", "--max-connections=1000", "--innodb-log-file-size=1G", "--character-set-server=utf8mb4",
		fmt.Sprintf("--innodb-buffer-pool-size=%dM", poolMiB), "--innodb-flush-log-at-trx-commit="+flush)...)
	return s, s.start(ctx, c)
}

// start returns once the server answers.
func (s *server) start(ctx context.Context, c *config) error {
	logFile, err := os.Create(filepath.Join(c.dir, s.name+".log"))
	if err != nil {
		return err
	}
	s.process.Stdout, s.process.Stderr = logFile, logFile
	if err := errors.Join(s.process.Start(), logFile.Close()); err != nil {
		return err
	}
	go func() {
		_ = s.process.Wait() // the log says why it ended
		close(s.exited)
	}()
	for deadline := time.After(time.Minute); ; {
		if err = s.exec(ctx, "", "SELECT 1"); err == nil {
			return nil
		}
		select {
		case <-time.After(100 * time.Millisecond):
			continue
		case <-s.exited:
		case <-deadline:
		case <-ctx.Done():
		}
		s.stop()
		printed, readErr := os.ReadFile(logFile.Name())
		return fmt.Errorf("%s did not start: %w\n%s", s.name, errors.Join(err, readErr), printed)
	}
}

// stop kills the server: its data is about to be removed.
func (s *server) stop() {
	_ = s.process.Process.Signal(syscall.SIGKILL) // fails only if it has already ended
	<-s.exited
}

func (s *server) open(database string) (*sql.DB, error) {
	return sql.Open("mysql", fmt.Sprintf("root:%s@tcp(%s:%s)/%s?interpolateParams=true", s.password, host, s.port, database))
}

// with lends f a pool of connections to a database.
func (s *server) with(database string, f func(*sql.DB) error) error {
	db, err := s.open(database)
	if err != nil {
		return err
	}
	return errors.Join(f(db), db.Close())
}

func (s *server) exec(ctx context.Context, database string, statements ...string) error {
	return s.with(database, func(db *sql.DB) error {
		for _, statement := range statements {
			if _, err := db.ExecContext(ctx, statement); err != nil {
				return fmt.Errorf("%s: %w", statement, err)
			}
		}
		return nil
	})
}

func (s *server) recreate(ctx context.Context, database string) error {
	return s.exec(ctx, "", "DROP DATABASE IF EXISTS "+database, "CREATE DATABASE "+database+" COLLATE "+collation)
}

// Package txntest tests transactions as clients see them, over the wire.
//
// The scripts in testdata give MySQL's behaviour. To confirm them on MariaDB:
//
//	go test -tags gms_pure_go ./engine/txntest -run MariaDB -mariadb
package txntest

import (
	"bytes"
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/go-sql-driver/mysql"
)

// A script starts with "== name [levels]", and runs at each level against a new
// table t (id, v) that holds (1, 10) and (2, 20). The tag "incll" among the
// levels marks a deliberate difference from MariaDB. Its steps are:
//
//	a: SQL                 session a runs SQL, which must succeed without waiting
//	a: SQL => 1,10 2,20    … and return these rows, or "none"
//	a: SQL => error 1213   … or fail with this number
//	a: SQL => RC: x | RR: y
//	a: SQL => waits        it blocks on a lock
//	a: ... [=> result]     the blocked statement finishes
//	a: disconnect
//
// {a} stands for the connection id of session a.
type script struct {
	name   string
	levels []string
	ours   bool
	steps  []string
}

var levelNames = map[string]string{"RU": "read uncommitted", "RC": "read committed", "RR": "repeatable read", "SER": "serializable"}

func loadScripts(t *testing.T) (scripts []*script) {
	files, err := filepath.Glob("testdata/*.txt")
	if err != nil || len(files) == 0 {
		t.Fatalf("no scripts: %v", err)
	}
	for _, file := range files {
		text, err := os.ReadFile(file)
		must(t, err)
		for line := range strings.Lines(string(text)) {
			line = strings.TrimSpace(line)
			if title, ok := strings.CutPrefix(line, "== "); ok {
				name, tags, _ := strings.Cut(strings.TrimSuffix(title, "]"), " [")
				levels, ours := strings.CutSuffix(tags, " incll")
				scripts = append(scripts, &script{name: name, levels: strings.Fields(levels), ours: ours})
			} else if line != "" && line[0] != '#' {
				last := scripts[len(scripts)-1]
				last.steps = append(last.steps, line)
			}
		}
	}
	return scripts
}

func runScripts(t *testing.T, srv *server) {
	for _, s := range loadScripts(t) {
		for _, level := range s.levels {
			t.Run(s.name+"/"+level, func(t *testing.T) {
				if s.ours && srv.reference {
					t.Skip("MariaDB deliberately differs")
				}
				r := &run{T: t, server: srv, db: srv.newDatabase(t), level: level, sessions: map[string]*session{}}
				exec(t, r.db, "create table t (id int primary key, v int)", "insert into t values (1, 10), (2, 20)")
				for _, step := range s.steps {
					r.step(step)
				}
				if n := r.blocked(); n > 0 {
					t.Errorf("the script leaves %d statements waiting", n)
				}
			})
		}
	}
}

type run struct {
	*testing.T
	server   *server
	db       *sql.DB
	level    string
	sessions map[string]*session
}

type session struct {
	conn    *sql.Conn
	id      string
	pending chan string
}

func (s *session) disconnect() {
	_ = s.conn.Raw(func(any) error { return driver.ErrBadConn })
}

func (r *run) session(name string) *session {
	if r.sessions[name] == nil {
		conn, err := r.db.Conn(r.Context())
		must(r, err)
		exec(r, conn, "set session transaction isolation level "+levelNames[r.level])
		r.sessions[name] = &session{conn: conn, id: outcome(r.Context(), conn, "select connection_id()")}
		r.Cleanup(r.sessions[name].disconnect)
	}
	return r.sessions[name]
}

func (r *run) blocked() (n int) {
	for _, s := range r.sessions {
		if s.pending != nil && len(s.pending) == 0 {
			n++
		}
	}
	return n
}

func (r *run) step(step string) {
	name, rest, _ := strings.Cut(step, ": ")
	query, want, _ := strings.Cut(rest, " => ")
	for choice := range strings.SplitSeq(want, " | ") {
		if result, ok := strings.CutPrefix(choice, r.level+": "); ok {
			want = result
		}
	}
	for name, s := range r.sessions {
		query = strings.ReplaceAll(query, "{"+name+"}", s.id)
	}
	s := r.session(name)
	if query == "disconnect" {
		s.disconnect()
		return
	}
	if query != "..." {
		pending := make(chan string, 1)
		s.pending = pending
		go func() { pending <- outcome(r.Context(), s.conn, query) }()
	}

	deadline := time.Now().Add(15 * time.Second)
	for len(s.pending) == 0 {
		if want == "waits" && r.server.waiting(r.T) == r.blocked() && len(s.pending) == 0 {
			return
		}
		if time.Now().After(deadline) {
			r.Fatalf("%s\nit is still running", step)
		}
		time.Sleep(200 * time.Microsecond)
	}
	got := <-s.pending
	s.pending = nil
	failed := strings.HasPrefix(got, "error ")
	if ok := got == want || want == "" && !failed || failed && (want == "error any" || strings.HasPrefix(got, want+":")); !ok {
		r.Fatalf("%s\ngot %s", step, got)
	}
}

type querier interface {
	QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
}

// outcome runs query and writes its result as scripts do.
func outcome(ctx context.Context, q querier, query string, args ...any) string {
	rows, err := queryRows(ctx, q, query, args...)
	if e, ok := errors.AsType[*mysql.MySQLError](err); ok {
		return fmt.Sprintf("error %d: %s", e.Number, e.Message)
	} else if err != nil {
		return "error 0: " + err.Error()
	} else if len(rows) == 0 {
		return "none"
	}
	return strings.Join(rows, " ")
}

func hasNumber(err error, numbers ...uint16) bool {
	e, ok := errors.AsType[*mysql.MySQLError](err)
	return ok && slices.Contains(numbers, e.Number)
}

func queryRows(ctx context.Context, q querier, query string, args ...any) (lines []string, err error) {
	rows, err := q.QueryContext(ctx, query, args...)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	columns, err := rows.Columns()
	if err != nil {
		return nil, err
	}
	for rows.Next() {
		values, targets := make([][]byte, len(columns)), make([]any, len(columns))
		for i := range values {
			targets[i] = &values[i]
		}
		if err := rows.Scan(targets...); err != nil {
			return nil, err
		}
		lines = append(lines, string(bytes.Join(values, []byte{','})))
	}
	return lines, rows.Err()
}

func exec(t testing.TB, q querier, queries ...string) {
	t.Helper()
	for _, query := range queries {
		if _, err := queryRows(t.Context(), q, query); err != nil {
			t.Fatalf("%.100s: %v", query, err)
		}
	}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// server is a running database that scripts can be run against.
type server struct {
	dsn              string // up to the database name
	reference, stock bool
	// waiting returns how many statements are blocked on a lock.
	waiting   func(t *testing.T) int
	databases int
}

func (s *server) open(t testing.TB, database string) *sql.DB {
	db, err := sql.Open("mysql", s.dsn+database)
	must(t, err)
	db.SetMaxIdleConns(32)
	t.Cleanup(func() { db.Close() })
	return db
}

func (s *server) newDatabase(t testing.TB) *sql.DB {
	s.databases++
	name := fmt.Sprint("d", s.databases)
	exec(t, s.open(t, ""), "create database "+name)
	return s.open(t, name)
}

package compile_test

import (
	"context"
	"database/sql"
	"fmt"
	"io"
	"log/slog"
	"net"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/dolthub/vitess/go/mysql"
	"github.com/dolthub/vitess/go/sqltypes"
	"github.com/dolthub/vitess/go/vt/proto/query"
	_ "github.com/go-sql-driver/mysql"
	"github.com/stretchr/testify/require"

	"github.com/inclldb/incll/engine"
	"github.com/inclldb/incll/index"
)

const password = "secret"

// A transport is a way to send statements.
type transport string

const (
	overText     transport = "text"
	overPrepared transport = "prepared"
	embedded     transport = "embedded"
)

var transports = []transport{overText, overPrepared, embedded}

// An answer is all that a client can see of a statement.
type answer struct {
	Error, OK    string
	Rows, Fields []string
	Keys         []bool // whether each field is flagged as a key
	After        []string
}

// A client runs statements in one session.
type client func(text string, args ...any) answer

// A server is an engine in memory that listens on a free port, and checks itself when the test ends.
type server struct {
	*engine.Engine
	t    testing.TB
	port int
}

func newServer(t testing.TB, statementCache int) *server {
	log := slog.New(slog.NewTextHandler(t.Output(), &slog.HandlerOptions{Level: slog.LevelError}))
	e, err := engine.Open("", engine.Options{Medium: index.Memory, StatementCache: statementCache, Logger: log})
	require.NoError(t, err)
	t.Cleanup(func() {
		_, err := e.Check(context.Background())
		require.NoError(t, err)
		require.NoError(t, e.Close())
	})
	require.NoError(t, e.SetRootPassword(password))
	l, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	_, err = e.Serve(engine.ServerOptions{}, l)
	require.NoError(t, err)
	return &server{e, t, l.Addr().(*net.TCPAddr).Port}
}

func (s *server) stat(name string) int {
	for _, m := range s.Status() {
		if m.Name == "Incll_statement_cache_"+name {
			return int(m.Value)
		}
	}
	s.t.Fatalf("no figure %s", name)
	return 0
}

// compiled counts the statements that have run compiled.
func (s *server) compiled() int { return s.stat("hits") + s.stat("misses") }

// connect returns a client that lasts until t ends.
func (s *server) connect(t testing.TB, over transport, user string) client {
	switch over {
	case overText:
		conn, err := mysql.Connect(t.Context(), &mysql.ConnParams{Host: "127.0.0.1", Port: s.port, Uname: user, Pass: password, Charset: "utf8mb4"})
		require.NoError(t, err)
		t.Cleanup(conn.Close)
		return func(text string, _ ...any) answer { return askText(conn, text) }
	case overPrepared:
		db, err := sql.Open("mysql", fmt.Sprintf("%s:%s@tcp(127.0.0.1:%d)/?clientFoundRows=true", user, password, s.port))
		require.NoError(t, err)
		db.SetMaxOpenConns(1)
		t.Cleanup(func() { require.NoError(t, db.Close()) })
		return func(text string, args ...any) answer { return failedIf(askPrepared(db, text, args)) }
	}
	session, err := s.NewSession("")
	require.NoError(t, err)
	t.Cleanup(session.Close)
	return func(text string, args ...any) answer { return failedIf(askEmbedded(session, text, args)) }
}

func failedIf(a answer, err error) answer {
	if err != nil {
		return answer{Error: err.Error()}
	}
	return a
}

func askText(conn *mysql.Conn, text string) (a answer) {
	r, warnings, err := conn.ExecuteFetchWithWarningCount(text, 1<<20, true)
	if err != nil {
		return answer{Error: err.Error()}
	}
	a.OK = fmt.Sprint(r.RowsAffected, r.InsertID, r.Info, warnings)
	for _, f := range r.Fields {
		const keyFlags = uint32(query.MySqlFlag_PRI_KEY_FLAG | query.MySqlFlag_AUTO_INCREMENT_FLAG)
		a.Keys, f.Flags = append(a.Keys, f.Flags&keyFlags != 0), f.Flags&^keyFlags
		a.Fields = append(a.Fields, f.String())
	}
	for _, row := range r.Rows {
		a.Rows = append(a.Rows, fmt.Sprint(row))
	}
	return a
}

func askPrepared(db *sql.DB, text string, args []any) (a answer, err error) {
	statement, err := db.Prepare(text)
	if err != nil {
		return a, err
	}
	defer statement.Close()
	if !strings.HasPrefix(text, "SELECT") && !strings.HasPrefix(text, "SHOW") {
		r, err := statement.Exec(args...)
		if err == nil {
			affected, _ := r.RowsAffected() // this driver's never fail
			id, _ := r.LastInsertId()
			a.OK = fmt.Sprint(affected, id)
		}
		return a, err
	}
	rows, err := statement.Query(args...)
	if err != nil {
		return a, err
	}
	defer rows.Close()
	columns, err := rows.ColumnTypes()
	cells := make([]any, len(columns))
	for i, c := range columns {
		nullable, _ := c.Nullable()
		a.Fields, cells[i] = append(a.Fields, fmt.Sprint(c.Name(), c.DatabaseTypeName(), nullable)), new(sql.NullString)
	}
	for err == nil && rows.Next() {
		err = rows.Scan(cells...)
		var line string
		for _, cell := range cells {
			line += fmt.Sprint(*cell.(*sql.NullString))
		}
		a.Rows = append(a.Rows, line)
	}
	if err == nil {
		err = rows.Err()
	}
	return a, err
}

func askEmbedded(s *engine.Session, text string, args []any) (a answer, err error) {
	values := make([]sqltypes.Value, len(args))
	for i, arg := range args {
		if values[i], err = sqltypes.InterfaceToValue(arg); err != nil {
			return a, err
		}
	}
	r, err := s.Run(context.Background(), text, values)
	if err != nil {
		return a, err
	}
	a.OK = fmt.Sprint(r.OK().RowsAffected, r.OK().InsertID, r.OK().Info)
	for _, c := range r.Schema() {
		a.Fields = append(a.Fields, fmt.Sprint(c.Name, c.Source, c.Type, c.Nullable))
	}
	for {
		row, err := r.Next()
		if err == io.EOF {
			return a, nil
		} else if err != nil {
			return a, err
		}
		var line string
		for _, v := range row {
			line += fmt.Sprintf("%T(%v) ", v, v)
		}
		a.Rows = append(a.Rows, line)
	}
}

// A pair sends each statement to a server that compiles and to one that does not.
type pair struct {
	t       *testing.T
	servers [2]*server // on, off
	clients [2]client
	// looseKeys excuses the key flags, which go-mysql-server sets under some plans and not others.
	looseKeys   bool
	count       int
	differences int
}

func newServers(t *testing.T) [2]*server { return [2]*server{newServer(t, 0), newServer(t, -1)} }

func connectPair(t *testing.T, servers [2]*server, over transport, user string) *pair {
	t.Cleanup(func() { require.Zero(t, servers[1].compiled(), "the cache is not off") })
	return &pair{t: t, servers: servers, clients: [2]client{servers[0].connect(t, over, user), servers[1].connect(t, over, user)}}
}

// newPair starts two servers, with the database test current.
func newPair(t *testing.T, over transport) *pair {
	p := connectPair(t, newServers(t), over, "root")
	p.must("CREATE DATABASE test", "USE test")
	return p
}

// ask runs a statement on both sides. Asking for its warnings resets its
// counters and the other way round, so it takes turns at the two.
func (p *pair) ask(ordered bool, text string, args ...any) (answers [2]answer) {
	p.count++
	for i, run := range p.clients {
		a := run(text, args...)
		switch {
		case a.Error != "":
			run("SELECT LAST_INSERT_ID(0)") // MySQL leaves it undefined after an error
		case p.count%2 == 0:
			a.After = run("SHOW WARNINGS").Rows
		default:
			a.After = run("SELECT ROW_COUNT(), FOUND_ROWS(), LAST_INSERT_ID()").Rows
		}
		if !ordered {
			slices.Sort(a.Rows)
		}
		if p.looseKeys {
			a.Keys = nil
		}
		answers[i] = a
	}
	return answers
}

func (p *pair) compare(answers [2]answer, text string, args ...any) {
	p.t.Helper()
	if answers[0].Error == "" && strings.Contains(answers[1].Error, "Internal error") {
		// go-mysql-server's planner panics at two equalities on one binary column, for example.
		p.t.Logf("the general path gives no answer to compare with: %s %v", text, args)
	} else if !reflect.DeepEqual(answers[0], answers[1]) {
		p.differences++
		var report string
		for i := range reflect.TypeFor[answer]().NumField() {
			on, off := reflect.ValueOf(answers[0]).Field(i).Interface(), reflect.ValueOf(answers[1]).Field(i).Interface()
			if !reflect.DeepEqual(on, off) {
				report += fmt.Sprintf("\n%s  on: %.600s\n%[1]s off: %.600[3]s", reflect.TypeFor[answer]().Field(i).Name, fmt.Sprint(on), fmt.Sprint(off))
			}
		}
		p.t.Errorf("%s %v%s", text, args, report)
	}
}

// same runs a statement on both sides, which must answer alike.
func (p *pair) same(ordered bool, text string, args ...any) answer {
	p.t.Helper()
	answers := p.ask(ordered, text, args...)
	p.compare(answers, text, args...)
	return answers[0]
}

func (p *pair) must(statements ...string) {
	p.t.Helper()
	for _, text := range statements {
		require.Empty(p.t, p.same(true, text).Error, text)
	}
}

// compiles is same for a statement that must also run compiled.
func (p *pair) compiles(text string, args ...any) answer {
	p.t.Helper()
	before := p.servers[0].compiled()
	a := p.same(true, text, args...)
	if p.servers[0].compiled() == before {
		p.t.Errorf("not compiled: %s %v %s", text, args, a.Error)
	}
	return a
}

// evenOutCounters undoes any difference in the AUTO_INCREMENT values that a failed statement used up.
func (p *pair) evenOutCounters(table string) {
	if !slices.Equal(p.clients[0]("SHOW CREATE TABLE "+table).Rows, p.clients[1]("SHOW CREATE TABLE "+table).Rows) {
		p.must("ALTER TABLE " + table + " AUTO_INCREMENT = 1")
	}
}

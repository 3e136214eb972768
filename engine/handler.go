package engine

import (
	"context"
	"io"
	"runtime/debug"
	"sync/atomic"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/vitess/go/mysql"
	"github.com/dolthub/vitess/go/sqltypes"
	querypb "github.com/dolthub/vitess/go/vt/proto/query"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/inclldb/incll/engine/internal/account"
	"github.com/inclldb/incll/engine/internal/compile"
	"github.com/inclldb/incll/engine/internal/wire"
	"github.com/inclldb/incll/internal/sqlerr"
	"github.com/inclldb/incll/internal/sqltext"
)

// handler turns the commands that vitess decodes into calls of a Session. It
// runs each statement on the connection's own goroutine.
type handler struct{ s *Server }

// client is one connection.
type client struct {
	e       *Engine
	link    *wire.Link
	conn    *mysql.Conn
	session atomic.Pointer[Session]
	// spare is set if the client took the place beyond max_connections.
	spare bool

	// prepared is the client's share of the engine's count.
	prepared int
	file     io.Closer // of a LOAD DATA LOCAL
	warnings uint16
	fields   fieldCache
	reply    sqltypes.Result
	args     []sqltypes.Value
}

func clientOf(conn *mysql.Conn) *client { return conn.ClientData.(*client) }

func (h handler) NewConnection(conn *mysql.Conn) {
	debug.SetPanicOnFault(true) // a fault in a mapping then fails one statement
	h.s.mu.Lock()
	c := h.s.clients[conn.Conn.(*wire.Link)]
	h.s.mu.Unlock()
	c.conn, conn.ClientData = conn, c
	conn.ConnectionID, conn.StatusFlags = h.s.e.nextID(), mysql.ServerStatusAutocommit
}

func (h handler) ConnectionAuthenticated(conn *mysql.Conn) error {
	c, user := clientOf(conn), conn.UserData.(sql.MysqlConnectionUser)
	host := account.Host(conn.RemoteAddr())
	if !c.link.Local() {
		host = conn.RemoteAddr().String()
	}
	s, err := c.e.newSession(conn.ConnectionID, sql.Client{User: user.User, Address: user.Host, Capabilities: conn.Capabilities}, host, c.link.Abort)
	if err != nil {
		return err
	}
	if c.spare && !s.q.accounts.Allows(s.ctx, sql.PrivilegeType_Super) {
		s.Close()
		c.e.counts.refused.Add(1)
		return errTooMany
	}
	s.SetLocalFiles(c.openLocalFile)
	c.session.Store(s)
	c.noteState()
	c.link.Admit()
	return nil
}

func (h handler) ConnectionAborted(conn *mysql.Conn, reason string) error {
	const longest = 1024 // a client chooses parts of the reason
	h.s.e.log.Warn("connection aborted", "connection", conn.ConnectionID, "reason", reason[:min(len(reason), longest)])
	return nil
}

func (h handler) ConnectionClosed(conn *mysql.Conn) {
	c := clientOf(conn)
	if s := c.session.Load(); s != nil {
		s.Close()
	} else {
		c.e.counts.aborted.Add(1)
	}
	c.e.counts.prepared.Add(-int64(c.prepared))
	c.e.counts.connected.Add(-1)
}

// idle runs between commands. The listener tells nobody of a closed statement.
func (c *client) idle() {
	if open := len(c.conn.PrepareData); open != c.prepared {
		c.e.counts.prepared.Add(int64(open - c.prepared))
		c.prepared = open
	}
}

// noteState copies from the session what goes into replies and timeouts.
func (c *client) noteState() {
	s := c.session.Load()
	s.mu.Lock()
	defer s.mu.Unlock()
	c.conn.StatusFlags, c.warnings = 0, s.state.WarningCount()
	if s.state.Autocommit() {
		c.conn.StatusFlags |= mysql.ServerStatusAutocommit
	}
	if s.state.InTransaction() {
		c.conn.StatusFlags |= mysql.ServerInTransaction
	}
	announceMode(c.conn, s.state.Mode())
	c.link.ReadTimeout, c.link.WriteTimeout = s.timeouts.wait, s.timeouts.netWrite
}

// announceMode tells a client how it must escape the strings that it puts in statements.
func announceMode(conn *mysql.Conn, mode sqltext.Mode) {
	const noBackslashEscapes = 0x200 // SERVER_STATUS_NO_BACKSLASH_ESCAPES
	if conn.StatusFlags &^= noBackslashEscapes; mode.NoBackslashEscapes {
		conn.StatusFlags |= noBackslashEscapes
	}
}

func (c *client) openLocalFile(name string) (io.ReadCloser, error) {
	c.closeLocalFile()
	c.link.InFile = true
	file, err := c.conn.LoadInfile(name)
	if err != nil {
		c.link.InFile = false
		return nil, err
	}
	c.file = file
	return file, nil
}

// closeLocalFile skips what the statement left unread, so that a reply can follow.
func (c *client) closeLocalFile() {
	if c.file != nil {
		_ = c.file.Close() // a broken connection shows at the next read
		c.file, c.link.InFile = nil, false
	}
}

func (h handler) WarningCount(conn *mysql.Conn) uint16 { return clientOf(conn).warnings }

// ParserOptionsForConnection is for the listener's parser, which sees only a stand-in.
func (h handler) ParserOptionsForConnection(*mysql.Conn) (ast.ParserOptions, error) {
	return ast.ParserOptions{}, nil
}

func (h handler) ComInitDB(conn *mysql.Conn, name string) error {
	return clientOf(conn).session.Load().use(name)
}

func (h handler) ComResetConnection(conn *mysql.Conn) error {
	c := clientOf(conn)
	defer c.noteState()
	return c.session.Load().Reset()
}

func (h handler) ComQuery(_ context.Context, conn *mysql.Conn, text string, send mysql.ResultSpoolFn) error {
	_, err := clientOf(conn).answer(request{text: text}, send)
	return err
}

func (h handler) ComMultiQuery(_ context.Context, conn *mysql.Conn, text string, send mysql.ResultSpoolFn) (string, error) {
	return clientOf(conn).answer(request{text: text, many: true}, send)
}

func (h handler) ComPrepare(_ context.Context, conn *mysql.Conn, _ string, p *mysql.PrepareData) ([]*querypb.Field, error) {
	c := clientOf(conn)
	s, text := c.session.Load(), c.link.Prepared()
	parameters, schema, err := s.Prepare(context.Background(), text)
	if err == nil {
		err = c.e.reservePrepared()
	}
	if err != nil {
		delete(conn.PrepareData, p.StatementID)
		return nil, err
	}
	c.prepared++
	p.PrepareStmt, p.ParamsCount, p.ParamsType = text, uint16(parameters), make([]int32, parameters)
	p.BindVars = make(map[string]*querypb.BindVariable, parameters)
	return c.fields.of(s, schema), nil
}

func (h handler) ComStmtExecute(_ context.Context, conn *mysql.Conn, p *mysql.PrepareData, send func(*sqltypes.Result) error) error {
	c := clientOf(conn)
	c.args = c.args[:0]
	for i := range int(p.ParamsCount) {
		c.args = append(c.args, argument(querypb.Type(p.ParamsType[i]), p.BindVars[parameterName(i)]))
	}
	_, err := c.answer(request{text: p.PrepareStmt, args: c.args}, func(r *sqltypes.Result, _ bool) error { return send(r) })
	clear(c.args)
	return err
}

// answer runs the first statement of a request, and sends its outcome.
func (c *client) answer(req request, send mysql.ResultSpoolFn) (rest string, err error) {
	s := c.session.Load()
	if isBackup(req.text) {
		return "", c.sendBackup(s, send)
	}
	req.form = compile.Text
	r, rest, err := s.run(context.Background(), req)
	if err != nil || r.schema == nil {
		c.closeLocalFile()
		if c.noteState(); err != nil {
			return "", err
		}
		c.reply = sqltypes.Result{RowsAffected: r.ok.RowsAffected, InsertID: r.ok.InsertID}
		if r.ok.Info != nil {
			c.reply.Info = r.ok.Info.String()
		}
		return rest, send(&c.reply, rest != "")
	}

	c.reply = sqltypes.Result{Fields: c.fields.of(s, r.schema)}
	for sent, more := false, true; more; sent = true {
		if c.reply.Rows, more, err = r.nextText(); !more || err != nil {
			c.closeLocalFile()
			c.noteState()
		}
		if err != nil && !sent {
			return "", err
		}
		if !sent {
			showFractions(&c.reply, more)
		}
		if err == nil {
			err = send(&c.reply, rest != "")
		}
		if err != nil {
			s.mu.Lock()
			r.abandon()
			s.mu.Unlock()
			return "", c.failResult(err)
		}
	}
	return rest, nil
}

// failResult ends a result that has begun with an error. Given the error
// itself, the listener would drop the connection.
func (c *client) failResult(err error) error {
	if err := c.conn.FlushBuffer(); err != nil {
		return err
	}
	c.link.FailResult(sqlerr.ForClient(context.Background(), err))
	return nil
}

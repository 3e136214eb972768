package compile

import (
	"fmt"
	"math"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/dolthub/vitess/go/mysql"
	"github.com/dolthub/vitess/go/sqltypes"

	"github.com/inclldb/incll/internal/session"
	"github.com/inclldb/incll/internal/sqlerr"
	"github.com/inclldb/incll/internal/txn"
)

// Session runs one client's compiled statements.
type Session struct {
	cache   *Cache
	session *session.Session

	env     environment
	changes uint64 // the session's count of changes to variables, when they were last read
	usable  bool   // whether they allow compiled statements
	key     []byte // env and the variables, and then the shape
	envSize int    // in key, before the shape

	foreignKeyChecks bool
	textType         sql.Type // of string literals

	shape  shape
	result Result
}

// environment is the state of a session, besides its variables, that binding consults.
type environment struct {
	user, address, database string
	grants                  uint64
}

var statusNames = [...]string{verbSelect: "Com_select", verbInsert: "Com_insert", verbUpdate: "Com_update", verbDelete: "Com_delete"}

// NewSession returns the handle through which session uses the cache.
func (c *Cache) NewSession(session *session.Session) *Session {
	return &Session{cache: c, session: session}
}

// refresh brings env up to date, and reports whether statements may run compiled in it.
func (s *Session) refresh(ctx *sql.Context) bool {
	client := s.session.Client()
	env := environment{user: client.User, address: client.Address, database: s.session.GetCurrentDatabase()}
	if accounts := s.cache.engine.Analyzer.Catalog.MySQLDb; accounts.Enabled() {
		// This renews the session's copy of its privileges, and with it the
		// counter of changes to accounts, unless the account is gone.
		if privileges := accounts.UserActivePrivilegeSet(ctx); privileges.Count() == 0 && !privileges.HasPrivileges() {
			return false
		}
		_, env.grants = s.session.GetPrivilegeSet()
	}
	if changes := s.session.VariableChanges(); env != s.env || changes != s.changes || s.envSize == 0 {
		s.env, s.changes = env, changes
		s.usable = s.readVariables(ctx)
	}
	return s.usable && !s.session.Tables().HasTemporary()
}

// readVariables notes the variables that binding or compiling consults, and starts the key anew.
func (s *Session) readVariables(ctx *sql.Context) (usable bool) {
	limit, limitErr := s.session.GetSessionVariable(ctx, "sql_select_limit")
	checks, checksErr := s.session.GetSessionVariable(ctx, "foreign_key_checks")
	mode, collation := sql.LoadSqlMode(ctx), ctx.GetCollation()
	s.foreignKeyChecks, s.textType = checks != int8(0), types.CreateLongText(collation)
	s.shape.mode = s.session.Mode()
	s.key = fmt.Appendf(s.key[:0], "%q %q %q %d %t %q %d %d %d;", s.env.user, s.env.address, s.env.database, s.env.grants,
		s.foreignKeyChecks, mode.String(), collation, ctx.GetCharacterSet(), ctx.GetCharacterSetResults())
	s.envSize = len(s.key)
	rows := valueOf(limit)
	return limitErr == nil && checksErr == nil && types.IsTextOnly(s.textType) && (rows.kind == kindBigUint || rows.n >= math.MaxInt32)
}

// Run runs one statement, whose question marks stand for args, and has its rows
// ready in the given form. If it returns neither a result nor an error, nothing
// has happened and the statement is for the general path.
//
// The Result is valid until the next Run. Until it is closed, text and args must not change.
func (s *Session) Run(ctx *sql.Context, text string, args []sqltypes.Value, form Form) (*Result, error) {
	c := s.cache
	if c.capacity <= 0 {
		return nil, nil
	}
	err := errGeneral
	if s.result.program == nil && s.refresh(ctx) && s.shape.read(text, args) {
		if s.shape.verb >= verbBegin {
			err = s.control(ctx)
		} else {
			err = s.statement(ctx, form)
		}
	}
	if s.result.program == nil {
		s.shape.forget()
	}
	if err == errGeneral {
		c.declined.Add(1)
		return nil, nil
	}
	s.session.Variables().Count("Questions", 1)
	if s.shape.verb < verbBegin {
		s.session.Variables().Count(statusNames[s.shape.verb], 1)
	}
	if err != nil {
		return nil, err
	}
	return &s.result, nil
}

func (s *Session) control(ctx *sql.Context) (err error) {
	s.cache.hits.Add(1)
	s.session.ClearWarnings()
	s.result.reset(s)
	switch s.shape.verb {
	case verbBegin:
		err = s.session.Begin(ctx)
	case verbCommit:
		err = s.session.Commit(ctx)
	default:
		s.session.Abort()
	}
	if err == nil {
		s.result.noteRows()
	}
	return err
}

func (s *Session) statement(ctx *sql.Context, form Form) error {
	c, version := s.cache, s.cache.schemaVersion()
	s.key = append(s.key[:s.envSize], s.shape.text...)
	e, p := c.take(s.key, version)
	if e != nil && e.refused {
		return errGeneral
	}
	err := s.session.BeginStatement(ctx)
	counter := &c.hits
	if err == nil && p == nil {
		counter = &c.misses
		if p, err = s.compile(ctx); err == nil {
			if e = c.add(s.key, version, p == nil); p == nil {
				err = errGeneral
			}
		}
	}
	r := &s.result
	r.reset(s)
	r.entry, r.program = e, p
	if err == nil {
		err = s.open(ctx, p, version)
	}
	if err == nil {
		if err = r.start(ctx, form); err == errGeneral {
			c.retried.Add(1)
		}
	}
	if err == errGeneral {
		r.release()
		s.session.AbandonStatement()
		return err
	}
	counter.Add(1)
	if err != nil || !r.more {
		return r.finish(ctx, err)
	}
	return nil
}

// open takes the metadata locks, under which the program is still good if the schema is at version.
func (s *Session) open(ctx *sql.Context, p *program, version uint64) error {
	write := p.lock == txn.ForUpdate
	if engine := s.cache.engine; write && (engine.IsReadOnly() || engine.IsServerLocked || s.session.GetTransaction().IsReadOnly()) {
		return errGeneral
	}
	for _, source := range p.sources {
		if err := s.session.OpenTable(ctx, source.table.LockName, write); err != nil {
			if code := sqlerr.Number(err); code == mysql.ERTableNotLocked || code == mysql.ERTableNotLockedForWrite {
				return errGeneral
			}
			return err
		}
	}
	for _, t := range p.referenced {
		if _, _, err := s.session.ReferenceTable(ctx, t.LockName); err != nil {
			return err
		}
	}
	if s.cache.schemaVersion() != version {
		return errGeneral
	}
	p.ctx, p.txn, p.read = ctx, s.session.Txn(), s.session.Read(p.lock, p.wait)
	p.values, p.valueBase, p.repeats = s.shape.values, 0, s.shape.rows
	p.run++
	p.err, p.cause = nil, nil
	p.hold(len(s.shape.src)) // operands and literals go on pointing into it
	s.session.ClearWarnings()
	return nil
}

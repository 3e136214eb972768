package engine

import (
	"context"
	"errors"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/vitess/go/mysql"
	"github.com/dolthub/vitess/go/sqltypes"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/inclldb/incll/engine/internal/compile"
	"github.com/inclldb/incll/engine/internal/mend"
	"github.com/inclldb/incll/internal/sqlerr"
	"github.com/inclldb/incll/internal/sqltext"
)

// Run runs one statement, whose question marks stand for args. The end of ctx
// interrupts it. The Result is valid until the session's next statement, which
// closes it; args must not change until then.
func (s *Session) Run(ctx context.Context, text string, args []sqltypes.Value) (*Result, error) {
	r, _, err := s.run(ctx, request{text: text, args: args})
	return r, err
}

// RunFirst runs the first of the statements in text, and returns the rest.
func (s *Session) RunFirst(ctx context.Context, text string) (r *Result, rest string, err error) {
	return s.run(ctx, request{text: text, many: true})
}

type request struct {
	text string
	args []sqltypes.Value
	// many lets text go on after its first statement.
	many bool
	form compile.Form
}

// run is the way in for every statement. If it returns rows, the statement goes
// on until the Result ends it.
func (s *Session) run(ctx context.Context, req request) (_ *Result, rest string, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.enter(ctx, req.text); err != nil {
		return nil, "", err
	}
	r := &s.result
	defer r.settle(&err)
	s.limitTime(req.text)
	if r.compiled, err = s.compiled.Run(s.ctx, req.text, req.args, req.form); err != nil {
		return nil, "", err
	}
	if r.compiled != nil {
		r.schema, r.ok = r.compiled.Schema(), r.compiled.OK()
	} else if rest, err = s.runGeneral(req); err != nil {
		return nil, "", err
	}
	r.done = r.schema == nil
	return r, rest, nil
}

// enter starts a command, which finish must end. It allocates nothing for a ctx
// that cannot be cancelled.
func (s *Session) enter(ctx context.Context, text string) error {
	r := &s.result
	if err := r.close(); err != nil {
		return err
	}
	if ctx.Err() != nil {
		return errInterrupted
	}
	now := time.Now()
	inner, cancel, err := s.process.begin(text, now)
	if err != nil {
		return err
	}
	s.e.heap.arm()
	*r = Result{s: s, open: true, text: r.text, cancel: cancel}
	if ctx.Done() != nil {
		r.unwatch = context.AfterFunc(ctx, func() { cancel(errInterrupted) })
	}
	s.ctx.Context = inner
	s.ctx.SetQueryTime(now)
	sql.WithQuery(text)(s.ctx)
	return nil
}

// finish is deferred by a command that has no Result.
func (s *Session) finish(err *error) {
	if p := recover(); p != nil {
		*err = s.crashed(p)
	}
	*err = s.leave(*err)
}

// leave ends the command, undoing what it left unfinished, and returns its
// error as the client should see it.
func (s *Session) leave(err error) error {
	r := &s.result
	r.open = false
	if err != nil {
		err = sqlerr.ForClient(s.ctx, err)
	}
	s.state.CommandEnd()
	// The next command can have this context only if nothing may still cancel
	// it, and if go-mysql-server has hung none of its own on it.
	reusable := !r.general
	if r.unwatch != nil && !r.unwatch() {
		reusable = false
	}
	if r.timer != nil && !r.timer.Stop() {
		reusable = false
	}
	if r.changesSettings {
		s.noteSettings()
	}
	text, took := s.ctx.Query(), time.Since(s.ctx.QueryTime())
	s.process.idle(took, reusable)
	s.ctx.Context = context.Background()
	sql.WithQuery("")(s.ctx)
	if slow := time.Duration(s.e.limits.slow.Load()); took > slow {
		s.noteSlow(text, took, err)
	}
	return err
}

func (s *Session) noteSlow(text string, took time.Duration, err error) {
	s.e.counts.slow.Add(1)
	if s.e.limits.logSlow.Load() == 0 {
		return
	}
	code := 0 // the error's text could hold values
	if failure, ok := err.(*mysql.SQLError); ok {
		code = failure.Num
	}
	s.e.log.Warn("slow statement", "seconds", took.Seconds(), "connection", s.process.id, "user", s.client.User,
		"database", s.state.GetCurrentDatabase(), "error_number", code, "statement", redact(text, s.state.Mode()))
}

// crashed logs a panic, and returns an error that shows nothing of it.
func (s *Session) crashed(p any) error {
	s.e.logPanic(p, s.process.id, s.ctx.Query(), s.state.Mode())
	// Whatever the compiled statement held is in an unknown state.
	s.compiled, s.result.compiled = s.q.cache.NewSession(s.state), nil
	return sqlerr.ErrInternal
}

var timeHint = regexp.MustCompile(`(?i)\bmax_execution_time\s*\(\s*(\d{1,10})\s*\)`)

// limitTime applies max_execution_time, which as in MySQL is for queries alone.
func (s *Session) limitTime(text string) {
	const hintWithin = 64 // bytes; a hint follows SELECT directly
	limit := s.timeouts.maxExecution
	if limit == 0 && !strings.Contains(text[:min(len(text), hintWithin)], "/*") {
		return
	}
	hints, isSelect := sqltext.Query(text, s.state.Mode())
	if m := timeHint.FindStringSubmatch(hints); m != nil {
		if ms, _ := strconv.ParseInt(m[1], 10, 64); ms > 0 {
			limit = time.Duration(ms) * time.Millisecond
		}
	}
	if cancel := s.result.cancel; isSelect && limit > 0 {
		s.result.timer = time.AfterFunc(limit, func() { cancel(errTimedOut) })
	}
}

// runGeneral has go-mysql-server plan and start the statement.
func (s *Session) runGeneral(req request) (rest string, err error) {
	r := &s.result
	r.general = true
	stmt, text, rest, err := s.parse(req)
	if errors.Is(err, ast.ErrEmpty) {
		return rest, nil // a comment
	}
	if err != nil {
		return "", err
	}
	switch stmt := stmt.(type) {
	case *ast.Select, *ast.SetOp, *ast.Insert, *ast.Update, *ast.Delete, *ast.Begin, *ast.Commit, *ast.Rollback:
	case *ast.Prepare:
		if err := s.reserveNamed(stmt.Name); err != nil {
			return "", err
		}
		defer s.settleNamed(stmt.Name)
	case *ast.Deallocate:
		defer s.settleNamed(stmt.Name)
	default:
		r.changesSettings = true
	}

	bindings := make(map[string]ast.Expr, len(req.args))
	for i, arg := range req.args {
		value, err := ast.ExprFromValue(arg)
		if err != nil {
			return "", err
		}
		if arg.Type() == sqltypes.Decimal {
			value = mend.WideDecimal(value)
		}
		bindings[parameterName(i)] = value
	}
	if len(bindings) > 0 {
		// go-mysql-server binds arguments only to a tree that it finds in the session.
		s.state.PrepareQuery(text, stmt)
		defer s.state.UnprepareQuery(text)
	}
	sql.WithQuery(text)(s.ctx)
	schema, rows, _, err := s.q.QueryWithBindings(s.ctx, text, stmt, bindings, &sql.QueryFlags{})
	if ddl, ok := stmt.(*ast.DDL); ok && ddl.Action == ast.DropStr && sql.ErrTableNotFound.Is(err) {
		err = mysql.NewSQLError(mysql.ERBadTable, "42S02", "%v", err)
	}
	if err != nil {
		return "", err
	}
	return rest, r.startGeneral(schema, rows)
}

func (s *Session) parse(req request) (stmt ast.Statement, text, rest string, err error) {
	if p := s.findPrepared(req.text); p != nil {
		return p.tree, p.text, "", nil
	}
	if sql.RemoveSpaceAndDelimiter(req.text, ';') == "" {
		return nil, "", "", errEmptyQuery
	}
	stmt, text, rest, err = s.q.Parser.Parse(s.ctx, req.text, req.many)
	return stmt, sql.RemoveSpaceAndDelimiter(text, ';'), rest, err
}

package compile

import (
	"strconv"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/planbuilder"
	"github.com/dolthub/go-mysql-server/sql/transform"
	"github.com/dolthub/vitess/go/mysql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/inclldb/incll/internal/session"
	"github.com/inclldb/incll/internal/sqlerr"
	"github.com/inclldb/incll/internal/table"
	"github.com/inclldb/incll/internal/txn"
)

// A program is a compiled shape. It has state, so one execution uses it at a time.
type program struct {
	machine
	tables     []sql.Table    // as in machine.sources
	referenced []*table.Table // through foreign keys
	lock       txn.Lock
	wait       txn.Wait

	// A SELECT has these,
	schema  sql.Schema
	rows    stage
	outputs []output
	// and any other statement this.
	change func(*outcome)

	weight int // what the cache has been charged for it
}

// limitPlaces says which of the shape's values are LIMIT and OFFSET, or -1.
type limitPlaces struct{ count, offset int }

// parse parses the shape, if it is a kind of statement that may compile. The
// binder wants literals for LIMIT and OFFSET, and gets some that nothing reads.
func (s *Session) parse(ctx *sql.Context, text string) (stmt ast.Statement, places limitPlaces, ok bool) {
	stmt, _, err := s.cache.engine.Parser.ParseOneWithOptions(ctx, text, sql.LoadSqlMode(ctx).ParserOptions())
	if err != nil {
		return nil, places, false
	}
	var limit *ast.Limit
	switch stmt := stmt.(type) {
	case *ast.Select:
		limit, ok = stmt.Limit, stmt.With == nil && stmt.Into == nil && len(stmt.From) > 0 && (stmt.Lock == nil || len(stmt.Lock.Tables) == 0)
	case *ast.Update:
		limit, ok = stmt.Limit, stmt.With == nil
	case *ast.Delete:
		limit, ok = stmt.Limit, stmt.With == nil
	case *ast.Insert:
		ok = stmt.With == nil
	}
	places = limitPlaces{-1, -1}
	take := func(e *ast.Expr, place *int) {
		if arg, isArg := (*e).(*ast.SQLVal); isArg && arg.Type == ast.ValArg {
			if n, err := strconv.Atoi(strings.TrimPrefix(string(arg.Val), ":v")); err == nil && n >= 1 && n <= len(s.shape.values) {
				*place, *e = n-1, ast.NewIntVal([]byte("1"))
			}
		}
	}
	if limit != nil {
		take(&limit.Rowcount, &places.count)
		take(&limit.Offset, &places.offset)
	}
	// The callback returns no error, so neither does Walk.
	_ = ast.Walk(func(n ast.SQLNode) (bool, error) {
		_, isSubquery := n.(*ast.Subquery)
		ok = ok && !isSubquery
		return ok, nil
	}, stmt)
	return stmt, places, ok
}

// bind binds stmt, with wrap of each value in place of its question mark.
func (s *Session) bind(ctx *sql.Context, stmt ast.Statement, text string, values []value, wrap func(*parameter) sql.Expression) (sql.Node, *sql.QueryFlags, error) {
	bindings := make(map[string]sql.Expression, len(values))
	for i, v := range values {
		literal, err := v.literal(ctx, s.textType)
		if err != nil {
			return nil, nil, err
		}
		bindings["v"+strconv.Itoa(i+1)] = wrap(&parameter{literal, i})
	}
	engine := s.cache.engine
	binder := planbuilder.New(ctx, engine.Analyzer.Catalog, engine.EventScheduler)
	binder.SetBindingsWithExpr(bindings)
	if s.shape.verb != verbSelect {
		defer s.session.Variables().Count(statusNames[s.shape.verb], -1) // binding counted it
	}
	return binder.BindOnly(stmt, text, &sql.QueryFlags{})
}

// compile compiles the session's shape. It gives no program and no error if the
// shape never will compile, and errGeneral if it might with other values.
//
// The statement first goes through go-mysql-server's binder and analyzer as it
// stands, which check privileges and validity and give the result's metadata.
// It is then bound again with parameters, and that plan is translated.
func (s *Session) compile(ctx *sql.Context) (*program, error) {
	text, values := string(s.shape.text), s.shape.firstValues()
	stmt, _, ok := s.parse(ctx, text)
	if !ok {
		return nil, nil
	}
	analyzer := s.cache.engine.Analyzer
	analyzed, flags, err := s.bind(ctx, stmt, text, values, func(p *parameter) sql.Expression { return p.Literal })
	if err == nil {
		analyzed, err = analyzer.Analyze(ctx, analyzed, nil, flags)
	}
	if err != nil {
		if endsWait(err) {
			return nil, err
		}
		return nil, errGeneral
	}

	stmt, places, _ := s.parse(ctx, text)
	bound, _, err := s.bind(ctx, stmt, text, values, func(p *parameter) sql.Expression { return p })
	if err != nil {
		return nil, nil
	}
	p := &program{lock: txn.ForUpdate}
	p.values, p.textType = values, s.textType
	c := &compiler{
		ctx: ctx, catalog: analyzer.Catalog, machine: &p.machine, program: p, limit: places,
		foreignKeyChecks: s.foreignKeyChecks, zeroIsValue: sql.LoadSqlMode(ctx).ModeEnabled(sql.NoAutoValueOnZero),
		hints: map[string]hint{}, byID: map[sql.ColumnId]*column{},
		aliases: map[sql.ColumnId]sql.Expression{}, aggregates: map[sql.ColumnId]int{},
	}
	c.inspect(analyzed, "")
	switch n := bound.(type) {
	case *plan.InsertInto:
		c.compileInsert(n, s.shape.stride)
	case *plan.Update:
		c.compileUpdate(n)
	case *plan.DeleteFrom:
		c.compileDelete(n)
	default:
		if selection, ok := stmt.(*ast.Select); c.require(ok) {
			p.lock, p.wait = session.LockClause(selection.Lock)
			p.schema = analyzed.Schema(ctx)
			c.compileSelect(bound)
		}
	}
	// The closures that outlive the compiler must not keep this statement's context and plans.
	failed := c.failed
	*c = compiler{}
	if p.tables = nil; failed {
		return nil, nil
	}
	return p, nil
}

// endsWait reports whether err came of waiting for a lock, which must not be done twice.
func endsWait(err error) bool {
	const erLockNowait, erQueryTimeout = 3572, 3024
	switch sqlerr.Number(err) {
	case mysql.ERLockWaitTimeout, mysql.ERLockDeadlock, mysql.ERQueryInterrupted, erLockNowait, erQueryTimeout:
		return true
	}
	return false
}

// inspect learns from the analyzed plan which indexes it uses, and whether triggers fire.
func (c *compiler) inspect(n sql.Node, alias string) {
	transform.InspectWithOpaque(c.ctx, n, func(_ *sql.Context, n sql.Node) bool {
		switch n := n.(type) {
		case *plan.TriggerExecutor:
			c.require(false)
		case *plan.InsertInto:
			c.inspect(n.Source, "")
		case *plan.TableAlias:
			c.inspect(n.Child, n.Name())
			return false
		case *plan.IndexedTableAccess:
			h := hint{index: table.IndexOf(n.Index()), bounded: true}
			if n.IsStatic() {
				lookup, _, err := n.GetLookup(c.ctx, nil)
				ranges, _ := lookup.Ranges.(sql.MySQLRangeCollection)
				h.bounded = err != nil || len(ranges) != 1 || !isEverything(ranges[0])
			}
			if alias == "" {
				c.hints[strings.ToLower(n.Name())] = h
			} else {
				c.hints[strings.ToLower(alias)] = h
			}
		}
		return true
	})
}

func isEverything(r sql.MySQLRange) bool {
	for _, column := range r {
		if column.Type() != sql.RangeType_All {
			return false
		}
	}
	return true
}

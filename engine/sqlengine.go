package engine

import (
	"context"
	"errors"

	sqle "github.com/dolthub/go-mysql-server"
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"
	"github.com/dolthub/go-mysql-server/sql/expression/function"
	"github.com/dolthub/go-mysql-server/sql/rowexec"
	"github.com/sirupsen/logrus"

	"github.com/inclldb/incll/engine/internal/account"
	"github.com/inclldb/incll/engine/internal/compile"
	"github.com/inclldb/incll/internal/blob"
	"github.com/inclldb/incll/internal/parse"
	"github.com/inclldb/incll/internal/session"
)

// accountsBlob is the name under which the accounts are stored.
const accountsBlob = "accounts"

// sqlEngine is go-mysql-server with all our hooks.
type sqlEngine struct {
	*sqle.Engine
	accounts *account.Book
	cache    *compile.Cache
	// logger is the sessions'.
	logger *logrus.Entry
	// running ends when the engine closes, and interrupts events.
	running context.Context
	stop    context.CancelFunc
}

func (e *Engine) started() (*sqlEngine, error) {
	e.starting.Lock()
	defer e.starting.Unlock()
	if e.closed {
		return nil, errShutdown
	}
	if q := e.sql.Load(); q != nil {
		return q, nil
	}
	q, err := e.newSQLEngine()
	if err != nil {
		return nil, err
	}
	e.sql.Store(q)
	return q, nil
}

func (e *Engine) newSQLEngine() (*sqlEngine, error) {
	q := &sqlEngine{logger: newSessionLogger(e.log)}
	a := assemble(analyzer.NewBuilder(e.provider), map[string]sql.Function{loadFileName: e.loadFileFunction(q)}, parse.Pass{Tree: relaxPrivileges})
	a.ExecBuilder.PriorityBuilder = executor{e, q, a.ExecBuilder.PriorityBuilder, rowexec.NewBuilder(nil, a.ExecBuilder.EngineOverrides)}
	q.Engine = newRunner(a)
	stored, _, err := blob.Get(e.manager, accountsBlob)
	if err != nil {
		return nil, err
	}
	q.accounts, err = account.Open(q.Analyzer.Catalog.MySQLDb, stored, func(ctx context.Context, stored []byte) error {
		return blob.Set(ctx, e.manager, accountsBlob, stored)
	})
	if err != nil {
		return nil, err
	}
	if err := e.loadPersisted(); err != nil {
		return nil, err
	}
	capacity := e.options.StatementCache
	if capacity == 0 {
		capacity = DefaultStatementCache
	}
	q.cache = compile.NewCache(q.Engine, e.provider.SchemaVersion, max(capacity, 0))

	q.running, q.stop = context.WithCancel(context.Background())
	if err := e.startEvents(q); err != nil {
		return nil, errors.Join(err, q.close())
	}
	return q, nil
}

// newRunner is sqle.New, but that it does not zero the status counters of the whole process.
func newRunner(a *analyzer.Analyzer) *sqle.Engine {
	runner := &sqle.Engine{
		Analyzer: a, Parser: a.Parser, LS: sql.NewLockSubsystem(), ProcessList: sql.EmptyProcessList{},
		MemoryManager: sql.NewMemoryManager(sql.ProcessMemory), BackgroundThreads: sql.NewBackgroundThreads(),
	}
	ctx := sql.NewEmptyContext()
	a.Catalog.RegisterFunction(ctx, sql.FunctionN{Name: "version", Fn: function.NewVersion("")})
	a.Catalog.RegisterFunction(ctx, function.GetLockingFuncs(ctx, runner.LS)...)
	a.Runner, a.ExecBuilder.Runner = runner, runner
	return runner
}

func (e *Engine) newCatalogSession(q *sqlEngine, client sql.Client, id uint32) *session.Session {
	base := sql.NewBaseSessionWithClientServer("", client, id)
	base.SetLogger(q.logger)
	s := e.provider.NewSession(base).(*session.Session)
	s.UseGlobals(e.globals)
	return s
}

func (q *sqlEngine) close() error {
	q.stop()
	if err := q.Close(); !errors.Is(err, context.Canceled) {
		return err
	}
	return nil
}

package engine

import (
	"context"
	"errors"
	"io"
	"strings"
	"sync"

	sqle "github.com/dolthub/go-mysql-server"
	"github.com/dolthub/go-mysql-server/eventscheduler"
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"
	"github.com/dolthub/go-mysql-server/sql/rowexec"
	"github.com/sirupsen/logrus"

	"github.com/inclldb/incll/catalog"
	"github.com/inclldb/incll/engine/internal/account"
	"github.com/inclldb/incll/engine/internal/compile"
	"github.com/inclldb/incll/engine/internal/mend"
	"github.com/inclldb/incll/internal/blob"
	"github.com/inclldb/incll/internal/guard"
	"github.com/inclldb/incll/internal/session"
)

// accountsBlob is the name under which the accounts are stored.
const accountsBlob = "accounts"

// sqlEngine is go-mysql-server with all our hooks.
type sqlEngine struct {
	*sqle.Engine
	accounts *account.Book
	cache    *compile.Cache
	// quiet is the sessions' logger. The library's messages hold statements,
	// and with them passwords.
	quiet *logrus.Entry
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

// libraryGlobals is held while making a go-mysql-server engine, which writes them.
var libraryGlobals sync.Mutex

func (e *Engine) newSQLEngine() (*sqlEngine, error) {
	q := &sqlEngine{quiet: logrus.NewEntry(&logrus.Logger{Out: io.Discard, Level: logrus.PanicLevel, Formatter: new(logrus.TextFormatter)})}
	libraryGlobals.Lock()
	q.Engine = sqle.New(e.newAnalyzer(q), nil)
	libraryGlobals.Unlock()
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
	if err := e.loadVariables(); err != nil {
		return nil, err
	}
	capacity := e.options.StatementCache
	if capacity == 0 {
		capacity = DefaultStatementCache
	}
	q.cache = compile.NewCache(q.Engine, e.provider.SchemaVersion, max(capacity, 0))

	const pollSeconds = 1
	q.running, q.stop = context.WithCancel(context.Background())
	err = q.InitializeEventScheduler(func() (*sql.Context, error) {
		return sql.NewContext(q.running, sql.WithSession(e.newCatalogSession(q, account.Embedded, e.nextID()))), nil
	}, eventscheduler.SchedulerOn, pollSeconds)
	if err != nil {
		return nil, errors.Join(err, q.close())
	}
	return q, nil
}

func (e *Engine) newAnalyzer(q *sqlEngine) *analyzer.Analyzer {
	functions := mend.Replacements()
	guard.BoundFunctions(functions, e.limits.packet.Load)
	functions[loadFileName] = e.loadFileFunction(q)
	mender := new(mend.Parser)
	var overrides sql.EngineOverrides
	overrides.Builder.Parser = guard.Parser{Parser: mender}

	a := catalog.NewAnalyzer(analyzer.NewBuilder(withFunctions{e.provider, functions}), overrides)
	mender.Install(a)
	a.ExecBuilder.PriorityBuilder = executor{e, q, a.ExecBuilder.PriorityBuilder, rowexec.NewBuilder(nil, a.ExecBuilder.EngineOverrides)}
	return a
}

// withFunctions puts functions ahead of the library's, which only a provider can.
type withFunctions struct {
	*catalog.Provider
	functions map[string]sql.Function
}

func (p withFunctions) Function(ctx *sql.Context, schema, name string) (sql.Function, bool) {
	if f, ok := p.functions[strings.ToLower(name)]; ok {
		return f, true
	}
	return p.Provider.Function(ctx, schema, name)
}

func (e *Engine) newCatalogSession(q *sqlEngine, client sql.Client, id uint32) *session.Session {
	base := sql.NewBaseSessionWithClientServer("", client, id)
	base.SetLogger(q.quiet)
	return e.provider.NewSession(base).(*session.Session)
}

func (q *sqlEngine) close() error {
	q.stop()
	if err := q.Close(); !errors.Is(err, context.Canceled) {
		return err
	}
	return nil
}

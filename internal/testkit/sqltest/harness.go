package sqltest

import (
	"context"
	"sync"
	"testing"

	sqle "github.com/dolthub/go-mysql-server"
	"github.com/dolthub/go-mysql-server/enginetest"
	"github.com/dolthub/go-mysql-server/enginetest/queries"
	"github.com/dolthub/go-mysql-server/enginetest/scriptgen/setup"
	"github.com/dolthub/go-mysql-server/memory"
	"github.com/dolthub/go-mysql-server/server"
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/rowexec"
	"github.com/dolthub/vitess/go/mysql"

	"github.com/inclldb/incll/catalog"
	"github.com/inclldb/incll/internal/session"
)

// Harness runs enginetest suites on one store, which it checks and empties for
// each new engine.
type Harness struct {
	*Store
	// Skip says whether to leave out the case with this query or script name.
	Skip func(text string) bool

	scripts []setup.SetupScript
	mu      sync.Mutex
	session *session.Session
	clients []*session.Session
}

var (
	_ enginetest.ClientHarness       = (*Harness)(nil)
	_ enginetest.ServerHarness       = (*Harness)(nil)
	_ enginetest.SkippingHarness     = (*Harness)(nil)
	_ enginetest.IndexHarness        = (*Harness)(nil)
	_ enginetest.ForeignKeyHarness   = (*Harness)(nil)
	_ enginetest.KeylessTableHarness = (*Harness)(nil)
	_ enginetest.TransactionHarness  = (*Harness)(nil)
)

// NewHarness returns a harness whose databases have the collation that the suites expect.
func NewHarness(t testing.TB, durable bool) *Harness {
	return &Harness{Store: Open(t, durable, catalog.Options{DefaultCollation: sql.Collation_Default})}
}

// SupportsNativeIndexCreation implements enginetest.IndexHarness.
func (h *Harness) SupportsNativeIndexCreation() bool { return true }

// SupportsForeignKeys implements enginetest.ForeignKeyHarness.
func (h *Harness) SupportsForeignKeys() bool { return true }

// SupportsKeylessTables implements enginetest.KeylessTableHarness.
func (h *Harness) SupportsKeylessTables() bool { return true }

// SkipQueryTest implements enginetest.SkippingHarness.
func (h *Harness) SkipQueryTest(text string) bool { return h.Skip != nil && h.Skip(text) }

// Setup implements enginetest.Harness.
func (h *Harness) Setup(scripts ...[]setup.SetupScript) {
	h.scripts = nil
	for _, s := range scripts {
		h.scripts = append(h.scripts, s...)
	}
}

// NewEngine implements enginetest.Harness.
func (h *Harness) NewEngine(t *testing.T) (enginetest.QueryEngine, error) {
	h.EndSessions()
	for _, session := range h.clients {
		session.CommandEnd() // one suite leaves its last result open, and so a table locked
	}
	h.Check(t)
	ctx := h.NewSession()
	must(t, ctx.SetSessionVariable(ctx, "foreign_key_checks", int8(0)))
	for _, db := range h.Provider.AllDatabases(ctx) {
		if err := h.Provider.DropDatabase(ctx, db.Name()); err != nil {
			return nil, err
		}
	}
	scripts := h.scripts
	if len(scripts) == 0 {
		scripts = setup.MydbData
	}
	h.Engine, h.session = h.newEngine(), nil
	_, err := enginetest.RunSetupScripts(enginetest.NewContext(h), h.Engine, scripts, true)
	h.session = nil
	return h.Engine, err
}

// withProcedures adds the procedures, written in Go, that some suites call.
type withProcedures struct {
	*catalog.Provider
	registry sql.ExternalStoredProcedureRegistry
}

func (p withProcedures) ExternalStoredProcedure(_ *sql.Context, name string, parameters int) (*sql.ExternalStoredProcedureDetails, error) {
	return p.registry.LookupByNameAndParamCount(name, parameters)
}

func (p withProcedures) ExternalStoredProcedures(_ *sql.Context, name string) ([]sql.ExternalStoredProcedureDetails, error) {
	return p.registry.LookupByName(name)
}

func (h *Harness) newEngine() *sqle.Engine {
	p := withProcedures{h.Provider, sql.NewExternalStoredProcedureRegistry()}
	for _, procedure := range memory.ExternalStoredProcedures {
		p.registry.Register(procedure)
	}
	return suiteEngine(p)
}

func suiteEngine(p sql.DatabaseProvider) *sqle.Engine {
	e := newEngine(p)
	e.Analyzer.ExecBuilder.PriorityBuilder = stockListings{e.Analyzer.ExecBuilder.PriorityBuilder, rowexec.NewBuilder(nil, e.Analyzer.Overrides)}
	return e
}

// NewReadOnlyEngine implements enginetest.ReadOnlyDatabaseHarness.
func (h *Harness) NewReadOnlyEngine(p sql.DatabaseProvider) (enginetest.QueryEngine, error) {
	return suiteEngine(readOnlyProvider{p}), nil
}

type readOnlyProvider struct{ sql.DatabaseProvider }

func (p readOnlyProvider) Database(ctx *sql.Context, name string) (sql.Database, error) {
	db, err := p.DatabaseProvider.Database(ctx, name)
	if err != nil {
		return nil, err
	}
	return readOnlyDatabase{db, db.(sql.ViewDatabase)}, nil
}

type readOnlyDatabase struct {
	sql.Database
	sql.ViewDatabase
}

func (readOnlyDatabase) IsReadOnly() bool { return true }

// stockListings has SHOW COLUMNS, SHOW INDEX and SHOW CREATE of a view, trigger or
// procedure answer in go-mysql-server's wording. The suites look at schemas through
// them, and incll's are mended to MySQL's.
type stockListings struct{ mended, stock sql.NodeExecBuilder }

func (b stockListings) Build(ctx *sql.Context, n sql.Node, row sql.Row) (sql.RowIter, error) {
	switch n := n.(type) {
	case *plan.ShowColumns, *plan.ShowIndexes, *plan.ShowCreateTrigger, *plan.ShowCreateProcedure:
		return b.stock.Build(ctx, n, row)
	case *plan.ShowCreateTable:
		if _, isView := n.Child.(*plan.SubqueryAlias); isView {
			return b.stock.Build(ctx, n, row)
		}
	}
	return b.mended.Build(ctx, n, row)
}

// NewContext implements enginetest.Harness.
func (h *Harness) NewContext() *sql.Context {
	if h.session == nil {
		return h.NewSession()
	}
	return sql.NewContext(context.Background(), sql.WithSession(h.session))
}

// NewSession implements enginetest.TransactionHarness.
func (h *Harness) NewSession() *sql.Context {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.session = h.Store.NewSession(enginetest.NewBaseSession())
	return sql.NewContext(context.Background(), sql.WithSession(h.session))
}

// NewContextWithClient implements enginetest.ClientHarness.
func (h *Harness) NewContextWithClient(client sql.Client) *sql.Context {
	// Some suites take this before they ask for an engine, so it outlasts EndSessions.
	s := h.Provider.NewSession(sql.NewBaseSessionWithClientServer("address", client, 1)).(*session.Session)
	h.t.Cleanup(s.SessionEnd)
	h.mu.Lock()
	defer h.mu.Unlock()
	h.clients = append(h.clients, s)
	return sql.NewContext(context.Background(), sql.WithSession(s))
}

// SessionBuilder implements enginetest.ServerHarness. The server ends these sessions.
func (h *Harness) SessionBuilder() server.SessionBuilder {
	return func(_ context.Context, c *mysql.Conn, address string) (sql.Session, error) {
		user, _ := c.UserData.(sql.MysqlConnectionUser)
		client := sql.Client{Address: user.Host, User: user.User, Capabilities: c.Capabilities}
		return h.Provider.NewSession(sql.NewBaseSessionWithClientServer(address, client, c.ConnectionID)), nil
	}
}

// RunReopened runs a script on a durable harness, closing and opening the store
// between its set-up and its assertions. The session's variables carry over.
func (h *Harness) RunReopened(t *testing.T, script queries.ScriptTest) {
	e, err := h.NewEngine(t)
	must(t, err)
	if !script.Skip && script.Dialect != "postgres" && !h.SkipQueryTest(script.Name) {
		ctx := enginetest.NewContext(h)
		for _, statement := range script.SetUpScript {
			enginetest.RunQueryWithContext(t, e, h, ctx.WithQuery(statement), statement)
		}
		must(t, h.session.Commit(ctx))
		base := h.session.BaseSession
		h.Reopen()
		h.Engine, h.session = h.newEngine(), h.Store.NewSession(base)
	}
	script.SetUpScript = nil
	enginetest.TestScriptWithEngine(t, h.Engine, h, script)
}

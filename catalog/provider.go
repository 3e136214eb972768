// Package catalog is the go-mysql-server backend: a Provider of durable databases
// and tables. Package engine makes one when it opens a store.
//
// An engine that serves a Provider takes its analyzer from NewAnalyzer and its
// sessions from Provider.NewSession. Everything else is reached through go-mysql-server's
// interfaces.
//
// The schema is a set of records in the store's main tree, mirrored in memory by
// an immutable snapshot that readers load without a lock. A DDL statement works
// on a private draft of it, and fills new trees that no one else can see. When
// the statement succeeds, one commit stores the records and swaps the trees, so
// neither an error nor a crash can leave half of it.
//
// A statement holds a table's metadata lock from before it looks the table up,
// so the definition that it planned with is the one that it runs on.
package catalog

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/inclldb/incll/internal/schema"
	"github.com/inclldb/incll/internal/session"
	"github.com/inclldb/incll/internal/sysvar"
	"github.com/inclldb/incll/internal/txn"
)

// Options configures a Provider.
type Options struct {
	// DefaultCollation is that of a database created without one. The zero value
	// stands for utf8mb4_0900_ai_ci, as in MySQL 8.
	DefaultCollation sql.CollationID
}

// Provider holds the databases of one store. It is safe for concurrent use.
type Provider struct {
	m       *txn.Manager
	options Options
	// globals holds incll's own variables for the sessions of a host, which has the rest.
	globals *sysvar.Globals

	current    atomic.Pointer[snapshot]
	publishing sync.Mutex
}

var (
	_ sql.CollatedDatabaseProvider = (*Provider)(nil)
	_ sql.FunctionProvider         = (*Provider)(nil)
)

// NewProvider reads the schema of m's store. There is one Provider to a store.
func NewProvider(m *txn.Manager, options Options) (*Provider, error) {
	if options.DefaultCollation == sql.Collation_Unspecified {
		options.DefaultCollation = sql.Collation_utf8mb4_0900_ai_ci
	}
	p := &Provider{m: m, options: options, globals: sysvar.NewGuestGlobals()}
	loaded, err := loadSnapshot(m)
	if err != nil {
		return nil, fmt.Errorf("reading the schema: %w", err)
	}
	p.current.Store(loaded)
	return p, nil
}

// SchemaVersion changes whenever DDL changes what a statement could mean, before
// that DDL gives up its locks. It is one atomic load.
func (p *Provider) SchemaVersion() uint64 { return p.current.Load().version }

func (p *Provider) publish(changes []change) {
	p.publishing.Lock()
	defer p.publishing.Unlock()
	p.current.Store(p.current.Load().with(changes))
}

// view returns the schema as the session sees it: with its draft, if it has one.
func (p *Provider) view(ctx *sql.Context) *snapshot {
	if d := draftOf(ctx); d != nil && d.p == p {
		return d.view()
	}
	return p.current.Load()
}

// Database implements sql.DatabaseProvider.
func (p *Provider) Database(ctx *sql.Context, name string) (sql.Database, error) {
	c := p.view(ctx).databases[strings.ToLower(name)]
	if c == nil {
		return nil, sql.ErrDatabaseNotFound.New(name)
	}
	return database{p, c.record.Name}, nil
}

// HasDatabase implements sql.DatabaseProvider.
func (p *Provider) HasDatabase(ctx *sql.Context, name string) bool {
	return p.view(ctx).databases[strings.ToLower(name)] != nil
}

// AllDatabases implements sql.DatabaseProvider.
func (p *Provider) AllDatabases(ctx *sql.Context) []sql.Database {
	var all []sql.Database
	databases := p.view(ctx).databases
	for _, name := range slices.Sorted(maps.Keys(databases)) {
		all = append(all, database{p, databases[name].record.Name})
	}
	return all
}

// CreateDatabase implements sql.MutableDatabaseProvider.
func (p *Provider) CreateDatabase(ctx *sql.Context, name string) error {
	return p.CreateCollatedDatabase(ctx, name, sql.Collation_Unspecified)
}

// CreateCollatedDatabase implements sql.CollatedDatabaseProvider.
func (p *Provider) CreateCollatedDatabase(ctx *sql.Context, name string, collation sql.CollationID) error {
	if err := checkName(name); err != nil {
		return err
	}
	return p.edit(ctx, func(d *draft) error {
		key := schema.NewKey(schema.KindDatabase, name, "")
		if err := d.lock(ctx, key); err != nil {
			return err
		}
		if d.view().databases[key.Database] != nil {
			return sql.ErrDatabaseExists.New(name)
		}
		if collation == sql.Collation_Unspecified || d.s.defaultCollation {
			collation = p.options.DefaultCollation
		}
		d.put(key, &schema.Database{Name: name, Collation: collation.Name()})
		return nil
	})
}

// DropDatabase implements sql.MutableDatabaseProvider.
func (p *Provider) DropDatabase(ctx *sql.Context, name string) error {
	return p.edit(ctx, func(d *draft) error {
		keys, err := d.lockDatabase(ctx, name)
		if err != nil {
			return err
		}
		if !p.HasDatabase(ctx, name) {
			return sql.ErrDatabaseNotFound.New(name)
		}
		if err := checkNoOutsideChild(ctx, d.view(), keys); err != nil {
			return err
		}
		for _, key := range keys {
			d.remove(key)
		}
		d.remove(schema.NewKey(schema.KindDatabase, name, ""))
		return nil
	})
}

// Function implements sql.FunctionProvider.
func (p *Provider) Function(_ *sql.Context, _, name string) (sql.Function, bool) {
	return session.Function(name)
}

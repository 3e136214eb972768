// Package sysvar gives each engine its own system variables and status counters.
//
// go-mysql-server keeps one table of each for the whole process. That table is
// the host's: this package reads the definitions of variables from it, and
// changes nothing in it. The parser (redirect.go) and the executor (build.go)
// send each use of a global variable to the session's [Globals] instead.
//
// In a host's server incll is a guest. Its Globals then hold only the variables
// that incll defines, and all others stay the host's.
package sysvar

import (
	"strings"
	"sync"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"
	_ "github.com/dolthub/go-mysql-server/sql/variables" // makes sql.SystemVariables
)

// The names of the variables that decide how transactions run.
const (
	Durability     = "incll_durability"
	RowLockTimeout = "innodb_lock_wait_timeout"
	Isolation      = "transaction_isolation"
	ReadOnly       = "transaction_read_only"
)

// own holds the variables that go-mysql-server lacks or defines otherwise: its
// row lock timeout accepts only 1.
var own = map[string]sql.SystemVariable{
	RowLockTimeout: settable(RowLockTimeout, types.NewSystemIntType(RowLockTimeout, 1, 1<<30, false), int64(50)),
	Durability:     settable(Durability, types.NewSystemEnumType(Durability, "default", "commit", "epoch"), "default"),
}

func settable(name string, t sql.Type, initial any) sql.SystemVariable {
	return &sql.MysqlSystemVariable{Name: name, Scope: sql.GetMysqlScope(sql.SystemVariableScope_Both), Dynamic: true, Type: t, Default: initial}
}

// twins pairs the old and new names that MySQL gave one variable.
var twins = map[string]string{
	Isolation: "tx_isolation", "tx_isolation": Isolation,
	ReadOnly: "tx_read_only", "tx_read_only": ReadOnly,
}

// Owner is the engine that a Globals belongs to.
type Owner interface {
	// Authorize fails unless the session may set global variables.
	Authorize(ctx *sql.Context) error
	// Persist stores a value for the engine's next start.
	Persist(ctx *sql.Context, name string, value any) error
	// Changed is told each new global value, in order.
	Changed(name string, value any)
}

// Globals holds the global variables and status of one server. It is safe for concurrent use.
type Globals struct {
	owner Owner // nil for a guest
	// definitions is by the name in lower case, and never changes.
	definitions map[string]sql.SystemVariable
	// inherited names go-mysql-server's variables of which each session has a copy.
	inherited []string
	counters  counters

	mu     sync.RWMutex
	values map[string]any
}

// NewGlobals returns every variable at its default, whatever the host has set it to.
func NewGlobals(owner Owner) *Globals {
	g := NewGuestGlobals()
	g.owner, g.counters = owner, newCounters()
	for name, hosts := range sql.SystemVariables.NewSessionMap() {
		if own[name] == nil {
			if g.define(name, hosts.Var); !g.onlyGlobal(name) {
				g.inherited = append(g.inherited, name)
			}
		}
	}
	return g
}

// NewGuestGlobals returns the variables that incll adds to a host's.
func NewGuestGlobals() *Globals {
	g := &Globals{definitions: map[string]sql.SystemVariable{}, values: map[string]any{}}
	for name, v := range own {
		g.define(name, v)
	}
	return g
}

func (g *Globals) define(name string, v sql.SystemVariable) {
	g.definitions[name], g.values[name] = v, shown(v, v.GetDefault())
}

// onlyGlobal reports whether name, in lower case, is a variable of g that has no
// value of its own in a session.
func (g *Globals) onlyGlobal(name string) bool {
	v := g.definitions[name]
	return v != nil && (v.IsGlobalOnly() || v.IsReadOnly())
}

// shown turns the bits of a set, such as sql_mode, into its members' names.
func shown(v sql.SystemVariable, value any) any {
	if set, ok := v.GetType().(sql.SetType); ok {
		if bits, ok := value.(uint64); ok {
			value, _ = set.BitsToString(bits) // the same type made the bits
		}
	}
	return value
}

// Get returns the global value of a variable, or nil if there is no such variable.
func (g *Globals) Get(name string) any {
	name = strings.ToLower(name)
	v, held := g.definitions[name]
	if computed, ok := v.(*sql.MysqlSystemVariable); !held || ok && computed.ValueFunction != nil {
		_, value, _ := sql.SystemVariables.GetGlobal(name)
		return value
	}
	g.mu.RLock()
	defer g.mu.RUnlock()
	return g.values[name]
}

// All returns every global value.
func (g *Globals) All() map[string]any {
	all := sql.SystemVariables.GetAllGlobalVariables()
	for name := range g.definitions {
		all[name] = g.Get(name)
	}
	return all
}

// Init sets a variable as an option at start-up does: even one that is read-only.
func (g *Globals) Init(name string, value any) error {
	v, err := g.definition(name)
	if err != nil {
		return err
	}
	converted, err := v.InitValue(sql.NewEmptyContext(), value, true)
	if err == nil {
		g.store(v, shown(v, converted.Val))
	}
	return err
}

// Set is SET GLOBAL, without the check of privileges.
func (g *Globals) Set(ctx *sql.Context, name string, value any) error {
	v, value, err := g.check(ctx, name, value)
	if err == nil {
		g.store(v, value)
	}
	return err
}

func (g *Globals) definition(name string) (sql.SystemVariable, error) {
	if v := g.definitions[strings.ToLower(name)]; v != nil {
		return v, nil
	}
	return nil, sql.ErrUnknownSystemVariable.New(name)
}

// check returns value as SET GLOBAL would store it.
func (g *Globals) check(ctx *sql.Context, name string, value any) (sql.SystemVariable, any, error) {
	v, err := g.definition(name)
	if err != nil {
		return nil, nil, err
	}
	converted, err := v.SetValue(ctx, value, true)
	return v, shown(v, converted.Val), err
}

func (g *Globals) store(v sql.SystemVariable, value any) {
	name := strings.ToLower(v.GetName())
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.values[name] = value; twins[name] != "" {
		g.values[twins[name]] = value
	}
	if g.owner != nil {
		g.owner.Changed(name, value)
	}
}

package session

import (
	"slices"
	"time"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/inclldb/incll/index"
	"github.com/inclldb/incll/internal/sqltext"
	"github.com/inclldb/incll/internal/sysvar"
)

type isolationLevel uint8

const (
	readUncommitted isolationLevel = iota + 1
	readCommitted
	repeatableRead
	serializable
)

var isolationNames = []string{"", "READ-UNCOMMITTED", "READ-COMMITTED", "REPEATABLE-READ", "SERIALIZABLE"}

type accessMode uint8

const (
	readWrite accessMode = iota + 1
	readOnly
)

// characteristics describes a transaction. A zero field is unspecified.
type characteristics struct {
	level  isolationLevel
	access accessMode
}

// with returns c overridden by what o specifies.
func (c characteristics) with(o characteristics) characteristics {
	if o.level != 0 {
		c.level = o.level
	}
	if o.access != 0 {
		c.access = o.access
	}
	return c
}

// settings caches the session variables that every statement consults.
type settings struct {
	characteristics
	autocommit bool
	mode       sqltext.Mode
}

// UseGlobals starts the session's variables anew from globals, which are from
// then on those that it reads and sets.
func (s *Session) UseGlobals(globals *sysvar.Globals) {
	s.variables = globals.NewSession(s.BaseSession)
	s.loadSettings()
}

// Variables implements sysvar.Holder.
func (s *Session) Variables() *sysvar.Session { return s.variables }

// VariableChanges returns a number that rises whenever a session variable is set.
func (s *Session) VariableChanges() uint64 { return s.variableChanges }

// Mode returns how the session's text is to be read.
func (s *Session) Mode() sqltext.Mode { return s.settings.mode }

// GetSessionVariable implements sql.Session.
func (s *Session) GetSessionVariable(ctx *sql.Context, name string) (any, error) {
	return s.variables.Get(ctx, name)
}

// GetSessionVariableDefault implements sql.Session.
func (s *Session) GetSessionVariableDefault(ctx *sql.Context, name string) (any, error) {
	return s.variables.Default(ctx, name)
}

// GetAllSessionVariables implements sql.Session.
func (s *Session) GetAllSessionVariables() map[string]any { return s.variables.All() }

// IncrementStatusVariable implements sql.Session.
func (s *Session) IncrementStatusVariable(_ *sql.Context, name string, n int) {
	s.variables.Counted(name, n)
}

// SetSessionVariable implements sql.Session.
func (s *Session) SetSessionVariable(ctx *sql.Context, name string, value any) error {
	s.variableChanges++
	if err := s.variables.Set(ctx, name, value); err != nil {
		return err
	}
	wasAutocommit := s.settings.autocommit
	s.loadSettings()
	if s.settings.autocommit && !wasAutocommit && s.depth <= 1 {
		return s.Commit(ctx)
	}
	return nil
}

func (s *Session) loadSettings() {
	mode := sqltext.ModeOf(variable(s, sql.SqlModeSessionVar, ""))
	if mode != s.settings.mode && s.OnModeChange != nil {
		s.OnModeChange(mode)
	}
	s.settings = settings{
		characteristics{isolationLevel(slices.Index(isolationNames, variable(s, sysvar.Isolation, isolationNames[repeatableRead]))), readWrite},
		variable(s, sql.AutoCommitSessionVar, int8(1)) != 0,
		mode,
	}
	if variable(s, sysvar.ReadOnly, int8(0)) != 0 {
		s.settings.access = readOnly
	}
	t := s.txn
	t.RowTimeout = time.Duration(variable(s, sysvar.RowLockTimeout, int64(t.RowTimeout/time.Second))) * time.Second
	t.NameTimeout = time.Duration(variable(s, "lock_wait_timeout", int64(t.NameTimeout/time.Second))) * time.Second
	switch variable(s, sysvar.Durability, "default") {
	case "commit":
		t.Durability = index.DurableCommit
	case "epoch":
		t.Durability = index.DurableEpoch
	default:
		t.Durability = t.Manager().Durability()
	}
}

// variable returns a session variable, or fallback if the session lacks it.
func variable[T any](s *Session, name string, fallback T) T {
	value, _ := s.GetSessionVariable(nil, name)
	if v, ok := value.(T); ok {
		return v
	}
	return fallback
}

package session

import (
	"slices"
	"strings"
	"time"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"
	_ "github.com/dolthub/go-mysql-server/sql/variables" // makes sql.SystemVariables

	"github.com/inclldb/incll/index"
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
}

const (
	varIsolation   = "transaction_isolation"
	varReadOnly    = "transaction_read_only"
	varRowTimeout  = "innodb_lock_wait_timeout"
	varNameTimeout = "lock_wait_timeout"
	varDurability  = "incll_durability"
)

// variableTwins pairs the old and new names that MySQL gave one variable.
var variableTwins = map[string]string{
	varIsolation: "tx_isolation", "tx_isolation": varIsolation,
	varReadOnly: "tx_read_only", "tx_read_only": varReadOnly,
}

// go-mysql-server keeps one table of variables for the process, and sessions
// copy it when they are made. Its own row lock timeout accepts only 1.
func init() {
	both := sql.GetMysqlScope(sql.SystemVariableScope_Both)
	sql.SystemVariables.AddSystemVariables([]sql.SystemVariable{
		&sql.MysqlSystemVariable{
			Name: varRowTimeout, Scope: both, Dynamic: true, Default: int64(50),
			Type: types.NewSystemIntType(varRowTimeout, 1, 1<<30, false),
		},
		&sql.MysqlSystemVariable{
			Name: varDurability, Scope: both, Dynamic: true, Default: "default",
			Type: types.NewSystemEnumType(varDurability, "default", "commit", "epoch"),
		},
	})
}

// VariableChanges returns a number that rises whenever a session variable is set.
func (s *Session) VariableChanges() uint64 { return s.variableChanges }

// SetSessionVariable implements sql.Session.
func (s *Session) SetSessionVariable(ctx *sql.Context, name string, value any) error {
	s.variableChanges++
	if err := s.BaseSession.SetSessionVariable(ctx, name, value); err != nil {
		return err
	}
	if twin, ok := variableTwins[strings.ToLower(name)]; ok {
		if err := s.BaseSession.SetSessionVariable(ctx, twin, value); err != nil {
			return err
		}
	}
	wasAutocommit := s.settings.autocommit
	s.loadSettings()
	if s.settings.autocommit && !wasAutocommit && s.depth <= 1 {
		return s.Commit(ctx)
	}
	return nil
}

func (s *Session) loadSettings() {
	s.settings = settings{
		characteristics{isolationLevel(slices.Index(isolationNames, variable(s, varIsolation, isolationNames[repeatableRead]))), readWrite},
		variable(s, sql.AutoCommitSessionVar, int8(1)) != 0,
	}
	if variable(s, varReadOnly, int8(0)) != 0 {
		s.settings.access = readOnly
	}
	t := s.txn
	t.RowTimeout = time.Duration(variable(s, varRowTimeout, int64(t.RowTimeout/time.Second))) * time.Second
	t.NameTimeout = time.Duration(variable(s, varNameTimeout, int64(t.NameTimeout/time.Second))) * time.Second
	switch variable(s, varDurability, "default") {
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

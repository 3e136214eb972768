// Package session gives go-mysql-server InnoDB's transactions. Its hooks, which
// Install adds to an analyzer, tell a Session where statements begin and end and
// what they mean to lock. Tables ask the Session how to read and write.
//
// A statement is atomic with all that its triggers do. It holds a table's
// metadata lock from before it looks the table up.
package session

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/rowexec"

	"github.com/inclldb/incll/internal/sqlerr"
	"github.com/inclldb/incll/internal/sqltext"
	"github.com/inclldb/incll/internal/sysvar"
	"github.com/inclldb/incll/internal/txn"
)

// Session is one client's connection: its variables, its transaction and its
// locks. It is used by one goroutine at a time, on an engine whose analyzer
// has the hooks, and must be ended with SessionEnd.
//
// go-mysql-server opens a transaction for every statement and does not always
// close it, so the Session does not follow its calls. It takes statement
// boundaries from the hooks, and starts a transaction only at BEGIN or when a
// table is first used.
type Session struct {
	*sql.BaseSession

	txn    *txn.Txn
	tables Tables
	ended  bool

	variables       *sysvar.Session
	settings        settings
	variableChanges uint64
	// OnModeChange, if not nil, is told when sql_mode changes how text is read.
	OnModeChange func(sqltext.Mode)

	// What the parser and the binder need beyond what go-mysql-server passes on:
	storedTexts map[string]bool // true under NO_BACKSLASH_ESCAPES
	renames     [][]Rename

	// open is set while a transaction is under way, and explicit if BEGIN
	// started it.
	open, explicit bool
	current        characteristics // of the open transaction
	next           characteristics // from SET TRANSACTION
	savepoints     []savepoint

	// lockedTables holds the names under LOCK TABLES: true for WRITE.
	lockedTables map[string]bool

	statement statement
	execution
}

type savepoint struct {
	name string
	mark txn.Mark
}

var (
	_ sql.TransactionSession    = (*Session)(nil)
	_ sql.LifecycleAwareSession = (*Session)(nil)
)

// New returns a session whose transactions run in t, which it closes when it ends.
func New(base *sql.BaseSession, globals *sysvar.Globals, t *txn.Txn, tables Tables) *Session {
	s := &Session{BaseSession: base, txn: t, tables: tables}
	s.UseGlobals(globals)
	return s
}

// Of returns the Session behind ctx.
func Of(ctx *sql.Context) (*Session, error) {
	s, ok := ctx.Session.(*Session)
	if !ok {
		return nil, fmt.Errorf("incll tables need a session from incll's session builder, not a %T", ctx.Session)
	}
	if s.ended {
		return nil, errSessionEnded
	}
	return s, nil
}

// Txn returns the session's transaction, starting one if need be. It takes no
// metadata lock.
func (s *Session) Txn() *txn.Txn {
	if !s.open {
		s.start(s.upcoming())
	}
	return s.txn
}

// upcoming returns the characteristics of the next transaction.
func (s *Session) upcoming() characteristics { return s.settings.with(s.next) }

func (s *Session) start(c characteristics) {
	s.open, s.current, s.next = true, c, characteristics{}
	s.txn.Isolation = txn.RepeatableRead
	if c.level <= readCommitted {
		s.txn.Isolation = txn.ReadCommitted
	}
}

// InTransaction reports whether a transaction is under way.
func (s *Session) InTransaction() bool { return s.open }

// Autocommit returns the value of @@autocommit.
func (s *Session) Autocommit() bool { return s.settings.autocommit }

// multiStatement reports whether the transaction outlasts its statement.
func (s *Session) multiStatement() bool { return s.explicit || !s.settings.autocommit }

// Begin is BEGIN: it commits, gives up LOCK TABLES, and starts a transaction.
func (s *Session) Begin(ctx *sql.Context) error { return s.begin(ctx, characteristics{}) }

func (s *Session) begin(ctx *sql.Context, c characteristics) error {
	s.forgetTableLocks()
	if err := s.Commit(ctx); err != nil {
		return err
	}
	s.start(s.upcoming().with(c))
	s.explicit = true
	return nil
}

// Commit is COMMIT. If it fails, the transaction is over all the same.
func (s *Session) Commit(ctx *sql.Context) error {
	if s.ended {
		return errSessionEnded
	}
	s.closeTransaction()
	return sqlerr.FromStorage(s.txn.Commit(ctx))
}

// Abort is ROLLBACK.
func (s *Session) Abort() {
	s.closeTransaction()
	s.txn.Rollback()
}

func (s *Session) closeTransaction() {
	s.open, s.explicit = false, false
	s.savepoints = s.savepoints[:0]
	s.statement.resolved = s.statement.resolved[:0]
}

// transaction is what go-mysql-server holds in place of the real one.
type transaction struct{ s *Session }

func (t transaction) String() string { return "incll transaction" }

func (t transaction) IsReadOnly() bool {
	if t.s.open {
		return t.s.current.access == readOnly
	}
	return t.s.upcoming().access == readOnly
}

// GetTransaction implements sql.Session. Between statements it is nil unless a
// transaction is under way, which is what clients see in the status flags.
func (s *Session) GetTransaction() sql.Transaction {
	if s.open || s.statement.phase != idle {
		return transaction{s}
	}
	return nil
}

// SetTransaction implements sql.Session. Being handed nil is the only notice
// that a statement failed before it ran.
func (s *Session) SetTransaction(tx sql.Transaction) {
	if tx == nil && s.statement.phase == planning {
		s.dropStatement()
	}
}

// GetIgnoreAutoCommit implements sql.Session.
func (s *Session) GetIgnoreAutoCommit() bool { return s.explicit }

// SetIgnoreAutoCommit implements sql.Session.
func (s *Session) SetIgnoreAutoCommit(ignore bool) {
	if ignore {
		s.Txn()
	}
	s.explicit = ignore
}

// StartTransaction implements sql.TransactionSession.
func (s *Session) StartTransaction(_ *sql.Context, c sql.TransactionCharacteristic) (sql.Transaction, error) {
	if c == sql.ReadOnly && !s.open {
		s.next.access = readOnly
	}
	return transaction{s}, nil
}

// CommitTransaction implements sql.TransactionSession. It only autocommits
// what was written outside any statement. go-mysql-server also calls it for a
// procedure that a trigger called, and for every statement that uses a view,
// which it takes for DDL.
func (s *Session) CommitTransaction(ctx *sql.Context, _ sql.Transaction) error {
	if s.depth > 0 || s.multiStatement() {
		return nil
	}
	return s.Commit(ctx)
}

// Rollback implements sql.TransactionSession.
func (s *Session) Rollback(*sql.Context, sql.Transaction) error {
	s.Abort()
	return nil
}

// CreateSavepoint implements sql.TransactionSession. It ignores the savepoint
// that go-mysql-server puts around triggers: every statement is atomic here.
func (s *Session) CreateSavepoint(_ *sql.Context, _ sql.Transaction, name string) error {
	if name != rowexec.TriggerSavePointPrefix {
		s.savepoints = slices.DeleteFunc(s.savepoints, func(p savepoint) bool { return strings.EqualFold(p.name, name) })
		s.savepoints = append(s.savepoints, savepoint{name, s.Txn().Mark()})
	}
	return nil
}

// RollbackToSavepoint implements sql.TransactionSession.
func (s *Session) RollbackToSavepoint(_ *sql.Context, _ sql.Transaction, name string) error {
	i, err := s.findSavepoint(name)
	if i >= 0 {
		s.txn.RollbackTo(s.savepoints[i].mark)
		s.savepoints = s.savepoints[:i+1]
	}
	return err
}

// ReleaseSavepoint implements sql.TransactionSession.
func (s *Session) ReleaseSavepoint(_ *sql.Context, _ sql.Transaction, name string) error {
	i, err := s.findSavepoint(name)
	if i >= 0 {
		s.savepoints = s.savepoints[:i]
	}
	return err
}

func (s *Session) findSavepoint(name string) (int, error) {
	i := slices.IndexFunc(s.savepoints, func(p savepoint) bool { return strings.EqualFold(p.name, name) })
	if i < 0 && name != rowexec.TriggerSavePointPrefix {
		return i, errNoSavepoint(name)
	}
	return i, nil
}

// ValidateSession implements sql.Session. It is go-mysql-server's first call
// for each statement, those in procedures included.
func (s *Session) ValidateSession(*sql.Context) error {
	s.renames = nil
	if s.depth > 0 {
		s.substatement = true
		return nil
	}
	return s.beginStatement(planning)
}

// CommandBegin implements sql.LifecycleAwareSession.
func (s *Session) CommandBegin() error {
	if s.ended {
		return errSessionEnded
	}
	return nil
}

// CommandEnd implements sql.LifecycleAwareSession. It undoes a statement that
// was left unfinished, by an error or a panic.
func (s *Session) CommandEnd() {
	s.execution, s.storedTexts, s.renames = execution{}, nil, nil
	s.dropStatement()
	if s.open && !s.multiStatement() {
		s.Abort()
	}
}

// SessionEnd implements sql.LifecycleAwareSession. It rolls back and unlocks.
func (s *Session) SessionEnd() {
	if s.ended {
		return
	}
	s.execution, s.statement.phase = execution{}, idle
	s.forgetTableLocks()
	s.Abort()
	s.tables.End()
	s.ended = true
	s.txn.Close()
}

package session

import (
	"github.com/dolthub/go-mysql-server/sql"

	"github.com/inclldb/incll/internal/sqlerr"
	"github.com/inclldb/incll/internal/txn"
)

type phase uint8

const (
	idle     phase = iota
	planning       // go-mysql-server is binding or analyzing
	running        // go-mysql-server is executing
	compiled       // the caller runs it, between BeginStatement and EndStatement
)

// statement is the unit of atomicity: a statement from the client or from a
// procedure that the client called, with all that its triggers do.
type statement struct {
	phase phase
	// id tells this statement's iterators from those of earlier ones.
	id   uint64
	mark txn.Mark
	// defines is set for DDL, which commits when it ends.
	defines bool
	binding
	// resolved lists the tables looked up so far.
	resolved []resolvedTable
	// clauses lists the tables under a locking clause.
	clauses []tableClause
}

type resolvedTable struct {
	name string
	// idle is set while the lock on name serves only the lookup, and so can
	// go when the statement ends.
	idle bool
	// aside is set while it has been looked at only in passing. If it was busy
	// then, it is not locked and its definition is not to be trusted.
	aside, busy bool
}

func (s *Session) beginStatement(p phase) error {
	if s.ended {
		return errSessionEnded
	}
	s.dropStatement()
	st := &s.statement
	*st = statement{phase: p, id: st.id + 1, mark: s.txn.Mark(), resolved: st.resolved[:0], clauses: st.clauses[:0]}
	return nil
}

// BeginStatement starts a statement that the caller executes itself.
func (s *Session) BeginStatement(*sql.Context) error { return s.beginStatement(compiled) }

// EndStatement ends the statement, whose outcome was err: it undoes a failed
// one, and autocommits. It returns the error for the client.
func (s *Session) EndStatement(ctx *sql.Context, err error) error {
	if s.statement.phase == idle {
		return sqlerr.FromStorage(err)
	}
	if err != nil || s.txn.Err() != nil {
		if err == nil {
			err = s.txn.Err()
		}
		s.dropStatement()
		s.lastFailure = sqlerr.FromStorage(err)
		return s.lastFailure
	}
	s.statement.phase = idle
	if s.statement.defines || !s.multiStatement() {
		return s.Commit(ctx)
	}
	s.keepTransaction()
	return nil
}

// AbandonStatement undoes the statement so that it can run again by another
// path, in the same transaction.
func (s *Session) AbandonStatement() {
	if s.statement.phase != idle {
		s.statement.phase = idle
		s.txn.RollbackTo(s.statement.mark)
		s.keepTransaction()
	}
}

// dropStatement ends the statement, if there is one, as failed.
func (s *Session) dropStatement() {
	if s.statement.phase == idle {
		return
	}
	if s.statement.defines || !s.multiStatement() || s.txn.Err() != nil {
		s.statement.phase = idle
		s.Abort()
		return
	}
	s.AbandonStatement()
}

// keepTransaction lets go of what only the statement needed.
func (s *Session) keepTransaction() {
	for _, t := range s.statement.resolved {
		if t.idle {
			s.txn.UnlockName(t.name)
		}
	}
	s.statement.resolved = s.statement.resolved[:0]
	s.txn.EndStatement()
}

// Read returns the way for the statement to read, given its locking clause.
func (s *Session) Read(lock txn.Lock, wait txn.Wait) txn.Read {
	s.Txn()
	// A lone SELECT under autocommit is serializable from its snapshot.
	if lock == txn.Snapshot && s.current.level == serializable && s.multiStatement() {
		lock = txn.ForShare
	}
	r := txn.Read{Lock: lock, Wait: wait}
	if s.scope != nil {
		r.AsOf = s.scope.mark
	} else if s.statement.phase != idle {
		r.AsOf = s.statement.mark
	}
	return r
}

// DuplicateLock returns how an insert locks the row that it collides with:
// exclusively if the statement goes on to change that row.
func (s *Session) DuplicateLock() txn.Lock {
	if s.scope != nil && s.scope.overwrites {
		return txn.ForUpdate
	}
	return txn.ForShare
}

// Idle reports whether the session is between statements.
func (s *Session) Idle() bool { return s.statement.phase == idle }

// Running reports whether go-mysql-server is executing the statement.
func (s *Session) Running() bool { return s.statement.phase == running }

// Planning reports whether it is not, or has turned to plan a statement of a
// procedure that a trigger called.
func (s *Session) Planning() bool { return !s.Running() || s.substatement }

// Writes reports whether the plan in hand, or the one that fired it, changes rows.
func (s *Session) Writes() bool { return s.scope != nil && s.scope.writes }

// Queries reports whether a plan that changes no rows is being executed.
func (s *Session) Queries() bool { return !s.Planning() && s.scope != nil && !s.scope.writes }

// Resolved reports whether the statement has looked up the table of that lock name.
func (s *Session) Resolved(name string) bool { return s.statement.find(name) != nil }

package session

import (
	"cmp"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/inclldb/incll/internal/txn"
)

// A tableClause is a locking clause as it bears on one table reference.
//
// go-mysql-server's binder drops the clause, but shows each table reference to
// the authorization handler, with a field left to the integrator. The parser
// puts the clause there. So it travels with the statement through prepared
// statements, views, triggers and procedures.
type tableClause struct {
	db, table string
	lock      txn.Lock
	wait      txn.Wait

	// Known once the statement is bound:
	name    string
	isTable bool // false for a view or a common table expression
}

// plainDrop marks a DROP without TEMPORARY, which commits whatever it drops.
type plainDrop struct{}

// binding is what the binder has shown of a statement, and its plan will not.
type binding struct {
	// drops is set for DROP and TRUNCATE, but not for a DELETE planned as one.
	drops, plainDrop bool
	// browses is set if it reads information_schema.
	browses bool
	// inOtherTrigger is set from when the analyzer turns to a trigger of a table
	// that the statement does not use. It binds all of a database's triggers.
	inOtherTrigger bool
	// named is the last table that the statement's text named.
	named string
}

// inPassing reports whether planning looks name up only because it looks at
// every table or trigger. Such a lookup must not wait for another's lock.
func (b *binding) inPassing(name string) bool {
	return b.inOtherTrigger || b.drops || b.browses && !strings.EqualFold(tableOfLockName(name), b.named)
}

// intentReader passes what the binder sees to the session.
type intentReader struct{ sql.AuthorizationHandler }

func (h intentReader) HandleAuth(ctx *sql.Context, state sql.AuthorizationQueryState, auth ast.AuthInformation) error {
	if s, ok := ctx.Session.(*Session); ok {
		if auth.AuthType == ast.AuthType_RENAME {
			s.noteRenames(auth.TargetNames)
		}
		if s.statement.phase != idle {
			s.statement.note(auth, ctx.GetCurrentDatabase())
		}
	}
	return h.AuthorizationHandler.HandleAuth(ctx, state, auth)
}

func (st *statement) note(auth ast.AuthInformation, currentDB string) {
	st.drops = st.drops || auth.AuthType == ast.AuthType_DROP
	switch extra := auth.Extra.(type) {
	case plainDrop:
		st.plainDrop = true
	case tableClause:
		if extra.name = LockName(cmp.Or(extra.db, currentDB), extra.table); !slices.Contains(st.clauses, extra) {
			st.clauses = append(st.clauses, extra)
		}
	}
	if auth.TargetType != ast.AuthTargetType_SingleTableIdentifier || len(auth.TargetNames) != 2 {
		return
	}
	st.named = auth.TargetNames[1]
	st.browses = st.browses || strings.EqualFold(cmp.Or(auth.TargetNames[0], currentDB), sql.InformationSchemaDatabaseName)
	if auth.AuthType == ast.AuthType_TRIGGER && len(st.resolved) > 0 {
		st.inOtherTrigger = !slices.ContainsFunc(st.resolved, func(t resolvedTable) bool {
			return !t.aside && strings.EqualFold(tableOfLockName(t.name), st.named)
		})
	}
}

// bindClauses notes which clauses name tables, now that those are resolved.
func (st *statement) bindClauses() {
	for i := range st.clauses {
		c := &st.clauses[i]
		c.isTable = st.find(c.name) != nil
	}
}

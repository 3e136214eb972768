package session

import (
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/inclldb/incll/internal/parse"
	"github.com/inclldb/incll/internal/sqltext"
	"github.com/inclldb/incll/internal/sysvar"
	"github.com/inclldb/incll/internal/txn"
)

// Passes are the parser's passes for an analyzer that has the hooks of Install.
// They keep what vitess's grammar and go-mysql-server's binder would lose.
func Passes() []parse.Pass {
	return []parse.Pass{
		{Tokens: readTransactionControl},
		{Tree: sysvar.Redirect},
		{Tree: tagForBinder},
		{Tree: mendProcedure},
	}
}

var _ parse.Session = (*Session)(nil)

// NoteStoredText says under what sql_mode a view or program was stored, when the
// catalog hands its text to go-mysql-server, which is about to parse it.
func (s *Session) NoteStoredText(text, sqlMode string) {
	noEscapes := sqltext.ModeOf(sqlMode).NoBackslashEscapes
	if noEscapes || s.settings.mode.NoBackslashEscapes || len(s.storedTexts) > 0 {
		if s.storedTexts == nil {
			s.storedTexts = map[string]bool{}
		}
		s.storedTexts[text] = noEscapes
	}
}

// NoBackslashEscapes implements parse.Session.
func (s *Session) NoBackslashEscapes(ctx *sql.Context, text string) (on, stored bool) {
	if on, noted := s.storedTexts[text]; noted && !strings.Contains(ctx.Query(), text) {
		return on, true
	}
	return s.settings.mode.NoBackslashEscapes, false
}

// tagForBinder leaves in the tree what the session will hear of again through intentReader.
func tagForBinder(s *parse.Statement) error {
	if tagPlainDrop(s.Tree); s.Has("FOR|SHARE") {
		tagLockedTables(s.Tree)
	}
	return nil
}

func tagPlainDrop(stmt ast.Statement) {
	if ddl, ok := stmt.(*ast.DDL); ok && ddl.Action == ast.DropStr && !ddl.Temporary {
		ddl.Auth.Extra = plainDrop{}
	}
}

func mendProcedure(s *parse.Statement) error {
	if ddl, ok := s.Tree.(*ast.DDL); ok && ddl.ProcedureSpec != nil && ddl.ProcedureSpec.Body != nil {
		exposeVariables(ddl.ProcedureSpec)
		new(handlerMender).mendAll(ddl.ProcedureSpec.Body)
	}
	return nil
}

// LockClause decodes a SELECT's locking clause, which may be nil or empty.
func LockClause(l *ast.Lock) (txn.Lock, txn.Wait) {
	if l == nil || l.Type == "" {
		return txn.Snapshot, txn.Block
	}
	lock := txn.ForShare
	if strings.HasPrefix(l.Type, ast.ForUpdateStr) {
		lock = txn.ForUpdate
	}
	switch {
	case strings.HasSuffix(l.Type, " nowait"):
		return lock, txn.NoWait
	case strings.HasSuffix(l.Type, " skip locked"):
		return lock, txn.SkipLocked
	}
	return lock, txn.Block
}

// PrepareQuery implements sql.Session. go-mysql-server's server may hand it a
// tree that vitess parsed alone.
func (s *Session) PrepareQuery(query string, stmt ast.Statement) {
	if s.variables.Guest() {
		tagPlainDrop(stmt)
		tagLockedTables(stmt)
	}
	s.BaseSession.PrepareQuery(query, stmt)
}

// tagLockedTables puts each locking clause in stmt on the tables that it covers.
func tagLockedTables(stmt ast.Statement) {
	parse.Each(stmt, func(sel ast.SelectStatement) {
		switch sel := sel.(type) {
		case *ast.Select:
			tagSelect(sel, sel.Lock)
		case *ast.SetOp:
			tagSelect(sel, sel.Lock)
		}
	})
}

func tagSelect(sel ast.SelectStatement, l *ast.Lock) {
	if l == nil || l.Type == "" {
		return
	}
	switch sel := sel.(type) {
	case *ast.Select:
		tagTables(l, sel.From...)
	case *ast.ParenSelect:
		tagSelect(sel.Select, l)
	case *ast.SetOp:
		tagSelect(sel.Left, l)
		tagSelect(sel.Right, l)
	}
}

func tagTables(l *ast.Lock, from ...ast.TableExpr) {
	for _, expr := range from {
		switch expr := expr.(type) {
		case *ast.JoinTableExpr:
			tagTables(l, expr.LeftExpr, expr.RightExpr)
		case *ast.ParenTableExpr:
			tagTables(l, expr.Exprs...)
		case *ast.AliasedTableExpr:
			table, ok := expr.Expr.(ast.TableName)
			if !ok {
				continue // as in MySQL, a derived table needs a clause of its own
			}
			known := expr.As
			if known.IsEmpty() {
				known = table.Name
			}
			if len(l.Tables) == 0 || slices.ContainsFunc(l.Tables, func(t ast.TableName) bool { return strings.EqualFold(t.Name.String(), known.String()) }) {
				lock, wait := LockClause(l)
				expr.Auth.Extra = tableClause{db: table.DbQualifier.String(), table: table.Name.String(), lock: lock, wait: wait}
			}
		}
	}
}

package session

import (
	"context"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/inclldb/incll/internal/astwalk"
	"github.com/inclldb/incll/internal/txn"
)

// Parser wraps p for an analyzer that has the hooks of Install.
func Parser(p sql.Parser) sql.Parser { return lockingParser{p} }

// lockingParser keeps what the library's parser and binder lose: the options
// of transaction statements, and locking clauses. It also accepts FOR SHARE.
type lockingParser struct{ sql.Parser }

func (p lockingParser) Parse(ctx *sql.Context, query string, multi bool) (ast.Statement, string, string, error) {
	return p.ParseWithOptions(ctx, query, ';', multi, sql.LoadSqlMode(ctx).ParserOptions())
}

func (p lockingParser) ParseWithOptions(ctx context.Context, query string, delimiter rune, multi bool, options ast.ParserOptions) (ast.Statement, string, string, error) {
	stmt, parsed, rest, err := p.Parser.ParseWithOptions(ctx, query, delimiter, multi, options)
	if mayBeControl(ctx, stmt, err) {
		text := sql.RemoveSpaceAndDelimiter(query, delimiter)
		if control, end, ok := parseControl(text); ok && (multi || end == len(text)) {
			return control, sql.RemoveSpaceAndDelimiter(text[:end], delimiter), text[end:], nil
		}
	}
	if err != nil {
		disguised := disguiseForShare(query, options)
		if disguised == query {
			return stmt, parsed, rest, err
		}
		if stmt, parsed, rest, err = p.Parser.ParseWithOptions(ctx, disguised, delimiter, multi, options); err != nil {
			return nil, query, "", err
		}
		restoreOffsets(stmt, parsed)
		parsed, rest = undisguise.Replace(parsed), undisguise.Replace(rest)
	}
	annotate(stmt, parsed)
	return stmt, parsed, rest, nil
}

func (p lockingParser) ParseOneWithOptions(ctx context.Context, query string, options ast.ParserOptions) (ast.Statement, int, error) {
	stmt, end, err := p.Parser.ParseOneWithOptions(ctx, query, options)
	if mayBeControl(ctx, stmt, err) {
		if control, end, ok := parseControl(query); ok {
			return control, end, nil
		}
	}
	if err != nil {
		disguised := disguiseForShare(query, options)
		if disguised == query {
			return stmt, end, err
		}
		if stmt, end, err = p.Parser.ParseOneWithOptions(ctx, disguised, options); err != nil {
			return nil, 0, err
		}
		restoreOffsets(stmt, disguised)
		end = originalOffset(disguised, end)
	}
	if end > 0 && end < len(query) {
		query = query[:end]
	}
	annotate(stmt, query)
	return stmt, end, nil
}

func mayBeControl(ctx context.Context, stmt ast.Statement, err error) bool {
	if ctx, ok := ctx.(*sql.Context); ok && ctx != nil {
		if _, ours := ctx.Session.(*Session); !ours {
			return false
		}
	}
	switch stmt.(type) {
	case *ast.Begin, *ast.Commit, *ast.Rollback, *ast.Set:
		return true
	}
	return err != nil
}

// FOR SHARE is parsed as FOR UPDATE OF a table that cannot exist.
const (
	shareMarker   = "\x01share"
	disguiseShare = "UPDATE OF `" + shareMarker + "` "
	disguiseOf    = "UPDATE OF `" + shareMarker + "`,"
	forShareStr   = " for share"
)

var undisguise = strings.NewReplacer(disguiseShare, "SHARE", disguiseOf, "SHARE OF")

// disguiseForShare rewrites each FOR SHARE, so that undisguise gives back a
// text as long as the original.
func disguiseForShare(query string, options ast.ParserOptions) string {
	if !containsFold(query, "share") {
		return query
	}
	tokens := ast.NewStringTokenizer(query)
	if options.AnsiQuotes {
		tokens = ast.NewStringTokenizerForAnsiQuotes(query)
	}
	var out strings.Builder
	copied, previous := 0, 0
	for id, _ := tokens.Scan(); id != 0 && id != ast.LEX_ERROR; id, _ = tokens.Scan() {
		end := min(tokens.Position-1, len(query))
		start := end - len("share")
		if previous == ast.FOR && id == ast.SHARE && start >= copied && strings.EqualFold(query[start:end], "share") {
			out.WriteString(query[copied:start])
			after := strings.TrimLeft(query[end:], " \t\r\n")
			if space := len(query) - end - len(after); space > 0 && len(after) > 2 && strings.EqualFold(after[:2], "of") && strings.ContainsRune(" \t\r\n`", rune(after[2])) {
				out.WriteString(disguiseOf + strings.Repeat(" ", space-1))
				copied = end + space + 2
			} else {
				out.WriteString(disguiseShare)
				copied = end
			}
		}
		if id != ast.COMMENT {
			previous = id
		}
	}
	return out.String() + query[copied:]
}

func originalOffset(disguised string, offset int) int {
	if offset < 0 {
		return offset
	}
	within := min(offset, len(disguised))
	return len(undisguise.Replace(disguised[:within])) + offset - within
}

// restoreOffsets mends the place of a stored object's body in its statement.
func restoreOffsets(stmt ast.Statement, disguised string) {
	if ddl, ok := stmt.(*ast.DDL); ok {
		ddl.SubStatementPositionStart = originalOffset(disguised, ddl.SubStatementPositionStart)
		ddl.SubStatementPositionEnd = originalOffset(disguised, ddl.SubStatementPositionEnd)
	}
}

// containsFold is strings.Contains for a lower-case ASCII word, ignoring case.
func containsFold(text, word string) bool {
	for i := 0; i+len(word) <= len(text); i++ {
		if text[i]|0x20 == word[0] && text[i+1]|0x20 == word[1] && strings.EqualFold(text[i:i+len(word)], word) {
			return true
		}
	}
	return false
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

// PrepareQuery implements sql.Session. The caller may have parsed stmt itself.
func (s *Session) PrepareQuery(query string, stmt ast.Statement) {
	annotate(stmt, query)
	s.BaseSession.PrepareQuery(query, stmt)
}

// annotate adds to stmt what the session will need to know when it runs.
func annotate(stmt ast.Statement, text string) {
	tagLockedTables(stmt, text)
	if ddl, ok := stmt.(*ast.DDL); ok {
		if ddl.Action == ast.DropStr && !ddl.Temporary {
			ddl.Auth.Extra = plainDrop{}
		}
		if spec := ddl.ProcedureSpec; spec != nil && spec.Body != nil {
			exposeVariables(spec)
			new(handlerMender).mendAll(spec.Body)
		}
	}
}

// tagLockedTables puts each locking clause in stmt on the tables that it covers.
func tagLockedTables(stmt ast.Statement, text string) {
	if mayLock := containsFold(text, "share") || containsFold(text, "update") && containsFold(text, "for"); !mayLock {
		return
	}
	astwalk.Each(stmt, func(sel ast.SelectStatement) {
		switch sel := sel.(type) {
		case *ast.Select:
			tagSelect(sel, undisguised(sel.Lock))
		case *ast.SetOp:
			tagSelect(sel, undisguised(sel.Lock))
		}
	})
}

// undisguised turns l back into the FOR SHARE that it may stand for.
func undisguised(l *ast.Lock) *ast.Lock {
	if l != nil && len(l.Tables) > 0 && l.Tables[0].Name.String() == shareMarker {
		_, wait := LockClause(l)
		l.Tables, l.Type = l.Tables[1:], forShareStr
		if len(l.Tables) > 0 {
			l.Type += " of " + ast.String(l.Tables)
		}
		l.Type += [...]string{txn.NoWait: " nowait", txn.SkipLocked: " skip locked"}[wait]
	}
	return l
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

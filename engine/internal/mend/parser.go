package mend

import (
	"context"
	"errors"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"
)

// Parser is the library's MySQL parser with the mends of text and syntax tree.
// The zero value is ready.
type Parser struct {
	catalog sql.Catalog // set by Install
}

var _ sql.Parser = (*Parser)(nil)

// ParseSimple implements sql.Parser.
func (p *Parser) ParseSimple(query string) (ast.Statement, error) {
	stmt, _, err := p.parse(context.Background(), query, false, ast.ParserOptions{})
	return stmt, err
}

// Parse implements sql.Parser.
func (p *Parser) Parse(ctx *sql.Context, query string, multi bool) (ast.Statement, string, string, error) {
	return p.ParseWithOptions(ctx, query, ';', multi, sql.LoadSqlMode(ctx).ParserOptions())
}

// ParseWithOptions implements sql.Parser.
func (p *Parser) ParseWithOptions(ctx context.Context, query string, delimiter rune, multi bool, options ast.ParserOptions) (ast.Statement, string, string, error) {
	query = sql.RemoveSpaceAndDelimiter(query, delimiter)
	stmt, next, err := p.parse(ctx, query, multi, options)
	parsed, rest := query, ""
	if next != 0 && next < len(query) {
		parsed, rest = sql.RemoveSpaceAndDelimiter(query[:next], delimiter), query[next:]
	}
	ddl, ok := stmt.(*ast.DDL)
	if !ok {
		return stmt, parsed, rest, err
	}
	// The library lets a body run on into the delimiter, and then rejects it.
	ddl.SubStatementPositionEnd = min(ddl.SubStatementPositionEnd, len(parsed))
	if ddl.SubStatementPositionEnd > 0 && strings.Contains(parsed, "/*!") {
		// This text is stored, and a later dump wraps it in comments again.
		parsed = unwrap(parsed)
		stmt, _, err = p.parse(ctx, parsed, false, options)
	}
	return stmt, parsed, rest, err
}

// ParseOneWithOptions implements sql.Parser.
func (p *Parser) ParseOneWithOptions(ctx context.Context, query string, options ast.ParserOptions) (ast.Statement, int, error) {
	return p.parse(ctx, query, true, options)
}

// parse parses text, or under multi its first statement and says where the
// next begins.
func (p *Parser) parse(ctx context.Context, text string, multi bool, options ast.ParserOptions) (ast.Statement, int, error) {
	stmt, next, err := parseRespelled(ctx, text, multi, options)
	if err == nil {
		err = p.mendTree(ctx, stmt)
	}
	if err != nil {
		return nil, next, err
	}
	if mayNeedOtherOperators(text) {
		mendOperators(stmt)
	}
	return stmt, next, nil
}

// parseRespelled tries the text as it is, then respelled, then with names quoted.
func parseRespelled(ctx context.Context, text string, multi bool, options ast.ParserOptions) (stmt ast.Statement, next int, err error) {
	parses := func(text string) bool {
		if multi {
			stmt, next, err = ast.ParseOneWithOptions(ctx, text, options)
		} else {
			stmt, err = ast.ParseWithOptions(ctx, text, options)
		}
		return err == nil || errors.Is(err, ast.ErrEmpty)
	}
	if !misread(text) && parses(text) {
		return stmt, next, err
	}
	d := newDraft(text)
	if err := d.respell(); err != nil {
		return nil, 0, err
	}
	if failed := err != nil && len(d.spellings) == 0; failed || !parses(d.respelled()) {
		if failure := err; !d.quoteNames() || !parses(d.respelled()) {
			return nil, 0, failure
		}
	}
	if err == nil {
		d.restore(stmt)
	}
	return stmt, d.original(next), err
}

// restore makes stmt refer to the original text.
func (d *draft) restore(stmt ast.Statement) {
	if ddl, ok := stmt.(*ast.DDL); ok {
		ddl.SubStatementPositionStart = d.original(ddl.SubStatementPositionStart)
		ddl.SubStatementPositionEnd = d.original(ddl.SubStatementPositionEnd)
	}
	_ = ast.Walk(func(n ast.SQLNode) (bool, error) { // fails only if this function does
		if e, ok := n.(*ast.AliasedExpr); ok && e.InputExpression != "" {
			from, to := d.original(e.StartParsePos), min(d.original(e.EndParsePos), len(d.text))
			if _, literal := e.Expr.(*ast.SQLVal); !literal && from < to {
				e.InputExpression = strings.TrimSpace(d.text[from:to])
			}
		}
		return true, nil
	}, stmt)
}

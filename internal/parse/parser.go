// Package parse turns SQL text into vitess's syntax tree. It is the only parser
// of the server, the driver, the plug-in and the bare provider.
//
// vitess's grammar takes less than MySQL's, and its tokenizer reads some text
// differently. So a statement is first cut into tokens by package sqltext, and
// respelled where need be into text of equal meaning that vitess takes. A
// respelling never shows: column titles, error positions and the stored text of
// views and programs are those of the original.
//
// The order of the work is:
//
//  1. Cut the text into tokens, within the limits on length (scan.go).
//  2. Run the Tokens function of each [Pass], in order.
//  3. Have vitess parse the result, trying keywords as names where it stops (names.go).
//  4. Check the limit on depth (limits.go).
//  5. Run the Tree function of each Pass, in order.
//
// The passes are this package's, listed in basePasses, and then those that the
// engine and the catalog add through [With].
package parse

import (
	"cmp"
	"context"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/inclldb/incll/internal/sqltext"
)

// A Pass is one concern of the parser. Either function may be nil.
type Pass struct {
	// Tokens respells tokens. It may also set the Tree, for a statement that it
	// has read whole; the grammar is then skipped.
	Tokens func(*Statement) error
	// Tree changes the syntax tree.
	Tree func(*Statement) error
}

var basePasses = []Pass{
	{Tokens: alignTokens},
	{Tokens: statementRules.Apply},
	{Tokens: queryRules.Apply},
	{Tokens: definitionRules.Apply},
	{Tree: restorePositions},
	{Tree: replaceStandIns},
	{Tree: keepBackslashes},
}

// Parser implements sql.Parser. It is safe for concurrent use.
type Parser struct {
	grammar sql.Parser
	passes  []Pass
}

var _ sql.Parser = (*Parser)(nil)

// With returns a parser that runs passes after those that p runs. If p is not a
// Parser, it serves as the grammar: go-mysql-server's own, or a host's.
func With(p sql.Parser, passes ...Pass) *Parser {
	own, ok := p.(*Parser)
	if !ok {
		own = &Parser{p, basePasses}
	}
	return &Parser{own.grammar, slices.Concat(own.passes, passes)}
}

// Session is what a Parser asks of a session, if the session has it.
type Session interface {
	// NoBackslashEscapes says whether text is to be read under that sql_mode, for
	// which ast.ParserOptions has no room, and whether it is a stored program's.
	NoBackslashEscapes(ctx *sql.Context, text string) (on, stored bool)
}

// ParseSimple implements sql.Parser.
func (p *Parser) ParseSimple(text string) (ast.Statement, error) {
	tree, _, err := p.run(source{Context: context.Background()}, text)
	return tree, err
}

// Parse implements sql.Parser.
func (p *Parser) Parse(ctx *sql.Context, text string, multi bool) (ast.Statement, string, string, error) {
	return p.ParseWithOptions(ctx, text, ';', multi, sql.LoadSqlMode(ctx).ParserOptions())
}

// ParseOneWithOptions implements sql.Parser.
func (p *Parser) ParseOneWithOptions(ctx context.Context, text string, options ast.ParserOptions) (ast.Statement, int, error) {
	return p.run(newSource(ctx, text, true, options), text)
}

// ParseWithOptions implements sql.Parser.
func (p *Parser) ParseWithOptions(ctx context.Context, text string, delimiter rune, multi bool, options ast.ParserOptions) (tree ast.Statement, parsed, rest string, err error) {
	from := newSource(ctx, text, multi, options)
	text = sql.RemoveSpaceAndDelimiter(text, delimiter)
	tree, end, err := p.run(from, text)
	if err != nil && from.stored && from.Mode.NoBackslashEscapes {
		// The first release stored programs under this mode without obeying it.
		from.Mode.NoBackslashEscapes = false
		tree, end, err = p.run(from, text)
	}
	if end == 0 {
		return tree, text, "", err
	}
	parsed, rest = sql.RemoveSpaceAndDelimiter(text[:end], delimiter), text[end:]
	if ddl, ok := tree.(*ast.DDL); ok && ddl.SubStatementPositionEnd > 0 {
		// This text is stored, and a later dump wraps it in executable comments again.
		if plain := unwrapCode(parsed, from.Mode); plain != parsed {
			parsed, from.multi = plain, false
			tree, _, err = p.run(from, parsed)
		}
	}
	return tree, parsed, rest, err
}

// source says where a text comes from, and so how to read it.
type source struct {
	Context context.Context
	Mode    sqltext.Mode
	options ast.ParserOptions
	// multi lets the text go on after its first statement.
	multi, stored bool
}

func newSource(ctx context.Context, text string, multi bool, options ast.ParserOptions) source {
	from := source{Context: ctx, Mode: sqltext.Mode{ANSIQuotes: options.AnsiQuotes}, options: options, multi: multi}
	if ctx, ok := ctx.(*sql.Context); ok && ctx == nil {
		from.Context = context.Background()
	} else if ok {
		if session, ok := ctx.Session.(Session); ok {
			from.Mode.NoBackslashEscapes, from.stored = session.NoBackslashEscapes(ctx, text)
		}
	}
	return from
}

// SQLContext returns the context of the statement's session, or nil if it has none.
func (from source) SQLContext() *sql.Context {
	ctx, _ := from.Context.(*sql.Context)
	return ctx
}

// run parses the first statement of text, and returns where it ends, or 0 if that is not known.
func (p *Parser) run(from source, text string) (ast.Statement, int, error) {
	if err := checkStack(maxParseFrames); err != nil {
		return nil, 0, err
	}
	s, err := scan(from, text)
	if err != nil {
		return nil, 0, err
	}
	if s.empty() {
		return nil, s.end, ast.ErrEmpty
	}
	for _, pass := range p.passes {
		if pass.Tokens != nil && err == nil {
			err = cmp.Or(pass.Tokens(s), s.refusal)
		}
	}
	if s.Tree == nil && err == nil {
		err = s.parse(p.grammar)
	}
	if err == nil {
		err = s.checkDepth()
	}
	for _, pass := range p.passes {
		if pass.Tree != nil && err == nil {
			err = pass.Tree(s)
		}
	}
	if err != nil {
		return nil, 0, err
	}
	return s.Tree, s.end, nil
}

package engine

import (
	"maps"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"

	"github.com/inclldb/incll/catalog"
	"github.com/inclldb/incll/engine/internal/limits"
	"github.com/inclldb/incll/engine/internal/mend"
	"github.com/inclldb/incll/internal/parse"
)

// NewAnalyzer builds the analyzer for a go-mysql-server of your own that mounts
// [Engine.Provider]. It is the one that an Engine's own sessions use:
// [catalog.NewAnalyzer], which transactions and locks need, with incll's
// corrections of go-mysql-server's SQL and its limits on statements.
//
// The overrides of b hold, and the functions of its provider come before incll's.
// If b lacks a rule that incll changes, every statement fails with an error that names it.
func NewAnalyzer(b *analyzer.Builder) *analyzer.Analyzer { return assemble(b, nil) }

// assemble is the one place where the SQL layer is put together. An Engine adds
// the functions and the parser's passes that concern its own accounts.
func assemble(b *analyzer.Builder, ownFunctions map[string]sql.Function, ownPasses ...parse.Pass) *analyzer.Analyzer {
	mender, overrides := new(mend.Mender), b.Build().Overrides
	parser := parse.With(sql.GetParser(overrides), limits.Passes()...)
	parser = parse.With(parser, mender.Passes()...)
	overrides.Builder.Parser = parse.With(parser, ownPasses...)

	a := catalog.NewAnalyzer(b, overrides)
	mender.Install(a)
	limits.Install(a)

	functions := mend.Functions()
	limits.BoundFunctions(functions)
	maps.Copy(functions, ownFunctions)
	a.Catalog.DbProvider = addFunctions(a.Catalog.DbProvider, functions)
	return a
}

package catalog

import (
	"reflect"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"

	"github.com/inclldb/incll/internal/parse"
	"github.com/inclldb/incll/internal/rules"
	"github.com/inclldb/incll/internal/session"
)

// NewAnalyzer builds an analyzer with the hooks that a Provider's tables and
// sessions need. They leave other tables and sessions alone.
//
// If overrides is the zero value, those of b hold. A parser among them is not
// replaced: it is given each statement after incll has respelled what vitess's
// grammar lacks.
//
// If b lacks a rule that incll changes, every statement fails with an error that names it.
func NewAnalyzer(b *analyzer.Builder, overrides sql.EngineOverrides) *analyzer.Analyzer {
	given := b.Build().Overrides
	defer b.AddOverrides(given)
	if reflect.ValueOf(overrides).IsZero() {
		overrides = given
	}
	overrides.Builder.Parser = parse.With(sql.GetParser(overrides), session.Passes()...)
	a := b.AddOverrides(overrides).Build()
	session.Install(a)
	installStatistics(a)
	// go-mysql-server's rule for MIN and MAX knows only primary keys, and gives no row for an empty table.
	rules.Replace(a, "replaceAgg", useIndexOrder)
	return a
}

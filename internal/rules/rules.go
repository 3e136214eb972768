// Package rules changes the rules of one go-mysql-server analyzer. They can be
// told apart only by name, so a change whose rule is missing must not go unnoticed.
package rules

import (
	"fmt"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"
)

// Wrap puts what wrap makes of the named rule in its place. If a has no such
// rule, it could give wrong answers, so from then on it fails every statement.
func Wrap(a *analyzer.Analyzer, name string, wrap func(analyzer.RuleFunc) analyzer.RuleFunc) {
	found := false
	for _, batch := range a.Batches {
		if i := slices.IndexFunc(batch.Rules, func(r analyzer.Rule) bool { return r.Id.String() == name }); i >= 0 {
			batch.Rules = slices.Clone(batch.Rules) // every analyzer shares the original
			batch.Rules[i].Apply, found = wrap(batch.Rules[i].Apply), true
		}
	}
	if !found {
		a.Catalog.AuthHandler = broken{a.Catalog.AuthHandler, fmt.Errorf("incll needs go-mysql-server's analyzer rule %s, which this analyzer lacks", name)}
	}
}

// Replace puts rule in the place of the named one, as [Wrap] does.
func Replace(a *analyzer.Analyzer, name string, rule analyzer.RuleFunc) {
	Wrap(a, name, func(analyzer.RuleFunc) analyzer.RuleFunc { return rule })
}

// broken fails each statement before it is bound: the binder asks the
// authorization handler first, even for statements that skip the rules.
type broken struct {
	sql.AuthorizationHandler
	err error
}

func (b broken) NewQueryState(*sql.Context) sql.AuthorizationQueryState { return b }
func (b broken) Error() error                                           { return b.err }
func (broken) AuthorizationQueryStateImpl()                             {}

func (b broken) HandleAuth(*sql.Context, sql.AuthorizationQueryState, ast.AuthInformation) error {
	return b.err
}

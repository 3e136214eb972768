// Package mend corrects ordinary MySQL statements that go-mysql-server rejects
// or gets wrong. It works only through go-mysql-server's hooks and knows nothing
// of storage.
//
// The corrections act at five stages:
//   - respellings of text (respell.go);
//   - changes to the syntax tree (tree.go, operators.go, expression_index.go);
//   - functions that are missing or wrong, as they are bound (functions.go,
//     replacements.go, sum.go, like.go);
//   - rules of the analyzer that refuse too much or change the answer (rules.go,
//     planner.go, joins.go);
//   - executors and expressions that stand in for go-mysql-server's, put in place
//     as a plan is built (the other files).
package mend

import (
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/rowexec"

	"github.com/inclldb/incll/internal/parse"
)

// Mender holds the corrections of one analyzer. The zero value is ready.
type Mender struct {
	// These are set by Install.
	catalog sql.Catalog
	parser  sql.Parser
}

// Passes returns the corrections that the analyzer's parser must make.
func (m *Mender) Passes() []parse.Pass {
	return []parse.Pass{{Tokens: keepWildcardEscapes}, {Tokens: respellings.Apply}, {Tree: m.mendTree}}
}

// Install adds the rules and executors to a. An existing PriorityBuilder is asked first.
func (m *Mender) Install(a *analyzer.Analyzer) {
	m.catalog, m.parser = a.Catalog, a.Parser
	relax(a, "validateNoHiddenSystemColumns", exceptBodiesThatUpdate)
	relax(a, "validateGroupBy", withConstantsAsLiterals)
	mendPlanner(a)
	a.Batches = slices.Insert(a.Batches, 0, &analyzer.Batch{Desc: "mend", Iterations: 1, Rules: []analyzer.Rule{{Id: -1, Apply: shieldShowPattern}}})
	a.ExecBuilder.PriorityBuilder = builder{
		mender: m,
		first:  a.ExecBuilder.PriorityBuilder,
		whole:  a.ExecBuilder,
		stock:  rowexec.NewBuilder(nil, a.ExecBuilder.EngineOverrides),
	}
}

type builder struct {
	mender *Mender
	first  sql.NodeExecBuilder
	// whole consults this builder again; stock is go-mysql-server alone.
	whole, stock *rowexec.BaseBuilder
}

func (b builder) Build(ctx *sql.Context, n sql.Node, row sql.Row) (sql.RowIter, error) {
	if filter, ok := n.(*plan.Filter); ok { // which the first builder may run itself
		if err := collateIn(ctx, filter); err != nil {
			return nil, err
		}
	}
	if err := mendEvaluation(ctx, n); err != nil {
		return nil, err
	}
	if b.first != nil {
		if iter, err := b.first.Build(ctx, n, row); iter != nil || err != nil {
			return iter, err
		}
	}
	switch n := n.(type) {
	case *plan.CreateTable:
		return nil, hideIndexedExpressions(ctx, n)
	case *plan.Distinct:
		return b.distinct(ctx, n, row)
	case *plan.HashLookup:
		mendHashKeys(ctx, n)
	case *plan.SetOp:
		return b.setOperation(ctx, n, row)
	case *plan.Window:
		mendWindows(n)
	case *plan.GroupBy:
		return nil, collateCounts(ctx, n)
	case *plan.LoadData:
		if n.Local { // the engine presents a file of its own as local once it has allowed it
			return loadData(ctx, n)
		}
	case *plan.Limit, *plan.TopN:
		if counting := countFoundRows(n); counting != nil {
			return b.whole.Build(ctx, counting, row)
		}
	case counted:
		iter, err := b.whole.Build(ctx, n.Node, row)
		if err != nil {
			return nil, err
		}
		return &countingIter{RowIter: iter}, nil
	case *plan.ShowCreateTable:
		return b.showCreate(ctx, n, row)
	case *plan.ShowCreateTrigger, *plan.ShowCreateProcedure, *plan.ShowCreateEvent:
		return b.showProgram(ctx, n, row)
	case *plan.ShowColumns:
		return b.showColumns(ctx, n, row)
	case *plan.ShowIndexes:
		return b.showIndexes(ctx, n, row)
	}
	return nil, nil
}

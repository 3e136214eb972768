// Package mend corrects ordinary MySQL statements that go-mysql-server rejects
// or gets wrong. It works only through that library's hooks and knows nothing
// of storage.
//
// The mends act at five stages:
//   - respellings turn text into a form of equal meaning that the library's
//     parser accepts (respell*.go);
//   - changes to the syntax tree (tree.go, operators.go, expression_index.go);
//   - functions that are missing or wrong, as they are bound (functions.go,
//     replacements.go, sum.go, like.go);
//   - rules of the analyzer that refuse too much or change the answer (rules.go,
//     planner.go, joins.go);
//   - executors and expressions that stand in for the library's, put in place as
//     a plan is built (the other files).
//
// A respelling never shows: column names, and the stored text of views and
// routines, are those that the user wrote. The engine installs the mends.
package mend

import (
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/rowexec"
)

// Install adds the executors and functions to a, which was built with p as its
// parser. The priority builder that a already has keeps the first word.
func (p *Parser) Install(a *analyzer.Analyzer) {
	p.catalog = a.Catalog
	a.Catalog.RegisterFunction(sql.NewEmptyContext(), functions()...)
	relax(a, "validateNoHiddenSystemColumns", exceptBodiesThatUpdate)
	relax(a, "validateGroupBy", withConstantsAsLiterals)
	mendPlanner(a)
	a.Batches = slices.Insert(a.Batches, 0, &analyzer.Batch{Desc: "mend", Iterations: 1, Rules: []analyzer.Rule{{Id: -1, Apply: shieldShowPattern}}})
	a.ExecBuilder.PriorityBuilder = builder{
		parser: p,
		first:  a.ExecBuilder.PriorityBuilder,
		whole:  a.ExecBuilder,
		stock:  rowexec.NewBuilder(nil, a.ExecBuilder.EngineOverrides),
	}
}

type builder struct {
	parser *Parser
	first  sql.NodeExecBuilder
	// whole consults this builder again; stock is the library alone.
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

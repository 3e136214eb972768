package session

import (
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/rowexec"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/inclldb/incll/internal/parse"
)

// Install adds to an analyzer the hooks through which a Session learns where
// statements begin and end. Its parser must have the Passes. Both leave other
// kinds of session alone.
func Install(a *analyzer.Analyzer) {
	a.Catalog.AuthHandler = intentReader{a.Catalog.AuthHandler}
	a.ExecBuilder.PriorityBuilder = statementBuilder{a.ExecBuilder}
}

// execution is where in go-mysql-server's executor the session is.
type execution struct {
	// depth counts the scopes being built or iterated; scope is the innermost.
	depth int
	scope *scope
	// substatement announces a statement of a procedure called by a trigger.
	substatement bool
	// passOn sends the next node to go-mysql-server's builder.
	passOn bool
	// excuse is a condition that the scan about to start may test on its own.
	excuse sql.Expression
	// calls counts the procedures running outside any statement.
	calls int
	// lastFailure is the error that RESIGNAL raises again.
	lastFailure error
}

// statementBuilder sees every plan node before go-mysql-server builds it.
type statementBuilder struct{ base *rowexec.BaseBuilder }

func (b statementBuilder) Build(ctx *sql.Context, n sql.Node, row sql.Row) (sql.RowIter, error) {
	s, ok := ctx.Session.(*Session)
	switch {
	case !ok:
		return nil, nil
	case s.passOn:
		s.passOn = false
		return nil, nil
	case s.depth == 0:
		return b.buildStatement(ctx, s, n, row)
	case s.substatement || isBodyStatement(n) && !s.scope.owns(n) && !s.statement.defines:
		return b.buildSubstatement(ctx, s, n, row)
	}
	if filter, ok := n.(*plan.Filter); ok && s.unlocksRejects(filter) {
		return b.buildUnlockingFilter(ctx, s, filter, row)
	}
	return b.buildNode(ctx, s, n, row)
}

// buildNode builds a node that go-mysql-server cannot be left to, and returns nil for the others.
func (b statementBuilder) buildNode(ctx *sql.Context, s *Session, n sql.Node, row sql.Row) (sql.RowIter, error) {
	stock := b.stock(ctx, s, row)
	if rows, err := s.variables.BuildNode(ctx, n, stock); rows != nil || err != nil {
		return rows, err
	}
	return s.tables.BuildNode(ctx, n, stock)
}

// stock returns a Builder whose node passes these hooks by. Its children do not.
func (b statementBuilder) stock(ctx *sql.Context, s *Session, row sql.Row) Builder {
	return func(n sql.Node) (sql.RowIter, error) {
		s.passOn = true
		return b.base.Build(ctx, n, row)
	}
}

func (b statementBuilder) buildStatement(ctx *sql.Context, s *Session, n sql.Node, row sql.Row) (sql.RowIter, error) {
	st := &s.statement
	if st.phase == compiled {
		return nil, nil
	}
	if st.phase != planning {
		if err := s.beginStatement(planning); err != nil {
			return nil, err
		}
	}
	st.phase = running
	st.bindClauses()
	n = st.restoreDelete(n)

	if call, ok := n.(*plan.Call); ok && call.Procedure.ExternalProc == nil {
		return b.buildCall(ctx, s, call, row)
	}
	if handled, err := s.control(ctx, n); handled {
		if err := s.EndStatement(ctx, err); err != nil {
			return nil, err
		}
		if n.Schema(ctx) != nil {
			return sql.RowsToRowIter(sql.Row{types.NewOkResult(0)}), nil
		}
		return sql.RowsToRowIter(), nil
	}

	var err error
	effect := commitEffect(n)
	if _, drops := n.(*plan.DropTable); drops && st.plainDrop {
		effect = commitsAround
	}
	if effect != commitsNothing {
		err = s.Commit(ctx)
		st.defines, st.mark = effect == commitsAround, s.txn.Mark()
	} else {
		err = s.checkTableLocks(ctx, n)
	}
	it := &statementIter{s: s, scope: s.newScope(ctx, n), id: st.id}
	if err == nil {
		err = b.buildIn(ctx, it, n, row)
	}
	if err != nil {
		return nil, it.finish(ctx, err)
	}
	if s.calls > 0 && !it.scope.writes && n.IsReadOnly() {
		// A procedure's cursor stays open over later statements.
		rows, err := sql.RowIterToRows(ctx, it)
		if err != nil {
			return nil, err
		}
		return sql.RowsToRowIter(rows...), nil
	}
	return it, nil
}

// buildCall runs a procedure. CALL is not atomic: each statement of the body
// stands alone, in the caller's transaction or under autocommit.
func (b statementBuilder) buildCall(ctx *sql.Context, s *Session, call *plan.Call, row sql.Row) (sql.RowIter, error) {
	if err := s.EndStatement(ctx, nil); err != nil {
		return nil, err
	}
	s.calls++
	iter, err := b.stock(ctx, s, row)(call)
	s.calls--
	s.dropStatement()
	return iter, err
}

func (b statementBuilder) buildSubstatement(ctx *sql.Context, s *Session, n sql.Node, row sql.Row) (sql.RowIter, error) {
	if s.substatement {
		s.substatement = false
		s.statement.bindClauses()
	}
	n = s.statement.restoreDelete(n)
	if endsTransaction(n) {
		return nil, errCommitInTrigger()
	}
	it := &statementIter{s: s, scope: s.newScope(ctx, n)}
	if err := b.buildIn(ctx, it, n, row); err != nil {
		return nil, it.finish(ctx, err)
	}
	return it, nil
}

func (b statementBuilder) buildIn(ctx *sql.Context, it *statementIter, n sql.Node, row sql.Row) (err error) {
	defer it.leave(it.enter())
	s := it.s
	p := Plan{Root: n, Change: it.scope.change, Outermost: s.depth == 1, Defines: s.statement.defines}
	it.child, err = s.tables.BuildStatement(ctx, p, func(n sql.Node) (sql.RowIter, error) {
		if iter, err := b.buildNode(ctx, s, n, row); iter != nil || err != nil {
			return iter, err
		}
		return b.stock(ctx, s, row)(n)
	})
	return err
}

// restoreDelete undoes the analyzer's turning of a DELETE into a TRUNCATE,
// which could be neither rolled back nor hidden from snapshots.
func (st *statement) restoreDelete(n sql.Node) sql.Node {
	if truncate, ok := n.(*plan.Truncate); ok && !st.drops {
		return plan.NewDeleteFrom(truncate.Child, []sql.Node{truncate.Child}, false)
	}
	return n
}

// isBodyStatement reports whether n is a statement of a trigger's body, as
// opposed to a part of a query.
func isBodyStatement(n sql.Node) bool {
	switch n.(type) {
	case *plan.Set, *parse.Do, *plan.Into, *plan.TriggerBeginEndBlock, *plan.IfElseBlock, *plan.CaseStatement, *plan.Call:
		return true
	}
	return dataChange(n) != nil
}

func readsOrWritesRows(n sql.Node) bool {
	switch n.(type) {
	case *plan.ShowCreateTable, *plan.ShowColumns, *plan.ShowIndexes, *plan.DescribeQuery, *plan.PrepareQuery:
		return false
	}
	return true
}

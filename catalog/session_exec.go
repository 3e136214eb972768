package catalog

import (
	"io"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/rowexec"
	"github.com/dolthub/go-mysql-server/sql/types"
)

// NewAnalyzer builds an analyzer with the hooks through which a Session learns
// where statements begin and end and what they mean to lock. They leave other
// kinds of session alone. A parser in overrides is wrapped, not replaced.
func NewAnalyzer(b *analyzer.Builder, overrides sql.EngineOverrides) *analyzer.Analyzer {
	overrides.Builder.Parser = lockingParser{renameParser{sql.GetParser(overrides)}}
	a := b.AddOverrides(overrides).Build()
	a.Catalog.AuthHandler = intentReader{a.Catalog.AuthHandler}
	a.ExecBuilder.PriorityBuilder = statementBuilder{a.ExecBuilder}
	installStatistics(a)
	installIndexOrder(a)
	return a
}

// execution is where in go-mysql-server's executor the session is.
type execution struct {
	// depth counts the scopes being built or iterated; scope is the innermost.
	depth int
	scope *scope
	// substatement announces a statement of a procedure called by a trigger.
	substatement bool
	// passOn sends the next node to the library's builder.
	passOn bool
	// excuse is a condition that the scan about to start may test on its own.
	excuse sql.Expression
	// calls counts the procedures running outside any statement.
	calls int
	// lastFailure is the error that RESIGNAL raises again.
	lastFailure error
}

// statementBuilder sees every plan node before the library builds it.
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
	return s.buildNode(ctx, b.base, n, row)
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
	s.passOn = true
	iter, err := b.base.Build(ctx, call, row)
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
	it.child, err = it.s.buildPlan(ctx, b.base, n, row)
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
	case *plan.Set, *plan.Into, *plan.TriggerBeginEndBlock, *plan.IfElseBlock, *plan.CaseStatement, *plan.Call:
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

type commitKind uint8

const (
	commitsNothing commitKind = iota
	commitsFirst              // and then reads like a query
	commitsAround
)

// commitEffect says whether MySQL commits implicitly for n.
func commitEffect(n sql.Node) commitKind {
	switch n := n.(type) {
	case *plan.CreateTable:
		if n.Temporary() {
			return commitsNothing
		}
	case *plan.TableCopier:
		return commitEffect(n.Destination)
	case *plan.DropTable:
		if len(n.Tables) > 0 && !slices.ContainsFunc(n.Tables, func(t sql.Node) bool { return !isTemporaryNode(t) }) {
			return commitsNothing
		}
	case *plan.AnalyzeTable, *plan.UpdateHistogram, *plan.DropHistogram, *plan.FlushPrivileges:
		return commitsFirst
	case *plan.AlterAutoIncrement, *plan.AlterDefaultSet, *plan.AlterDefaultDrop, *plan.AlterTableCollation,
		*plan.AlterTableComment, *plan.AlterEvent, *plan.DropConstraint, *plan.RenameForeignKey, *plan.DropSchema,
		*plan.SingleDropView, *plan.CreateUser, *plan.AlterUser, *plan.RenameUser, *plan.DropUser, *plan.CreateRole,
		*plan.DropRole, *plan.Grant, *plan.GrantRole, *plan.GrantProxy, *plan.Revoke, *plan.RevokeRole, *plan.RevokeProxy:
		return commitsAround
	}
	if plan.IsDDLNode(n) {
		return commitsAround
	}
	return commitsNothing
}

func endsTransaction(n sql.Node) bool {
	switch n.(type) {
	case *plan.StartTransaction, *plan.Commit, *plan.Rollback, *plan.LockTables, *plan.UnlockTables, *transactionControl:
		return true
	}
	return commitEffect(n) != commitsNothing
}

// statementIter runs a plan in its scope and ends the statement with it,
// however the library's handler treats the iterator.
type statementIter struct {
	s     *Session
	child sql.RowIter
	scope scope
	// id is the statement's, or zero for a statement inside another.
	id               uint64
	complete, closed bool
}

var (
	_ sql.MutableRowIter = (*statementIter)(nil)
	_ sql.ValueRowIter   = (*statementIter)(nil)
)

// GetChildIter lets the library put its row counter under this iterator.
func (it *statementIter) GetChildIter() sql.RowIter { return it.child }

func (it *statementIter) WithChildIter(child sql.RowIter) sql.RowIter {
	it.child = child
	return it
}

func (it *statementIter) enter() (outer *scope) {
	s := it.s
	s.depth++
	outer, s.scope = s.scope, &it.scope
	return outer
}

func (it *statementIter) leave(outer *scope) {
	s := it.s
	s.depth--
	s.scope, s.substatement = outer, false
}

func (it *statementIter) Next(ctx *sql.Context) (sql.Row, error) {
	if it.closed {
		return nil, io.EOF
	}
	outer := it.enter()
	row, err := it.child.Next(ctx)
	it.leave(outer)
	if err != nil {
		return row, it.stop(ctx, err)
	}
	return row, nil
}

func (it *statementIter) IsValueRowIter(ctx *sql.Context) bool {
	child, ok := it.child.(sql.ValueRowIter)
	if !ok {
		return false
	}
	defer it.leave(it.enter())
	return child.IsValueRowIter(ctx)
}

func (it *statementIter) NextValueRow(ctx *sql.Context) (sql.ValueRow, error) {
	outer := it.enter()
	row, err := it.child.(sql.ValueRowIter).NextValueRow(ctx)
	it.leave(outer)
	if err != nil {
		return row, it.stop(ctx, err)
	}
	return row, nil
}

// stop handles an error from the plan. After a failure Close may never come.
func (it *statementIter) stop(ctx *sql.Context, err error) error {
	if _, ignored := err.(sql.IgnorableError); ignored {
		return err
	}
	if err == io.EOF {
		it.complete = true
		return err
	}
	return it.finish(ctx, err)
}

// Close ends the statement. One that writes first runs to its end, so that a
// caller who reads one row of RETURNING does not commit half of it.
func (it *statementIter) Close(ctx *sql.Context) error {
	if it.closed {
		return nil
	}
	if it.id != 0 && (it.scope.writes || it.s.statement.defines) {
		for !it.complete {
			if err := ctx.Err(); err != nil {
				return it.finish(ctx, err)
			}
			if _, err := it.Next(ctx); it.closed {
				return err
			}
		}
	}
	return it.finish(ctx, nil)
}

// finish closes the plan and ends the statement, whose outcome is err.
func (it *statementIter) finish(ctx *sql.Context, err error) error {
	it.closed = true
	if it.child != nil {
		outer := it.enter()
		closeErr := it.child.Close(ctx)
		it.leave(outer)
		if err == nil {
			err = closeErr
		}
	}
	switch s := it.s; {
	case it.id == s.statement.id:
		return s.EndStatement(ctx, err)
	case it.id == 0 && err != nil:
		s.txn.RollbackTo(it.scope.mark) // a handler may catch the error and go on
	}
	return err
}

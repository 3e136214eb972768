package session

import (
	"io"

	"github.com/dolthub/go-mysql-server/sql"
)

// statementIter runs a plan in its scope and ends the statement with it,
// however go-mysql-server's handler treats the iterator.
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

// GetChildIter lets go-mysql-server put its row counter under this iterator.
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

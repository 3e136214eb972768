package catalog

import (
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/rowexec"
)

// buildPlan has the library build a statement, with what the tables need around it.
func (s *Session) buildPlan(ctx *sql.Context, base *rowexec.BaseBuilder, n sql.Node, row sql.Row) (sql.RowIter, error) {
	if s.depth == 1 {
		s.rowState.reset()
		if s.retired != nil {
			s.retire(nil)
		}
	}
	build := func(n sql.Node) (sql.RowIter, error) {
		s.passOn = true
		return base.Build(ctx, n, row)
	}
	if _, copies := n.(*plan.TableCopier); s.depth > 1 || !copies && !s.statement.defines && !plan.IsDDLNode(n) {
		return build(n)
	}

	// DDL runs to its end here, inside one draft.
	var rows []sql.Row
	err := s.drafting(ctx, func() error {
		if err := s.prepareDDL(ctx, n); err != nil {
			return err
		}
		iter, err := build(n)
		if err != nil {
			return err
		}
		iter, _ = rowexec.AddAccumulatorIter(ctx, iter)
		rows, err = sql.RowIterToRows(ctx, iter)
		return err
	})
	if err != nil {
		return nil, clientError(err)
	}
	return sql.RowsToRowIter(rows...), nil
}

// prepareDDL does what cannot wait for the library to call the provider.
func (s *Session) prepareDDL(ctx *sql.Context, n sql.Node) error {
	// The library calls the provider for these under a mutex that every
	// statement needs, so the waiting for locks has to come first.
	switch n := n.(type) {
	case *plan.CreateDB:
		s.defaultCollation = n.Collation == sql.Collation_Unspecified
		_, err := s.AlterTable(ctx, LockName(n.DbName, ""))
		return err
	case *plan.CreateSchema:
		return s.prepareDDL(ctx, n.CreateDB)
	case *plan.DropSchema:
		return s.prepareDDL(ctx, n.DropDB)
	case *plan.DropDB:
		found, _ := n.Catalog.Database(ctx, n.DbName) // the statement itself reports a missing one
		if db, ours := ownDatabase(found); ours {
			return db.p.edit(ctx, func(d *draft) error {
				_, err := d.lockDatabase(ctx, n.DbName)
				return err
			})
		}
	}
	return nil
}

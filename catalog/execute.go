package catalog

import (
	"reflect"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/rowexec"

	"github.com/inclldb/incll/internal/session"
	"github.com/inclldb/incll/internal/sqlerr"
	"github.com/inclldb/incll/internal/sqltext"
	"github.com/inclldb/incll/internal/txn"
)

func (s *client) BuildStatement(ctx *sql.Context, p session.Plan, build session.Builder) (sql.RowIter, error) {
	if p.Outermost {
		s.resetRowState()
		if s.retired != nil {
			s.retire(nil)
		}
	}
	if p.Change != nil {
		defer func(outer []string) { s.compared = outer }(s.compared)
		s.prepareChange(ctx, p.Change)
	}
	n := p.Root
	if _, copies := n.(*plan.TableCopier); !p.Outermost || !copies && !p.Defines && !plan.IsDDLNode(n) {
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
		return nil, sqlerr.FromStorage(err)
	}
	return sql.RowsToRowIter(rows...), nil
}

func (s *client) BuildNode(ctx *sql.Context, n sql.Node, stock session.Builder) (sql.RowIter, error) {
	switch n := n.(type) {
	case *plan.ShowTableStatus:
		listing, err := stock(n)
		if err != nil {
			return nil, err
		}
		return amendTableStatus(ctx, n, listing)
	case *plan.RenameTable:
		return renameTables(ctx, n)
	}
	return nil, nil
}

// prepareDDL does what cannot wait for go-mysql-server to call the provider.
func (s *client) prepareDDL(ctx *sql.Context, n sql.Node) error {
	// go-mysql-server calls the provider for these under a mutex that every
	// statement needs, so the waiting for locks has to come first.
	switch n := n.(type) {
	case *plan.CreateDB:
		// The binder fills in go-mysql-server's own default, which is not MySQL's.
		s.defaultCollation = n.Collation == sql.Collation_Default && !hasWords(ctx, "COLLATE")
		_, err := s.AlterTable(ctx, session.LockName(n.DbName, ""))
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
	case *plan.DropTable:
		return lockDropped(ctx, n)
	case *plan.Block:
		// The other clauses of an ALTER TABLE know the table by its old name.
		clauses := n.Children()
		if at := slices.IndexFunc(clauses, isA[*plan.RenameTable]); at >= 0 {
			copy(clauses[at:], append(slices.Clone(clauses[at+1:]), clauses[at]))
		}
		for _, clause := range n.Children() {
			if err := s.prepareDDL(ctx, clause); err != nil {
				return err
			}
		}
	case *plan.CreateTable, *plan.CreateView, *plan.CreateTrigger, *plan.CreateProcedure:
	case *plan.TableCopier:
		return matchByName(ctx, n)
	case *plan.CreateCheck:
		return lockPlanned(ctx, n.Table)
	case *plan.AlterIndex:
		// An index on plain columns finds them by name, in whatever the table has become.
		if !slices.ContainsFunc(n.Columns, func(c sql.IndexColumn) bool { return c.Expression != nil }) {
			return nil
		}
		return lockPlanned(ctx, n.Table)
	case sql.SchemaTarget:
		for _, child := range n.(sql.Node).Children() {
			if err := lockPlanned(ctx, child); err != nil {
				return err
			}
		}
	}
	return nil
}

func handleOf(n sql.Node) (*handle, bool) {
	node, ok := n.(sql.TableNode)
	if !ok {
		return nil, false
	}
	h, ok := sql.GetUnderlyingTable(node.UnderlyingTable()).(*handle)
	return h, ok
}

// lockPlanned locks the table that a plan is about to change. DDL gives up its
// locks between planning and running, so another may have got in first.
func lockPlanned(ctx *sql.Context, n sql.Node) error {
	h, ours := handleOf(n)
	if !ours {
		return nil
	}
	return h.locked(ctx, func(_ *draft, t *definition) error {
		planned := h.def.Spec
		if !reflect.DeepEqual(planned.Columns, t.Spec.Columns) || !slices.Equal(planned.Primary.Parts, t.Spec.Primary.Parts) {
			return txn.ErrTreeTooNew
		}
		return nil
	})
}

// lockDropped locks the tables of a DROP TABLE, and under IF EXISTS takes out
// those that another has dropped since it was planned.
func lockDropped(ctx *sql.Context, n *plan.DropTable) error {
	var remaining []sql.Node
	for _, node := range n.Tables {
		if h, ours := handleOf(node); ours {
			err := h.locked(ctx, func(*draft, *definition) error { return nil })
			if n.IfExists() && sql.ErrTableNotFound.Is(err) {
				continue
			} else if err != nil {
				return err
			}
		}
		remaining = append(remaining, node)
	}
	n.Tables = remaining
	return nil
}

// hasWords reports whether the running statement has these keywords in a row.
// It serves where go-mysql-server's plan has lost a distinction.
func hasWords(ctx *sql.Context, words ...string) bool {
	matched := 0
	for t := range sqltext.Code(ctx.Query(), sqltext.ModeOf(sql.LoadSqlMode(ctx).String())) {
		if !t.Is(words[matched]) {
			matched = 0
		} else if matched++; matched == len(words) {
			return true
		}
	}
	return false
}

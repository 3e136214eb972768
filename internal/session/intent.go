package session

import (
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/transform"

	"github.com/inclldb/incll/internal/txn"
)

// A scope is a running statement, or one in a trigger's body, as its scans
// need to know it.
type scope struct {
	// mark is where its own writes begin. Its scans do not see them.
	mark txn.Mark
	// change is its INSERT, UPDATE or DELETE, if it is one.
	change sql.Node
	// targets names the tables whose scanned rows it updates or deletes.
	targets []string
	// writes is set if it, or the statement that fired it, changes rows.
	writes bool
	// overwrites is set for REPLACE and ON DUPLICATE KEY UPDATE.
	overwrites bool
}

func (s *Session) newScope(ctx *sql.Context, n sql.Node) scope {
	sc := scope{mark: s.txn.Mark(), change: dataChange(n), writes: s.scope != nil && s.scope.writes}
	switch dml := sc.change.(type) {
	case *plan.InsertInto:
		sc.writes, sc.overwrites = true, dml.IsReplace || dml.OnDupExprs.HasUpdates()
	case *plan.Update, *plan.DeleteFrom:
		sc.writes, sc.targets = true, WrittenTables(ctx, dml)
	}
	return sc
}

// owns reports whether n is the scope's own data change, met again on the way
// down through its AFTER triggers.
func (sc *scope) owns(n sql.Node) bool { return sc.change != nil && sc.change == dataChange(n) }

// dataChange returns the INSERT, UPDATE or DELETE that n is, under any AFTER
// triggers; or nil.
func dataChange(n sql.Node) sql.Node {
	switch n := n.(type) {
	case *plan.TriggerExecutor:
		return dataChange(n.Left())
	case *plan.InsertInto, *plan.Update, *plan.DeleteFrom:
		return n
	}
	return nil
}

// WrittenTables returns the names, in lower case, of the tables that n changes.
func WrittenTables(ctx *sql.Context, n sql.Node) (names []string) {
	var targets []sql.Node
	switch dml := dataChange(n).(type) {
	case *plan.InsertInto:
		targets = []sql.Node{dml.Destination}
	case *plan.DeleteFrom:
		targets = dml.GetDeleteTargets()
	case *plan.Update:
		transform.InspectWithOpaque(ctx, dml.Child, func(_ *sql.Context, n sql.Node) bool {
			if join, ok := n.(*plan.UpdateJoin); ok && targets == nil {
				for _, target := range join.UpdateTargets {
					targets = append(targets, target)
				}
			}
			return targets == nil
		})
		if targets == nil {
			targets = []sql.Node{dml.Child}
		}
	}
	for _, target := range targets {
		eachTableNode(ctx, target, func(table sql.TableNode) { names = append(names, strings.ToLower(table.Name())) })
	}
	return names
}

// eachTableNode visits the tables in a plan, leaving out those in triggers'
// bodies and subquery expressions.
func eachTableNode(ctx *sql.Context, n sql.Node, visit func(sql.TableNode)) {
	switch n := n.(type) {
	case *plan.TriggerExecutor:
		eachTableNode(ctx, n.Left(), visit)
		return
	case *plan.InsertInto:
		eachTableNode(ctx, n.Source, visit)
	case sql.TableNode:
		visit(n)
		return
	}
	for _, child := range n.Children() {
		eachTableNode(ctx, child, visit)
	}
}

// intent returns how the running statement locks what it reads from a table.
func (s *Session) intent(name string) (txn.Lock, txn.Wait) {
	sc := s.scope
	if sc == nil {
		return txn.Snapshot, txn.Block
	}
	if slices.Contains(sc.targets, tableOfLockName(name)) {
		return txn.ForUpdate, txn.Block
	}
	st := &s.statement
	var throughView *tableClause
	for i := range st.clauses {
		if c := &st.clauses[i]; c.name == name {
			return c.lock, c.wait
		} else if !c.isTable {
			throughView = c
		}
	}
	if throughView != nil {
		return throughView.lock, throughView.wait
	}
	if sc.writes && s.Txn().Isolation == txn.RepeatableRead {
		return txn.ForShare, txn.Block
	}
	return txn.Snapshot, txn.Block
}

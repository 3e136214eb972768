package session

import (
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/plan"
)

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

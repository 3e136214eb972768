package engine

import (
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/mysql_db"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/rowexec"
	"github.com/dolthub/go-mysql-server/sql/types"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/inclldb/incll/internal/parse"
)

// executor runs the plan nodes that concern the server rather than its tables.
// Being a hook of go-mysql-server, it also sees those inside stored programs.
type executor struct {
	e *Engine
	q *sqlEngine
	// first begins the statement and then sends the node here again.
	first sql.NodeExecBuilder
	stock *rowexec.BaseBuilder
}

func (x executor) Build(ctx *sql.Context, n sql.Node, row sql.Row) (rows sql.RowIter, err error) {
	if rows, err = x.first.Build(ctx, n, row); rows != nil || err != nil {
		return rows, err
	}
	switch n := n.(type) {
	case *plan.CreateUser, *plan.AlterUser, *plan.RenameUser, *plan.DropUser, *plan.CreateRole, *plan.DropRole,
		*plan.Grant, *plan.GrantRole, *plan.GrantProxy, *plan.Revoke, *plan.RevokeRole, *plan.RevokeProxy, *plan.FlushPrivileges:
		return okRows(x.q.accounts.Change(ctx, func() error { return x.changeAccounts(ctx, n, row) }))
	case *plan.Kill:
		return okRows(x.kill(ctx, n.ConnID, n.Kt == plan.KillType_Connection))
	case *plan.ShowStatus:
		return x.showStatus(ctx, n)
	case *plan.LoadData:
		return x.loadServerFile(ctx, n, row)
	case *plan.Into:
		return nil, x.confineOutput(ctx, n)
	}
	return nil, nil
}

func okRows(err error) (sql.RowIter, error) {
	if err != nil {
		return nil, err
	}
	return sql.RowsToRowIter(sql.Row{types.NewOkResult(0)}), nil
}

// runStock has go-mysql-server run a node to its end.
func (x executor) runStock(ctx *sql.Context, n sql.Node, row sql.Row) error {
	rows, err := x.stock.Build(ctx, n, row)
	if err == nil {
		_, err = sql.RowIterToRows(ctx, rows)
	}
	return err
}

func (x executor) changeAccounts(ctx *sql.Context, n sql.Node, row sql.Row) error {
	var toLock []mysql_db.UserPrimaryKey
	switch n := n.(type) {
	case *plan.AlterUser:
		// go-mysql-server lets a user alter namesakes at other hosts.
		me := ctx.Client()
		if key := accountKey(n.User.UserName); key.User == me.User && key.Host != me.Address && !x.q.accounts.Allows(ctx, sql.PrivilegeType_CreateUser) {
			return errNeedsPrivilege("CREATE USER")
		}
	case *plan.CreateUser:
		// go-mysql-server drops ACCOUNT LOCK.
		x.q.accounts.Edit(func(ed *mysql_db.Editor) {
			for _, u := range n.Users {
				if _, exists := ed.GetUser(accountKey(u.UserName)); n.Locked && !exists {
					toLock = append(toLock, accountKey(u.UserName))
				}
			}
		})
	}
	if err := x.runStock(ctx, n, row); err != nil {
		return err
	}
	x.q.accounts.Edit(func(ed *mysql_db.Editor) {
		for _, key := range toLock {
			if u, ok := ed.GetUser(key); ok {
				u.Locked = true
			}
		}
	})
	return nil
}

func accountKey(name plan.UserName) mysql_db.UserPrimaryKey {
	if name.Host == "" {
		name.Host = "%"
	}
	return mysql_db.UserPrimaryKey{User: name.Name, Host: name.Host}
}

// relaxPrivileges lets anybody list and kill connections, as MySQL does for a
// user's own. The process list and kill leave out those of others.
func relaxPrivileges(s *parse.Statement) error {
	switch stmt := s.Tree.(type) {
	case *ast.Kill:
		stmt.Auth = ast.AuthInformation{AuthType: ast.AuthType_IGNORE}
	case *ast.Show:
		if strings.EqualFold(stmt.Type, "processlist") {
			stmt.Auth = ast.AuthInformation{AuthType: ast.AuthType_IGNORE}
		}
	}
	return nil
}

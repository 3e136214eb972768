package parse

import (
	"crypto/rand"

	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/inclldb/incll/internal/sqltext"
)

// Syntax for which vitess's grammar has no equal is spelled as something that it
// does have, under a random name. That node is the stand-in. It is replaced as
// soon as the tree exists, so the name never leaves this package.

// A standIn changes the node that bears its name, and returns nil or another for its place.
type standIn func(ast.SQLNode) ast.SQLNode

// newStandIn returns the quoted name for a node of type T.
func newStandIn[T ast.SQLNode](s *Statement, replace func(T) ast.SQLNode) string {
	if s.standIns == nil {
		s.standIns = map[string]standIn{}
	}
	name := rand.Text()
	s.standIns[name] = func(n ast.SQLNode) ast.SQLNode {
		if n, ok := n.(T); ok {
			return replace(n)
		}
		return nil
	}
	return sqltext.QuoteName(name)
}

// callStandIn returns the start of a CALL that stands for another statement.
// The grammar takes a CALL wherever it takes any statement.
func callStandIn(s *Statement, statement ast.Injectable) string {
	return "CALL " + newStandIn(s, func(call *ast.Call) ast.SQLNode {
		return ast.InjectedStatement{Statement: statement, Children: call.Params, Auth: ast.AuthInformation{AuthType: ast.AuthType_IGNORE}}
	})
}

func replaceStandIns(s *Statement) error {
	if s.standIns == nil {
		return nil
	}
	s.ReplaceNodes(func(n ast.SQLNode) ast.SQLNode {
		if replace := s.standIns[standInName(n)]; replace != nil {
			return replace(n)
		}
		return nil
	})
	return nil
}

// standInName returns the name by which n would be known as a stand-in.
func standInName(n ast.SQLNode) string {
	if lock := lockOf(n); lock != nil && len(lock.Tables) > 0 {
		return lock.Tables[0].Name.String()
	}
	switch n := n.(type) {
	case *ast.Call:
		return n.ProcName.Name.String()
	case *ast.TableSpec:
		if len(n.Columns) > 0 {
			return n.Columns[0].Name.String()
		}
	case *ast.Select:
		if len(n.From) == 1 {
			if table, ok := n.From[0].(*ast.AliasedTableExpr); ok {
				return table.As.String()
			}
		}
	}
	return ""
}

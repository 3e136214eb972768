// Package limits keeps a running statement from harming its process. It bounds
// the strings that functions build, the geometries that bytes claim to hold, and
// the depth of calls. Package parse has the bounds on a statement's text.
package limits

import (
	"strconv"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/vitess/go/mysql"

	"github.com/inclldb/incll/internal/parse"
)

// MaxCastSize bounds the n of CAST(x AS BINARY(n)), which pads to n bytes.
const MaxCastSize = 64 << 20

var castRules = parse.NewRules(parse.Rule{Pattern: "BINARY ( number", Respell: func(s *parse.Statement, i int) {
	if n, err := strconv.ParseFloat(s.Token(i+2).Text, 64); err == nil && n > MaxCastSize {
		s.Refuse(mysql.NewSQLError(mysql.ERTooBigFieldLength, "42000", "Length too big for BINARY (max = %d)", MaxCastSize))
	}
}})

// Passes returns the checks that must come before a statement is planned.
func Passes() []parse.Pass {
	return []parse.Pass{{Tokens: castRules.Apply}, {Tree: checkDefaults}}
}

// Install has a check each node before its existing PriorityBuilder is asked.
func Install(a *analyzer.Analyzer) {
	a.ExecBuilder.PriorityBuilder = builder{a.ExecBuilder.PriorityBuilder}
}

type builder struct{ next sql.NodeExecBuilder }

func (b builder) Build(ctx *sql.Context, n sql.Node, row sql.Row) (sql.RowIter, error) {
	if _, calls := n.(*plan.Call); calls {
		if err := parse.CheckCall(); err != nil {
			return nil, err
		}
	}
	if err := checkGeometries(ctx, n); err != nil {
		return nil, err
	}
	return b.next.Build(ctx, n, row)
}

package mend

import (
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/hash"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/types"
)

// mendHashKeys makes equal keys of a hash join hash alike, in place. go-mysql-server
// loses the collation of texts of unlike types, and hashes each member of a
// compound key as it comes.
func mendHashKeys(ctx *sql.Context, n *plan.HashLookup) {
	left, compound := n.LeftProbeKey.(expression.Tuple)
	right, _ := n.RightEntryKey.(expression.Tuple)
	if !compound || len(left) != len(right) {
		if t := commonType(ctx, n.LeftProbeKey, n.RightEntryKey); folds(t) {
			n.CompareType = t
		}
		return
	}
	for i := range left {
		if t := commonType(ctx, left[i], right[i]); folds(t) || !left[i].Type(ctx).Equals(right[i].Type(ctx)) {
			left[i], right[i] = hashAs{left[i], t}, hashAs{right[i], t}
			n.CompareType = left.Type(ctx)
		}
	}
}

// commonType returns the type in which two values are compared.
func commonType(ctx *sql.Context, left, right sql.Expression) sql.Type {
	l, r := left.Type(ctx), right.Type(ctx)
	switch {
	case !types.IsTextOnly(l) || !types.IsTextOnly(r):
		return types.GetCompareType(l, r)
	case folds(l):
		return comparedAs(l).Type
	}
	return comparedAs(r).Type
}

// hashAs has the name of an expression, and as its value the hash of that one's in a type.
type hashAs struct {
	sql.Expression
	common sql.Type
}

func (hashAs) Type(*sql.Context) sql.Type { return types.Uint64 }

func (h hashAs) Eval(ctx *sql.Context, row sql.Row) (any, error) {
	value, err := h.Expression.Eval(ctx, row)
	if value == nil || err != nil {
		return nil, err
	}
	sum, _, err := hash.HashOfSimple(ctx, value, h.common)
	return sum, err
}

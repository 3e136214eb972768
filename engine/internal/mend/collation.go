package mend

import (
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/expression/function/aggregation"
	"github.com/dolthub/go-mysql-server/sql/hash"
	"github.com/dolthub/go-mysql-server/sql/iters"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/transform"
	"github.com/dolthub/go-mysql-server/sql/types"
)

// IN lists, DISTINCT and COUNT(DISTINCT) hash the bytes of text in go-mysql-server,
// so that 'a' and 'A' differ under any collation. These mends hash its weights.

// folds reports whether texts of type t can be equal though their bytes differ.
func folds(t sql.Type) bool {
	text, ok := t.(sql.StringType)
	return ok && !isExact(text.Collation())
}

func isExact(c sql.CollationID) bool {
	return c == sql.Collation_Unspecified || c == sql.Collation_binary || strings.HasSuffix(c.Name(), "_bin")
}

// collateIn mends the IN lists of a filter. It changes the node, which belongs
// to this execution, so that one built for each outer row is mended once.
func collateIn(ctx *sql.Context, n *plan.Filter) (err error) {
	n.Expression, _, err = transform.Expr(ctx, n.Expression, func(ctx *sql.Context, e sql.Expression) (sql.Expression, transform.TreeIdentity, error) {
		in, ok := e.(*expression.HashInTuple)
		if !ok {
			return e, transform.SameTree, nil
		}
		left, list := in.Left(), in.Right().(expression.Tuple)
		// A function's type does not tell the collation of its result.
		if collation, _ := sql.GetCoercibility(ctx, left); types.IsTextOnly(left.Type(ctx)) && !isExact(collation) {
			if set := newCollatedIn(ctx, in, collation); set != nil {
				return set, transform.NewTree, nil
			}
		} else if !slices.ContainsFunc(rowTypes(left.Type(ctx)), hashesWrongly) {
			return e, transform.SameTree, nil
		}
		return anyEqual(left, list), transform.NewTree, nil
	})
	return err
}

func rowTypes(t sql.Type) []sql.Type {
	if row, ok := t.(types.TupleType); ok {
		return row
	}
	return []sql.Type{t}
}

func hashesWrongly(t sql.Type) bool {
	return folds(t) || types.IsTimespan(t) || types.IsDecimal(t)
}

// anyEqual spells an IN list as the comparisons that define it, in a balanced tree.
func anyEqual(left sql.Expression, list []sql.Expression) sql.Expression {
	if half := len(list) / 2; half > 0 {
		return expression.NewOr(anyEqual(left, list[:half]), anyEqual(left, list[half:]))
	}
	parts, isRow := left.(expression.Tuple)
	values, _ := list[0].(expression.Tuple)
	if !isRow || len(values) != len(parts) {
		return expression.NewEquals(left, list[0])
	}
	equal := make([]sql.Expression, len(parts))
	for i := range parts {
		equal[i] = expression.NewEquals(parts[i], values[i])
	}
	return expression.JoinAnd(equal...)
}

// collatedIn is text IN a list of texts.
type collatedIn struct {
	*expression.HashInTuple
	collation sql.CollationID
	weights   map[string]bool
	// otherwise is the result for a value not in the list: NULL if that has one.
	otherwise any
}

// newCollatedIn returns nil if the list holds anything but text and NULL.
func newCollatedIn(ctx *sql.Context, in *expression.HashInTuple, collation sql.CollationID) *collatedIn {
	set := &collatedIn{in, collation, map[string]bool{}, false}
	for _, e := range in.Right().Children() {
		value, err := e.Eval(ctx, nil)
		if value == nil && err == nil {
			set.otherwise = nil
			continue
		}
		text, ok := value.(string)
		var weights strings.Builder
		if !ok || collation.WriteWeightString(&weights, text) != nil {
			return nil
		}
		set.weights[weights.String()] = true
	}
	return set
}

func (in *collatedIn) Eval(ctx *sql.Context, row sql.Row) (any, error) {
	value, err := in.Left().Eval(ctx, row)
	if value == nil || err != nil {
		return nil, err
	}
	text, _, err := types.ConvertToCollatedString(ctx, value, in.Left().Type(ctx))
	if err != nil {
		return nil, err
	}
	var weights strings.Builder
	if err := in.collation.WriteWeightString(&weights, text); err != nil || in.weights[weights.String()] {
		return true, err
	}
	return in.otherwise, nil
}

// distinct returns nil if go-mysql-server's DISTINCT is right.
func (b builder) distinct(ctx *sql.Context, n *plan.Distinct, row sql.Row) (sql.RowIter, error) {
	schema := n.Child.Schema(ctx)
	if !slices.ContainsFunc(schema, func(c *sql.Column) bool { return folds(c.Type) }) {
		return nil, nil
	}
	child, err := b.whole.Build(ctx, n.Child, row)
	if err != nil {
		return nil, err
	}
	return iters.NewDistinctIter(ctx, child, rowHasher(schema)), nil
}

type rowHasher sql.Schema

// HashOf leaves out the outer row that a subquery's rows start with.
func (h rowHasher) HashOf(ctx *sql.Context, row sql.Row) (uint64, error) {
	return hash.HashOf(ctx, sql.Schema(h), row[max(0, len(row)-len(h)):])
}

// collateCounts mends each COUNT(DISTINCT) of a grouping, in place.
func collateCounts(ctx *sql.Context, n *plan.GroupBy) (err error) {
	for i, e := range n.SelectDeps {
		if _, ok := e.(*aggregation.CountDistinct); !ok {
			continue
		}
		counted := slices.Clone(e.Children())
		for j, c := range counted {
			if _, star := c.(*expression.Star); star {
				continue
			}
			if folds(c.Type(ctx)) {
				counted[j] = hashAs{c, c.Type(ctx)}
			}
		}
		if n.SelectDeps[i], err = e.WithChildren(ctx, counted...); err != nil {
			return err
		}
	}
	return nil
}

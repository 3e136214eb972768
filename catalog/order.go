package catalog

import (
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/expression/function/aggregation"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/transform"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/inclldb/incll/internal/schema"
)

// useIndexOrder answers MIN and MAX from the end of an index. It also drops the
// sorts that go-mysql-server keeps although an index makes them needless: those by
// the columns after the ones that the query fixes, up to the primary key's.
func useIndexOrder(ctx *sql.Context, _ *analyzer.Analyzer, root sql.Node, _ *plan.Scope, _ analyzer.RuleSelector, _ *sql.QueryFlags) (sql.Node, transform.TreeIdentity, error) {
	return transform.Node(ctx, root, func(ctx *sql.Context, n sql.Node) (sql.Node, transform.TreeIdentity, error) {
		var better sql.Node
		var err error
		switch n := n.(type) {
		case *plan.GroupBy:
			better, err = extremeFromIndex(ctx, n)
		case *plan.Sort:
			if o, ok := orderOf(n.SortConditions); ok {
				better, err = o.apply(ctx, n.Child, false)
			}
		}
		if better == nil || err != nil {
			return n, transform.SameTree, err
		}
		return better, transform.NewTree, nil
	})
}

func extremeFromIndex(ctx *sql.Context, n *plan.GroupBy) (sql.Node, error) {
	if len(n.GroupByExprs) > 0 || len(n.SelectDeps) != 1 {
		return nil, nil
	}
	_, isMin := n.SelectDeps[0].(*aggregation.Min)
	_, isMax := n.SelectDeps[0].(*aggregation.Max)
	if !isMin && !isMax {
		return nil, nil
	}
	field, ok := n.SelectDeps[0].Children()[0].(*expression.GetField)
	if !ok {
		return nil, nil
	}
	source, err := order{fields: []*expression.GetField{field}, reverse: isMax, extreme: true}.apply(ctx, n.Child, false)
	if source == nil || err != nil {
		return nil, err
	}
	if field.IsNullable(ctx) {
		source = plan.NewFilter(ctx, expression.NewNot(expression.NewIsNull(field)), source)
	}
	return n.WithChildren(ctx, plan.NewLimit(expression.NewLiteral(int64(1), types.Int64), source))
}

// order is by columns of one table, all in one direction.
type order struct {
	fields  []*expression.GetField
	reverse bool
	// extreme is set if only the first row that is not NULL matters.
	extreme bool
}

func orderOf(conditions sql.SortConditions) (o order, ok bool) {
	for i, c := range conditions {
		field, isField := c.Expr.(*expression.GetField)
		reverse := c.Order == sql.Descending
		if !isField || c.NullOrdering != sql.NullsFirst || i > 0 && (reverse != o.reverse || field.TableId() != o.fields[0].TableId()) {
			return o, false
		}
		o.fields, o.reverse = append(o.fields, field), reverse
	}
	return o, len(o.fields) > 0
}

// apply returns n with its rows in this order, or nil if no index can do that.
// aliased says that an alias above n has been found to be the fields' table.
func (o order) apply(ctx *sql.Context, n sql.Node, aliased bool) (sql.Node, error) {
	if named, ok := n.(plan.TableIdNode); ok && !aliased && (named.Id() == 0 || named.Id() != o.fields[0].TableId()) {
		return nil, nil
	}
	switch n := n.(type) {
	case *plan.Filter, *plan.Project, *plan.TableAlias:
		child, err := o.apply(ctx, n.Children()[0], aliased || isA[*plan.TableAlias](n))
		if child == nil || err != nil {
			return nil, err
		}
		return n.WithChildren(ctx, child)
	case *plan.IndexedTableAccess:
		if !n.IsStatic() {
			return nil, nil
		}
		lookup := plan.GetIndexLookup(n)
		ix, ours := lookup.Index.(*indexHandle)
		ranges, _ := lookup.Ranges.(sql.MySQLRangeCollection)
		if !ours || lookup.IsReverse || !o.follows(ctx, ix, ranges) {
			return nil, nil
		}
		lookup.IsReverse = o.reverse
		return plan.NewStaticIndexedAccessForTableNode(ctx, n.TableNode, lookup)
	case *plan.ResolvedTable:
		h, ours := handleOf(n)
		for i := 0; ours && o.extreme && i < len(h.def.indexes); i++ {
			if ix := h.def.indexes[i].(*indexHandle); o.follows(ctx, ix, nil) {
				lookup, err := sql.NewMySQLIndexBuilder(ctx, ix).IsNotNull(ctx, strings.ToLower(ix.names[0])).Build(ctx)
				if err != nil {
					return nil, err
				}
				lookup.IsReverse = o.reverse
				return plan.NewStaticIndexedAccessForTableNode(ctx, n, lookup)
			}
		}
	}
	return nil, nil
}

// follows reports whether the rows that ix finds in these ranges come in this order.
func (o order) follows(ctx *sql.Context, ix *indexHandle, ranges []sql.MySQLRange) bool {
	if !ix.Reversible(ctx) {
		return false
	}
	columns := ix.stored.Columns
	if slices.ContainsFunc(ix.table.Spec.Primary.Parts, func(p schema.Part) bool { return p.Prefix > 0 }) {
		columns = columns[:len(ix.spec.Parts)]
	}
	fields := o.fields
	for i := 0; i < len(columns) && len(fields) > 0; i++ {
		if ix.table.Spec.ColumnAt(fields[0].Name()) == columns[i] {
			fields = fields[1:]
		} else if len(ranges) != 1 || i >= len(ranges[0]) || !fixes(ctx, ranges[0][i]) {
			return false
		}
	}
	return len(fields) == 0
}

// fixes reports whether r admits a single value.
func fixes(ctx *sql.Context, r sql.MySQLRangeColumnExpr) bool {
	low, fromValue := r.LowerBound.(sql.Below)
	high, toValue := r.UpperBound.(sql.Above)
	if !fromValue || !toValue {
		return r.Type() == sql.RangeType_EqualNull
	}
	difference, err := r.Typ.Compare(ctx, low.Key, high.Key)
	return difference == 0 && err == nil
}

package guard

import (
	"encoding/binary"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/transform"
	"github.com/dolthub/go-mysql-server/sql/types"
)

// claimedGeometrySize returns the largest size that a part of a geometry in WKB
// claims for itself. The library allocates by those counts before it looks
// whether the bytes are there.
func claimedGeometrySize(wkb []byte) (claimed float64) {
	const point, line, polygon, pointSize = 1, 2, 3, 16
	var order binary.ByteOrder
	take := func(n int) []byte {
		taken := wkb[:min(n, len(wkb))]
		wkb = wkb[len(taken):]
		return taken
	}
	number := func() int {
		if b := take(4); len(b) == 4 {
			return int(order.Uint32(b))
		}
		return 0
	}
	count := func() int {
		n := number()
		claimed = max(claimed, float64(n)*pointSize)
		return n
	}
	// The members of a collection follow it, each with a header of its own.
	for len(wkb) > 0 {
		if order = binary.LittleEndian; take(1)[0] == 0 {
			order = binary.BigEndian
		}
		switch number() {
		case point:
			take(pointSize)
		case line:
			take(count() * pointSize)
		case polygon:
			for rings := count(); rings > 0 && len(wkb) > 0; rings-- {
				take(count() * pointSize)
			}
		default:
			count()
		}
	}
	return claimed
}

// StoredGeometries makes a node that is about to run check the raw bytes that it
// stores into geometry columns. It changes the node, which belongs to this execution.
func StoredGeometries(ctx *sql.Context, n sql.Node) {
	switch n := n.(type) {
	case *plan.InsertInto:
		checkAssignments(ctx, n.OnDupExprs.AllExpressions())
		checkNewRows(ctx, n)
	case *plan.UpdateSource:
		checkAssignments(ctx, n.UpdateExprs.AllExpressions())
	case *plan.Set:
		checkAssignments(ctx, n.Exprs)
	}
}

func checkAssignments(ctx *sql.Context, list []sql.Expression) {
	for _, e := range list {
		if set, ok := e.(*expression.SetField); ok {
			if column, ok := set.LeftChild.(*expression.GetField); ok {
				set.RightChild = checked(set.RightChild, column.Type(ctx))
			}
		}
	}
}

// checkNewRows changes the projection that puts an insert's values in the order
// of the table's columns.
func checkNewRows(ctx *sql.Context, n *plan.InsertInto) {
	columns, found := n.Destination.Schema(ctx), false
	transform.Inspect(n.Source, func(source sql.Node) bool {
		if p, ok := source.(*plan.Project); ok && !found && len(p.Projections) == len(columns) {
			for i, column := range columns {
				p.Projections[i] = checked(p.Projections[i], column.Type)
			}
			found = true
		}
		return !found
	})
}

func checked(e sql.Expression, to sql.Type) sql.Expression {
	if _, done := e.(rawGeometry); done || !types.IsGeometry(to) {
		return e
	}
	if _, isDefault := e.(*sql.ColumnDefaultValue); isDefault {
		return e // the library evaluates defaults by their type, after the other values
	}
	return rawGeometry{e}
}

// rawGeometry refuses an SRID and WKB that claim more than their own size.
type rawGeometry struct{ sql.Expression }

func (g rawGeometry) Eval(ctx *sql.Context, row sql.Row) (any, error) {
	const sridSize = 4
	v, err := g.Expression.Eval(ctx, row)
	var raw []byte
	switch v := v.(type) {
	case []byte:
		raw = v
	case string:
		raw = []byte(v)
	}
	// A member of a collection is counted as a point, and may be half that size.
	if len(raw) > sridSize && claimedGeometrySize(raw[sridSize:]) > float64(2*len(raw)) {
		return nil, sql.ErrSpatialTypeConversion.New()
	}
	return v, err
}

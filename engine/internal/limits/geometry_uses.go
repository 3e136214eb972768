package limits

import (
	"encoding/hex"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/transform"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/dolthub/vitess/go/mysql"
	"github.com/dolthub/vitess/go/sqltypes"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/inclldb/incll/internal/parse"
)

// go-mysql-server decodes any bytes that it needs as a geometry, by the counts that
// they claim, and an allocation that fails ends the process. So each way from
// bytes to a geometry either checks the counts or is refused.

var (
	errRawGeometry    = mysql.NewSQLError(mysql.ERNotSupportedYet, "42000", "A string cannot stand for a geometry here; use ST_GeomFromWKB")
	errForgedGeometry = mysql.NewSQLError(1416, "22003", "The bytes of a geometry claim more parts than they hold")
)

func isGeometry(t sql.Type) bool { return t != nil && t.Type() == sqltypes.Geometry }

// mixes reports whether a value of type from would be decoded as a geometry.
func mixes(to, from sql.Type) bool { return isGeometry(to) && !isGeometry(from) && from != types.Null }

// checkGeometries guards a node that is about to run. It changes the node, which
// belongs to this execution.
func checkGeometries(ctx *sql.Context, n sql.Node) error {
	refused := false
	switch n := n.(type) {
	case *plan.InsertInto:
		checkAssignments(ctx, n.OnDupExprs.AllExpressions())
		checkNewRows(ctx, n)
	case *plan.UpdateSource:
		checkAssignments(ctx, n.UpdateExprs.AllExpressions())
	case *plan.Set:
		checkAssignments(ctx, n.Exprs)
	case *plan.Call:
		for i, p := range n.Procedure.Params {
			if i < len(n.Params) && p.Direction != plan.ProcedureParamDirection_Out && isGeometry(p.Type) {
				if _, err := (rawGeometry{n.Params[i]}).Eval(ctx, nil); err == errForgedGeometry {
					return err
				}
			}
		}
	case *plan.RecursiveCte:
		right := n.Right().Schema(ctx)
		for i, c := range n.Left().Schema(ctx) {
			refused = refused || i < len(right) && mixes(c.Type, right[i].Type)
		}
	case *plan.CreateTable:
		refused = slices.ContainsFunc(n.TargetSchema(), func(c *sql.Column) bool { return computesRaw(ctx, c) })
	case *plan.AddColumn:
		refused = computesRaw(ctx, n.Column())
	case *plan.ModifyColumn:
		refused = computesRaw(ctx, n.NewColumn()) || mixes(n.NewColumn().Type, typeOf(n.TargetSchema(), n.Column()))
	case *plan.AlterDefaultSet:
		refused = computesRaw(ctx, &sql.Column{Type: typeOf(n.TargetSchema(), n.ColumnName), Default: n.Default})
	}
	if refused {
		return errRawGeometry
	}
	return nil
}

func typeOf(columns sql.Schema, name string) sql.Type {
	if i := columns.IndexOfColName(name); i >= 0 {
		return columns[i].Type
	}
	return types.Null
}

func computesRaw(ctx *sql.Context, c *sql.Column) bool {
	return slices.ContainsFunc([]*sql.ColumnDefaultValue{c.Default, c.Generated}, func(v *sql.ColumnDefaultValue) bool {
		return isGeometry(c.Type) && v != nil && v.Resolved() && mixes(c.Type, v.Expr.Type(ctx))
	})
}

// checkDefaults comes before planning, which converts a literal default.
func checkDefaults(s *parse.Statement) (err error) {
	check := func(e ast.Expr) {
		v, ok := e.(*ast.SQLVal)
		if !ok {
			return
		}
		raw := v.Val
		if v.Type == ast.HexVal || v.Type == ast.HexNum {
			raw, _ = hex.DecodeString(strings.TrimPrefix(strings.ToLower(string(raw)), "0x")) // the binder reports bad digits
		}
		if _, _, kind, bad := types.DeserializeEWKBHeader(raw); bad == nil && kind <= types.WKBGeomCollID && kind > types.WKBPointID && isForged(raw) {
			err = errForgedGeometry
		}
	}
	switch s.Tree.(type) {
	case *ast.DDL, *ast.AlterTable:
		parse.Each(s.Tree, check)
	}
	return err
}

// unmixed refuses a call that would give one of its strings the type of its geometries.
func unmixed(stock sql.Function) sql.Function {
	return sql.FunctionN{Name: stock.FunctionName(), Fn: func(ctx *sql.Context, args ...sql.Expression) (sql.Expression, error) {
		has := func(is func(sql.Type) bool) bool {
			return slices.ContainsFunc(args, func(e sql.Expression) bool { return is(e.Type(ctx)) })
		}
		call, err := stock.NewInstance(ctx, args)
		if err == nil && has(isGeometry) && has(types.IsText) {
			err = errRawGeometry // with the call: the binder of window functions looks at that first
		}
		return call, err
	}}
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
	if _, done := e.(rawGeometry); done || !isGeometry(to) {
		return e
	}
	if _, isDefault := e.(*sql.ColumnDefaultValue); isDefault {
		return e // go-mysql-server evaluates defaults by their type, after the other values
	}
	return rawGeometry{e}
}

// rawGeometry refuses an SRID and WKB that claim more than their own size.
type rawGeometry struct{ sql.Expression }

func (g rawGeometry) Children() []sql.Expression { return nil }

func (g rawGeometry) Eval(ctx *sql.Context, row sql.Row) (any, error) {
	v, err := g.Expression.Eval(ctx, row)
	raw, _ := v.([]byte)
	if text, ok := v.(string); ok {
		raw = []byte(text)
	}
	if isForged(raw) {
		return nil, errForgedGeometry
	}
	return v, err
}

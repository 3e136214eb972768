package limits

import (
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/expression/function"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/inclldb/incll/internal/sysvar"
)

// growers gives, for each function whose result can dwarf its arguments, the
// size that the result will have.
var growers = map[string]func(a arguments) float64{
	"repeat": func(a arguments) float64 { return float64(len(a.text(0))) * a.number(1) },
	"space":  func(a arguments) float64 { return a.number(0) },
	"lpad":   func(a arguments) float64 { return a.number(1) },
	"rpad":   func(a arguments) float64 { return a.number(1) },
	"replace": func(a arguments) float64 {
		text, from := a.text(0), a.text(1)
		if from == "" {
			return 0
		}
		return float64(len(text)) + float64(strings.Count(text, from))*float64(len(a.text(2))-len(from))
	},
}

// arguments converts leniently: the function itself reports a bad one.
type arguments struct {
	ctx    *sql.Context
	values []any
}

func (a arguments) text(i int) string {
	switch v := a.values[i].(type) {
	case string:
		return v
	case []byte:
		return string(v)
	}
	v, _, _ := types.LongText.Convert(a.ctx, a.values[i])
	s, _ := v.(string)
	return s
}

func (a arguments) number(i int) float64 {
	v, _, _ := types.Float64.Convert(a.ctx, a.values[i])
	f, _ := v.(float64)
	return f
}

// BoundFunctions puts in functions a stand-in for each that can take any amount of
// memory, whether it is there already or go-mysql-server's. As in MySQL, a result
// beyond max_allowed_packet is NULL with a warning.
func BoundFunctions(functions map[string]sql.Function) {
	for _, stock := range function.BuiltIns {
		name := stock.FunctionName()
		if replaced, ok := functions[name]; ok {
			stock = replaced
		}
		size := growers[name]
		if strings.HasSuffix(name, "fromwkb") {
			size = func(a arguments) float64 { return claimedGeometrySize([]byte(a.text(0))) }
		}
		if name == "coalesce" || name == "lag" || name == "lead" {
			functions[name] = unmixed(stock)
		}
		if size != nil {
			functions[name] = sql.FunctionN{Name: name, Fn: func(ctx *sql.Context, args ...sql.Expression) (sql.Expression, error) {
				call, err := stock.NewInstance(ctx, args)
				if err != nil {
					return nil, err
				}
				return &boundedCall{call.(sql.FunctionExpression), size}, nil
			}}
		}
	}
}

type boundedCall struct {
	sql.FunctionExpression
	size func(arguments) float64
}

func (c *boundedCall) CollationCoercibility(ctx *sql.Context) (sql.CollationID, byte) {
	return sql.GetCoercibility(ctx, c.FunctionExpression)
}

func (c *boundedCall) WithChildren(ctx *sql.Context, children ...sql.Expression) (sql.Expression, error) {
	call, err := c.FunctionExpression.WithChildren(ctx, children...)
	if err != nil {
		return nil, err
	}
	return &boundedCall{call.(sql.FunctionExpression), c.size}, nil
}

// Eval evaluates each argument once, and gives the function the values.
func (c *boundedCall) Eval(ctx *sql.Context, row sql.Row) (any, error) {
	children := c.Children()
	values, literals := make([]any, len(children)), make([]sql.Expression, len(children))
	for i, child := range children {
		var err error
		if values[i], err = child.Eval(ctx, row); err != nil {
			return nil, err
		}
		literals[i] = expression.NewLiteral(values[i], child.Type(ctx))
	}
	if limit, _ := types.CoalesceInt(sysvar.Global(ctx, "max_allowed_packet")); c.size(arguments{ctx, values}) > float64(limit) {
		ctx.Warn(1301, "Result of %s() was larger than max_allowed_packet (%d) - truncated", c.FunctionName(), limit)
		return nil, nil
	}
	call, err := c.FunctionExpression.WithChildren(ctx, literals...)
	if err != nil {
		return nil, err
	}
	return call.Eval(ctx, row)
}

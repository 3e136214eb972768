package mend

import (
	"math"
	"math/big"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/dolthub/vitess/go/mysql"
)

func isPlainInteger(ctx *sql.Context, e sql.Expression) bool {
	_, ok := e.Type(ctx).(types.NumberTypeImpl_)
	return ok && types.IsInteger(e.Type(ctx))
}

// checkedArithmetic is +, - or * of integers. go-mysql-server's wraps around.
type checkedArithmetic struct{ *expression.Arithmetic }

func (a checkedArithmetic) Eval(ctx *sql.Context, row sql.Row) (any, error) {
	left, err := a.LeftChild.Eval(ctx, row)
	if err != nil {
		return nil, err
	}
	right, err := a.RightChild.Eval(ctx, row)
	if left == nil || right == nil || err != nil {
		return nil, err
	}
	unsigned := types.IsUnsigned(a.Type(ctx))
	x, xSmall := smallInteger(left)
	y, ySmall := smallInteger(right)
	if xSmall && ySmall && !unsigned && max(x, y) <= math.MaxInt32 && min(x, y) >= math.MinInt32 {
		switch a.Op {
		case "+":
			return x + y, nil
		case "-":
			return x - y, nil
		}
		return x * y, nil
	}

	var result, operand big.Int
	if !setInteger(&result, left) || !setInteger(&operand, right) { // a value may belie its type
		l, r := expression.NewLiteral(left, a.LeftChild.Type(ctx)), expression.NewLiteral(right, a.RightChild.Type(ctx))
		return expression.NewArithmetic(l, r, a.Op).Eval(ctx, nil)
	}
	switch a.Op {
	case "+":
		result.Add(&result, &operand)
	case "-":
		result.Sub(&result, &operand)
	default:
		result.Mul(&result, &operand)
	}
	switch {
	case unsigned && result.IsUint64():
		return result.Uint64(), nil
	case !unsigned && result.IsInt64():
		return result.Int64(), nil
	}
	return nil, mysql.NewSQLError(mysql.ERDataOutOfRange, "22003", "%s value is out of range in '%s'", a.Type(ctx), a)
}

func setInteger(to *big.Int, value any) bool {
	if n, ok := value.(uint64); ok {
		to.SetUint64(n)
		return true
	}
	n, ok := smallInteger(value)
	to.SetInt64(n)
	return ok
}

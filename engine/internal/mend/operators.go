package mend

import (
	"reflect"
	"strings"

	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/inclldb/incll/internal/parse"
	"github.com/inclldb/incll/internal/sqltext"
)

// mayNeedOtherOperators spares most statements the walk of mendOperators.
func mayNeedOtherOperators(s *parse.Statement) bool {
	if s.Has("=|<|>|<=|>=|<>|!=|<=>") {
		for i := range s.Len() {
			if t := s.Token(i); t.Kind == sqltext.Number && strings.Contains(t.Text, ".") {
				return true
			}
		}
	}
	return s.Has("INTERVAL")
}

// mendOperators widens the decimals in comparisons. It also spells x + INTERVAL
// as DATE_ADD, since go-mysql-server's operator makes any result a DATETIME(0).
func mendOperators(root ast.SQLNode) {
	parse.Places(root, func(place reflect.Value) bool {
		switch e := place.Interface().(type) {
		case *ast.TableSpec, *ast.DefaultSpec:
			return false // these expressions are stored as go-mysql-server prints them
		case *ast.ComparisonExpr:
			e.Left, e.Right = WideDecimal(e.Left), WideDecimal(e.Right)
		case *ast.BinaryExpr:
			name := map[string]string{ast.PlusStr: "date_add", ast.MinusStr: "date_sub"}[e.Operator]
			if _, ok := e.Right.(*ast.IntervalExpr); ok && name != "" && hasDeclaredType(e.Left) && place.Kind() == reflect.Interface && place.CanSet() {
				mended := parse.CallOf(name, e.Left, e.Right)
				mendOperators(mended.Exprs)
				place.Set(reflect.ValueOf(mended))
				return false
			}
		}
		return true
	})
}

// hasDeclaredType recognises the operands that are not text, for which DATE_ADD would give text.
func hasDeclaredType(e ast.Expr) bool {
	f, isCall := e.(*ast.FuncExpr)
	_, isColumn := e.(*ast.ColName)
	return isColumn || isCall && (len(f.Exprs) == 0 || f.Name.EqualString("date"))
}

const statistics = "STD|STDDEV|STDDEV_POP|STDDEV_SAMP|VARIANCE|VAR_POP|VAR_SAMP"

// widenStatistics makes the argument of each of the statistics a DOUBLE, since
// go-mysql-server gives the result its argument's type, and so rounds it.
func widenStatistics(call *ast.FuncExpr) {
	if name := (sqltext.Token{Kind: sqltext.Word, Text: call.Name.String()}); name.Is(statistics) && len(call.Exprs) == 1 {
		if arg, ok := call.Exprs[0].(*ast.AliasedExpr); ok {
			arg.Expr = &ast.BinaryExpr{Operator: ast.PlusStr, Left: ast.NewFloatVal([]byte("0e0")), Right: &ast.ParenExpr{Expr: arg.Expr}}
		}
	}
}

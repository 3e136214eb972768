package mend

import (
	"reflect"

	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/inclldb/incll/internal/astwalk"
)

// mayNeedOtherOperators spares most statements the walk of mendOperators.
func mayNeedOtherOperators(text string) bool {
	l := lexer{text: text}
	var before token
	fraction, compares := false, false
	for t := l.next(); t.kind != end; before, t = t, l.next() {
		fraction = fraction || before.text == "." && t.text[0]-'0' < 10
		compares = compares || t.kind == mark && t.is("=|<|>")
		if fraction && compares || t.kind == word && t.is("INTERVAL") {
			return true
		}
	}
	return false
}

// mendOperators widens the decimals in comparisons. It also spells x + INTERVAL
// as DATE_ADD, since the library's operator makes any result a DATETIME(0).
func mendOperators(root ast.SQLNode) {
	astwalk.Places(root, func(place reflect.Value) bool {
		switch e := place.Interface().(type) {
		case *ast.TableSpec, *ast.DefaultSpec:
			return false // these expressions are stored as the library prints them
		case *ast.ComparisonExpr:
			e.Left, e.Right = WideDecimal(e.Left), WideDecimal(e.Right)
		case *ast.BinaryExpr:
			name := map[string]string{ast.PlusStr: "date_add", ast.MinusStr: "date_sub"}[e.Operator]
			if _, ok := e.Right.(*ast.IntervalExpr); ok && name != "" && hasDeclaredType(e.Left) && place.Kind() == reflect.Interface && place.CanSet() {
				mended := callOf(name, e.Left, e.Right)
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

func callOf(name string, args ...ast.Expr) *ast.FuncExpr {
	f := &ast.FuncExpr{Name: ast.NewColIdent(name)}
	for _, arg := range args {
		f.Exprs = append(f.Exprs, &ast.AliasedExpr{Expr: arg})
	}
	return f
}

package parse

import (
	ast "github.com/dolthub/vitess/go/vt/sqlparser"
)

// keepBackslashesInPatterns obeys NO_BACKSLASH_ESCAPES in LIKE, which then has no
// escape character unless it names one. go-mysql-server always takes a backslash
// for one, so those in the pattern are doubled.
func keepBackslashesInPatterns(s *Statement) error {
	if !s.Mode.NoBackslashEscapes {
		return nil
	}
	Each(s.Tree, func(like *ast.ComparisonExpr) {
		if like.Escape == nil && (like.Operator == ast.LikeStr || like.Operator == ast.NotLikeStr) {
			like.Right = CallOf("replace", like.Right, ast.NewStrVal([]byte(`\`)), ast.NewStrVal([]byte(`\\`)))
		}
	})
	return nil
}

// CallOf returns the tree of a call of a function.
func CallOf(name string, args ...ast.Expr) *ast.FuncExpr {
	f := &ast.FuncExpr{Name: ast.NewColIdent(name)}
	for _, arg := range args {
		f.Exprs = append(f.Exprs, &ast.AliasedExpr{Expr: arg})
	}
	return f
}

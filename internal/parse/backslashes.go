package parse

import (
	ast "github.com/dolthub/vitess/go/vt/sqlparser"
)

// keepBackslashes obeys NO_BACKSLASH_ESCAPES beyond strings. LIKE, LOAD DATA and
// INTO OUTFILE then have no escape character unless they name one.
func keepBackslashes(s *Statement) error {
	if !s.Mode.NoBackslashEscapes {
		return nil
	}
	Each(s.Tree, func(n ast.SQLNode) {
		switch n := n.(type) {
		case *ast.ComparisonExpr:
			// go-mysql-server's LIKE cannot do without an escape character, so it is doubled.
			if n.Escape == nil && (n.Operator == ast.LikeStr || n.Operator == ast.NotLikeStr) {
				n.Right = CallOf("replace", n.Right, ast.NewStrVal([]byte(`\`)), ast.NewStrVal([]byte(`\\`)))
			}
		case *ast.Load:
			n.Fields = withoutDefaultEscape(n.Fields)
		case *ast.Into:
			if n.Outfile != "" {
				n.Fields = withoutDefaultEscape(n.Fields)
			}
		}
	})
	return nil
}

func withoutDefaultEscape(fields *ast.Fields) *ast.Fields {
	if fields == nil {
		fields = new(ast.Fields)
	}
	if fields.EscapedBy == nil {
		fields.EscapedBy = ast.NewStrVal(nil)
	}
	return fields
}

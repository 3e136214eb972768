package session

import (
	"reflect"
	"slices"

	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/inclldb/incll/internal/parse"
)

// exposeVariables lets a procedure's statements use its variables anywhere.
//
// Before each statement go-mysql-server writes the variables' values into its
// syntax tree, but it misses many places, among them UPDATE's SET list,
// BETWEEN, CASE and ON. It does update a parenthesis in place. So each use is
// put in parentheses that are shared with a condition that it does visit, just
// ahead of the statement.
func exposeVariables(spec *ast.ProcedureSpec) {
	var names []ast.ColIdent
	for _, p := range spec.Params {
		names = append(names, ast.NewColIdent(p.Name))
	}
	spec.Body = exposeInOne(spec.Body, names)
}

func exposeInOne(stmt ast.Statement, names []ast.ColIdent) ast.Statement {
	if body := exposeIn(ast.Statements{stmt}, names); len(body) > 1 {
		return &ast.BeginEndBlock{Statements: body}
	}
	return stmt
}

func exposeIn(body ast.Statements, names []ast.ColIdent) (out ast.Statements) {
	ahead := func(stmt ast.Statement) {
		if uses := shareUses(stmt, names); uses != nil {
			out = append(out, &ast.IfStatement{Conditions: []ast.IfStatementCondition{{Expr: uses}}})
		}
	}
	within := func(condition *ast.Expr) {
		if uses := shareUses(*condition, names); uses != nil {
			*condition = &ast.OrExpr{Left: uses, Right: *condition}
		}
	}
	for _, stmt := range body {
		switch s := stmt.(type) {
		case *ast.Declare:
			if s.Variables != nil {
				names = slices.Concat(names, s.Variables.Names)
			} else if h := s.Handler; h != nil {
				h.Statement = exposeInOne(h.Statement, names)
			}
		case *ast.Select, *ast.Insert, *ast.Update, *ast.Delete, *ast.Set, ast.InjectedStatement:
			ahead(s)
		case *ast.While:
			within(&s.Condition)
		case *ast.Repeat:
			within(&s.Condition)
		case *ast.IfStatement:
			for i := range s.Conditions {
				within(&s.Conditions[i].Expr)
			}
		}
		for _, inner := range bodiesOf(stmt) {
			*inner = exposeIn(*inner, names)
		}
		out = append(out, stmt)
	}
	return out
}

// shareUses puts the uses of names under root in parentheses, and returns a
// false condition that holds the same parentheses; or nil if there is no use.
func shareUses(root ast.SQLNode, names []ast.ColIdent) (uses ast.Expr) {
	// Where a name stands alone, it may be a column's title or position.
	bare := map[ast.Expr]bool{}
	parse.Places(root, func(v reflect.Value) bool {
		switch n := v.Interface().(type) {
		case *ast.Select:
			for _, item := range n.SelectExprs {
				if aliased, ok := item.(*ast.AliasedExpr); ok {
					markBare(bare, aliased.Expr)
				}
			}
			markBare(bare, n.GroupBy...)
		case *ast.Order:
			markBare(bare, n.Expr)
		case *ast.SetVarExpr:
			markBare(bare, n.Expr)
		case *ast.Limit:
			return false
		case *ast.ColName:
			if v.Kind() == reflect.Interface && v.CanSet() && !bare[n] && n.Qualifier.IsEmpty() && slices.ContainsFunc(names, n.Name.Equal) {
				use := &ast.ParenExpr{Expr: n}
				v.Set(reflect.ValueOf(use))
				if uses == nil {
					uses = ast.BoolVal(false)
				}
				uses = &ast.AndExpr{Left: uses, Right: &ast.IsExpr{Operator: ast.IsNullStr, Expr: use}}
			}
			return false
		}
		return true
	})
	return uses
}

func markBare(bare map[ast.Expr]bool, exprs ...ast.Expr) {
	for _, e := range exprs {
		if name, ok := e.(*ast.ColName); ok {
			bare[name] = true
		}
	}
}

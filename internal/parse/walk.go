package parse

import (
	"reflect"

	ast "github.com/dolthub/vitess/go/vt/sqlparser"
)

// These walks use reflection because vitess's own Walk does not enter the bodies
// of procedures and triggers, nor let a node be replaced.

// Each calls visit for each node of type T under root, parents first.
func Each[T ast.SQLNode](root ast.SQLNode, visit func(T)) {
	Places(root, func(v reflect.Value) bool {
		if node, ok := reflect.TypeAssert[T](v); ok {
			visit(node)
		}
		return true
	})
}

// Places calls visit for each field or element that points to a node, and
// enters the node if it returns true.
func Places(root ast.SQLNode, visit func(reflect.Value) bool) { walk(reflect.ValueOf(root), visit) }

func walk(v reflect.Value, visit func(reflect.Value) bool) {
	node := v
	if node.Kind() == reflect.Interface {
		node = node.Elem()
	}
	switch node.Kind() {
	case reflect.Pointer:
		if !node.IsNil() && visit(v) {
			walk(node.Elem(), visit)
		}
	case reflect.Struct:
		for i := range node.NumField() {
			if f := node.Field(i); f.CanInterface() {
				walk(f, visit)
			}
		}
	case reflect.Slice:
		for i := 0; i < node.Len() && node.Type().Elem().Kind() != reflect.Uint8; i++ {
			walk(node.Index(i), visit)
		}
	}
}

// ReplaceNodes puts in the place of each node of the statement's tree what
// replace returns for it, unless that is nil or cannot stand there.
func (s *Statement) ReplaceNodes(replace func(ast.SQLNode) ast.SQLNode) {
	root := ast.Statements{s.Tree}
	walk(reflect.ValueOf(root), func(place reflect.Value) bool {
		if node, ok := reflect.TypeAssert[ast.SQLNode](place); ok {
			if replacement := replace(node); replacement != nil && reflect.TypeOf(replacement).AssignableTo(place.Type()) {
				place.Set(reflect.ValueOf(replacement))
			}
		}
		return true
	})
	s.Tree = root[0]
}

// CallOf returns the tree of a call of a function.
func CallOf(name string, args ...ast.Expr) *ast.FuncExpr {
	f := &ast.FuncExpr{Name: ast.NewColIdent(name)}
	for _, arg := range args {
		f.Exprs = append(f.Exprs, &ast.AliasedExpr{Expr: arg})
	}
	return f
}

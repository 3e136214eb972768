// Package astwalk walks the whole of a statement's syntax tree. It uses reflection
// because the parser's own Walk does not enter the bodies of procedures and
// triggers, nor let a node be replaced.
package astwalk

import (
	"reflect"

	ast "github.com/dolthub/vitess/go/vt/sqlparser"
)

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

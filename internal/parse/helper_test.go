package parse

import (
	"context"
	"fmt"
	"reflect"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/inclldb/incll/internal/sqltext"
)

var parser = With(sql.NewMysqlParser())

func parseUnder(mode sqltext.Mode, text string) (ast.Statement, error) {
	tree, _, err := parser.run(source{Context: context.Background(), Mode: mode, options: ast.ParserOptions{AnsiQuotes: mode.ANSIQuotes}}, text)
	return tree, err
}

// meaning prints every field of a tree, but for those that refer to the statement's text.
func meaning(tree ast.Statement) string {
	var out strings.Builder
	describe(&out, reflect.ValueOf(tree))
	return out.String()
}

func describe(out *strings.Builder, v reflect.Value) {
	switch v.Kind() {
	case reflect.Interface, reflect.Pointer:
		describe(out, v.Elem())
	case reflect.Struct:
		out.WriteString(v.Type().Name() + "{")
		for i := range v.NumField() {
			switch name := v.Type().Field(i).Name; name {
			case "InputExpression", "StartParsePos", "EndParsePos", "SubStatementPositionStart", "SubStatementPositionEnd", "SpecialCommentMode", "Comments", "lowered":
			default:
				if !v.Field(i).IsZero() {
					out.WriteString(name + ":")
					describe(out, v.Field(i))
				}
			}
		}
		out.WriteString("} ")
	case reflect.Slice:
		if v.Type().Elem().Kind() == reflect.Uint8 {
			fmt.Fprintf(out, "%q ", v.Bytes())
			return
		}
		out.WriteString("[")
		for i := range v.Len() {
			describe(out, v.Index(i))
		}
		out.WriteString("] ")
	default:
		fmt.Fprintf(out, "%v ", v)
	}
}

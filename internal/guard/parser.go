package guard

import (
	"context"
	"reflect"
	"runtime"
	"strconv"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/vitess/go/mysql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"
)

// The bounds on one statement. Lengths are checked before parsing, which takes
// hundreds of bytes a token. Depth is checked before binding, which recurses,
// and a Go stack that overflows ends the process.
const (
	// MaxTokens counts names, values and operators.
	MaxTokens = 4 << 20
	// MaxExpressionTokens counts those from one comma or WHEN to the next.
	MaxExpressionTokens = 100_000
	// MaxDepth counts the levels of the syntax tree: one for each operator of a
	// chain, and a few for the statement around it.
	MaxDepth = 4096
	// MaxCastSize bounds the n of CAST(x AS BINARY(n)), which pads to n bytes.
	MaxCastSize = 64 << 20
)

// Parser is a parser that refuses statements beyond the bounds.
type Parser struct{ sql.Parser }

// ParseSimple implements sql.Parser.
func (p Parser) ParseSimple(query string) (ast.Statement, error) {
	stmt, _, _, err := p.ParseWithOptions(context.Background(), query, ';', false, ast.ParserOptions{})
	return stmt, err
}

// Parse implements sql.Parser.
func (p Parser) Parse(ctx *sql.Context, query string, multi bool) (ast.Statement, string, string, error) {
	return p.ParseWithOptions(ctx, query, ';', multi, sql.LoadSqlMode(ctx).ParserOptions())
}

// ParseWithOptions implements sql.Parser.
func (p Parser) ParseWithOptions(ctx context.Context, query string, delimiter rune, multi bool, options ast.ParserOptions) (stmt ast.Statement, parsed, rest string, err error) {
	stmt, err = bounded(query, func() (ast.Statement, error) {
		stmt, parsed, rest, err = p.Parser.ParseWithOptions(ctx, query, delimiter, multi, options)
		return stmt, err
	})
	return stmt, parsed, rest, err
}

// ParseOneWithOptions implements sql.Parser.
func (p Parser) ParseOneWithOptions(ctx context.Context, query string, options ast.ParserOptions) (stmt ast.Statement, next int, err error) {
	stmt, err = bounded(query, func() (ast.Statement, error) {
		stmt, next, err = p.Parser.ParseOneWithOptions(ctx, query, options)
		return stmt, err
	})
	return stmt, next, err
}

func bounded(text string, parse func() (ast.Statement, error)) (ast.Statement, error) {
	if err := checkStack(maxParseFrames); err != nil {
		return nil, err
	}
	shallow, err := measure(text)
	if err != nil {
		return nil, err
	}
	stmt, err := parse()
	if err == nil && !shallow && deeperThan(reflect.ValueOf(stmt), MaxDepth) {
		return nil, mysql.NewSQLError(1436, "HY000", "The statement is nested too deeply: the limit is %d levels", MaxDepth)
	}
	if err == nil {
		err = checkDefaults(stmt)
	}
	return stmt, err
}

// Views, procedures and triggers can invoke each other without end, and the
// library counts nothing, so the depth of the stack has to tell. It parses a view
// or procedure each time that it enters one. It panics if a procedure does not
// parse, which is why calls have the lower bound.
const (
	maxCallFrames  = 2048
	maxParseFrames = 4096
)

// Call is to be asked before each CALL. It fails in a runaway recursion.
func Call() error { return checkStack(maxCallFrames) }

func checkStack(frames int) error {
	var frame [1]uintptr
	if runtime.Callers(frames, frame[:]) > 0 {
		return mysql.NewSQLError(1436, "HY000", "Views, procedures or triggers invoke each other too deeply")
	}
	return nil
}

// measure checks the lengths of the first statement in text. It is shallow if it
// has too few keywords and operators to be deep, as a long INSERT has.
func measure(text string) (shallow bool, err error) {
	var total, run, structure int
	compound := false // semicolons may lie inside the statement
	var previous [2]string
	for kind, at := range tokens(text) {
		t := text[at[0]:at[1]]
		if kind == value && previous[1] == "(" && isOneOf(previous[0], "binary") {
			if n, err := strconv.ParseFloat(t, 64); err == nil && n > MaxCastSize {
				return false, mysql.NewSQLError(mysql.ERTooBigFieldLength, "42000", "Length too big for BINARY (max = %d)", MaxCastSize)
			}
		}
		if kind != comment {
			previous = [2]string{previous[1], t}
		}
		switch {
		case kind == comment || t == "(" || t == ")":
			continue
		case t == ";" && !compound:
			return structure < MaxDepth/8, nil
		case t == "," || t == ";":
			run = 0
			continue
		case kind == mark:
			structure++
		case kind == word && !isOneOf(t, "null", "_binary"):
			structure++
			compound = compound || isOneOf(t, "begin", "then", "do", "loop", "repeat") && total > 0
			if isOneOf(t, "when") {
				run = 0
			}
		}
		if total++; total > MaxTokens {
			return false, mysql.NewSQLError(3170, "HY000", "The statement is too long: the limit is %d names, values and operators", MaxTokens)
		}
		if run++; run > MaxExpressionTokens {
			return false, mysql.NewSQLError(3170, "HY000", "An expression is too long: the limit is %d names, values and operators", MaxExpressionTokens)
		}
	}
	return structure < MaxDepth/8, nil
}

// deeperThan uses reflection because ast.Walk does not enter the bodies of
// stored programs, and cannot say when it leaves a node.
func deeperThan(v reflect.Value, levels int) bool {
	switch v.Kind() {
	case reflect.Interface:
		return deeperThan(v.Elem(), levels)
	case reflect.Pointer:
		return !v.IsNil() && (levels == 0 || deeperThan(v.Elem(), levels-1))
	case reflect.Struct:
		for i := range v.NumField() {
			if f := v.Field(i); f.CanInterface() && deeperThan(f, levels) {
				return true
			}
		}
	case reflect.Slice:
		for i := 0; i < v.Len() && v.Type().Elem().Kind() != reflect.Uint8; i++ {
			if deeperThan(v.Index(i), levels) {
				return true
			}
		}
	}
	return false
}

package parse

import (
	"reflect"
	"runtime"

	"github.com/dolthub/vitess/go/mysql"

	"github.com/inclldb/incll/internal/sqlerr"
	"github.com/inclldb/incll/internal/sqltext"
)

// The bounds on one statement. Lengths are checked before vitess parses, which
// takes hundreds of bytes a token. Depth is checked before binding, which
// recurses, and a Go stack that overflows ends the process.
const (
	// MaxTokens counts names, values and operators.
	MaxTokens = 4 << 20
	// MaxExpressionTokens counts those from one comma or WHEN to the next.
	MaxExpressionTokens = 100_000
	// MaxDepth counts the levels of the syntax tree: one for each operator of a
	// chain, and a few for the statement around it.
	MaxDepth = 4096

	// maxPunctuation counts commas, semicolons and parentheses. Rows of one value have three to it.
	maxPunctuation = 3 * MaxTokens
)

func errTooLong() error {
	return mysql.NewSQLError(3170, "HY000", "The statement is too long: the limit is %d names, values and operators", MaxTokens)
}

// size counts a statement's tokens.
type size struct {
	total, inExpression, punctuation int
	// structure counts the keywords and operators, which bound the tree's depth.
	structure int
}

func (n *size) add(t sqltext.Token) error {
	switch t.Text {
	case ",", ";":
		n.inExpression = 0
		fallthrough
	case "(", ")":
		if n.punctuation++; n.punctuation > maxPunctuation {
			return errTooLong()
		}
		return nil
	}
	if t.Kind == sqltext.Symbol || t.Kind == sqltext.Word && !t.Is("NULL|_BINARY") {
		if n.structure++; t.Is("WHEN") {
			n.inExpression = 0
		}
	}
	if n.total++; n.total > MaxTokens {
		return errTooLong()
	}
	if n.inExpression++; n.inExpression > MaxExpressionTokens {
		return mysql.NewSQLError(3170, "HY000", "An expression is too long: the limit is %d names, values and operators", MaxExpressionTokens)
	}
	return nil
}

// step counts a token that a pass has searched, and reports whether it may go on.
// Ordinary statements are searched a few times over, but a hostile one could
// start a search of the whole at each of its tokens.
func (s *Statement) step() bool {
	const free, perToken = 4 << 20, 16
	if s.steps++; s.steps > free+perToken*s.Len() {
		s.Refuse(sqlerr.Syntax("the statement's clauses are nested or repeated too often"))
		return false
	}
	return true
}

// checkDepth spares the walk to a statement with too few keywords and operators
// to be deep, as a long INSERT has.
func (s *Statement) checkDepth() error {
	const levelsPerToken = 8
	if s.size.structure >= MaxDepth/levelsPerToken && deeperThan(reflect.ValueOf(s.Tree), MaxDepth) {
		return mysql.NewSQLError(1436, "HY000", "The statement is nested too deeply: the limit is %d levels", MaxDepth)
	}
	return nil
}

// deeperThan has a walk of its own because it must know when it leaves a node.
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

// Views, procedures and triggers can invoke each other without end, and
// go-mysql-server counts nothing, so the depth of the stack has to tell. It parses
// a view or procedure each time that it enters one. It panics if a procedure does
// not parse, which is why calls have the lower bound.
const (
	maxCallFrames  = 2048
	maxParseFrames = 4096
)

// CheckCall is to be asked before each CALL. It fails in a runaway recursion.
func CheckCall() error { return checkStack(maxCallFrames) }

func checkStack(frames int) error {
	var frame [1]uintptr
	if runtime.Callers(frames, frame[:]) > 0 {
		return mysql.NewSQLError(1436, "HY000", "Views, procedures or triggers invoke each other too deeply")
	}
	return nil
}

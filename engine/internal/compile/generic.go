package compile

import (
	"reflect"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/expression/function"
	"github.com/dolthub/go-mysql-server/sql/transform"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/inclldb/incll/engine/internal/mend"
)

// A generic is an expression that go-mysql-server evaluates. Its nodes cache
// types and patterns, so each execution gets its own copy of those above a
// parameter, with the literals that the binder would have made.
type generic struct {
	m        *machine
	template sql.Expression
	inputs   []func() any // of the fields that template reads
	row      sql.Row
	isFilter bool
	live     sql.Expression
	run      uint64 // the execution that live belongs to
}

// pureFunctions depend on nothing but their arguments, the statement's start
// time and session variables, and change nothing. Giving a statement up halfway
// and running it again is therefore safe.
var pureFunctions = func() map[string]bool {
	set := map[string]bool{}
	for name := range strings.FieldsSeq(`
		abs ceil floor round truncate sign sqrt power greatest least
		coalesce if ifnull nullif isnull
		concat concat_ws lower upper length character_length char_length substring substring_index left right
		trim ltrim rtrim replace reverse instr find_in_set strcmp hex unhex md5 sha1 sha2 crc32
		bin_to_uuid uuid_to_bin inet_aton inet_ntoa inet6_aton inet6_ntoa
		now current_timestamp utc_timestamp curdate current_date date date_add date_sub datediff date_format
		year month day hour minute second dayofweek weekday from_unixtime
		json_extract json_unquote json_contains json_length json_set json_object json_array`) {
		set[name] = true
	}
	return set
}()

// isPure reports whether a generic may hold the node e.
func isPure(e sql.Expression) bool {
	switch e := e.(type) {
	case *parameter, *expression.Literal, *expression.GetField, *expression.Alias, expression.Tuple,
		*expression.And, *expression.Or, *expression.Xor, *expression.Not, *expression.IsNull, *expression.IsTrue,
		*expression.Equals, *expression.NullSafeEquals, *expression.LessThan, *expression.LessThanOrEqual,
		*expression.GreaterThan, *expression.GreaterThanOrEqual, *expression.Between, *expression.InTuple, *expression.Like,
		*expression.Arithmetic, *expression.Div, *expression.IntDiv, *expression.Mod, *expression.BitOp,
		*expression.Case, *expression.Convert, *expression.Interval, *expression.EnumToString, *function.Values:
		return true
	case *expression.UnaryMinus:
		_, isValue := e.Child.(*parameter) // in text, the parser makes one literal of the two
		return !isValue
	case *function.LastInsertId:
		return len(e.Children()) == 0 // with an argument it sets the value
	case *sql.ColumnDefaultValue:
		return e != nil
	case sql.FunctionExpression:
		// A stored function may have any name.
		builtIn := strings.Contains(reflect.Indirect(reflect.ValueOf(e)).Type().PkgPath(), "/sql/expression/function")
		return builtIn && pureFunctions[strings.ToLower(e.FunctionName())]
	}
	return false
}

func (c *compiler) generic(e sql.Expression) *generic {
	g := &generic{m: c.machine}
	var err error
	g.template, _, err = transform.Expr(c.ctx, e, func(_ *sql.Context, e sql.Expression) (sql.Expression, transform.TreeIdentity, error) {
		if _, isValues := e.(*function.Values); !isPure(e) || isValues && !c.upserting {
			return nil, transform.SameTree, errGeneral
		}
		field, ok := e.(*expression.GetField)
		if !ok {
			return e, transform.SameTree, nil
		}
		g.inputs = append(g.inputs, c.boxed(field))
		return field.WithIndex(len(g.inputs) - 1), transform.NewTree, nil
	})
	c.require(err == nil)
	g.row = make(sql.Row, len(g.inputs))
	return g
}

// boxed compiles e to a function that gives its value as go-mysql-server would.
func (c *compiler) boxed(e sql.Expression) func() any {
	m := c.machine
	if col := c.column(e); col != nil {
		return func() any { return m.box(col) }
	}
	switch e := e.(type) {
	case *expression.Alias:
		return c.boxed(e.Child)
	case *expression.GetField:
		if i, ok := c.aggregates[e.Id()]; ok {
			return func() any { return m.aggregates[i] }
		}
		aliased, ok := c.aliases[e.Id()]
		if !c.require(ok) {
			return nil
		}
		delete(c.aliases, e.Id()) // so that an alias of itself ends the recursion
		defer func() { c.aliases[e.Id()] = aliased }()
		return c.boxed(aliased)
	}
	return c.generic(e).eval
}

func (m *machine) box(col *column) any {
	if *col.row == nil {
		return nil
	}
	v, err := col.layout.Box(*col.row, col.index)
	m.fail(err)
	return v
}

// load readies g.live and g.row, and reports whether the execution is still sound.
func (g *generic) load() bool {
	if g.run != g.m.run {
		g.instantiate()
	}
	for i, input := range g.inputs {
		g.row[i] = input()
	}
	return g.m.err == nil
}

func (g *generic) eval() any {
	if !g.load() {
		return nil
	}
	v, err := g.live.Eval(g.m.ctx, g.row)
	g.m.reject(err)
	return v
}

func (g *generic) test() truth {
	v := g.eval()
	if v == nil {
		return unknown
	}
	b, err := sql.ConvertToBool(g.m.ctx, v)
	g.m.reject(err)
	return truthOf(b)
}

func (g *generic) instantiate() {
	m := g.m
	var err error
	g.run = m.run
	g.live, _, err = transform.Expr(m.ctx, g.template, func(ctx *sql.Context, e sql.Expression) (sql.Expression, transform.TreeIdentity, error) {
		if p, ok := e.(*parameter); ok {
			literal, err := m.values[m.valueBase+p.index].literal(ctx, m.textType)
			return literal, transform.NewTree, err
		}
		if binderWouldConvert(ctx, e) || isOddLike(ctx, e) {
			return nil, transform.SameTree, errGeneral
		}
		if g.isFilter {
			return simplify(ctx, e, m.folds)
		}
		return e, transform.SameTree, nil
	})
	if err == nil {
		g.live, err = mend.Evaluation(m.ctx, g.live)
	}
	m.reject(err)
}

// binderWouldConvert reports whether e compares a column with a literal that
// the binder, had it seen it, would have changed by giving it the column's type.
func binderWouldConvert(ctx *sql.Context, e sql.Expression) bool {
	comparison, ok := e.(expression.Comparer)
	if !ok {
		return false
	}
	field, literal := comparison.Left(), comparison.Right()
	if _, ok := literal.(*expression.GetField); ok {
		field, literal = literal, field
	}
	_, isField := field.(*expression.GetField)
	lit, isLiteral := literal.(*expression.Literal)
	if !isField || !isLiteral {
		return false
	}
	from, to := lit.Typ, field.Type(ctx)
	alike := types.IsInteger(from) && types.IsInteger(to) || types.IsText(from) && types.IsText(to)
	if !alike || to.MaxTextResponseByteLength(ctx) < from.MaxTextResponseByteLength(ctx) {
		return false
	}
	converted, inRange, err := to.Convert(ctx, lit.Val)
	if err != nil || inRange != sql.InRange {
		return true
	}
	order, err := from.Compare(ctx, lit.Val, converted)
	return err != nil || order != 0 || types.IsText(to) && types.IsBinaryType(to) != types.IsBinaryType(from)
}

// isOddLike reports whether e is a LIKE with escapes or on other types than
// text. The binder and the analyzer rewrite those when the pattern is a literal.
func isOddLike(ctx *sql.Context, e sql.Expression) bool {
	like, ok := e.(*expression.Like)
	if !ok {
		return false
	}
	literal, ok := like.RightChild.(*expression.Literal)
	if !ok {
		return true
	}
	pattern, ok := literal.Val.(string)
	return !ok || strings.Contains(pattern, `\`) || !types.IsTextOnly(like.LeftChild.Type(ctx))
}

// simplify does to a node of a filter what the analyzer does, where that shows
// in results or warnings. Only the filters of a SELECT are folded.
func simplify(ctx *sql.Context, e sql.Expression, fold bool) (sql.Expression, transform.TreeIdentity, error) {
	if mayComplain(ctx, e) {
		return nil, transform.SameTree, errGeneral
	}
	switch e := e.(type) {
	case *expression.InTuple:
		list, _ := e.Right().(expression.Tuple)
		numbers, texts := 0, 0
		for _, element := range list {
			switch literal, ok := element.(*expression.Literal); {
			case !ok:
				return nil, transform.SameTree, errGeneral
			case types.IsNumber(literal.Typ):
				numbers++
			case types.IsText(literal.Typ):
				texts++
			case literal.Val != nil:
				return nil, transform.SameTree, errGeneral
			}
		}
		if left := e.Left().Type(ctx); numbers > 0 && !types.IsNumber(left) || texts > 0 {
			return nil, transform.SameTree, errGeneral
		}
		hashed, err := expression.NewHashInTuple(ctx, e.Left(), e.Right())
		return hashed, transform.NewTree, err
	case *expression.Literal, *expression.GetField, expression.Tuple, *expression.Interval:
		return e, transform.SameTree, nil
	}
	if !fold || !isConstant(ctx, e) {
		return e, transform.SameTree, nil
	}
	v, err := e.Eval(ctx, nil)
	return expression.NewLiteral(v, e.Type(ctx)), transform.NewTree, err
}

// mayComplain reports whether a node of a filter converts text or divides in a
// way that can warn or fail. How often it does would depend on which rows are
// read and in which order conditions are tested, and there the two paths differ.
func mayComplain(ctx *sql.Context, e sql.Expression) bool {
	switch e.(type) {
	case *expression.InTuple:
		return false
	case *expression.Div, *expression.IntDiv, *expression.Mod:
		divisor, ok := e.Children()[1].(*expression.Literal)
		if !ok || divisor.Val != nil && valueOf(divisor.Val).n == 0 {
			return true
		}
	case expression.Comparer, *expression.Between, *expression.Arithmetic:
	default:
		return false
	}
	_, calculates := e.(expression.ArithmeticOp)
	for _, a := range e.Children() {
		for _, b := range e.Children() {
			from, to := a.Type(ctx), b.Type(ctx)
			literal, _ := a.(*expression.Literal)
			switch {
			case to == types.Null || from == types.Null || types.IsJSON(to):
			case types.IsNumber(from) && (types.IsTime(to) || types.IsTimespan(to)) && !calculates:
				return true
			case !types.IsText(from) || types.IsText(to) && !calculates:
			case literal == nil:
				return true
			case types.IsTime(to):
				if _, ok := parseTime(ctx, valueOf(literal.Val).s); !ok {
					return true
				}
			case types.IsNumber(to):
				if _, ok := numberValue(valueOf(literal.Val).s); !ok {
					return true
				}
			}
		}
	}
	return false
}

// isConstant reports whether e reads no column.
func isConstant(ctx *sql.Context, e sql.Expression) bool {
	return !transform.InspectExpr(ctx, e, func(_ *sql.Context, e sql.Expression) bool {
		_, ok := e.(*expression.GetField)
		return ok
	})
}

// constant compiles an expression that reads no column.
func (c *compiler) constant(e sql.Expression) func() value {
	m := c.machine
	if p, ok := e.(*parameter); ok {
		return func() value { return m.values[m.valueBase+p.index] }
	}
	quick, slow := c.number(e), c.generic(e)
	slow.isFilter = true
	return func() value {
		if quick != nil {
			if x := quick(); x.kind != kindOther {
				return x.value()
			}
		}
		return valueOf(slow.eval())
	}
}

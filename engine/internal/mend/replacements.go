package mend

import (
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression/function"
	"github.com/dolthub/go-mysql-server/sql/expression/function/aggregation"
	"github.com/dolthub/go-mysql-server/sql/types"
)

// Functions returns, by name, those that go-mysql-server lacks or gets wrong.
// They must come ahead of its own, which only a provider can arrange.
func Functions() map[string]sql.Function {
	all := map[string]sql.Function{
		"sum": sql.Function1{Name: "sum", Fn: func(ctx *sql.Context, e sql.Expression) sql.Expression {
			return exactly(ctx, aggregation.NewSum(e), false)
		}},
		"avg": sql.Function1{Name: "avg", Fn: func(ctx *sql.Context, e sql.Expression) sql.Expression {
			return exactly(ctx, aggregation.NewAvg(e), true)
		}},
	}
	for _, f := range ownFunctions() {
		all[f.FunctionName()] = f
	}
	for _, stock := range function.BuiltIns {
		if better, ok := betterCalls[stock.FunctionName()]; ok {
			all[stock.FunctionName()] = sql.FunctionN{Name: stock.FunctionName(), Fn: func(ctx *sql.Context, args ...sql.Expression) (sql.Expression, error) {
				e, err := stock.NewInstance(ctx, args)
				if err != nil {
					return nil, err
				}
				if f := better(ctx, e, args); f != nil {
					f.name = stock.FunctionName()
					return &call{f, args}, nil
				}
				return e, nil
			}}
		}
	}
	return all
}

// betterCalls describe a call that go-mysql-server's function, stock, would get
// wrong, and return nil for the others.
var betterCalls = map[string]func(ctx *sql.Context, stock sql.Expression, args []sql.Expression) *scalar{
	"lpad":     padding(func(text, fill string) string { return fill + text }),
	"rpad":     padding(func(text, fill string) string { return text + fill }),
	"locate":   locating,
	"greatest": extremeTime(slices.MaxFunc),
	"least":    extremeTime(slices.MinFunc),
}

func anyIs(ctx *sql.Context, args []sql.Expression, is func(sql.Type) bool) bool {
	return slices.ContainsFunc(args, func(e sql.Expression) bool { return is(e.Type(ctx)) })
}

// padding counts characters where go-mysql-server counts bytes.
func padding(join func(text, fill string) string) func(*sql.Context, sql.Expression, []sql.Expression) *scalar {
	return func(ctx *sql.Context, stock sql.Expression, args []sql.Expression) *scalar {
		if anyIs(ctx, args, types.IsBinaryType) {
			return nil
		}
		return &scalar{parameters: []sql.Type{types.LongText, types.Int64, types.LongText}, result: stock.Type(ctx), eval: func(_ *sql.Context, a []any) any {
			text, length, fill := []rune(a[0].(string)), int(a[1].(int64)), []rune(a[2].(string))
			switch missing := length - len(text); {
			case length < 0:
				return nil
			case missing <= 0:
				return string(text[:length])
			case len(fill) == 0:
				return ""
			default:
				return join(string(text), strings.Repeat(string(fill), missing/len(fill))+string(fill[:missing%len(fill)]))
			}
		}}
	}
}

// locating counts characters too. Like go-mysql-server's, it ignores case.
func locating(ctx *sql.Context, _ sql.Expression, args []sql.Expression) *scalar {
	if anyIs(ctx, args, types.IsBinaryType) {
		return nil
	}
	return &scalar{parameters: []sql.Type{types.LongText, types.LongText, types.Int32}[:len(args)], result: types.Int32, eval: func(_ *sql.Context, a []any) any {
		text, from := []rune(strings.ToLower(a[1].(string))), int32(1)
		if len(a) == 3 {
			from = a[2].(int32)
		}
		if from < 1 || int(from) > len(text)+1 {
			return int32(0)
		}
		before, _, found := strings.Cut(string(text[from-1:]), strings.ToLower(a[0].(string)))
		if !found {
			return int32(0)
		}
		return from + int32(utf8.RuneCountInString(before))
	}}
}

// extremeTime compares dates with texts, for which go-mysql-server gives 0.
func extremeTime(pick func([]any, func(a, b any) int) any) func(*sql.Context, sql.Expression, []sql.Expression) *scalar {
	return func(ctx *sql.Context, _ sql.Expression, args []sql.Expression) *scalar {
		if !anyIs(ctx, args, types.IsTime) || !anyIs(ctx, args, types.IsText) {
			return nil
		}
		hasClock := slices.ContainsFunc(args, func(e sql.Expression) bool { return strings.Contains(e.String(), ":") }) ||
			anyIs(ctx, args, func(t sql.Type) bool { return types.IsTime(t) && !types.IsDateType(t) })
		f := &scalar{parameters: slices.Repeat([]sql.Type{types.DatetimeMaxPrecision}, len(args)), result: types.Date, eval: func(_ *sql.Context, a []any) any {
			return pick(a, func(x, y any) int { return x.(time.Time).Compare(y.(time.Time)) })
		}}
		if hasClock {
			f.result = types.DatetimeMaxPrecision
		}
		return f
	}
}

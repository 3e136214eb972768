package mend

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"
)

// scalar describes a scalar function that go-mysql-server lacks. Its result is
// NULL if an argument is NULL or cannot be converted.
type scalar struct {
	name       string
	parameters []sql.Type
	result     sql.Type
	// eval gets each argument in the Go type of its parameter.
	eval func(ctx *sql.Context, args []any) any
}

// ownPrefix starts the names of functions that only respellings call.
const ownPrefix = "incll_"

// ownFunctions are those that do not build on go-mysql-server's.
func ownFunctions() []sql.Function {
	integer, double := types.Int64, types.Float64
	all := []sql.Function{sql.Function1{Name: patternFunction, Fn: shieldPattern}, sql.Function1{Name: wideFunction, Fn: widen},
		sql.NewFunction0("uuid_short", func(*sql.Context) sql.Expression { return new(uuidShort) })}
	for _, f := range []scalar{
		{"utc_date", nil, types.Date, func(ctx *sql.Context, _ []any) any {
			return ctx.QueryTime().UTC().Truncate(day)
		}},
		{"utc_time", []sql.Type{integer}, types.Time, func(ctx *sql.Context, _ []any) any {
			return timeOfSeconds(float64(ctx.QueryTime().Unix() % secondsPerDay))
		}},
		{"sec_to_time", []sql.Type{double}, types.Time, func(_ *sql.Context, a []any) any {
			return timeOfSeconds(a[0].(float64))
		}},
		{ownPrefix + "time_to_sec", []sql.Type{types.LongText}, integer, timeToSeconds},
		{"validate_password_strength", []sql.Type{types.LongText}, types.Int32, passwordStrength},
		{"maketime", []sql.Type{integer, integer, double}, types.Time, makeTime},
		{"makedate", []sql.Type{integer, integer}, types.Date, makeDate},
		{"addtime", []sql.Type{types.LongText, types.Time}, types.LongText, addTime(1)},
		{"subtime", []sql.Type{types.LongText, types.Time}, types.LongText, addTime(-1)},
		{"to_seconds", []sql.Type{types.DatetimeMaxPrecision}, integer, func(_ *sql.Context, a []any) any {
			return a[0].(time.Time).Unix() + daysBefore1970*secondsPerDay
		}},
		{"period_add", []sql.Type{integer, integer}, integer, func(_ *sql.Context, a []any) any {
			months := monthsOf(a[0].(int64)) + a[1].(int64)
			return months/12*100 + months%12 + 1
		}},
		{"period_diff", []sql.Type{integer, integer}, integer, func(_ *sql.Context, a []any) any {
			return monthsOf(a[0].(int64)) - monthsOf(a[1].(int64))
		}},
	} {
		all = append(all, sql.FunctionN{Name: f.name, Fn: func(ctx *sql.Context, args ...sql.Expression) (sql.Expression, error) {
			return (&call{scalar: &f}).WithChildren(ctx, args...)
		}})
	}
	return all
}

const (
	day            = 24 * time.Hour
	secondsPerDay  = 24 * 60 * 60
	daysBefore1970 = 719528
	maxTimeSeconds = 839*60*60 - 1
)

func timeOfSeconds(seconds float64) types.Timespan {
	return types.Timespan(math.Round(max(-maxTimeSeconds, min(seconds, maxTimeSeconds)) * 1e6))
}

func timeToSeconds(ctx *sql.Context, a []any) any {
	moment, span, ok := parseTime(ctx, a[0].(string))
	if !ok {
		return nil
	}
	return int64((span + moment.Sub(moment.Truncate(day))) / time.Second)
}

// parseTime reads a date and time, or else a time, which leaves moment zero.
func parseTime(ctx *sql.Context, text string) (moment time.Time, span time.Duration, ok bool) {
	if strings.Count(text, "-") < 2 {
		span, err := types.Time.ConvertToTimeDuration(text)
		return moment, span, err == nil
	}
	v, _, err := types.DatetimeMaxPrecision.Convert(ctx, text)
	moment, ok = v.(time.Time)
	return moment, 0, ok && err == nil
}

func makeTime(_ *sql.Context, a []any) any {
	hours, minutes, seconds := float64(a[0].(int64)), float64(a[1].(int64)), a[2].(float64)
	if minutes < 0 || minutes >= 60 || seconds < 0 || seconds >= 60 {
		return nil
	}
	return timeOfSeconds(hours*3600 + math.Copysign(minutes*60+seconds, hours))
}

func makeDate(_ *sql.Context, a []any) any {
	year, days := a[0].(int64), a[1].(int64)
	if year < 0 || year > 9999 || days < 1 || days > 366*10000 {
		return nil
	}
	if date := time.Date(int(fullYear(year)), 1, int(days), 0, 0, 0, 0, time.UTC); date.Year() <= 9999 {
		return date
	}
	return nil
}

func fullYear(year int64) int64 {
	switch {
	case year < 70:
		return year + 2000
	case year < 100:
		return year + 1900
	}
	return year
}

// monthsOf counts the months from year 0 to a period, YYMM or YYYYMM.
func monthsOf(period int64) int64 { return fullYear(period/100)*12 + period%100 - 1 }

// addTime adds to a date and time, or to a time. As in MySQL the result is text
// of the same form.
func addTime(sign time.Duration) func(*sql.Context, []any) any {
	return func(ctx *sql.Context, a []any) any {
		moment, span, ok := parseTime(ctx, a[0].(string))
		if !ok {
			return nil
		}
		step := sign * a[1].(types.Timespan).AsTimeDuration()
		sum := moment.Add(step).Format("2006-01-02 15:04:05.000000")
		if moment.IsZero() {
			sum = timeOfSeconds((span + step).Seconds()).String()
		}
		return strings.TrimSuffix(sum, ".000000")
	}
}

// call is a function applied to its arguments.
type call struct {
	*scalar
	args []sql.Expression
}

func (c *call) FunctionName() string { return c.name }
func (c *call) Description() string  { return "as in MySQL." }

// CollationCoercibility gives a text the collation of the first argument.
func (c *call) CollationCoercibility(ctx *sql.Context) (sql.CollationID, byte) {
	if types.IsTextOnly(c.result) {
		return sql.GetCoercibility(ctx, c.args[0])
	}
	return sql.Collation_binary, 5
}

func (c *call) Children() []sql.Expression   { return c.args }
func (c *call) Type(*sql.Context) sql.Type   { return c.result }
func (c *call) IsNullable(*sql.Context) bool { return true }

// IsNonDeterministic keeps the clock's functions out of cached results.
func (c *call) IsNonDeterministic() bool { return strings.HasPrefix(c.name, "utc_") }

func (c *call) Resolved() bool {
	return !slices.ContainsFunc(c.args, func(e sql.Expression) bool { return !e.Resolved() })
}

func (c *call) String() string {
	args := make([]string, len(c.args))
	for i, arg := range c.args {
		args[i] = arg.String()
	}
	return fmt.Sprintf("%s(%s)", strings.TrimPrefix(c.name, ownPrefix), strings.Join(args, ","))
}

func (c *call) WithChildren(_ *sql.Context, args ...sql.Expression) (sql.Expression, error) {
	if len(args) != len(c.parameters) {
		return nil, sql.ErrInvalidArgumentNumber.New(c.name, len(c.parameters), len(args))
	}
	return &call{c.scalar, args}, nil
}

func (c *call) Eval(ctx *sql.Context, row sql.Row) (any, error) {
	values := make([]any, len(c.args))
	for i, arg := range c.args {
		v, err := arg.Eval(ctx, row)
		if v == nil || err != nil {
			return nil, err
		}
		if span, ok := v.(types.Timespan); ok {
			v = span.String()
		}
		if values[i], _, err = c.parameters[i].Convert(ctx, v); err != nil || values[i] == nil {
			ctx.Warn(errWrongValue, "Incorrect value for %s: '%v'", c.name, v)
			return nil, nil
		}
	}
	return c.eval(ctx, values), nil
}

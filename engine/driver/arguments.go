package driver

import (
	"bytes"
	"database/sql/driver"
	"fmt"
	"math"
	"strconv"
	"time"

	"github.com/dolthub/vitess/go/sqltypes"
	"github.com/dolthub/vitess/go/vt/proto/query"
)

// CheckNamedValue admits the commonest types as they are, which saves
// database/sql's reflection, and the upper half of uint64, which it refuses.
func (*conn) CheckNamedValue(arg *driver.NamedValue) error {
	if arg.Name != "" {
		return fmt.Errorf("incll: named argument %q: MySQL has only ? placeholders", arg.Name)
	}
	switch v := arg.Value.(type) {
	case nil, int, int64, uint64, float64, bool, string, []byte, time.Time:
	case uint:
		arg.Value = uint64(v)
	case float32:
		// Widening alone would turn 0.1 into 0.10000000149011612.
		arg.Value, _ = strconv.ParseFloat(strconv.FormatFloat(float64(v), 'g', -1, 32), 64)
	default:
		return driver.ErrSkip
	}
	return nil
}

// arguments turns Go values into the engine's, reusing its buffers from one
// statement to the next.
type arguments struct {
	values []sqltypes.Value
	text   []byte
}

func (a *arguments) encode(args []driver.NamedValue) ([]sqltypes.Value, error) {
	clear(a.values)
	if len(args) == 0 {
		return nil, nil
	}
	a.values, a.text = a.values[:0], a.text[:0]
	for _, arg := range args {
		v, err := a.value(arg.Value)
		if err != nil {
			return nil, fmt.Errorf("incll: argument %d: %w", arg.Ordinal, err)
		}
		a.values = append(a.values, v)
	}
	return a.values, nil
}

func (a *arguments) value(arg driver.Value) (sqltypes.Value, error) {
	switch v := arg.(type) {
	case nil:
		return sqltypes.NULL, nil
	case int:
		return a.appended(sqltypes.Int64, strconv.AppendInt(a.text, int64(v), 10)), nil
	case int64:
		return a.appended(sqltypes.Int64, strconv.AppendInt(a.text, v, 10)), nil
	case uint64:
		return a.appended(sqltypes.Uint64, strconv.AppendUint(a.text, v, 10)), nil
	case bool:
		if v {
			return a.value(1)
		}
		return a.value(0)
	case float64:
		if math.IsNaN(v) || math.IsInf(v, 0) {
			return sqltypes.NULL, fmt.Errorf("MySQL cannot hold %v", v)
		}
		return a.appended(sqltypes.Float64, strconv.AppendFloat(a.text, v, 'g', -1, 64)), nil
	case time.Time:
		if v.IsZero() {
			return a.value("0000-00-00")
		}
		if v = v.UTC(); v.Year() < 1 || v.Year() > 9999 {
			return sqltypes.NULL, fmt.Errorf("MySQL cannot hold the year %d", v.Year())
		}
		return a.appended(sqltypes.VarChar, v.AppendFormat(a.text, "2006-01-02 15:04:05.999999")), nil
	// Strings are copied: the session may keep one, in a user variable.
	case string:
		return sqltypes.MakeTrusted(sqltypes.VarChar, []byte(v)), nil
	case []byte:
		if v == nil {
			return sqltypes.NULL, nil
		}
		return sqltypes.MakeTrusted(sqltypes.VarBinary, bytes.Clone(v)), nil
	}
	return sqltypes.NULL, fmt.Errorf("unsupported type %T", arg)
}

// appended makes a value of what was added to a.text.
func (a *arguments) appended(t query.Type, longer []byte) sqltypes.Value {
	added := longer[len(a.text):len(longer):len(longer)]
	a.text = longer
	return sqltypes.MakeTrusted(t, added)
}

package engine

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/inclldb/incll/internal/blob"
)

const (
	varMaxExecution = "max_execution_time"
	// defaultCollation is MySQL 8's. The library's tells upper from lower case.
	defaultCollation = "utf8mb4_0900_ai_ci"
	// variableBlob and a variable's name is where SET PERSIST stores its value:
	// 'n' and a number in decimal, or 's' and a string.
	variableBlob = "variable/"
)

// limits holds the global variables that the engine enforces. The library's
// table is shared by every engine in the process, so it serves only to show them.
type limits struct {
	packet, connections, prepared atomic.Int64
	login, slow                   atomic.Int64 // nanoseconds
	execution                     atomic.Int64 // milliseconds
	logSlow                       atomic.Int64

	// starting holds the values from the options.
	starting map[string]any
}

func (l *limits) start(o Options) error {
	l.starting = map[string]any{
		"max_allowed_packet":      cmp.Or(o.MaxPacket, DefaultMaxPacket),
		"max_connections":         cmp.Or(o.MaxConnections, DefaultMaxConnections),
		"max_prepared_stmt_count": cmp.Or(o.MaxPrepared, DefaultMaxPrepared),
		"connect_timeout":         int64(cmp.Or(o.LoginTimeout, DefaultLoginTimeout) / time.Second),
		varMaxExecution:           int64((o.MaxExecutionTime + time.Millisecond - 1) / time.Millisecond),
		"long_query_time":         cmp.Or(o.SlowQueryTime, 10*time.Second).Seconds(),
		"slow_query_log":          o.SlowQueryTime != 0,
		"local_infile":            true,
		"collation_server":        defaultCollation,
		"collation_connection":    defaultCollation,
		"collation_database":      defaultCollation,
	}
	for name, value := range l.starting {
		converted, err := checkVariable(sql.NewEmptyContext(), name, value)
		if err != nil {
			return err
		}
		l.note(name, converted)
	}
	return nil
}

// note takes the new value of a global variable.
func (l *limits) note(name string, value any) {
	switch n := number(value); name {
	case "max_allowed_packet":
		l.packet.Store(int64(n))
	case "max_connections":
		l.connections.Store(int64(n))
	case "max_prepared_stmt_count":
		l.prepared.Store(int64(n))
	case "connect_timeout":
		l.login.Store(int64(n * float64(time.Second)))
	case varMaxExecution:
		l.execution.Store(int64(min(n, 1<<32)))
	case "long_query_time":
		l.slow.Store(int64(min(n, 1<<32) * float64(time.Second)))
	case "slow_query_log":
		l.logSlow.Store(int64(n))
	}
}

// number returns the value of a numeric variable, or else 0.
func number(value any) float64 {
	converted, _, _ := types.Float64.Convert(context.Background(), value)
	n, _ := converted.(float64)
	return n
}

// checkVariable returns value as the global variable would hold it.
func checkVariable(ctx *sql.Context, name string, value any) (any, error) {
	variable, _, ok := sql.SystemVariables.GetGlobal(name)
	if !ok {
		return nil, sql.ErrUnknownSystemVariable.New(name)
	}
	if v, ok := variable.(*sql.MysqlSystemVariable); ok && v.Scope.Type == sql.SystemVariableScope_Session {
		return nil, sql.ErrSystemVariableSessionOnly.New(name)
	}
	if variable.IsReadOnly() {
		return nil, sql.ErrSystemVariableReadOnly.New(name)
	}
	converted, _, err := variable.GetType().Convert(ctx, value)
	return converted, err
}

// loadVariables sets the global variables from the options and SET PERSIST.
func (e *Engine) loadVariables() error {
	if err := sql.SystemVariables.AssignValues(e.limits.starting); err != nil {
		return err
	}
	stored, err := blob.All(e.manager, variableBlob)
	if err != nil {
		return err
	}
	for key, encoded := range stored {
		name, value := strings.TrimPrefix(key, variableBlob), decodeVariable(string(encoded))
		converted, err := checkVariable(sql.NewEmptyContext(), name, value)
		if err == nil {
			err = sql.SystemVariables.AssignValues(map[string]any{name: value})
		}
		if err != nil {
			e.log.Warn("ignoring a persisted variable", "name", name, "error", err)
			continue
		}
		e.limits.note(name, converted)
	}
	return nil
}

func encodeVariable(value any) []byte {
	switch value := value.(type) {
	case string, []byte:
		return fmt.Appendf(nil, "s%s", value)
	case bool:
		return fmt.Appendf(nil, "n%v", number(value))
	case nil:
		return nil
	}
	return fmt.Appendf(nil, "n%v", value)
}

func decodeVariable(encoded string) any {
	text, numeric := strings.CutPrefix(encoded, "n")
	if !numeric {
		return strings.TrimPrefix(encoded, "s")
	}
	if n, err := strconv.ParseInt(text, 10, 64); err == nil {
		return n
	}
	if n, err := strconv.ParseUint(text, 10, 64); err == nil {
		return n
	}
	f, _ := strconv.ParseFloat(text, 64)
	return f
}

// globalTarget returns the variable that an assignment sets beyond its session, or nil.
func globalTarget(assignment sql.Expression) (*expression.SystemVar, sql.MysqlSVScopeType) {
	if set, ok := assignment.(*expression.SetField); ok {
		if v, ok := set.LeftChild.(*expression.SystemVar); ok {
			if scope, ok := v.Scope.(*sql.MysqlScope); ok && scope.Type != sql.SystemVariableScope_Session {
				return v, scope.Type
			}
		}
	}
	return nil, 0
}

// set runs a SET that has global assignments, for which the library asks no privilege.
func (x executor) set(ctx *sql.Context, n *plan.Set, row sql.Row) (sql.RowIter, error) {
	if !slices.ContainsFunc(n.Exprs, func(e sql.Expression) bool { v, _ := globalTarget(e); return v != nil }) {
		return nil, nil
	}
	if !x.q.accounts.Allows(ctx, sql.PrivilegeType_Super) {
		return nil, errNeedsPrivilege("SUPER")
	}
	var others []sql.Expression
	for _, assignment := range n.Exprs {
		v, scope := globalTarget(assignment)
		if v == nil {
			others = append(others, assignment)
		} else if err := x.setGlobal(ctx, *v, scope, assignment.(*expression.SetField).RightChild, row); err != nil {
			return nil, err
		}
	}
	return x.stock.Build(ctx, plan.NewSet(others), row)
}

func (x executor) setGlobal(ctx *sql.Context, v expression.SystemVar, scope sql.MysqlSVScopeType, right sql.Expression, row sql.Row) error {
	name := strings.ToLower(v.Name)
	value, err := right.Eval(ctx, row)
	if err != nil {
		return err
	}
	converted, err := checkVariable(ctx, name, value)
	if err != nil {
		return err
	}
	if scope != sql.SystemVariableScope_PersistOnly {
		v.Scope = sql.GetMysqlScope(sql.SystemVariableScope_Global)
		assignment := expression.NewSetField(&v, expression.NewLiteral(value, right.Type(ctx)))
		if err := x.runStock(ctx, plan.NewSet([]sql.Expression{assignment}), row); err != nil {
			return err
		}
		x.e.limits.note(name, converted)
	}
	if scope == sql.SystemVariableScope_Global {
		return nil
	}
	return blob.Set(ctx, x.e.manager, variableBlob+name, encodeVariable(value))
}

package engine

import (
	"cmp"
	"context"
	"fmt"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/inclldb/incll/internal/blob"
	"github.com/inclldb/incll/internal/sysvar"
)

const (
	varMaxExecution = "max_execution_time"
	// defaultCollation is MySQL 8's. go-mysql-server's tells upper from lower case.
	defaultCollation = "utf8mb4_0900_ai_ci"
	// variableBlob and a variable's name is where SET PERSIST stores its value:
	// 'n' and a number in decimal, or 's' and a string.
	variableBlob = "variable/"
)

// limitValues holds the global variables that the engine enforces, where each
// statement can read them without a lock.
type limitValues struct {
	packet, connections, prepared atomic.Int64
	login, slow                   atomic.Int64 // nanoseconds
	logSlow                       atomic.Int64
}

// startVariables makes the global variables, from the options.
func (e *Engine) startVariables() error {
	o := e.options
	e.globals = sysvar.NewGlobals(variableOwner{e})
	return e.initVariables(map[string]any{
		"max_allowed_packet":      cmp.Or(o.MaxPacket, DefaultMaxPacket),
		"max_connections":         cmp.Or(o.MaxConnections, DefaultMaxConnections),
		"max_prepared_stmt_count": cmp.Or(o.MaxPrepared, DefaultMaxPrepared),
		"connect_timeout":         int64(cmp.Or(o.LoginTimeout, DefaultLoginTimeout) / time.Second),
		varMaxExecution:           int64((o.MaxExecutionTime + time.Millisecond - 1) / time.Millisecond),
		"long_query_time":         cmp.Or(o.SlowQueryTime, 10*time.Second).Seconds(),
		"slow_query_log":          o.SlowQueryTime != 0,
		"local_infile":            true,
		"secure_file_priv":        cmp.Or(string(e.files), "NULL"),
		"collation_server":        defaultCollation,
		"collation_connection":    defaultCollation,
		"collation_database":      defaultCollation,
	})
}

func (e *Engine) initVariables(values map[string]any) error {
	for name, value := range values {
		if err := e.globals.Init(name, value); err != nil {
			return err
		}
	}
	return nil
}

// variableOwner is the engine as its global variables see it.
type variableOwner struct{ e *Engine }

func (o variableOwner) Authorize(ctx *sql.Context) error {
	q, err := o.e.started()
	if err == nil && !q.accounts.Allows(ctx, sql.PrivilegeType_Super) {
		return errNeedsPrivilege("SUPER")
	}
	return err
}

func (o variableOwner) Persist(ctx *sql.Context, name string, value any) error {
	return blob.Set(ctx, o.e.manager, variableBlob+name, encodeVariable(value))
}

func (o variableOwner) Changed(name string, value any) {
	l := &o.e.limits
	switch n := number(value); name {
	case "max_allowed_packet":
		l.packet.Store(int64(n))
	case "max_connections":
		l.connections.Store(int64(n))
	case "max_prepared_stmt_count":
		l.prepared.Store(int64(n))
	case "connect_timeout":
		l.login.Store(int64(n * float64(time.Second)))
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

// loadPersisted sets the global variables that SET PERSIST stored.
func (e *Engine) loadPersisted() error {
	stored, err := blob.All(e.manager, variableBlob)
	for key, encoded := range stored {
		name := strings.TrimPrefix(key, variableBlob)
		if err := e.globals.Set(sql.NewEmptyContext(), name, decodeVariable(string(encoded))); err != nil {
			e.log.Warn("ignoring a persisted variable", "name", name, "error", err)
		}
	}
	return err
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

package session

import (
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/inclldb/incll/internal/sqlerr"
)

// Function returns the SQL function of that name, if it is one of ours.
func Function(name string) (sql.Function, bool) {
	if !strings.EqualFold(name, syncFunction{}.FunctionName()) {
		return nil, false
	}
	return sql.NewFunction0(syncFunction{}.FunctionName(), func(*sql.Context) sql.Expression { return syncFunction{} }), true
}

// syncFunction is INCLL_SYNC().
type syncFunction struct{}

func (syncFunction) FunctionName() string { return "incll_sync" }
func (syncFunction) Description() string {
	return "waits until everything that this session has committed is durable, and returns 1."
}
func (f syncFunction) String() string             { return f.FunctionName() + "()" }
func (syncFunction) Resolved() bool               { return true }
func (syncFunction) IsNonDeterministic() bool     { return true }
func (syncFunction) Type(*sql.Context) sql.Type   { return types.Int8 }
func (syncFunction) IsNullable(*sql.Context) bool { return false }
func (syncFunction) Children() []sql.Expression   { return nil }

func (f syncFunction) WithChildren(_ *sql.Context, children ...sql.Expression) (sql.Expression, error) {
	if len(children) > 0 {
		return nil, sql.ErrInvalidChildrenNumber.New(f, len(children), 0)
	}
	return f, nil
}

func (syncFunction) Eval(ctx *sql.Context, _ sql.Row) (any, error) {
	s, err := Of(ctx)
	if err != nil {
		return nil, err
	}
	return int8(1), sqlerr.FromStorage(s.txn.Sync())
}

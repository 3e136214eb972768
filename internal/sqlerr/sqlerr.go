// Package sqlerr is the one mapping from Go's errors to MySQL's numbers and SQLSTATEs.
//
// An error crosses two borders. [FromStorage] is for that from storage into
// go-mysql-server, which must still recognise its own errors afterwards.
// [ForClient] is for that out of the engine, and takes any error.
package sqlerr

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/vitess/go/mysql"

	"github.com/inclldb/incll/internal/table"
)

// ErrInternal stands for a panic, of which a client is to see nothing.
var ErrInternal = mysql.NewSQLError(1815, "HY000", "Internal error: the statement was rolled back, and the server's log has the details")

// Syntax is the parser's reason for refusing a text.
type Syntax string

func (e Syntax) Error() string { return string(e) }

// FromStorage gives an error of the table, transaction, lock or index layer the
// form that go-mysql-server acts on and passes to a client. Other errors, and nil, pass through.
func FromStorage(err error) error {
	if err == nil {
		return nil
	}
	if duplicate, ok := errors.AsType[*table.DuplicateError](err); ok {
		return duplicate.SQL() // REPLACE, IGNORE and upserts need the other row
	}
	for _, e := range storageErrors {
		if !errors.Is(err, e.cause) {
			continue
		}
		if e.text == "" {
			return mysql.NewSQLError(e.number, e.state, "%v", err)
		}
		return mysql.NewSQLError(e.number, e.state, "%s", e.text)
	}
	return err
}

// Number returns MySQL's number for err, which is not nil.
func Number(err error) int { return numbered(err).Num }

// ForClient gives err MySQL's number and SQLSTATE. If ctx was cancelled with
// such an error as its cause, an interruption is reported as that.
func ForClient(ctx context.Context, err error) *mysql.SQLError {
	e := numbered(err)
	if cause, ok := errors.AsType[*mysql.SQLError](context.Cause(ctx)); ok && e.Num == mysql.ERQueryInterrupted {
		return cause
	}
	if strings.Contains(e.Message, "\ngoroutine ") && strings.Contains(e.Message, "panic") {
		return ErrInternal // go-mysql-server caught a panic on a goroutine of its own
	}
	return mysql.NewSQLError(e.Num, stateOf(e), "%s", e.Message)
}

func numbered(err error) *mysql.SQLError {
	err = FromStorage(sql.UnwrapError(err))
	if e, ok := errors.AsType[*mysql.SQLError](err); ok {
		return e
	}
	if reason, ok := errors.AsType[Syntax](err); ok {
		return mysql.NewSQLError(mysql.ERParseError, "42000", "You have an error in your SQL syntax: %.400s", string(reason))
	}
	e := sql.CastSQLError(err)
	for number, list := range errorNumbers {
		for _, kind := range list {
			if e.Num == mysql.ERUnknownError && kind.Is(err) {
				e.Num = number
			}
		}
	}
	return e
}

func stateOf(e *mysql.SQLError) string {
	if len(e.State) == len(mysql.SSUnknownSQLState) && e.State != mysql.SSUnknownSQLState {
		return e.State
	}
	for state, numbers := range sqlStates {
		if slices.Contains(numbers, e.Num) {
			return state
		}
	}
	return mysql.SSUnknownSQLState
}

package session

import (
	"context"
	"errors"

	"github.com/dolthub/vitess/go/mysql"

	"github.com/inclldb/incll/index"
	"github.com/inclldb/incll/internal/lock"
	"github.com/inclldb/incll/internal/txn"
)

var (
	errSessionEnded = errors.New("the session has ended")
	errNoHooks      = errors.New("incll tables need an engine whose analyzer has incll's hooks; without them concurrent writes would be lost")
)

// storageErrors gives MySQL's number, SQLSTATE and text for the errors of the
// layers below. An empty text stands for the error's own.
var storageErrors = []struct {
	cause       error
	number      int
	state, text string
}{
	{lock.ErrDeadlock, mysql.ERLockDeadlock, mysql.SSLockDeadlock, "Deadlock found when trying to get lock; try restarting transaction"},
	{lock.ErrTimeout, mysql.ERLockWaitTimeout, "HY000", "Lock wait timeout exceeded; try restarting transaction"},
	{lock.ErrBusy, 3572, "HY000", "Statement aborted because lock(s) could not be acquired immediately and NOWAIT is set."},
	{txn.ErrTooLarge, 1197, "HY000", ""},
	{txn.ErrTreeTooNew, 1412, "HY000", "Table definition has changed, please retry transaction"},
	{index.ErrNoTree, 1412, "HY000", "Table definition has changed, please retry transaction"},
	{index.ErrFull, mysql.ERRecordFileFull, "HY000", ""},
	{index.ErrTooLarge, 1118, "42000", ""},
	{index.ErrReadOnly, 1836, "HY000", ""},
	{index.ErrCorrupt, 1877, "HY000", ""},
	{index.ErrClosed, mysql.ERServerShutdown, "08S01", ""},
	{context.Canceled, mysql.ERQueryInterrupted, "70100", "Query execution was interrupted"},
	{context.DeadlineExceeded, 3024, "HY000", "Query execution was interrupted, maximum statement execution time exceeded"},
}

// SQLError gives an error from the transaction, lock or storage layer the
// number that MySQL uses for it. Other errors, and nil, pass through.
func SQLError(err error) error {
	if err == nil {
		return nil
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

func errNoSavepoint(name string) error {
	return mysql.NewSQLError(1305, "42000", "SAVEPOINT %s does not exist", name)
}

func errReadOnlyTransaction() error {
	return mysql.NewSQLError(1792, "25006", "Cannot execute statement in a READ ONLY transaction.")
}

func errCommitInTrigger() error {
	return mysql.NewSQLError(1422, "HY000", "Explicit or implicit commit is not allowed in stored function or trigger.")
}

func errTransactionInProgress() error {
	return mysql.NewSQLError(1568, "25001", "Transaction characteristics can't be changed while a transaction is in progress")
}

func errNotLocked(table string) error {
	return mysql.NewSQLError(mysql.ERTableNotLocked, "HY000", "Table '%s' was not locked with LOCK TABLES", table)
}

func errLockedForRead(table string) error {
	return mysql.NewSQLError(mysql.ERTableNotLockedForWrite, "HY000", "Table '%s' was locked with a READ lock and can't be updated", table)
}

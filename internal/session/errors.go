package session

import (
	"errors"

	"github.com/dolthub/vitess/go/mysql"
)

var (
	errSessionEnded = errors.New("the session has ended")
	errNoHooks      = errors.New("incll tables need an engine whose analyzer has incll's hooks; without them concurrent writes would be lost")
)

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

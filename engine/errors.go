package engine

import "github.com/dolthub/vitess/go/mysql"

var (
	errInterrupted   = mysql.NewSQLError(mysql.ERQueryInterrupted, "70100", "Query execution was interrupted")
	errTimedOut      = mysql.NewSQLError(3024, "HY000", "Query execution was interrupted, maximum statement execution time exceeded")
	errKilled        = mysql.NewSQLError(1927, "70100", "Connection was killed")
	errShutdown      = mysql.NewSQLError(mysql.ERServerShutdown, "08S01", "Server shutdown in progress")
	errSessionClosed = mysql.NewSQLError(1152, "08S01", "The session is closed")
	errTooMany       = mysql.NewSQLError(mysql.ERConCount, "08004", "Too many connections")
	errEmptyQuery    = mysql.NewSQLError(1065, "42000", "Query was empty")
	errNoLocalFiles  = mysql.NewSQLError(3948, "42000", "Loading local data is disabled; this must be enabled on both the client and server sides")
)

func errNeedsPrivilege(names string) error {
	return mysql.NewSQLError(mysql.ERSpecifiedAccessDenied, "42000", "Access denied; you need the %s privilege(s) for this operation", names)
}

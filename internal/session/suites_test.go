package session_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/dolthub/go-mysql-server/enginetest"
	"github.com/dolthub/go-mysql-server/enginetest/queries"
	"github.com/dolthub/go-mysql-server/sql"

	"github.com/inclldb/incll/internal/testkit/sqltest"
)

// TestTransactionSuites runs go-mysql-server's transaction suites, skipping nothing.
func TestTransactionSuites(t *testing.T) {
	h := sqltest.NewHarness(t, false)
	t.Run("Concurrent", func(t *testing.T) { enginetest.TestConcurrentTransactions(t, h) })
	for _, script := range queries.TransactionTests {
		script.Assertions = slices.Clone(script.Assertions)
		for i := range script.Assertions {
			// go-mysql-server's own error would reach clients as 1105, not as MySQL's 1305.
			if a := &script.Assertions[i]; a.ExpectedErr == sql.ErrSavepointDoesNotExist {
				name := a.Query[strings.LastIndexByte(a.Query, ' ')+1:]
				a.ExpectedErr, a.ExpectedErrStr = nil, fmt.Sprintf("SAVEPOINT %s does not exist (errno 1305) (sqlstate 42000)", name)
			}
		}
		enginetest.TestTransactionScript(t, h, script)
		t.Run("Prepared", func(t *testing.T) { enginetest.TestTransactionScriptPrepared(t, h, script) })
	}
}

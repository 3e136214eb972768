// Command host is a program that uses go-mysql-server and knows nothing of incll.
// It prints all that it can see of its process. The test beside it does the same
// with incll imported and at work, and must see the same.
package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"reflect"
	"runtime"
	"strings"

	sqle "github.com/dolthub/go-mysql-server"
	"github.com/dolthub/go-mysql-server/memory"
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"
	vitess "github.com/dolthub/vitess/go/vt/log"
	"github.com/sirupsen/logrus"
)

func main() { observe(os.Stdout, func() {}) }

// observe runs a host's statements, and calls between after each.
func observe(out io.Writer, between func()) {
	provider := memory.NewDBProvider(memory.NewDatabase("d"))
	e := sqle.NewDefault(provider)
	defer e.Close()
	for _, statement := range []string{
		"SET GLOBAL max_connections = 7, GLOBAL sql_mode = 'ANSI_QUOTES'",
		"CREATE TABLE d.t (n INT)", "INSERT INTO d.t VALUES (1), (2)", "SELECT SUM(n) / 7, LPAD('é', 2, 'x') FROM d.t",
		"SELECT @@incll_durability", "SET innodb_lock_wait_timeout = 5", "SELECT n FROM d.t FOR SHARE", "SELECT ADDTIME(1, 2)",
		"SHOW GLOBAL VARIABLES WHERE variable_name NOT IN ('uptime', 'server_uuid')",
		"SHOW VARIABLES WHERE variable_name NOT IN ('uptime', 'server_uuid')", "SHOW GLOBAL STATUS",
	} {
		ctx := sql.NewContext(context.Background(), sql.WithSession(memory.NewSession(sql.NewBaseSession(), provider)))
		_, iter, _, err := e.Query(ctx, statement)
		var rows []sql.Row
		if err == nil {
			rows, err = sql.RowIterToRows(ctx, iter)
		}
		fmt.Fprintf(out, "%s: %v\n", statement, fmt.Sprint(err))
		for _, row := range rows {
			fmt.Fprintln(out, row)
		}
		between()
	}
	for _, batch := range analyzer.NewDefault(provider).Batches {
		for _, rule := range batch.Rules {
			fmt.Fprintln(out, batch.Desc, rule.Id, functionName(rule.Apply))
		}
	}
	flag.VisitAll(func(f *flag.Flag) {
		if !strings.HasPrefix(f.Name, "test.") {
			fmt.Fprintln(out, "flag", f.Name)
		}
	})
	logger := logrus.StandardLogger()
	fmt.Fprintln(out, "logs", logger.Level, len(logger.Hooks), logger.Out == os.Stderr, log.Writer() == os.Stderr, functionName(vitess.Errorf), functionName(vitess.Warning))
}

func functionName[F any](f F) string { return runtime.FuncForPC(reflect.ValueOf(f).Pointer()).Name() }

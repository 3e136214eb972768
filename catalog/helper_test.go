package catalog_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/inclldb/incll/catalog"
	"github.com/inclldb/incll/internal/testkit/sqltest"
)

// console runs a test's statements in one session.
type console struct {
	*sqltest.Client
	t *testing.T
}

func newConsole(t *testing.T, durable bool, setUp ...string) *console {
	t.Helper()
	c := &console{sqltest.Open(t, durable, catalog.Options{}).Connect(), t}
	c.do(setUp...)
	return c
}

// another returns a second session on the same store.
func (c *console) another() *console { return &console{c.Store().Connect(), c.t} }

func (c *console) reopen() {
	c.Store().Reopen()
	c.Client = c.Store().Connect()
}

func (c *console) do(queries ...string) {
	c.t.Helper()
	c.Must(c.t, queries...)
}

// text returns a query's rows as "[a b] [c d]".
func (c *console) text(query string) string {
	c.t.Helper()
	all := fmt.Sprint(c.Must(c.t, query))
	return all[1 : len(all)-1]
}

func (c *console) gives(query, want string) {
	c.t.Helper()
	if got := c.text(query); got != want {
		c.t.Errorf("%s\n got %s\nwant %s", query, got, want)
	}
}

func (c *console) mentions(query, want string) {
	c.t.Helper()
	if got := c.text(query); !strings.Contains(got, want) {
		c.t.Errorf("%s gave %s, without %q", query, got, want)
	}
}

func (c *console) fails(query, cause string) {
	c.t.Helper()
	if _, err := c.Query(query); err == nil || !strings.Contains(err.Error(), cause) {
		c.t.Errorf("%s gave the error %v, want %q", query, err, cause)
	}
}

// fill inserts n rows, each the values of the select list for its number, i.
func (c *console) fill(table string, n int, values string) {
	c.t.Helper()
	c.do(fmt.Sprintf(`INSERT INTO %s WITH RECURSIVE d(n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM d WHERE n < 199)
		SELECT %s FROM (SELECT a.n * 200 + b.n + 1 AS i FROM d a, d b WHERE a.n * 200 < %d) numbers WHERE i <= %[3]d`, table, values, n))
}

func (c *console) trees() int {
	c.t.Helper()
	ids, err := c.Store().Manager.Store().Trees()
	if err != nil {
		c.t.Fatal(err)
	}
	return len(ids)
}

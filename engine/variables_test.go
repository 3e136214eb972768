package engine

import (
	"net"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestEnginesKeepTheirVariablesApart(t *testing.T) {
	first := serve(t, Options{MaxConnections: 11}, ServerOptions{})
	a := first.connect()
	a.exec("SET GLOBAL local_infile = 0, @@global.sql_mode = 'ANSI_QUOTES', GLOBAL innodb_lock_wait_timeout = 7, GLOBAL incll_durability = epoch",
		"SET GLOBAL server_id = 5, @@global.validate_password.length = 20", "SET PERSIST wait_timeout = 77")

	second := serve(t, inMemory, ServerOptions{})
	b := second.connect()
	const query = `SELECT @@local_infile, @@global.max_connections, @@global.sql_mode = 'ANSI_QUOTES', @@innodb_lock_wait_timeout, @@incll_durability,
		@@wait_timeout, UUID_SHORT() > 5 << 56, VALIDATE_PASSWORD_STRENGTH('Abcdefg-1')`
	first.connect().is("0,11,1,7,epoch,77,1,25", query)
	b.is("1,1024,0,50,default,28800,0,100", query)
	a.is("local_infile,OFF", "SHOW GLOBAL VARIABLES LIKE 'local_infile'")
	b.is("local_infile,ON", "SHOW GLOBAL VARIABLES LIKE 'local_infile'")
	a.exec("CREATE TABLE t (n INT)")
	a.fails(3948, "LOAD DATA LOCAL INFILE 'f' INTO TABLE t")
	for _, f := range []*fixture{first, second} {
		_, port, _ := net.SplitHostPort(f.address)
		f.connect().is(port+","+f.socket, "SELECT @@port, @@socket")
	}

	first.restart()
	first.connect().is("1,11,0,50,default,77,0,100", query)
}

func TestEnginesKeepTheirStatusApart(t *testing.T) {
	inserts := func(c conn, scope string) string { return c.get("SHOW " + scope + " STATUS LIKE 'Com_insert'") }
	first := serve(t, inMemory, ServerOptions{})
	a := first.connect()
	a.exec("CREATE TABLE t (n INT)")
	for i := range 3 {
		a.exec("INSERT INTO t VALUES ("+strconv.Itoa(i)+")", "INSERT INTO t SELECT 1 UNION SELECT 2")
	}
	b := serve(t, inMemory, ServerOptions{}).connect()
	require.Equal(t, []string{"Com_insert,6", "Com_insert,6", "Com_insert,0", "Com_insert,0"},
		[]string{inserts(a, "GLOBAL"), inserts(a, "SESSION"), inserts(first.connect(), "SESSION"), inserts(b, "GLOBAL")})
}

func TestScopesOfVariables(t *testing.T) {
	c := serve(t, inMemory, ServerOptions{}).connect()
	c.exec("SET GLOBAL max_connections = 5, GLOBAL tx_isolation = 'READ-COMMITTED', GLOBAL innodb_lock_wait_timeout = 3, GLOBAL wait_timeout = 60")
	c.is("5,READ-COMMITTED,REPEATABLE-READ,50", "SELECT @@max_connections, @@global.transaction_isolation, @@transaction_isolation, @@innodb_lock_wait_timeout")
	c.exec("SET innodb_lock_wait_timeout = DEFAULT, wait_timeout = DEFAULT, @a = @@global.wait_timeout", "SET GLOBAL innodb_lock_wait_timeout = DEFAULT, GLOBAL wait_timeout = DEFAULT")
	c.is("3,60,60,50,28800", "SELECT @@innodb_lock_wait_timeout, @@wait_timeout, @a, @@global.innodb_lock_wait_timeout, @@global.wait_timeout")
	c.is("innodb_lock_wait_timeout,3", "SHOW VARIABLES LIKE 'innodb_lock_wait_timeout'")
	c.exec("CREATE VIEW v AS SELECT 1 AS n", "PREPARE p FROM 'SET @@session.incll_durability = ?'", "SET @d = 'commit'", "EXECUTE p USING @d")
	c.is("1,commit", "SELECT COUNT(*), @@incll_durability FROM v WHERE n < @@global.max_connections")
	c.fails(1231, "SET incll_durability = 'never'")
	c.fails(1231, "SET GLOBAL innodb_lock_wait_timeout = 0")
	c.fails(1238, "SET GLOBAL version = 'x'")
	c.fails(1229, "SET max_connections = 1")
	c.fails(1193, "SELECT @@global.missing")
}

func TestEventsAndLoginsAreLoggedByTheirEngine(t *testing.T) {
	f, other := serve(t, inMemory, ServerOptions{}), serve(t, inMemory, ServerOptions{})
	f.connect().exec("CREATE TABLE t (s TEXT, CHECK (s = ''))", "CREATE EVENT e ON SCHEDULE EVERY 1 SECOND DO INSERT INTO t VALUES ('secret')")
	f.refuses(1045, as("nobody", "x"))
	require.EventuallyWithT(t, func(t *assert.CollectT) {
		assert.Regexp(t, `an event failed.*error_number=3819`, f.logged.String())
		assert.Regexp(t, `connection aborted.*nobody`, f.logged.String())
	}, 20*time.Second, 20*time.Millisecond)
	require.NotContains(t, f.logged.String(), "secret")
	require.NotRegexp(t, "event|aborted", other.logged.String())
}

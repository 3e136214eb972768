package txntest

import (
	"context"
	"errors"
	"io"
	"net"
	"testing"

	sqle "github.com/dolthub/go-mysql-server"
	gms "github.com/dolthub/go-mysql-server/server"
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"
	"github.com/dolthub/vitess/go/mysql"
	"github.com/sirupsen/logrus"

	"github.com/inclldb/incll/catalog"
	"github.com/inclldb/incll/engine"
	"github.com/inclldb/incll/index"
	"github.com/inclldb/incll/internal/txn"
)

// eachServer runs a test on incll's own server, with its compiled statements,
// and on a stock go-mysql-server that has only the catalog's hooks.
func eachServer(t *testing.T, test func(t *testing.T, srv *server)) {
	t.Run("engine", func(t *testing.T) { test(t, startEngine(t, t.TempDir(), engine.Options{})) })
	t.Run("stock", func(t *testing.T) { test(t, startStock(t)) })
}

func TestScripts(t *testing.T) { eachServer(t, runScripts) }

const password = "for tests"

func serve(dir string, options engine.Options) (*engine.Engine, net.Addr, error) {
	e, err := engine.Open(dir, options)
	if err != nil {
		return nil, nil, err
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if has, _ := e.HasAccounts(); err == nil && !has {
		err = e.SetRootPassword(password)
	}
	if err == nil {
		_, err = e.Serve(engine.ServerOptions{}, listener)
	}
	if err != nil {
		return nil, nil, errors.Join(err, e.Close())
	}
	return e, listener.Addr(), nil
}

func rootAt(address string) string { return "root:" + password + "@tcp(" + address + ")/" }

func startEngine(t *testing.T, dir string, options engine.Options) *server {
	e, address, err := serve(dir, options)
	must(t, err)
	t.Cleanup(func() {
		_, err := e.Check(context.Background())
		must(t, errors.Join(err, e.Close()))
	})
	srv := &server{dsn: rootAt(address.String())}
	admin := srv.open(t, "")
	srv.waiting = func(t *testing.T) (n int) {
		must(t, admin.QueryRow("show global status like 'Innodb_row_lock_current_waits'").Scan(new(string), &n))
		return n
	}
	return srv
}

func startStock(t *testing.T) *server {
	logrus.SetOutput(io.Discard) // it logs every failed statement
	store, err := index.Open(t.TempDir(), index.Options{})
	must(t, err)
	m := txn.NewManager(store, txn.Options{})
	provider, err := catalog.NewProvider(m, catalog.Options{})
	must(t, err)
	e := sqle.New(catalog.NewAnalyzer(analyzer.NewBuilder(provider), sql.EngineOverrides{}), nil)
	newSession := func(_ context.Context, c *mysql.Conn, address string) (sql.Session, error) {
		return provider.NewSession(sql.NewBaseSessionWithClientServer(address, sql.Client{Capabilities: c.Capabilities}, c.ConnectionID)), nil
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	wire, err := gms.NewServer(gms.Config{Protocol: "tcp", Listener: listener}, e, sql.NewContext, newSession, nil)
	must(t, err)
	served := make(chan error, 1)
	go func() { served <- wire.Start() }()
	t.Cleanup(func() {
		must(t, errors.Join(wire.Close(), <-served))
		wire.SessionManager().WaitForClosedConnections()
		_, tablesErr := provider.Check(context.Background())
		_, storeErr := store.Check()
		m.Close()
		must(t, errors.Join(tablesErr, storeErr, store.Close()))
	})
	return &server{
		stock:   true,
		dsn:     "root@tcp(" + listener.Addr().String() + ")/",
		waiting: func(*testing.T) int { return int(m.Stats().Waiting) },
	}
}

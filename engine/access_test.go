package engine

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"net"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/go-sql-driver/mysql"
	"github.com/stretchr/testify/require"
)

// authority issues the certificates of one test.
type authority struct {
	t    *testing.T
	own  tls.Certificate
	pool *x509.CertPool
}

func newAuthority(t *testing.T) *authority {
	a := &authority{t: t, pool: x509.NewCertPool()}
	a.own = a.issue("authority")
	a.pool.AddCert(a.own.Leaf)
	return a
}

func (a *authority) issue(name string) tls.Certificate {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	require.NoError(a.t, err)
	template := &x509.Certificate{
		Subject: pkix.Name{Organization: []string{"test"}, CommonName: name}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
		NotAfter: time.Now().Add(time.Hour), IsCA: a.own.Leaf == nil, BasicConstraintsValid: true,
	}
	signer := a.own
	if template.IsCA {
		signer = tls.Certificate{Leaf: template, PrivateKey: key}
	}
	der, err := x509.CreateCertificate(rand.Reader, template, signer.Leaf, key.Public(), signer.PrivateKey)
	require.NoError(a.t, err)
	leaf, err := x509.ParseCertificate(der)
	require.NoError(a.t, err)
	return tls.Certificate{Certificate: [][]byte{der}, PrivateKey: key, Leaf: leaf}
}

func (a *authority) server() *tls.Config {
	return &tls.Config{Certificates: []tls.Certificate{a.issue("server")}, ClientCAs: a.pool, ClientAuth: tls.VerifyClientCertIfGiven}
}

// client turns TLS on, with a certificate if there is a name.
func (a *authority) client(name string) clientOption {
	config := &tls.Config{RootCAs: a.pool}
	if name != "" {
		config.Certificates = []tls.Certificate{a.issue(name)}
	}
	return func(c *mysql.Config) { c.TLS = config }
}

func TestNoLoginWithoutAnAccount(t *testing.T) {
	f := &fixture{t: t, options: inMemory}
	f.start()
	defer f.stop()
	for _, user := range []string{"root", "", "anybody"} {
		f.refuses(1045, as(user, ""))
	}
	f.refuses(3118, as("incll.embedded", ""))
	f.refuses(3118, as("event_scheduler", ""))
	has, err := f.HasAccounts()
	require.NoError(t, err)
	require.False(t, has)

	f.initialize()
	f.refuses(1045, as("root", ""))
	f.refuses(1045, as("root", "wrong"))
	f.connect().is("root@localhost", "SELECT CURRENT_USER()")
	f.refuses(1049, func(c *mysql.Config) { c.DBName = "missing" })
}

func TestCachingSHA2(t *testing.T) {
	ca := newAuthority(t)
	f := serve(t, Options{}, ServerOptions{TLS: ca.server()})
	f.connect().exec("CREATE USER u IDENTIFIED WITH caching_sha2_password BY 'first'", "CREATE USER open IDENTIFIED WITH caching_sha2_password")
	f.restart()
	for range 2 { // by the password, then by the cached digest
		f.refuses(1045, as("u", "wrong"), ca.client(""))
		f.refuses(1045, as("u", ""), ca.client(""))
		f.connect(as("u", "first"), ca.client("")).is("1", "SELECT 1")
		f.connect(as("u", "first"), f.bySocket).is("1", "SELECT 1")
		f.refuses(1045, as("u", "first")) // the password would cross in the clear
	}
	f.connect(as("open", ""), f.bySocket)
	f.connect().exec("ALTER USER u IDENTIFIED WITH caching_sha2_password BY 'second'")
	f.refuses(1045, as("u", "first"), f.bySocket)
	f.connect(as("u", "second"), f.bySocket)
}

func TestRequireTLS(t *testing.T) {
	ca := newAuthority(t)
	f := serve(t, inMemory, ServerOptions{TLS: ca.server(), RequireTLS: true})
	f.refuses(3159)
	f.connect(ca.client("")).is("1", "SELECT 1")
	f.connect(f.bySocket).is("1", "SELECT 1")
}

func TestAccountsThatRequireTLS(t *testing.T) {
	ca := newAuthority(t)
	f := serve(t, inMemory, ServerOptions{TLS: ca.server()})
	f.connect().exec("CREATE USER a REQUIRE SSL", "CREATE USER b REQUIRE X509", "CREATE USER c REQUIRE SUBJECT '/O=test/CN=c'")
	f.refuses(1045, as("a", ""))
	f.connect(as("a", ""), ca.client(""))
	f.refuses(1045, as("b", ""), ca.client(""))
	f.connect(as("b", ""), ca.client("b"))
	f.refuses(1045, as("c", ""), ca.client("b"))
	f.connect(as("c", ""), ca.client("c"))
}

func TestUsersRolesAndGrantsAreDurable(t *testing.T) {
	f := serve(t, Options{}, ServerOptions{})
	root := f.connect()
	root.exec("CREATE DATABASE Shop", "CREATE TABLE Shop.Items (a INT PRIMARY KEY)", "CREATE TABLE Shop.secrets (a INT PRIMARY KEY)",
		"CREATE PROCEDURE Shop.p() SELECT 7", "CREATE ROLE reader", "GRANT SELECT ON Shop.Items TO reader",
		"CREATE USER u IDENTIFIED BY 'anywhere'", "CREATE USER u@'127.0.0.%' IDENTIFIED BY 'near'", "CREATE USER gone", "DROP USER gone",
		"CREATE USER shut ACCOUNT LOCK", "GRANT reader TO u@'127.0.0.%'", "GRANT INSERT ON Shop.* TO u@'127.0.0.%' WITH GRANT OPTION",
		"GRANT EXECUTE ON PROCEDURE Shop.p TO u@'127.0.0.%'", "GRANT PROCESS, REPLICATION_SLAVE_ADMIN ON *.* TO u")
	root.fails(1396, "CREATE USER half, u")
	f.refuses(1045, as("half", ""))
	grants := func(c conn) string {
		return c.get("SHOW GRANTS FOR u") + c.get("SHOW GRANTS FOR u@'127.0.0.%'") + c.get("SHOW GRANTS FOR root@localhost")
	}
	before := grants(root)

	f.restart()
	root = f.connect()
	require.Equal(t, before, grants(root))
	f.refuses(1045, as("u", "anywhere")) // the narrower host wins
	f.refuses(1045, as("gone", ""))
	f.refuses(3118, as("shut", ""))
	f.refuses(3118, as("reader", ""))
	u := f.connect(as("u", "near"))
	u.exec("INSERT INTO Shop.Items VALUES (1)")
	u.is("1", "SELECT a FROM Shop.Items WHERE a = 1")
	u.is("7", "CALL Shop.p()")
	u.fails(1142, "SELECT * FROM Shop.secrets")
	u.fails(1044, "USE test")
	u.fails(1142, "CREATE USER v")
	u.fails(1227, "ALTER USER u IDENTIFIED BY 'mine now'")
	u.exec("ALTER USER u@'127.0.0.%' IDENTIFIED BY 'changed'")
	root.exec("REVOKE reader FROM u@'127.0.0.%'")
	u.fails(1142, "SELECT a FROM Shop.Items WHERE a = 1")

	root.exec("REVOKE ALL ON *.* FROM root@localhost")
	require.NoError(t, f.SetRootPassword("new"))
	f.restart()
	f.connect(as("root", "new")).exec("DROP DATABASE Shop")
	f.connect(as("u", "changed"))
}

func TestSetPersist(t *testing.T) {
	f := serve(t, Options{}, ServerOptions{})
	root := f.connect()
	root.exec("CREATE USER u", "SET PERSIST max_prepared_stmt_count = 0, @mine = 1", "SET PERSIST_ONLY long_query_time = 2.5", "SET GLOBAL max_connections = 5")
	root.is("0,10,5,1", "SELECT @@global.max_prepared_stmt_count, @@global.long_query_time, @@global.max_connections, @mine")
	root.fails(1231, "SET PERSIST_ONLY max_connections = 'many'")
	root.fails(1238, "SET PERSIST secure_file_priv = '/'")
	u := f.connect(as("u", ""))
	u.fails(1227, "SET GLOBAL max_connections = 1")
	u.fails(1227, "SET @@persist_only.max_connections = 1")

	f.restart()
	root = f.connect()
	root.is("0,2.5,1024", "SELECT @@max_prepared_stmt_count, @@global.long_query_time, @@max_connections")
	root.fails(1461, "SELECT ?", 1)
}

func TestServerFiles(t *testing.T) {
	allowed := filepath.Join(t.TempDir(), "files")
	outside := allowed + "-other"
	for _, dir := range []string{allowed, outside} {
		require.NoError(t, os.Mkdir(dir, 0o700))
		require.NoError(t, os.WriteFile(filepath.Join(dir, "in"), []byte("5\n"), 0o600))
	}
	require.NoError(t, os.Symlink(outside, filepath.Join(allowed, "door")))
	require.NoError(t, os.Symlink(filepath.Join(outside, "in"), filepath.Join(allowed, "link")))
	require.NoError(t, os.Symlink(filepath.Join(outside, "out"), filepath.Join(allowed, "dangling")))
	refused := func(c conn, number int, dir string) {
		t.Helper()
		c.is("NULL", "SELECT LOAD_FILE('"+dir+"/in')")
		c.fails(number, "SELECT 1 INTO OUTFILE '"+dir+"/out'")
		c.fails(number, "SELECT 1 INTO DUMPFILE '"+dir+"/out'")
		_, err := c.try("LOAD DATA INFILE '" + dir + "/in' INTO TABLE test.t")
		require.Error(t, err)
	}

	off := serve(t, inMemory, ServerOptions{}).connect()
	off.exec("CREATE TABLE t (a INT)")
	refused(off, 1290, allowed)

	f := serve(t, Options{FileDir: allowed}, ServerOptions{})
	root := f.connect()
	root.exec("CREATE TABLE t (a INT)", "CREATE USER u", "GRANT ALL ON test.* TO u", "PREPARE leak FROM 'SELECT 1 INTO OUTFILE \""+outside+"/out\"'")
	for _, dir := range []string{outside, allowed + "/../files-other", allowed + "/door", "door", "../files-other"} {
		refused(root, 1290, dir)
	}
	root.is("NULL", "SELECT LOAD_FILE('link')")
	root.fails(1290, "EXECUTE leak")
	_, err := root.try("SELECT 1 INTO OUTFILE 'dangling'")
	require.Error(t, err)
	refused(f.connect(as("u", "")), 1227, allowed)
	require.NoFileExists(t, filepath.Join(outside, "out"))
	require.NoFileExists(t, filepath.Join(allowed, "out"))

	root.is("5\n", "SELECT LOAD_FILE('"+allowed+"/in')")
	root.exec("SELECT 6 INTO OUTFILE 'out'", "LOAD DATA INFILE 'out' INTO TABLE t")
	root.fails(1086, "SELECT 7 INTO OUTFILE 'out'")
	root.is("6", "SELECT * FROM t")

	_, err = Open(filepath.Join(allowed, "data"), Options{FileDir: allowed})
	require.ErrorContains(t, err, "must not hold the data folder")
}

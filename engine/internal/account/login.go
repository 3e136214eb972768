package account

import (
	"bytes"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/subtle"
	"crypto/tls"
	"crypto/x509/pkix"
	"net"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/mysql_db"
	"github.com/dolthub/vitess/go/mysql"

	"github.com/inclldb/incll/engine/internal/wire"
)

const (
	nativePlugin = string(mysql.MysqlNativePassword)
	sha2Plugin   = string(mysql.CachingSha2Password)
	// maxPassword bounds the work of one sha2 check, which is quadratic.
	maxPassword = 256
)

// AuthServer returns the login methods for a listener whose connections are
// Links. They leave the account in Conn.UserData, as a sql.MysqlConnectionUser.
// A wrong name and a wrong password get the same error. With private set, only
// TLS and Unix sockets are accepted.
func (b *Book) AuthServer(private bool) mysql.AuthServer {
	native, sha2 := checker{b, nativePlugin, private}, checker{b, sha2Plugin, private}
	return authServer{
		mysql.NewMysqlNativeAuthMethod(native, native),
		sha2Method{mysql.NewSha2CachingAuthMethod(sha2, sha2, sha2)},
	}
}

type authServer []mysql.AuthMethod

func (a authServer) AuthMethods() []mysql.AuthMethod { return a }

func (a authServer) DefaultAuthMethodDescription() mysql.AuthMethodDescription {
	return mysql.MysqlNativePassword
}

// sha2Method tells vitess's method when a password may cross the Link.
type sha2Method struct{ mysql.AuthMethod }

func (m sha2Method) HandleUser(c *mysql.Conn, user string) bool {
	if c.Conn.(*wire.Link).Private() {
		c.Capabilities |= mysql.CapabilityClientSSL
	}
	return m.AuthMethod.HandleUser(c, user)
}

// checker verifies the passwords of the accounts that have one plugin.
type checker struct {
	*Book
	plugin  string
	private bool
}

// Host returns the client's host as accounts name it.
func Host(remote net.Addr) string {
	if remote == nil || remote.Network() == "unix" {
		return "localhost"
	}
	host, _, _ := net.SplitHostPort(remote.String())
	return host
}

// HandleUser implements mysql.UserValidator. An unknown user gets the default method.
func (k checker) HandleUser(user string, remote net.Addr) bool {
	u, _ := k.find(user, Host(remote))
	return (u.Plugin == sha2Plugin) == (k.plugin == sha2Plugin)
}

// admit decides a login. proves says whether the client's answer fits a hash.
func (k checker) admit(c *mysql.Conn, user string, answer []byte, proves func(hash string) bool) (mysql.Getter, error) {
	l, host := c.Conn.(*wire.Link), Host(c.RemoteAddr())
	if k.private && !l.Private() {
		return nil, mysql.NewSQLError(3159, "HY000", "Connections using insecure transport are prohibited while --require-tls is set.")
	}
	u, found := k.find(user, host)
	proved, using := u.AuthString == "", "NO"
	if !isEmpty(answer) {
		proved, using = u.AuthString != "" && proves(u.AuthString), "YES"
	}
	switch {
	case !found || u.Plugin != k.plugin || !proved || !meetsTLS(&u, l.TLS()):
		return nil, mysql.NewSQLError(mysql.ERAccessDeniedError, mysql.SSAccessDeniedError,
			"Access denied for user '%.48s'@'%s' (using password: %s)", user, host, using)
	case u.Locked:
		return nil, mysql.NewSQLError(3118, "HY000", "Access denied for user '%s'@'%s'. Account is locked.", u.User, host)
	}
	return sql.MysqlConnectionUser{User: u.User, Host: u.Host}, nil
}

func isEmpty(answer []byte) bool { return len(answer) == 0 || bytes.Equal(answer, []byte{0}) }

// UserEntryWithHash implements mysql.HashStorage.
func (k checker) UserEntryWithHash(c *mysql.Conn, salt []byte, user string, answer []byte, _ net.Addr) (mysql.Getter, error) {
	return k.admit(c, user, answer, func(hash string) bool {
		decoded, err := mysql.DecodeMysqlNativePasswordHex(hash)
		return err == nil && len(answer) == sha1.Size && mysql.VerifyHashedMysqlNativePassword(answer, salt, decoded)
	})
}

// UserEntryWithCacheHash implements mysql.CachingStorage.
func (k checker) UserEntryWithCacheHash(c *mysql.Conn, salt []byte, user string, answer []byte, _ net.Addr) (mysql.Getter, mysql.CacheState, error) {
	account, err := k.admit(c, user, answer, func(hash string) bool {
		digest, ok := k.digests.Load(hash)
		return ok && len(answer) == sha256.Size && mysql.VerifyHashedCachingSha2Password(answer, salt, digest.([]byte))
	})
	if err != nil && !isEmpty(answer) {
		return nil, mysql.AuthNeedMoreData, nil
	}
	return account, mysql.AuthAccepted, err
}

// UserEntryWithPassword implements mysql.PlainTextStorage.
func (k checker) UserEntryWithPassword(c *mysql.Conn, user, password string, _ net.Addr) (mysql.Getter, error) {
	return k.admit(c, user, []byte(password), func(hash string) bool {
		_, rounds, salt, _, err := mysql.DeserializeCachingSha2PasswordAuthString([]byte(hash))
		if err != nil || len(password) > maxPassword {
			return false
		}
		computed, err := mysql.SerializeCachingSha2PasswordAuthString(password, salt, rounds)
		if err != nil || subtle.ConstantTimeCompare(computed, []byte(hash)) != 1 {
			return false
		}
		digest := sha256.Sum256([]byte(password))
		digest = sha256.Sum256(digest[:])
		k.digests.Store(hash, digest[:])
		return true
	})
}

// meetsTLS applies the account's REQUIRE clause.
func meetsTLS(u *mysql_db.User, state *tls.ConnectionState) bool {
	if u.SslType == "" || state == nil {
		return u.SslType == ""
	}
	if u.SslCipher != "" && u.SslCipher != tls.CipherSuiteName(state.CipherSuite) {
		return false
	}
	if u.SslType != "X509" && u.X509Issuer == "" && u.X509Subject == "" {
		return true
	}
	if len(state.VerifiedChains) == 0 {
		return false
	}
	certificate := state.VerifiedChains[0][0]
	return isNamed(certificate.Issuer, u.X509Issuer) && isNamed(certificate.Subject, u.X509Subject)
}

// isNamed compares name with one in the form /C=SE/CN=x. The empty one fits all.
func isNamed(name pkix.Name, want string) bool {
	var parts []string
	for _, rdn := range name.ToRDNSequence() {
		parts = append(parts, "/"+pkix.RDNSequence{rdn}.String())
	}
	return want == "" || want == strings.Join(parts, "")
}

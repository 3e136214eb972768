package account

import (
	"context"
	"testing"

	"github.com/dolthub/go-mysql-server/sql/mysql_db"
	"github.com/stretchr/testify/require"
)

func TestHostFits(t *testing.T) {
	for _, c := range []struct{ pattern, in, out string }{
		{"localhost", "::1", "10.0.0.1"},
		{"10.0.0.1", "10.0.0.1", "10.0.0.11"},
		{"10.0.%", "10.0.3.4", "10.01.3.4"},
		{"10.0.0._", "10.0.0.7", "10.0.0.77"},
		{"10.1.0.0/255.255.0.0", "10.1.2.3", "10.2.0.0"},
		{"10.1.0.0/16", "10.1.2.3", "localhost"},
	} {
		require.True(t, hostFits(c.pattern, c.in), c)
		require.False(t, hostFits(c.pattern, c.out), c)
	}
}

// FuzzStored checks that whatever loads is stored again in a form that loads.
func FuzzStored(f *testing.F) {
	f.Add([]byte(`{"version":1,"users":[{"user":"u","host":"%","hash":"Kg==","dynamic":{"clone_admin":true},"grants":[
		{"privileges":["FILE"]},{"database":"D","table":"T","privileges":["SELECT"]},{"database":"D","procedure":"p","privileges":["EXECUTE"]}]}],
		"roles":[{"role":"r","role_host":"%","user":"u","host":"%"}]}`))
	f.Add([]byte(`{"version":2}`))
	f.Fuzz(func(t *testing.T, stored []byte) {
		b, err := Open(mysql_db.CreateEmptyMySQLDb(), stored, func(_ context.Context, again []byte) error {
			_, err := Open(mysql_db.CreateEmptyMySQLDb(), again, nil)
			return err
		})
		if err == nil {
			require.NoError(t, b.SetRoot(t.Context(), "password"))
			require.True(t, b.CanLogIn())
		}
	})
}

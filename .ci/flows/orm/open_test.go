package orm

import (
	"database/sql"
	"fmt"
	"os"
	"testing"

	"github.com/stretchr/testify/require"

	_ "github.com/inclldb/incll/engine/driver"
)

// bothWays runs flow with the name of a driver and of an empty database.
func bothWays(t *testing.T, flow func(t *testing.T, driver, source string)) {
	t.Run("embedded", func(t *testing.T) { flow(t, "incll", "file:"+t.TempDir()+"?database=orm") })
	t.Run("served", func(t *testing.T) {
		if os.Getenv("DB_PORT") == "" {
			t.Skip("DB_PORT names no server")
		}
		server := fmt.Sprintf("root:%s@tcp(127.0.0.1:%s)/", os.Getenv("DB_PASSWORD"), os.Getenv("DB_PORT"))
		db, err := sql.Open("mysql", server+"?multiStatements=true")
		require.NoError(t, err)
		defer db.Close()
		_, err = db.Exec("DROP DATABASE IF EXISTS orm; CREATE DATABASE orm")
		require.NoError(t, err)
		flow(t, "mysql", server+"orm?parseTime=true")
	})
}

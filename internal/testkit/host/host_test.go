package main

import (
	"os/exec"
	"runtime/debug"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/inclldb/incll/internal/testkit/dbtest"
)

func TestHostIsLeftAlone(t *testing.T) {
	// With this test's own build settings, nothing has to be compiled again.
	run := []string{"run"}
	info, _ := debug.ReadBuildInfo()
	for _, setting := range info.Settings {
		if setting.Key == "-tags" || setting.Key == "-trimpath" || setting.Key == "-race" {
			run = append(run, setting.Key+"="+setting.Value)
		}
	}
	alone, err := exec.CommandContext(t.Context(), "go", append(run, ".")...).Output()
	require.NoError(t, err)
	require.Contains(t, string(alone), "[max_connections 7]")

	var beside strings.Builder
	observe(&beside, func() {
		db := dbtest.Memory(t).OneSession()
		require.Equal(t, "1024|0", db.Text("SELECT @@max_connections, @@sql_mode LIKE '%ANSI%'"), "nor does the host reach incll")
		db.Must(`SET GLOBAL max_connections = 9, GLOBAL local_infile = 1, GLOBAL innodb_lock_wait_timeout = 3, GLOBAL incll_durability = epoch;
			SET PERSIST wait_timeout = 99; CREATE TABLE t (n INT); INSERT INTO t VALUES (1); INSERT INTO t SELECT (SELECT 2); SELECT n FROM t`)
	})
	require.Equal(t, string(alone), beside.String())
}

package main

import (
	"flag"
	"fmt"
	"os"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"
)

var bigTable = flag.Bool("big-table", false, "load 4 GB under --memory-limit 512MiB")

func TestTableLargerThanTheMemoryLimit(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("it reads /proc")
	}
	// Go's heap, with its ballast, takes about 100 MiB beside the arena's share.
	table, limit, most := size(200e6), size(32<<20), size(180<<20)
	if *bigTable {
		table, limit, most = 4e9, 512<<20, 1<<30
	}
	data := t.TempDir()
	s := serveFor(t, nil, data, "--medium", "file", "--memory-limit", limit.String())
	var peak size
	measure := func() {
		status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", s.cmd.Process.Pid))
		require.NoError(t, err)
		kib, err := strconv.Atoi(string(regexp.MustCompile(`RssAnon:\s*(\d+)`).FindSubmatch(status)[1]))
		require.NoError(t, err)
		peak = max(peak, size(kib)<<10)
	}

	const rowSize, batch = 4000, 250
	db, rows := s.open(t), int(table/rowSize)
	must(t, db, "CREATE TABLE t (id INT PRIMARY KEY, k INT, b BLOB, KEY (k))")
	insert, err := db.Prepare("INSERT INTO t VALUES " + values(batch, func(int) string { return "(?, ?, ?)" }))
	require.NoError(t, err)
	filler := strings.Repeat("x", rowSize)
	for first := 0; first < rows; first += batch {
		var args []any
		for id := first; id < first+batch; id++ {
			args = append(args, id, id*7919%rows, filler)
		}
		_, err := insert.Exec(args...)
		require.NoError(t, err)
		measure()
	}
	require.EqualValues(t, table, one[float64](t, db, "SELECT SUM(LENGTH(b)) FROM t"))
	measure()
	require.Equal(t, 1000, one[int](t, db, "SELECT COUNT(b) FROM t WHERE k < 1000"))
	measure()
	t.Log("peak anonymous memory:", peak)
	require.Less(t, peak, most)
	require.NoError(t, s.stop(syscall.SIGTERM))
	requireClean(t, data)
}

func TestStartsUnderAnAddressSpaceLimit(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux enforces ulimit -v")
	}
	data := t.TempDir()
	s := serveFor(t, []string{"sh", "-c", `ulimit -v 4194304 && exec "$@"`, "sh"}, data)
	db := s.open(t)
	must(t, db, "CREATE TABLE t (b LONGBLOB)", "INSERT INTO t VALUES (REPEAT('x', 10000000))")
	require.Equal(t, 10000000, one[int](t, db, "SELECT LENGTH(b) FROM t"))
	require.NoError(t, s.stop(syscall.SIGTERM))
	requireClean(t, data)
}

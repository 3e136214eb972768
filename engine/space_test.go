package engine

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/inclldb/incll/index"
)

// insertUntilFull adds rows of one size to the table t, and returns how many it has then.
func insertUntilFull(t *testing.T, c conn, rows, size int) int {
	batch := max(1, min(500, (100<<10)/size))
	for ; ; rows += batch {
		require.Less(t, rows, 1_000_000, "the store never filled")
		values := list(batch, ",", func(i int) string { return fmt.Sprintf("(%d, REPEAT('x', %d))", rows+i, size) })
		if _, err := c.try("INSERT INTO t VALUES " + values); err != nil {
			requireNumber(t, 1114, err)
			return rows
		}
	}
}

func TestDroppedTableMakesRoomForRowsOfAnySize(t *testing.T) {
	const limit = 16 << 20
	c := serve(t, Options{MaxSize: limit, Durability: index.DurableEpoch}, ServerOptions{}).connect()
	for _, size := range []int{1000, 300, 20_000, 1_000_000} {
		c.exec("CREATE TABLE t (id INT PRIMARY KEY, b LONGBLOB)")
		require.Greater(t, insertUntilFull(t, c, 0, size)*size, limit*6/10, "rows of %d bytes", size)
		c.exec("DROP TABLE t")
	}
}

func TestGrowingRowsLeaveASmallArena(t *testing.T) {
	const rows, step, last = 4000, 512, 4096
	f := serve(t, Options{}, ServerOptions{})
	c := f.connect()
	c.exec("CREATE TABLE t (id INT PRIMARY KEY, b BLOB)", "INSERT INTO t VALUES "+list(rows, ",", func(i int) string { return fmt.Sprintf("(%d, '')", i) }))
	for range last / step {
		c.exec(fmt.Sprintf("UPDATE t SET b = CONCAT(b, REPEAT('x', %d))", step))
	}
	require.Eventually(t, func() bool { return f.Stats().ArenaBytes <= 2*rows*last }, time.Minute, 10*time.Millisecond)
	c.is(fmt.Sprint(rows), fmt.Sprintf("SELECT COUNT(*) FROM t WHERE b = REPEAT('x', %d)", last))
}

// smallFileSystem mounts a tmpfs until the test ends.
func smallFileSystem(t *testing.T, size string) string {
	dir := t.TempDir()
	if out, err := exec.Command("mount", "-t", "tmpfs", "-o", "size="+size, "tmpfs", dir).CombinedOutput(); err != nil {
		t.Skipf("a small tmpfs cannot be mounted here: %v: %s", err, out)
	}
	t.Cleanup(func() { require.NoError(t, exec.Command("umount", dir).Run(), "something still holds the folder") })
	return dir
}

// takeAllBut fills dir's file system with one file, but for some bytes.
func takeAllBut(t *testing.T, dir string, free int64) (path string) {
	path = filepath.Join(dir, "ballast")
	f, err := os.Create(path)
	require.NoError(t, err)
	var size int64
	for chunk := make([]byte, 1<<20); err == nil; {
		var n int
		n, err = f.Write(chunk)
		size += int64(n)
	}
	require.ErrorIs(t, err, syscall.ENOSPC)
	require.NoError(t, errors.Join(f.Truncate(size-free), f.Close()))
	return path
}

// After a restart, the first write to each leaf dirties a line more.
func TestNearlyFullDiskAfterRestart(t *testing.T) {
	const rows, updates, perUpdate = 100_000, 60, 100
	small := smallFileSystem(t, "64m")
	f := &fixture{t: t, dir: filepath.Join(small, "data"), options: Options{Medium: index.File, Durability: index.DurableEpoch}}
	f.start()
	f.initialize()
	c := f.connect()
	c.exec("CREATE TABLE t (id INT PRIMARY KEY, b BLOB)")
	for from := 0; from < rows; from += 5000 {
		c.exec("INSERT INTO t VALUES " + list(5000, ",", func(i int) string { return fmt.Sprintf("(%d, 'old')", from+i) }))
	}
	f.stop()
	ballast := takeAllBut(t, small, 256<<10)

	f.start()
	defer f.stop()
	c = f.connect()
	for n := range updates {
		scattered := list(perUpdate, ",", func(i int) string { return fmt.Sprint((n*perUpdate + i) * 16) })
		c.exec("UPDATE t SET b = 'new' WHERE id IN (" + scattered + ")")
	}
	total := insertUntilFull(t, c, rows, 2000)
	const counts = "SELECT COUNT(*), COUNT(IF(b = 'new', 1, NULL)) FROM t"
	c.is(fmt.Sprint(total, ",", updates*perUpdate), counts)
	c.is("Incll_read_only,0", "SHOW STATUS LIKE 'Incll_read_only'")

	f.restart()
	c = f.connect()
	c.is(fmt.Sprint(total, ",", updates*perUpdate), counts)
	total = insertUntilFull(t, c, total, 2000)
	require.NoError(t, os.Remove(ballast))
	c.exec(fmt.Sprintf("INSERT INTO t VALUES (%d, REPEAT('x', 60000))", total))
}

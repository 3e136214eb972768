package engine

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/inclldb/incll/index"
	"github.com/inclldb/incll/internal/backup"
)

// meddler runs a function at each write.
type meddler struct {
	bytes.Buffer
	meddle func()
}

func (m *meddler) Write(p []byte) (int, error) {
	m.meddle()
	return m.Buffer.Write(p)
}

func TestBackupIsOneInstantAndStopsNoWriter(t *testing.T) {
	f := serve(t, Options{}, ServerOptions{})
	c := f.connect()
	c.exec("CREATE TABLE t (id INT PRIMARY KEY AUTO_INCREMENT, v INT, b BLOB, KEY (v))", "CREATE USER u IDENTIFIED BY 'pw'",
		"INSERT INTO t (v, b) VALUES "+list(100, ",", func(int) string { return "(0, REPEAT('x', 10000))" }))
	writes := 0
	stream := meddler{meddle: func() {
		writes++
		c.exec("UPDATE t SET v = v + 1", "INSERT INTO t (v) VALUES (1)", fmt.Sprint("DELETE FROM t WHERE id = ", 101-writes))
	}}
	require.NoError(t, f.Backup(t.Context(), &stream))
	require.Greater(t, writes, 3)

	for _, medium := range []index.Medium{index.File, index.Shm} {
		restored := &fixture{t: t, dir: t.TempDir(), options: Options{Medium: medium}}
		var done, total int64
		require.NoError(t, Restore(bytes.NewReader(stream.Bytes()), restored.dir, func(d, all int64) { done, total = d, all }))
		require.True(t, done == total && done > 100*10000, "progress ended at %d of %d", done, total)
		restored.start()
		restored.connect(as("u", "pw"))
		c := restored.connect()
		c.is("100,0,100", "SELECT COUNT(*), MAX(v), MAX(id) FROM t")
		c.exec("INSERT INTO t (v) VALUES (1)", "CREATE TABLE more (a INT)")
		restored.stop()
		require.ErrorContains(t, Restore(bytes.NewReader(stream.Bytes()), restored.dir, nil), "not empty")
	}

	parent, flipped := t.TempDir(), bytes.Clone(stream.Bytes())
	flipped[len(flipped)/2] ^= 1
	for _, damaged := range [][]byte{nil, flipped, stream.Bytes()[:stream.Len()-1]} {
		require.ErrorIs(t, Restore(bytes.NewReader(damaged), filepath.Join(parent, "copy"), nil), backup.ErrDamaged)
	}
	left, err := os.ReadDir(parent)
	require.NoError(t, err)
	require.Empty(t, left)
}

func TestBackupNeedsPrivileges(t *testing.T) {
	f := serve(t, inMemory, ServerOptions{})
	root := f.connect()
	root.exec("CREATE USER u", "GRANT SELECT ON *.* TO u")
	u := f.connect(as("u", ""))
	u.fails(1227, BackupStatement)
	root.exec("GRANT RELOAD ON *.* TO u")
	require.Contains(t, u.get(BackupStatement), "incll backup 1")
}

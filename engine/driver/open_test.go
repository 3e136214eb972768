package driver_test

import (
	"database/sql"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/inclldb/incll/index"
	"github.com/inclldb/incll/internal/testkit/dbtest"
)

func TestCreatesFolderAndDatabaseAndKeepsRows(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new folder", "100%")
	const options = "database=my%60shop"
	db := dbtest.Open(t, dir, options)
	db.Must("CREATE TABLE t (n INT); INSERT INTO t VALUES (1); -- done")
	require.NoError(t, db.Close())
	require.Equal(t, "my`shop|1", dbtest.Open(t, dir, options).Text("SELECT DATABASE(), n FROM t"))
}

func TestOneFolderHasOneEngine(t *testing.T) {
	dir, link := t.TempDir(), filepath.Join(t.TempDir(), "link")
	require.NoError(t, os.Symlink(dir, link))
	first, second := dbtest.Open(t, dir, ""), dbtest.Open(t, link, "database=other")
	first.Must("CREATE TABLE t (n INT); INSERT INTO t VALUES (1)")
	require.NoError(t, first.Close())
	require.Equal(t, "1", second.Text("SELECT n FROM main.t"))

	third, err := sql.Open("incll", "file:"+dir+"?durability=epoch")
	require.NoError(t, err)
	defer third.Close()
	require.ErrorContains(t, third.Ping(), "other options")
	require.NoError(t, second.Close())
	require.NoError(t, third.Ping(), "the last Close gives the folder up")
}

func TestFolderInUseElsewhere(t *testing.T) {
	dir := t.TempDir()
	store, err := index.Open(dir, index.Options{})
	require.NoError(t, err)
	defer store.Close()
	db, err := sql.Open("incll", "file:"+dir)
	require.NoError(t, err)
	defer db.Close()
	require.ErrorIs(t, db.Ping(), index.ErrLocked)
}

func TestMemoryIsSharedByOnePoolOnly(t *testing.T) {
	open := func() *sql.DB {
		db, err := sql.Open("incll", ":memory:")
		require.NoError(t, err)
		t.Cleanup(func() { require.NoError(t, db.Close()) })
		return db
	}
	db := open()
	db.SetMaxIdleConns(0) // each statement gets a new connection
	for _, query := range []string{"CREATE TABLE t (n INT)", "INSERT INTO t VALUES (1)"} {
		_, err := db.Exec(query)
		require.NoError(t, err)
	}
	_, err := open().Exec("INSERT INTO t VALUES (1)")
	require.Equal(t, 1146, dbtest.Number(err))
}

func TestOpenWithoutConnector(t *testing.T) {
	dir := t.TempDir()
	conn, err := dbtest.Memory(t).Driver().Open("file:" + dir)
	require.NoError(t, err)
	require.NoError(t, conn.Close())
	store, err := index.Open(dir, index.Options{MustExist: true})
	require.NoError(t, err, "the connection took the engine with it")
	require.NoError(t, store.Close())
}

func TestBadNames(t *testing.T) {
	for name, cause := range map[string]string{
		"":                          "must start with",
		"file:":                     "must start with",
		"root@tcp(127.0.0.1)/shop":  "must start with",
		"file://host/data":          "host",
		"file:data?parseTime=true":  "parseTime=true: unknown option",
		"file:data?durability=none": "durability",
		"file:data?epoch=-1s":       "positive",
		"file:data?max_size=big":    "number of bytes",
		":memory:?medium=file":      "no medium",
	} {
		_, err := sql.Open("incll", name)
		require.ErrorContains(t, err, cause, name)
	}
}

func TestInitRunsOnEveryConnection(t *testing.T) {
	db := dbtest.Open(t, t.TempDir(), "init=SET @a=1&init=SET @b=@a*2")
	db.SetMaxIdleConns(0)
	for range 2 {
		require.Equal(t, "2|+00:00", db.Text("SELECT @b, @@time_zone"))
	}
}

func TestLocalFilesAreOffByDefault(t *testing.T) {
	file := filepath.Join(t.TempDir(), "rows")
	require.NoError(t, os.WriteFile(file, []byte("1\n"), 0o600))
	db := dbtest.Memory(t)
	db.Must("CREATE TABLE t (n INT)")
	_, err := db.Exec("LOAD DATA LOCAL INFILE '" + file + "' INTO TABLE t")
	require.Error(t, err)
	require.Empty(t, db.Text("SELECT * FROM t"))
}

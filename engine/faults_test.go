package engine

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	gms "github.com/dolthub/go-mysql-server/sql"
	"github.com/stretchr/testify/require"

	"github.com/inclldb/incll/index"
	"github.com/inclldb/incll/persist"
)

// fillUp inserts until the store is full, then frees space and inserts again.
func fillUp(t *testing.T, f *fixture) {
	c := f.connect()
	for _, table := range []string{"t", "spare"} {
		c.exec("CREATE TABLE " + table + " (id INT PRIMARY KEY, tag INT, b BLOB, KEY (tag))")
	}
	const batch = 20
	insert := func(table string, from int) string {
		return "INSERT INTO " + table + " VALUES " + list(batch, ",", func(i int) string { return fmt.Sprintf("(%d, %d, REPEAT('x', 8000))", from+i, i) })
	}
	c.exec(insert("spare", 0))
	rows := 0
	for ; ; rows += batch {
		require.Less(t, rows, 100_000, "the store never filled")
		if _, err := c.try(insert("t", rows)); err != nil {
			requireNumber(t, 1114, err)
			break
		}
	}
	require.Positive(t, rows)
	c.is(fmt.Sprint(rows, ",", rows*8000), "SELECT COUNT(*), CAST(SUM(LENGTH(b)) AS SIGNED) FROM t")
	c.exec("DROP TABLE spare", fmt.Sprint("DELETE FROM t WHERE id < ", rows/2))
	require.Eventually(t, func() bool {
		_, err := c.try(insert("t", rows))
		return err == nil
	}, 10*time.Second, 20*time.Millisecond, "writes did not resume")
	f.restart()
	f.connect().is(fmt.Sprint(rows-rows/2+batch), "SELECT COUNT(*) FROM t")
}

func TestMaxSize(t *testing.T) {
	f := serve(t, Options{MaxSize: 16 << 20}, ServerOptions{})
	fillUp(t, f)
	require.LessOrEqual(t, f.Stats().ArenaBytes, int64(16<<20))
}

func TestFullFileSystem(t *testing.T) {
	for _, medium := range []index.Medium{index.Shm, index.File} {
		t.Run(medium.String(), func(t *testing.T) {
			small := smallFileSystem(t, "32m")
			f := &fixture{t: t, dir: small, options: Options{Medium: medium}}
			f.start()
			defer f.stop()
			f.initialize()
			fillUp(t, f)
		})
	}
}

func TestTransactionSizeLimit(t *testing.T) {
	c := serve(t, Options{Medium: index.Memory, MaxTransactionSize: 1 << 20}, ServerOptions{}).connect()
	c.exec("CREATE TABLE t (id INT PRIMARY KEY, b LONGBLOB)", "INSERT INTO t VALUES (1, REPEAT('x', 900000))")
	c.fails(1197, "INSERT INTO t VALUES (2, REPEAT('x', 1100000))")
	c.is("1", "SELECT id FROM t")
}

// failingSystem fails every sync once broken is set.
type failingSystem struct {
	persist.System
	broken *atomic.Bool
}

type failingHandle struct {
	persist.Handle
	broken *atomic.Bool
}

func (s failingSystem) Open(path string, create bool) (persist.Handle, error) {
	h, err := s.System.Open(path, create)
	if err != nil || !strings.Contains(filepath.Base(path), "journal") {
		return h, err
	}
	return failingHandle{h, s.broken}, nil
}

func (h failingHandle) Sync() error {
	if h.broken.Load() {
		return syscall.EIO
	}
	return h.Handle.Sync()
}

func TestFailedSyncTurnsReadOnly(t *testing.T) {
	var broken atomic.Bool
	f := &fixture{t: t, dir: t.TempDir(), options: Options{Medium: index.File}}
	e, err := open(f.dir, f.options, index.Options{Medium: index.File, Experiment: index.Experiment{System: failingSystem{persist.OS(), &broken}}})
	require.NoError(t, err)
	f.listen(e)
	f.initialize()
	c := f.connect()
	c.fill("t", 3)

	broken.Store(true)
	for _, text := range []string{"INSERT INTO t VALUES (7, 7)", "DELETE FROM t WHERE id = 0", "CREATE TABLE u (a INT)", "CREATE USER u"} {
		require.Contains(t, c.fails(1836, text), syscall.EIO.Error())
	}
	f.refuses(1045, as("u", ""))
	c.is("0;1;2", "SELECT id FROM t")
	c.is("Incll_read_only,1", "SHOW STATUS LIKE 'Incll_read_only'")
	require.ErrorIs(t, f.Close(), index.ErrReadOnly)

	f.start()
	defer f.stop()
	c = f.connect()
	c.exec("INSERT INTO t VALUES (3, 3)")
	c.is("0;1;2;3", "SELECT id FROM t WHERE id < 7")
}

func TestDamageIsNamedAndNeverServed(t *testing.T) {
	f := &fixture{t: t, dir: t.TempDir(), options: Options{Medium: index.File}}
	f.start()
	f.initialize()
	c := f.connect()
	c.exec("CREATE TABLE t (id INT PRIMARY KEY, b BLOB)",
		"INSERT INTO t VALUES "+list(200, ",", func(i int) string { return fmt.Sprintf("(%d, REPEAT('row %03d ', 4000))", i, i) }))
	f.stop()

	path := filepath.Join(f.dir, "incll.arena")
	image, err := os.ReadFile(path)
	require.NoError(t, err)
	at := bytes.Index(image, []byte("row 150 "))
	require.Positive(t, at)
	image[at] ^= 1
	require.NoError(t, os.WriteFile(path, image, 0o600))

	f.start()
	defer f.Close()
	c = f.connect()
	for _, text := range []string{"SELECT b FROM t WHERE id = 150", "SELECT MAX(MD5(b)) FROM t"} {
		require.Contains(t, c.fails(1877, text), "incll.arena")
	}
	_, err = f.Check(t.Context())
	require.ErrorIs(t, err, index.ErrCorrupt)
}

func TestPanicFailsOnlyItsStatement(t *testing.T) {
	f := serve(t, inMemory, ServerOptions{})
	f.sql.Load().Analyzer.Catalog.RegisterFunction(gms.NewEmptyContext(), gms.Function1{Name: "fragile", Fn: func(_ *gms.Context, e gms.Expression) gms.Expression {
		return fragile{e}
	}})
	c := f.connect()
	c.fill("t", 5000)
	c.exec("BEGIN", "UPDATE t SET v = -1 WHERE id = 0")
	for _, text := range []string{"UPDATE t SET v = fragile(id) + 1", "SELECT fragile(id) FROM t"} {
		require.NotContains(t, c.fails(1815, text), ".go")
	}
	c.exec("COMMIT")
	c.is("1", "SELECT COUNT(*) FROM t WHERE v <> id")
	require.Contains(t, f.logged.String(), "faults_test.go")
}

// fragile returns its argument, but panics at 4999.
type fragile struct{ gms.Expression }

func (f fragile) String() string             { return "fragile(" + f.Expression.String() + ")" }
func (f fragile) Children() []gms.Expression { return []gms.Expression{f.Expression} }

func (f fragile) WithChildren(_ *gms.Context, children ...gms.Expression) (gms.Expression, error) {
	return fragile{children[0]}, nil
}

func (f fragile) Eval(ctx *gms.Context, row gms.Row) (any, error) {
	v, err := f.Expression.Eval(ctx, row)
	if v == int32(4999) {
		panic(errors.New("fragile"))
	}
	return v, err
}

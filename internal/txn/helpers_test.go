package txn

import (
	"errors"
	"testing"
	"time"

	"github.com/inclldb/incll/index"
)

// fixture is a manager with one tree. When the test ends, every old version
// must get freed and the store must check clean.
type fixture struct {
	testing.TB
	dir  string
	m    *Manager
	tree *Tree
}

func newFixture(tb testing.TB, options Options) *fixture {
	return newFixtureOn(tb, index.Options{Medium: index.Memory}, options)
}

func newFixtureOn(tb testing.TB, storage index.Options, options Options) *fixture {
	f := &fixture{TB: tb, dir: tb.TempDir()}
	store, err := index.Open(f.dir, storage)
	f.ok(err)
	f.m = NewManager(store, options)
	tb.Cleanup(func() {
		f.eventually("old versions are freed", func() bool { return f.m.Stats().Versions == 0 })
		f.m.Close()
		_, err := store.Check()
		f.ok(errors.Join(err, store.Close()))
	})
	f.tree = f.newTree()
	return f
}

func (f *fixture) newTree() *Tree {
	tree, err := f.m.Store().CreateTree()
	f.ok(err)
	t := f.begin()
	t.Keep(f.m.Tree(tree))
	f.ok(t.Commit(f.Context()))
	return f.m.Tree(tree)
}

func (f *fixture) begin() *Txn {
	t := f.m.NewTxn()
	f.Cleanup(t.Close)
	return t
}

func (f *fixture) ok(err error) {
	f.Helper()
	f.want(err, nil)
}

func (f *fixture) want(got, want error) {
	f.Helper()
	if !errors.Is(got, want) {
		f.Fatalf("got %v, want %v", got, want)
	}
}

func (f *fixture) eventually(what string, done func() bool) {
	f.Helper()
	for deadline := time.Now().Add(30 * time.Second); !done(); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			f.Fatalf("gave up waiting until %s", what)
		}
	}
}

func (f *fixture) put(t *Txn, keysAndValues ...string) {
	f.Helper()
	for i := 0; i < len(keysAndValues); i += 2 {
		f.ok(t.Put(f.Context(), f.tree, []byte(keysAndValues[i]), []byte(keysAndValues[i+1])))
	}
}

// commit writes in a transaction of its own.
func (f *fixture) commit(keysAndValues ...string) {
	f.Helper()
	t := f.begin()
	f.put(t, keysAndValues...)
	f.ok(t.Commit(f.Context()))
}

func (f *fixture) scan(t *Txn, r index.Range, read Read) (rows string, err error) {
	var c Cursor
	for c.Open(f.Context(), t, f.tree, r, read); c.Next(); {
		rows += string(c.Key()) + "=" + string(c.Value()) + " "
	}
	return rows, c.Err()
}

func (f *fixture) sees(t *Txn, read Read, want string) {
	f.Helper()
	if got, err := f.scan(t, index.Range{}, read); got != want || err != nil {
		f.Fatalf("scan = %q, %v; want %q", got, err, want)
	}
}

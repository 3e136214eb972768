package txn

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/inclldb/incll/index"
	"github.com/inclldb/incll/internal/lock"
)

func TestOnlyVersionsThatASnapshotReadsAreKept(t *testing.T) {
	f := newFixture(t, Options{Durability: index.DurableEpoch})
	f.commit("a", "first")
	idle, brief := f.begin(), f.begin()
	f.sees(idle, Read{}, "a=first ")
	for i := range 200 {
		f.ok(brief.TakeSnapshot())
		f.commit("a", fmt.Sprint(i), "b", "new")
		f.m.sweep()
		brief.Rollback()
		if n := f.m.Stats().Versions; n > 20 {
			t.Fatalf("%d versions of two keys are kept for two snapshots", n)
		}
	}
	f.ok(f.m.Store().Sync()) // an open reader holds up no checkpoint
	f.sees(idle, Read{}, "a=first ")
	idle.Rollback()
	f.eventually("the versions are freed", func() bool { return f.m.Stats().Versions == 0 })
}

// The end of a batch may be empty, here by the scanner's own delete. A row
// committed there must not be missed because the next batch is newer.
func TestLockingScanMissesNothingBetweenBatches(t *testing.T) {
	f := newFixture(t, Options{})
	f.commit("a", "", "c", "", "d", "")
	tx := f.begin()
	f.ok(tx.Delete(t.Context(), f.tree, []byte("c")))
	var c Cursor
	c.Open(t.Context(), tx, f.tree, index.Range{}, Read{Lock: ForUpdate})
	c.Expect(2)
	c.Next()
	f.commit("b", "")
	if !c.Next() || string(c.Key()) != "b" {
		t.Errorf("the row after a is %q, %v", c.Key(), c.Err())
	}
}

func TestLockingScanMeetsUncommittedInserts(t *testing.T) {
	f := newFixture(t, Options{})
	f.commit("a", "1", "c", "1")
	writer, reader := f.begin(), f.begin()
	f.put(writer, "b", "2")
	f.sees(reader, Read{Lock: ForShare, Wait: SkipLocked}, "a=1 c=1 ")
	_, err := f.scan(reader, index.Range{}, Read{Lock: ForShare, Wait: NoWait})
	f.want(err, lock.ErrBusy)
	go func() {
		f.eventually("the reader waits", func() bool { return f.m.Stats().Waiting == 1 })
		if err := writer.Commit(t.Context()); err != nil {
			t.Error(err)
		}
	}()
	f.sees(reader, Read{Lock: ForShare}, "a=1 b=2 c=1 ")
}

func TestReadCommittedKeepsOnlyTheRowsItWants(t *testing.T) {
	f := newFixture(t, Options{})
	f.commit("a", "no", "b", "no", "d", "yes")
	other, tx := f.begin(), f.begin()
	f.put(other, "b", "yes", "c", "yes")
	tx.Isolation, tx.RowTimeout, other.RowTimeout = ReadCommitted, 0, 0
	var c Cursor
	c.Open(t.Context(), tx, f.tree, index.Range{}, Read{Lock: ForUpdate})
	c.Excuse = func(_, value []byte) bool { return string(value) == "no" }
	for c.Next() {
		if c.Excuse(c.Key(), c.Value()) {
			c.Reject()
		}
	}
	f.ok(c.Err())
	f.put(other, "a", "free", "e", "no gap lock")
	f.want(other.Delete(t.Context(), f.tree, []byte("d")), lock.ErrBusy)
}

func TestOverlayIsSeenOnlyByOwnSnapshot(t *testing.T) {
	f := newFixture(t, Options{})
	f.commit("a", "1")
	tx := f.begin()
	f.ok(tx.TakeSnapshot())
	f.commit("a", "2")
	if old, existed, stale := tx.Superseded(f.tree, []byte("a"), nil); string(old) != "1" || !existed || !stale {
		t.Fatalf("Superseded = %q, %v, %v", old, existed, stale)
	}
	tx.Overlay(f.tree, []byte("a"), nil, false)
	tx.Overlay(f.tree, []byte("b"), []byte("3"), true)
	f.sees(tx, Read{}, "b=3 ")
	f.sees(tx, Read{Lock: ForShare}, "a=2 ")
	f.ok(tx.Commit(t.Context()))
	f.sees(tx, Read{}, "a=2 ")
}

func TestSizeLimit(t *testing.T) {
	f := newFixture(t, Options{MaxSize: 10_000})
	tx := f.begin()
	f.put(tx, "a", strings.Repeat("x", 9_000))
	f.want(tx.Put(t.Context(), f.tree, []byte("b"), make([]byte, 1_000)), ErrTooLarge)
	f.commit("a", "unlocked at once")
	f.want(tx.Put(t.Context(), f.tree, []byte("c"), nil), ErrTooLarge)
	f.want(tx.Commit(t.Context()), ErrTooLarge)
	f.sees(tx, Read{}, "a=unlocked at once ")
}

func TestRefusedCommitChangesNothing(t *testing.T) {
	f := newFixture(t, Options{})
	f.commit("a", "1")
	gone, tx := f.newTree(), f.begin()
	f.put(tx, "a", "2", "b", "2")
	_, _, err := tx.Insert(t.Context(), gone, []byte("k"), nil, ForShare)
	f.ok(err)
	dropper := f.begin()
	dropper.Drop(gone)
	f.ok(dropper.Commit(t.Context()))
	f.want(tx.Commit(t.Context()), index.ErrNoTree)
	f.sees(f.begin(), Read{}, "a=1 ")
	f.sees(f.begin(), Read{Lock: ForUpdate, Wait: NoWait}, "a=1 ")
}

func TestRebuiltTreeIsTooNewForOldSnapshots(t *testing.T) {
	f := newFixture(t, Options{})
	reader, ddl := f.begin(), f.begin()
	f.ok(reader.TakeSnapshot())
	tree, err := f.m.Store().CreateTree()
	f.ok(err)
	ddl.Drop(f.tree)
	f.tree = f.m.Tree(tree)
	ddl.Keep(f.tree)
	f.ok(ddl.Commit(t.Context()))
	_, err = f.scan(reader, index.Range{}, Read{})
	f.want(err, ErrTreeTooNew)
	f.sees(f.begin(), Read{}, "")
}

func TestBackupHoldsOffOnlyTreeChanges(t *testing.T) {
	f := newFixture(t, Options{})
	f.commit("a", "1")
	f.ok(f.m.Backup(t.Context(), func(tx *Txn, trees []*Tree) error {
		if len(trees) != 2 || trees[0] != f.m.Main() || trees[1] != f.tree {
			t.Errorf("the backup has the trees %v", trees)
		}
		f.commit("a", "2")
		ddl := f.begin()
		ddl.NameTimeout = time.Millisecond
		ddl.Drop(f.tree)
		f.want(ddl.Commit(t.Context()), lock.ErrTimeout)
		f.sees(tx, Read{}, "a=1 ")
		return nil
	}))
}

// The clock is stopped, so an epoch ends only if someone waits for it.
func TestNothingIsAcknowledgedBeforeItIsDurable(t *testing.T) {
	f := newFixtureOn(t, index.Options{EpochLength: time.Hour}, Options{})
	f.commit("a", "0")
	durable := func(tx *Txn) bool { return f.m.Store().DurableEpoch() >= tx.written }
	// halfCommit stops a commit between its unlocking and its wait.
	halfCommit := func(value string) *Txn {
		tx := f.begin()
		f.put(tx, "a", value)
		f.ok(tx.install())
		if tx.release(); durable(tx) {
			t.Fatal("the commit is durable with nobody waiting")
		}
		return tx
	}
	for name, end := range map[string]func(*Txn){
		"1": (*Txn).Rollback,
		"2": func(tx *Txn) { f.ok(tx.Commit(context.Background())) },
	} {
		plain, locking := f.begin(), f.begin()
		before, err := f.scan(locking, index.Range{}, Read{Lock: Latest})
		f.ok(err)
		writer := halfCommit(name)
		f.sees(plain, Read{}, before)
		f.sees(locking, Read{Lock: ForShare}, "a="+name+" ")
		if end(locking); !durable(writer) {
			t.Error("a locking reader ended before what it read was durable")
		}
	}

	lazy := f.begin()
	lazy.Durability = index.DurableEpoch
	for _, wait := range []func(){
		func() { f.ok(lazy.Sync()) },
		func() { f.sees(f.begin(), Read{}, "a=lazy ") },
	} {
		f.put(lazy, "a", "lazy")
		f.ok(lazy.Commit(t.Context()))
		f.sees(lazy, Read{}, "a=lazy ")
		if durable(lazy) {
			t.Error("a commit under epoch durability waited")
		}
		if wait(); !durable(lazy) {
			t.Error("the commit is still not durable")
		}
	}
}

func TestHotPathsDoNotAllocate(t *testing.T) {
	paths := hotPaths(newFixture(t, Options{Durability: index.DurableEpoch}), 1000)
	for _, name := range []string{"get", "scan100"} {
		if n := testing.AllocsPerRun(200, paths[name]); n > 0 {
			t.Errorf("%s allocates %v times", name, n)
		}
	}
}

func TestFullStoreRollsBack(t *testing.T) {
	f := newFixtureOn(t, index.Options{MaxSize: 16 << 20}, Options{})
	f.commit("a", "1")
	tx := f.begin()
	f.put(tx, "a", "2", "b", strings.Repeat("x", 32<<20))
	f.want(tx.Commit(t.Context()), index.ErrFull)
	f.sees(tx, Read{}, "a=1 ")
	f.commit("a", "3")
	f.sees(f.begin(), Read{}, "a=3 ")
}

func TestWritersOfOneRowShareACheckpoint(t *testing.T) {
	f := newFixtureOn(t, index.Options{EpochLength: time.Hour}, Options{})
	f.commit("a", "0")
	before := f.m.Store().DurableEpoch()
	writers := []*Txn{f.begin(), f.begin(), f.begin()}
	for _, tx := range writers {
		f.put(tx, "a", "1")
		f.ok(tx.install())
		tx.release()
	}
	for _, tx := range writers {
		f.ok(tx.settle())
	}
	if n := f.m.Store().DurableEpoch() - before; n != 1 {
		t.Errorf("three commits took %d checkpoints", n)
	}
}

package index

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"sync"
	"testing"
	"time"
)

func wantError(t testing.TB, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Errorf("got the error %v, want %v", err, want)
	}
}

// fill puts the keys 0 to n-1, each with a value of size bytes.
func fill(t testing.TB, tree *Tree, n uint64, size int) {
	t.Helper()
	w := tree.store.NewWorker()
	defer w.Close()
	for i := range n {
		_, err := w.Put(tree, number(i), filler(i, size))
		must(t, err)
	}
	must(t, tree.store.Sync())
}

func filler(i uint64, size int) []byte { return bytes.Repeat(number(i), size/8) }

func TestSecondOpenerFailsAtOnce(t *testing.T) {
	dir := t.TempDir()
	s := openStore(t, dir, Options{})
	_, err := Open(dir, Options{})
	wantError(t, err, ErrLocked)
	must(t, s.Close())
	openStore(t, dir, Options{})
}

func TestMustExistCreatesNothing(t *testing.T) {
	dir := t.TempDir()
	for _, path := range []string{dir, filepath.Join(dir, "missing")} {
		_, err := Open(path, Options{MustExist: true})
		wantError(t, err, fs.ErrNotExist)
	}
	if names, _ := os.ReadDir(dir); len(names) != 0 {
		t.Errorf("the folder now holds %v", names)
	}
}

func TestSizeLimits(t *testing.T) {
	onEachMedium(t, media[1:], func(t *testing.T, medium Medium) {
		dir := t.TempDir()
		s := openStore(t, dir, Options{Medium: medium})
		key, value := bytes.Repeat([]byte{'k'}, MaxKeySize+1), filler(7, MaxValueSize+8)
		wantError(t, s.Main().Put(key, nil), ErrTooLarge)
		wantError(t, s.Main().Put(nil, value[:MaxValueSize+1]), ErrTooLarge)
		var b Batch
		b.Put(s.Main(), []byte("small"), nil)
		b.Put(s.Main(), key, nil)
		wantError(t, s.Apply(&b), ErrTooLarge)

		must(t, s.Main().Put(key[:MaxKeySize], value[:MaxValueSize]))
		must(t, s.Main().Put(key[:MaxKeySize-1], nil))
		must(t, s.Close())
		s = openStore(t, dir, Options{Medium: medium})
		if got, _, err := s.Main().Get(key[:MaxKeySize]); err != nil || !bytes.Equal(got, value[:MaxValueSize]) || s.Main().Len() != 2 {
			t.Errorf("read %d bytes and %v back, among %d keys", len(got), err, s.Main().Len())
		}
	})
}

func TestStoreMovesBetweenMedia(t *testing.T) {
	dir, m := t.TempDir(), model{}
	for i, medium := range []Medium{File, Shm, File, Shm} {
		s := openStore(t, dir, Options{Medium: medium})
		wantContents(t, s.Main(), m)
		m[string(number(uint64(i)))] = medium.String()
		must(t, s.Main().Put(number(uint64(i)), []byte(medium.String())))
		must(t, s.Close())
	}
}

func TestTreesAreKeptOrFreed(t *testing.T) {
	dir := t.TempDir()
	s := openStore(t, dir, Options{})
	var trees [3]*Tree
	for i := range trees {
		var err error
		trees[i], err = s.CreateTree()
		must(t, err)
		fill(t, trees[i], 3000, 64)
	}
	kept, dropped, provisional := trees[0], trees[1], trees[2]
	var b Batch
	b.Keep(kept)
	b.Keep(dropped)
	must(t, s.Apply(&b))
	b.Reset()
	b.Drop(dropped)
	must(t, s.Apply(&b))
	wantError(t, dropped.Put(nil, nil), ErrNoTree)
	_, _, err := dropped.Get(number(1))
	wantError(t, err, ErrNoTree)
	wantError(t, openStore(t, "", Options{Medium: Memory}).Apply(&b), ErrNoTree)
	must(t, s.Close())

	s = openStore(t, dir, Options{})
	if ids, err := s.Trees(); err != nil || !slices.Equal(ids, []TreeID{mainID, kept.ID()}) {
		t.Errorf("the trees are %v, %v", ids, err)
	}
	_, err = s.Tree(provisional.ID())
	wantError(t, err, ErrNoTree)
	awaitReclaim(s)
	report, err := s.Check()
	must(t, err)
	if report.Keys != 3000 || report.ReachableBytes > 3000*150 {
		t.Errorf("after freeing two trees of three: %+v", report)
	}
	if sum := report.ReachableBytes + report.FreeBytes + report.OverheadBytes; sum != s.Stats().ArenaBytes {
		t.Errorf("the report accounts for %d of %d bytes", sum, s.Stats().ArenaBytes)
	}
}

func awaitReclaim(s *Store) {
	for busy := true; busy; time.Sleep(time.Millisecond) {
		s.treesLock.Lock()
		busy = len(s.doomed) > 0
		s.treesLock.Unlock()
	}
}

func TestFreedSpaceIsReused(t *testing.T) {
	s := openStore(t, "", Options{Medium: Memory, Durability: DurableEpoch})
	var first int64
	for round := range 20 {
		fill(t, s.Main(), 10000, 200)
		for i := range uint64(10000) {
			must(t, s.Main().Delete(number(i)))
		}
		must(t, s.Sync())
		if top, _ := s.heap.Usage(); round == 0 {
			first = top
		} else if top > first*5/4 {
			t.Fatalf("round %d has taken the heap from %d to %d bytes", round, first, top)
		}
	}
}

func TestCopyIsDense(t *testing.T) {
	s := openStore(t, "", Options{Medium: Memory, Durability: DurableEpoch})
	tree, err := s.CreateTree()
	must(t, err)
	var b Batch
	b.Keep(tree)
	b.Put(s.Main(), []byte("name"), []byte("tree"))
	must(t, s.Apply(&b))
	fill(t, tree, 50000, 80)
	m := model{}
	for i := range uint64(50000) {
		if i%10 == 0 {
			m[string(number(i))] = string(filler(i, 80))
		} else {
			must(t, tree.Delete(number(i)))
		}
	}
	dir := t.TempDir()
	var done, total int64
	must(t, s.CopyTo(dir, Options{}, func(d, t int64) { done, total = d, t }))
	if err := s.CopyTo(dir, Options{}, nil); err == nil || done != total || done == 0 {
		t.Errorf("a second copy gave %v; progress ended at %d of %d", err, done, total)
	}
	twin := openStore(t, dir, Options{})
	copied, err := twin.Tree(tree.ID())
	must(t, err)
	wantContents(t, copied, m)
	wantContents(t, twin.Main(), model{"name": "tree"})
	if got, was := twin.Stats().ArenaBytes, s.Stats().ArenaBytes; got > was/3 {
		t.Errorf("the copy takes %d bytes and the original %d", got, was)
	}
}

func TestRangeLendsNothing(t *testing.T) {
	s := openStore(t, "", Options{Medium: Memory})
	fill(t, s.Main(), 2000, 8)
	for _, r := range []Range{{}, {Start: number(5), End: number(1500), Reverse: true}} {
		var got []entry
		var keys [][]byte
		entries, failure := s.Main().Range(r)
		for key, value := range entries {
			keys, got = append(keys, key), append(got, entry{"", string(value)})
		}
		for i, key := range keys {
			got[i].key = string(key)
		}
		want, err := scanAll(s.NewWorker(), s.Main(), r)
		if must(t, errors.Join(err, failure())); !slices.Equal(got, want) {
			t.Errorf("Range(%+v) gave %d entries, want %d", r, len(got), len(want))
		}
	}
	entries, failure := s.Main().Range(Range{})
	for range entries {
		_ = s.Close() // only the first succeeds
	}
	wantError(t, failure(), ErrClosed)
}

func TestCallbackPanicReachesItsCaller(t *testing.T) {
	s := openStore(t, "", Options{Medium: Memory})
	fill(t, s.Main(), 1, 8)
	defer func() {
		if _, ok := recover().(runtime.Error); !ok {
			t.Error("the callback's panic was swallowed")
		}
		must(t, s.Main().Put(nil, nil))
	}()
	must(t, s.NewWorker().Scan(s.Main(), Range{}, func(key, _ []byte) bool { return key[len(key)] == 0 }))
}

func TestWorkerAllocatesNothing(t *testing.T) {
	onEachMedium(t, media, func(t *testing.T, medium Medium) {
		s := openStore(t, t.TempDir(), Options{Medium: medium, EpochLength: time.Hour})
		fill(t, s.Main(), 20000, 8)
		w, r, buf := s.NewWorker(), newRand(1), make([]byte, 0, 64)
		var keys [][]byte
		for range 2000 {
			keys = append(keys, randomKey(r, 20000))
		}
		var seen int
		allocations := testing.AllocsPerRun(len(keys)-1, func() {
			key := keys[seen%len(keys)]
			_, putErr := w.Put(s.Main(), key, key)
			_, _, getErr := w.Get(s.Main(), key, buf)
			manyErr := w.GetMany(s.Main(), keys[:4], func(int, []byte) {})
			left := 10
			scanErr := w.Scan(s.Main(), Range{Start: key}, func(_, _ []byte) bool { left--; return left > 0 })
			seen++
			must(t, errors.Join(putErr, getErr, manyErr, scanErr))
		})
		if allocations != 0 {
			t.Errorf("%v allocations for a put, two gets and a scan", allocations)
		}
	})
}

func TestCommitsShareCheckpoints(t *testing.T) {
	const writers = 16
	release := make(chan struct{})
	var hold sync.Once
	armed := false
	s := openStore(t, t.TempDir(), Options{EpochLength: time.Hour, OnCheckpoint: func(Timing) {
		if armed {
			hold.Do(func() { <-release })
		}
	}})
	armed = true
	var group sync.WaitGroup
	for i := range uint64(writers) {
		group.Go(func() { wantError(t, s.Main().Put(number(i), nil), nil) })
	}
	for s.Main().Len() < writers {
		runtime.Gosched()
	}
	close(release)
	group.Wait()
	if n := s.Stats().Checkpoints; n > 2 {
		t.Errorf("%d commits took %d checkpoints", writers, n)
	}
}

func TestEpochEndsByItselfAndThenAllIsIdle(t *testing.T) {
	s := openStore(t, t.TempDir(), Options{Durability: DurableEpoch, EpochLength: time.Millisecond})
	e, err := s.NewWorker().Put(s.Main(), nil, nil)
	must(t, err)
	for s.DurableEpoch() < e {
		time.Sleep(time.Millisecond)
	}
	before := s.Stats()
	_, _, err = s.Main().Get(nil)
	must(t, errors.Join(err, s.Sync()))
	time.Sleep(20 * time.Millisecond)
	if after := s.Stats(); after.Epoch != before.Epoch || after.BytesWritten != before.BytesWritten {
		t.Errorf("an idle store went from %+v to %+v", before, after)
	}
}

package index

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

func keptTree(t *testing.T, s *Store) *Tree {
	t.Helper()
	tree, err := s.CreateTree()
	must(t, err)
	var b Batch
	b.Keep(tree)
	must(t, s.Apply(&b))
	return tree
}

func drop(t *testing.T, tree *Tree) {
	t.Helper()
	var b Batch
	b.Drop(tree)
	must(t, tree.store.Apply(&b))
}

// fillUp puts values of one size into the trees in turn, until the store is full.
func fillUp(t *testing.T, size int, trees ...*Tree) {
	t.Helper()
	w := trees[0].store.NewWorker()
	defer w.Close()
	for i := uint64(0); ; i++ {
		if _, err := w.Put(trees[i%uint64(len(trees))], number(i), filler(i, size)); err != nil {
			wantError(t, err, ErrFull)
			return
		}
	}
}

func wantFilled(t *testing.T, tree *Tree, size int) {
	t.Helper()
	var n int64
	must(t, tree.store.NewWorker().Scan(tree, Range{}, func(key, value []byte) bool {
		n++
		return len(value) == size && bytes.Count(value, key) == size/8
	}))
	if n != tree.Len() {
		t.Errorf("entry %d of %d is wrong", n, tree.Len())
	}
}

// awaitArena waits for the background to bring the arena down to limit.
func awaitArena(t *testing.T, s *Store, limit int64) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); s.Stats().ArenaBytes > limit; time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("the arena stays above %d bytes: %+v", limit, s.Stats())
		}
	}
}

func TestDroppedSpaceServesEverySize(t *testing.T) {
	const limit = 16 << 20
	onEachMedium(t, media, func(t *testing.T, medium Medium) {
		s := openStore(t, t.TempDir(), Options{Medium: medium, MaxSize: limit, Durability: DurableEpoch})
		for _, size := range []int{1000, 304, 5000, 2 << 20, 200, 70_000} {
			tree := keptTree(t, s)
			if fillUp(t, size, tree); tree.Size() < limit*6/10 {
				t.Errorf("values of %d bytes fill %d of %d", size, tree.Size(), limit)
			}
			wantFilled(t, tree, size)
			drop(t, tree)
		}
	})
}

// The trees share every slab, so dropping one empties none.
func TestSparseSlabsMakeRoomForLargeValues(t *testing.T) {
	const limit, large = 24 << 20, 1000 << 10
	dir, o := t.TempDir(), Options{Medium: File, MaxSize: limit, Durability: DurableEpoch}
	s := openStore(t, dir, o)
	stays, goes := keptTree(t, s), keptTree(t, s)
	fillUp(t, 400, stays, goes, goes, goes)
	drop(t, goes)
	must(t, s.Close())

	s = openStore(t, dir, o)
	stays, err := s.Tree(stays.ID())
	must(t, err)
	if fillUp(t, large, s.Main()); stays.Size()+s.Main().Size() < limit*7/10 {
		t.Errorf("%d and %d bytes fill %d", stays.Size(), s.Main().Size(), limit)
	}
	wantFilled(t, stays, 400)
	wantFilled(t, s.Main(), large)
}

func TestGrowingValuesLeaveASmallArena(t *testing.T) {
	const keys, last = 4000, 4096
	for _, o := range []Options{{Medium: Shm}, {Medium: File}, {Medium: File, MemoryLimit: 64 << 20}} {
		t.Run(fmt.Sprint(o.Medium, o.MemoryLimit), func(t *testing.T) {
			dir := t.TempDir()
			s := openStore(t, dir, o)
			for size := 512; size <= last; size += 512 {
				fill(t, s.Main(), keys, size)
			}
			awaitArena(t, s, 2*keys*last)
			must(t, s.Close())
			if info, err := os.Stat(filepath.Join(dir, "incll.arena")); err != nil || info.Size() > 2*keys*last {
				t.Errorf("the arena's file: %v, %v", info, err)
			}
			wantFilled(t, openStore(t, dir, o).Main(), last)
		})
	}
}

func TestCloseGivesSpaceBack(t *testing.T) {
	dir := t.TempDir()
	s := openStore(t, dir, Options{})
	tree := keptTree(t, s)
	fill(t, tree, 200, 100_000)
	drop(t, tree)
	s.tidyUntil(time.Now().Add(time.Minute)) // as Close does, but for a deadline that a slow machine meets
	if size := s.Stats().ArenaBytes; size > 4<<20 {
		t.Errorf("the arena keeps %d bytes", size)
	}
}

// Compactions run among real threads that read and write.
func TestCompactionUnderLoad(t *testing.T) {
	const keys, rounds = 3000, 8
	start, s := seed(t), openStore(t, t.TempDir(), Options{Durability: DurableEpoch, EpochLength: 2 * time.Millisecond})
	var stop atomic.Bool
	var group sync.WaitGroup
	stable := model{}
	for round := range uint64(rounds) {
		// A tree that is filled behind ballast lies high, and all of it has to move.
		ballast := keptTree(t, s)
		fill(t, ballast, 2000, 1000)
		tree, r := keptTree(t, s), newRand(start+round)
		clear(stable)
		for range keys {
			key := randomKey(r, keys)
			stable[string(key)] = string(key)
			must(t, tree.Put(key, key))
		}
		before, _ := s.heap.Usage()
		drop(t, ballast)
		awaitReclaim(s)

		stop.Store(false)
		group.Go(func() {
			for w := s.NewWorker(); !stop.Load(); {
				key := randomKey(r, keys)
				if _, ok := stable[string(key)]; ok {
					_, err := w.Put(tree, key, key)
					wantError(t, err, nil)
				}
			}
		})
		group.Go(func() {
			for w := s.NewWorker(); !stop.Load(); {
				for key := range stable {
					if got, found, err := w.Get(tree, []byte(key), nil); !found || string(got) != key {
						t.Errorf("Get(%q) = %q, %v, %v", key, got, found, err)
					}
				}
				if entries, err := scanAll(w, tree, Range{}); len(entries) != len(stable) {
					t.Errorf("a scan found %d of %d keys: %v", len(entries), len(stable), err)
				}
			}
		})
		always := func() bool { return true }
		s.compactor.runWhile(always, always)
		stop.Store(true)
		group.Wait()
		s.compactor.runWhile(always, always) // in case the reader held the first one up
		wantContents(t, tree, stable)
		if after, _ := s.heap.Usage(); after >= before {
			t.Errorf("the top went from %d to %d", before, after)
		}
		drop(t, tree)
	}
}

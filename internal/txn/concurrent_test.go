package txn

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/inclldb/incll/index"
	"github.com/inclldb/incll/internal/lock"
)

// inParallel runs rounds of work on each of several goroutines. work returns
// the error that ends its transaction, and only a deadlock is excused.
func (f *fixture) inParallel(workers, rounds int, work func(t *Txn, rng *rand.Rand) error) {
	var wg sync.WaitGroup
	for seed := range workers {
		t, rng := f.begin(), rand.New(rand.NewPCG(uint64(seed), 0))
		wg.Go(func() {
			for range rounds {
				err := work(t, rng)
				if err == nil {
					err = t.Commit(f.Context())
				}
				if t.Rollback(); err != nil && !errors.Is(err, lock.ErrDeadlock) {
					f.Errorf("seed %d: %v", seed, err)
					return
				}
			}
		})
	}
	wg.Wait()
}

// Tokens move between keys, so every consistent scan counts the same number,
// whether it reads a snapshot or locks its way along in either direction.
func TestScansAreConsistentWhileKeysMove(t *testing.T) {
	const tokens, keys = 40, 200
	f := newFixture(t, Options{})
	for i := range tokens {
		f.commit(fmt.Sprintf("%03d", i*5), "x")
	}
	var moves, scans atomic.Int64
	f.inParallel(8, 1200, func(tx *Txn, rng *rand.Rand) error {
		var c Cursor
		if rng.IntN(4) == 0 {
			r, n := Read{Lock: []Lock{Snapshot, Snapshot, ForShare, ForUpdate}[rng.IntN(4)]}, 0
			c.Open(t.Context(), tx, f.tree, index.Range{Reverse: rng.IntN(2) == 0}, r)
			for c.Expect(1); c.Next(); n++ {
				if rng.IntN(8) == 0 {
					runtime.Gosched()
				}
			}
			if scans.Add(1); c.Err() == nil && n != tokens {
				return fmt.Errorf("a scan with %+v saw %d tokens", r, n)
			}
			return c.Err()
		}
		from := index.Range{Start: fmt.Appendf(nil, "%03d", rng.IntN(keys))}
		if c.Open(t.Context(), tx, f.tree, from, Read{Lock: ForUpdate, Wait: SkipLocked * Wait(rng.IntN(2))}); !c.Next() {
			return c.Err()
		}
		_, duplicate, err := tx.Insert(t.Context(), f.tree, fmt.Appendf(nil, "%03d", rng.IntN(keys)), c.Value(), ForShare)
		if duplicate || err != nil {
			return err
		}
		moves.Add(1)
		runtime.Gosched()
		return tx.Delete(t.Context(), f.tree, c.Key())
	})
	if s := f.m.Stats(); moves.Load() == 0 || scans.Load() == 0 || s.LockWaits == 0 {
		t.Errorf("%d moves, %d scans and %d waits prove nothing", moves.Load(), scans.Load(), s.LockWaits)
	}
}

// The holder of a lock must see, even in a plain read, what the last holder did.
func TestSnapshotAfterALockIncludesItsLastHolder(t *testing.T) {
	const workers, rounds = 8, 200
	f := newFixtureOn(t, index.Options{}, Options{})
	f.commit("mutex", "", "n", string(make([]byte, 8)))
	f.inParallel(workers, rounds, func(tx *Txn, _ *rand.Rand) error {
		if _, _, err := tx.Get(t.Context(), f.tree, []byte("mutex"), nil, Read{Lock: ForUpdate}); err != nil {
			return err
		}
		n, _, err := tx.Get(t.Context(), f.tree, []byte("n"), nil, Read{})
		if err != nil {
			return err
		}
		return tx.Put(t.Context(), f.tree, []byte("n"), binary.BigEndian.AppendUint64(nil, binary.BigEndian.Uint64(n)+1))
	})
	n, _, err := f.begin().Get(t.Context(), f.tree, []byte("n"), nil, Read{})
	if f.ok(err); binary.BigEndian.Uint64(n) != workers*rounds {
		t.Errorf("n = %d, want %d", binary.BigEndian.Uint64(n), workers*rounds)
	}
}

func TestSkipLockedHandsOutEachRowOnce(t *testing.T) {
	const jobs = 600
	f := newFixture(t, Options{})
	for i := range jobs {
		f.commit(fmt.Sprintf("%04d", i), "")
	}
	var taken atomic.Int64
	f.inParallel(6, jobs, func(tx *Txn, _ *rand.Rand) error {
		var c Cursor
		if c.Open(t.Context(), tx, f.tree, index.Range{}, Read{Lock: ForUpdate, Wait: SkipLocked}); !c.Next() {
			return c.Err()
		}
		taken.Add(1)
		runtime.Gosched()
		return tx.Delete(t.Context(), f.tree, c.Key())
	})
	if waits := f.m.Stats().LockWaits; taken.Load() != jobs || waits != 0 {
		t.Errorf("%d jobs were taken with %d waits, want %d with none", taken.Load(), waits, jobs)
	}
}

func TestStoredCounterCoversEveryCommit(t *testing.T) {
	f := newFixture(t, Options{})
	c, err := f.m.Counter([]byte("c"))
	f.ok(err)
	f.inParallel(8, 200, func(tx *Txn, _ *rand.Rand) error {
		id := c.Add(1)
		tx.Save(c)
		if err := errors.Join(tx.Put(t.Context(), f.tree, fmt.Append(nil, id), nil), tx.Commit(t.Context())); err != nil {
			return err
		}
		stored, _, err := tx.Get(t.Context(), f.m.Main(), []byte("c"), nil, Read{Lock: Latest})
		if err == nil && binary.BigEndian.Uint64(stored) < id {
			return fmt.Errorf("%d is committed, but the stored mark is %d", id, binary.BigEndian.Uint64(stored))
		}
		return err
	})
	if waits := f.m.Stats().LockWaits; waits != 0 {
		t.Errorf("inserters waited %d times", waits)
	}
}

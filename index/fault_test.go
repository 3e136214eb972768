package index

import (
	"errors"
	"fmt"
	"maps"
	"syscall"
	"testing"
	"time"

	"github.com/inclldb/incll/internal/testkit/crashsim"
)

func simulated(m *crashsim.Machine, medium Medium) Options {
	return Options{Medium: medium, MaxSize: 64 << 20, EpochLength: time.Hour, Experiment: Experiment{System: m, FoldAt: 32 << 10}}
}

// faultWorkload creates a store, grows it, folds its journal and reopens it. It
// stops at the first error, and returns the states that the store may be in.
func faultWorkload(m *crashsim.Machine, medium Medium) (acknowledged, attempted model, err error) {
	acknowledged = model{}
	for life := range uint64(2) {
		s, err := Open("store", simulated(m, medium))
		if err != nil {
			return acknowledged, acknowledged, err
		}
		for step := range uint64(8) {
			var b Batch
			attempted = maps.Clone(acknowledged)
			for i := range uint64(20) {
				key, value := number(life<<16|step*15+i), filler(step, 64)
				if step == 5 && i == 0 {
					value = filler(step, 2<<20) // to make the arena grow
				}
				b.Put(s.Main(), key, value)
				attempted[string(key)] = string(value)
			}
			if err := s.Apply(&b); err != nil {
				return acknowledged, attempted, errors.Join(err, afterFailure(s, err), s.Close())
			}
			acknowledged = attempted
			m.RunJob()
		}
		if err := s.Close(); err != nil {
			return acknowledged, acknowledged, err
		}
	}
	return acknowledged, acknowledged, nil
}

var errWritable = errors.New("a store that has failed takes writes")

func afterFailure(s *Store, cause error) error {
	if errors.Is(cause, ErrFull) {
		return nil
	}
	if err := s.Main().Put([]byte("late"), nil); !errors.Is(err, ErrReadOnly) {
		return errWritable
	}
	return nil
}

// Each system call of a workload fails in turn.
func TestEverySystemCallCanFail(t *testing.T) {
	start := seed(t)
	onEachMedium(t, media[1:], func(t *testing.T, medium Medium) {
		failed := map[crashsim.Event]int{}
		for n := 0; ; n++ {
			m, calls, what := crashsim.New(medium, newRand(start+uint64(n))), 0, ""
			m.Hook = func(e crashsim.Event, path string) error {
				if e > crashsim.Map {
					return nil
				}
				if calls++; calls-1 != n {
					return nil
				}
				failed[e]++
				what = fmt.Sprintf("call %d, %s of %s", n, e, path)
				return syscall.EIO
			}
			acknowledged, attempted, err := faultWorkload(m, medium)
			if m.Hook = nil; what == "" {
				must(t, err)
				break
			}
			if !errors.Is(err, syscall.EIO) || errors.Is(err, errWritable) || m.InUse() {
				t.Fatalf("%s: the workload got %v; still in use: %v", what, err, m.InUse())
			}
			survivors := []*crashsim.Machine{m.Kill()}
			if medium == File {
				survivors = append(survivors, m.LosePower())
			}
			for _, after := range survivors {
				if err := holdsEither(after, medium, acknowledged, attempted); err != nil {
					t.Fatalf("%s: %v", what, err)
				}
			}
		}
		t.Log(failed)
		for _, e := range []crashsim.Event{crashsim.Write, crashsim.Sync, crashsim.Allocate, crashsim.Map} {
			if failed[e] == 0 {
				t.Errorf("no %s was made to fail", e)
			}
		}
	})
}

func holdsEither(m *crashsim.Machine, medium Medium, a, b model) (err error) {
	s, err := Open("store", simulated(m, medium))
	if err != nil {
		return err
	}
	defer abandon(m, s)
	got, err := readModel(s.Main())
	if err != nil {
		return err
	}
	if !maps.Equal(got, a) && !maps.Equal(got, b) {
		return fmt.Errorf("the store has %d keys, which are neither the %d acknowledged nor the %d attempted", len(got), len(a), len(b))
	}
	_, err = s.Check()
	return err
}

func readModel(tree *Tree) (model, error) {
	got := model{}
	entries, failure := tree.Range(Range{})
	for key, value := range entries {
		got[string(key)] = string(value)
	}
	return got, failure()
}

func TestFullStoreRefusesWholeBatchesAndRecovers(t *testing.T) {
	onEachMedium(t, media[1:], func(t *testing.T, medium Medium) {
		t.Run("disk", func(t *testing.T) {
			m := crashsim.New(medium, newRand(1))
			m.Capacity = 12 << 20
			o := simulated(m, medium)
			o.Experiment.FoldAt = 0
			s := openStore(t, "store", o)
			refused := testFullStore(t, s, func() { runJobs(m) })
			m.Capacity *= 2
			must(t, s.Apply(refused))
		})
		t.Run("size limit", func(t *testing.T) {
			s := openStore(t, t.TempDir(), Options{Medium: medium, MaxSize: 6 << 20})
			testFullStore(t, s, func() { awaitReclaim(s) })
		})
	})
}

// testFullStore fills s, frees space in each way, and leaves it full. It returns
// the last batch that was refused.
func testFullStore(t *testing.T, s *Store, finishJobs func()) *Batch {
	spare, err := s.CreateTree()
	must(t, err)
	fill(t, spare, 2000, 200)
	var next uint64
	var b Batch
	fillUp := func() (batches int) {
		for ; ; batches++ {
			b.Reset()
			for i := range uint64(10) {
				b.Put(s.Main(), number(next+i), filler(next, 200))
			}
			before := s.Main().Len()
			if _, err := s.NewWorker().Apply(&b); err != nil {
				wantError(t, err, ErrFull)
				if s.Main().Len() != before {
					t.Fatal("a refused batch was applied in part")
				}
				return batches
			}
			next += 10
		}
	}
	if n := fillUp(); n < 1000 {
		t.Errorf("the store was full after %d batches", n)
	}
	if _, found, err := s.Main().Get(number(0)); err != nil || !found {
		t.Errorf("a full store reads %v, %v", found, err)
	}

	b.Reset()
	for i := range uint64(2000) {
		b.Delete(s.Main(), number(i))
	}
	must(t, s.Apply(&b))
	if n := fillUp(); n < 100 {
		t.Errorf("deleting 200 batches made room for %d", n)
	}
	b.Reset()
	b.Drop(spare)
	must(t, s.Apply(&b))
	finishJobs()
	if n := fillUp(); n < 100 {
		t.Errorf("dropping 200 batches made room for %d", n)
	}
	return &b
}

package lock

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/inclldb/incll/internal/ordmap"
)

// fixture is one space and three owners, all of whose locks must be gone at the end.
type fixture struct {
	*testing.T
	m       Manager
	s       Space
	a, b, c *Owner
}

func newFixture(t *testing.T) *fixture {
	f := &fixture{T: t}
	f.a, f.b, f.c = f.m.NewOwner(), f.m.NewOwner(), f.m.NewOwner()
	t.Cleanup(func() {
		for _, o := range []*Owner{f.a, f.b, f.c} {
			o.Unpin()
			o.ReleaseAll()
		}
		if f.s.entries.Len() > 0 || len(f.s.gaps) > 0 {
			t.Errorf("%d entries and %d gap sets are left", f.s.entries.Len(), len(f.s.gaps))
		}
	})
	return f
}

func (f *fixture) try(o *Owner, key string, mode Mode) error {
	_, err := o.Lock(f.Context(), &f.s, []byte(key), mode, 0)
	return err
}

func (f *fixture) hold(o *Owner, key string, mode Mode) {
	f.Helper()
	f.want(f.try(o, key, mode), nil)
}

func (f *fixture) want(got, want error) {
	f.Helper()
	if !errors.Is(got, want) {
		f.Fatalf("got %v, want %v", got, want)
	}
}

// background starts a request and returns once it is waiting.
func (f *fixture) background(request func() (Grant, error)) <-chan error {
	done, before := make(chan error, 1), f.m.Stats().Waits
	go func() {
		_, err := request()
		done <- err
	}()
	for f.m.Stats().Waits == before && len(done) == 0 {
		time.Sleep(100 * time.Microsecond)
	}
	return done
}

func (f *fixture) ask(o *Owner, key string, mode Mode) <-chan error {
	return f.background(func() (Grant, error) { return o.Lock(f.Context(), &f.s, []byte(key), mode, time.Minute) })
}

func (f *fixture) insert(o *Owner, key string) <-chan error {
	return f.background(func() (Grant, error) { return o.LockForInsert(f.Context(), &f.s, []byte(key), time.Minute) })
}

func span(start, end string) ordmap.Span { return ordmap.Span{Start: []byte(start), End: []byte(end)} }

func TestCompatibility(t *testing.T) {
	modes := []Mode{IntentShared, IntentExclusive, Shared, Exclusive}
	for i, row := range []string{"+++-", "++--", "+-+-", "----"} {
		for j, want := range row {
			f := newFixture(t)
			f.hold(f.a, "k", modes[i])
			if got := f.try(f.b, "k", modes[j]) == nil; got != (want == '+') {
				t.Errorf("mode %d beside mode %d: granted = %v", modes[j], modes[i], got)
			}
		}
	}
}

func TestReadersDoNotStarveAWriter(t *testing.T) {
	f := newFixture(t)
	f.hold(f.a, "k", Shared)
	writer := f.ask(f.b, "k", Exclusive)
	f.want(f.try(f.c, "k", Shared), ErrBusy)
	f.hold(f.a, "k", Exclusive) // a holder goes first
	f.a.ReleaseAll()
	f.want(<-writer, nil)
}

func TestLeavingTheQueueAdmitsThoseBehind(t *testing.T) {
	f := newFixture(t)
	f.hold(f.a, "k", Shared)
	ctx, cancel := context.WithCancel(t.Context())
	writer := f.background(func() (Grant, error) { return f.b.Lock(ctx, &f.s, []byte("k"), Exclusive, time.Minute) })
	reader := f.ask(f.c, "k", Shared)
	cancel()
	f.want(<-writer, context.Canceled)
	f.want(<-reader, nil)
	_, err := f.b.Lock(t.Context(), &f.s, []byte("k"), Exclusive, time.Millisecond)
	f.want(err, ErrTimeout)
}

func TestDeadlocks(t *testing.T) {
	t.Run("the lighter owner loses", func(t *testing.T) {
		f := newFixture(t)
		f.hold(f.a, "1", Exclusive)
		f.hold(f.b, "2", Exclusive)
		f.b.Work = 10
		a, b := f.ask(f.a, "2", Exclusive), f.ask(f.b, "1", Exclusive)
		f.want(<-a, ErrDeadlock)
		f.a.ReleaseAll()
		f.want(<-b, nil)
	})
	t.Run("two upgrades", func(t *testing.T) {
		f := newFixture(t)
		f.hold(f.a, "k", Shared)
		f.hold(f.b, "k", Shared)
		a := f.ask(f.a, "k", Exclusive)
		f.want(<-f.ask(f.b, "k", Exclusive), ErrDeadlock)
		f.b.ReleaseAll()
		f.want(<-a, nil)
	})
	t.Run("through a queued request", func(t *testing.T) {
		f := newFixture(t)
		f.hold(f.a, "table", IntentShared)
		f.hold(f.c, "row", Exclusive)
		alter, c := f.ask(f.b, "table", Exclusive), f.ask(f.c, "table", IntentShared)
		f.want(<-f.ask(f.a, "row", Exclusive), ErrDeadlock)
		f.a.ReleaseAll()
		f.want(<-alter, nil)
		f.b.ReleaseAll()
		f.want(<-c, nil)
	})
	t.Run("not through a holder that blocks nobody", func(t *testing.T) {
		f := newFixture(t)
		f.hold(f.a, "table", IntentShared)
		f.hold(f.b, "table", Shared)
		f.hold(f.c, "row", Exclusive)
		c, a := f.ask(f.c, "table", IntentExclusive), f.ask(f.a, "row", Exclusive)
		f.b.ReleaseAll()
		f.want(<-c, nil)
		f.c.ReleaseAll()
		f.want(<-a, nil)
	})
	t.Run("through the second owner of a gap", func(t *testing.T) {
		f := newFixture(t)
		for _, o := range []*Owner{f.a, f.b, f.c} {
			o.LockGap(&f.s, span("a", "z"))
		}
		b := f.insert(f.b, "m")
		f.want(<-f.insert(f.c, "n"), ErrDeadlock)
		f.c.ReleaseAll()
		f.a.ReleaseAll()
		f.want(<-b, nil)
	})
}

func TestGapOwnerMayInsertPastAWaiter(t *testing.T) {
	f := newFixture(t)
	f.a.LockGap(&f.s, span("a", "z"))
	b := f.insert(f.b, "m")
	f.want(<-f.insert(f.a, "m"), nil)
	f.a.ReleaseAll()
	f.want(<-b, nil)
}

func TestGapsMerge(t *testing.T) {
	for seed := range uint64(50) {
		f, rng := newFixture(t), rand.New(rand.NewPCG(seed, 0))
		var covered [100]bool
		for range 12 {
			lo := rng.IntN(90)
			r := ordmap.Span{Start: []byte{byte(lo)}, End: []byte{byte(lo + rng.IntN(10))}}
			if rng.IntN(20) == 0 {
				r.End = nil
			}
			f.a.LockGap(&f.s, r)
			for k := range covered {
				covered[k] = covered[k] || r.Contains([]byte{byte(k)})
				_, err := f.b.LockForInsert(t.Context(), &f.s, []byte{byte(k)}, 0)
				if (err != nil) != covered[k] {
					t.Fatalf("seed %d: inserting %d gave %v, but covered = %v", seed, k, err, covered[k])
				}
			}
			f.b.ReleaseAll()
		}
	}
}

func TestPinnedLocksSurvive(t *testing.T) {
	f := newFixture(t)
	f.hold(f.a, "k", Shared)
	f.a.Pin()
	f.hold(f.a, "k", Exclusive)
	f.a.ReleaseAll()
	f.want(f.try(f.b, "k", Exclusive), ErrBusy)
	f.hold(f.b, "k", Shared)
}

// A missed deadlock would end in ErrTimeout, and a bad grant in a wrong count.
func TestRandomContention(t *testing.T) {
	f := newFixture(t)
	var writers [5]atomic.Int32
	var wg sync.WaitGroup
	for seed := range uint64(8) {
		wg.Go(func() {
			rng, o := rand.New(rand.NewPCG(seed, 0)), f.m.NewOwner()
			for range 1500 {
				var mine [len(writers)]bool
				var err error
				for i := 0; i < 4 && err == nil; i++ {
					k, op := rng.IntN(len(writers)), rng.IntN(6)
					key, mode := fmt.Append(nil, k), Exclusive
					switch op {
					case 4:
						o.LockGap(&f.s, ordmap.Span{Start: key, End: append(key, 0)})
						continue
					case 5:
						_, err = o.LockForInsert(t.Context(), &f.s, key, 20*time.Second)
					default:
						mode = 1 << op
						_, err = o.Lock(t.Context(), &f.s, key, mode, 20*time.Second)
					}
					if err == nil && !mine[k] {
						if writers[k].Load() != 0 {
							t.Errorf("seed %d: key %d was granted beside an exclusive holder", seed, k)
						}
						if mine[k] = mode == Exclusive; mine[k] {
							writers[k].Add(1)
						}
					}
					runtime.Gosched()
				}
				for k, held := range mine {
					if held {
						writers[k].Add(-1)
					}
				}
				o.ReleaseAll()
				if err != nil && !errors.Is(err, ErrDeadlock) {
					t.Errorf("seed %d: %v", seed, err)
					return
				}
			}
		})
	}
	wg.Wait()
	if f.m.Stats().Deadlocks == 0 {
		t.Error("no deadlock was reached")
	}
}

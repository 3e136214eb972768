package ycsb

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/inclldb/incll/index"
)

func TestZipfianHasItsSkew(t *testing.T) {
	const keys, draws = 1_000_000, 400_000
	next, top, first := newZipfian(keys, rand.New(rand.NewPCG(1, 1))), 0, 0
	for range draws {
		n := next()
		if n < 1000 {
			top++
		}
		if n == 0 {
			first++
		}
	}
	for n, got := range map[int]int{1: first, 1000: top} {
		if want := draws * zeta(n) / zeta(keys); math.Abs(float64(got)/want-1) > 0.05 {
			t.Errorf("the first %d keys were drawn %d times, want about %.0f", n, got, want)
		}
	}
}

// A forgetful subject acknowledges the puts of some keys and drops them.
type forgetful struct{ *Store }

func (f forgetful) NewClient() Client { return forgetfulClient{f.Store.NewClient()} }

type forgetfulClient struct{ Client }

func (c forgetfulClient) Put(key, value []byte) error {
	if key[len(key)-1]%4 == 0 {
		return nil
	}
	return c.Client.Put(key, value)
}

func TestRunVerifiesWhatItReads(t *testing.T) {
	run := func(w Workload, wrap func(*Store) Subject) error {
		s, err := OpenStore(t.TempDir(), InCLL, index.Shm)
		if err != nil {
			t.Fatal(err)
		}
		defer func() { _ = s.Close() }()
		plan := Plan{
			Keys: 2000, KeySize: 24, Workloads: []Workload{w}, Distributions: []Distribution{Zipfian},
			Threads: []int{2}, Rounds: 1, Turn: 50 * time.Millisecond,
		}
		return Run(t.Context(), plan, []Subject{wrap(s)}, func(Result) error { return nil })
	}
	for _, w := range []Workload{A, B, C, E, Batched, Insert} {
		if err := run(w, func(s *Store) Subject { return s }); err != nil {
			t.Errorf("workload %s: %v", w, err)
		}
		if err := run(w, func(s *Store) Subject { return forgetful{s} }); w != Insert && (err == nil || !strings.Contains(err.Error(), "wrong")) {
			t.Errorf("workload %s on a store that loses keys: %v", w, err)
		}
	}
}

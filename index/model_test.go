package index

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"
)

// One seeded workload against a map, on every medium, with reopening. The tree
// grows and shrinks in turn, so that nodes and layers come and go.
func TestAgainstModel(t *testing.T) {
	start := seed(t)
	onEachMedium(t, media, func(t *testing.T, medium Medium) {
		r, dir, m := newRand(start), t.TempDir(), model{}
		o := Options{Medium: medium, EpochLength: time.Millisecond, Experiment: Experiment{FoldAt: 256 << 10}}
		s := openStore(t, dir, o)
		for round := range 8 {
			w := s.NewWorker()
			for range 15000 {
				randomStep(t, r, w, m, []int{80, 3}[round%2])
			}
			wantContents(t, s.Main(), m)
			_, err := s.Check()
			must(t, err)
			if medium != Memory {
				must(t, s.Close())
				s = openStore(t, dir, o)
				wantContents(t, s.Main(), m)
			}
		}
	})
}

func randomStep(t *testing.T, r *rand.Rand, w *Worker, m model, putPercent int) {
	const keys = 4000
	tree, key := w.store.Main(), randomKey(r, keys)
	want, present := m[string(key)]
	switch choice := r.IntN(1000); {
	case choice < 3:
		span := Range{Start: key, End: randomKey(r, keys), Reverse: r.IntN(2) == 0}
		if r.IntN(3) == 0 {
			span.End = nil
		}
		got, err := scanAll(w, tree, span)
		must(t, err)
		if want := m.entries(span); !slices.Equal(got, want) {
			t.Fatalf("scan of %+v: %d entries, want %d", span, len(got), len(want))
		}
	case choice < 10:
		many := make([][]byte, r.IntN(3*probeGroup))
		var got, want []entry
		for i := range many {
			many[i] = randomKey(r, keys)
			if v, ok := m[string(many[i])]; ok {
				want = append(want, entry{string(many[i]), v})
			}
		}
		must(t, w.GetMany(tree, many, func(i int, v []byte) { got = append(got, entry{string(many[i]), string(v)}) }))
		if !slices.Equal(got, want) {
			t.Fatalf("GetMany found %q, want %q", got, want)
		}
	case choice < 200:
		got, found, err := w.Get(tree, key, nil)
		if err != nil || found != present || string(got) != want {
			t.Fatalf("Get(%q) = %q, %v, %v; want %q, %v", key, got, found, err, want, present)
		}
	case r.IntN(100) < putPercent:
		value := strings.Repeat(string(rune('a'+r.IntN(26))), r.IntN(1<<r.IntN(11)))
		_, err := w.Put(tree, key, []byte(value))
		must(t, err)
		m[string(key)] = value
	default:
		if found, _, err := w.Delete(tree, key); err != nil || found != present {
			t.Fatalf("Delete(%q) = %v, %v; want %v", key, found, err, present)
		}
		delete(m, string(key))
	}
}

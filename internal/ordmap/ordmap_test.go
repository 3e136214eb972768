package ordmap

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestAgainstModel(t *testing.T) {
	for seed := range uint64(3) {
		t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) {
			rng := rand.New(rand.NewPCG(seed, 0))
			key := func() []byte {
				prefix := []string{"", "\x00", "a long shared prefix"}[rng.IntN(3)]
				return append([]byte(prefix), []byte{byte(rng.IntN(40)), byte(rng.IntN(40)), 0}[:rng.IntN(4)]...)
			}
			var m Map[int]
			model, deepest := map[string]int{}, 0
			for step := range 30000 {
				k := key()
				if growing := step/10000%2 == 0; growing && rng.IntN(8) > 0 {
					_, want := model[string(k)]
					slot, found := m.Slot(k)
					if found != want {
						t.Fatalf("Slot(%q) found = %v", k, found)
					}
					slot.Set(k, step)
					model[string(k)] = step
				} else {
					if it := m.Seek(k); it.Valid() && !growing {
						k = it.Key()
					}
					m.Delete(k)
					delete(model, string(k))
				}
				deepest = max(deepest, m.depth())
				if step%500 == 0 {
					compare(t, &m, model, Span{Start: key(), End: key()})
					compare(t, &m, model, Span{})
				}
			}
			for it := m.SeekBelow(nil); it.Valid(); it = m.SeekBelow(nil) {
				delete(model, string(it.Key()))
				m.Delete(it.Key())
			}
			compare(t, &m, model, Span{})
			if deepest < 3 {
				t.Errorf("the map was only %d deep, so no interior node split", deepest)
			}
		})
	}
}

func (m *Map[V]) depth() (d int) {
	for n := m.root; n != nil; d++ {
		if n.children == nil {
			return d + 1
		}
		n = n.children[0]
	}
	return d
}

func compare(t *testing.T, m *Map[int], model map[string]int, s Span) {
	t.Helper()
	if m.Len() != len(model) {
		t.Fatalf("Len = %d, want %d", m.Len(), len(model))
	}
	want := slices.DeleteFunc(slices.Sorted(maps.Keys(model)), func(k string) bool { return !s.Contains([]byte(k)) })
	for _, s.Reverse = range []bool{false, true} {
		var got []string
		m.Walk(s, func(key []byte, value int) bool {
			if v, ok := m.Get(key); !ok || v != value || v != model[string(key)] {
				t.Fatalf("%q is %d in a walk and %d, %v by Get; want %d", key, value, v, ok, model[string(key)])
			}
			got = append(got, string(key))
			return true
		})
		if !slices.Equal(got, want) {
			t.Fatalf("Walk(%+v) = %q, want %q", s, got, want)
		}
		slices.Reverse(want)
	}
}

package index

import (
	"bytes"
	"encoding/binary"
	"flag"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

var seedFlag = flag.Uint64("seed", 0, "seed of the randomised tests; 0 picks one")

// seed returns the test's seed and prints how to run it again.
func seed(t testing.TB) uint64 {
	s := *seedFlag
	if s == 0 {
		s = uint64(time.Now().UnixNano())
	}
	t.Logf("-seed %d", s)
	return s
}

func newRand(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 0)) }

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// media are those that can be had in any folder.
var media = []Medium{Memory, Shm, File}

func onEachMedium(t *testing.T, list []Medium, test func(t *testing.T, m Medium)) {
	for _, m := range list {
		t.Run(m.String(), func(t *testing.T) { test(t, m) })
	}
}

// openStore opens a store that is checked and closed when the test ends, unless
// the test has closed it.
func openStore(t testing.TB, dir string, o Options) *Store {
	t.Helper()
	if o.MaxSize == 0 {
		o.MaxSize = 4 << 30 // emulators are slow to reserve more
	}
	s, err := Open(dir, o)
	must(t, err)
	t.Cleanup(func() {
		if _, err := s.Check(); err != nil && err != ErrClosed {
			t.Error(err)
		}
		if err := s.Close(); err != nil && err != ErrClosed {
			t.Error(err)
		}
	})
	return s
}

func number(n uint64) []byte { return binary.BigEndian.AppendUint64(nil, n) }

// randomKey returns one of about n keys, chosen to collide in every way that
// the trie knows: equal slices of other lengths, zero and 0xFF bytes, and
// prefixes that are shared for a few bytes or for many slices.
func randomKey(r *rand.Rand, n int) []byte {
	id := r.Uint64N(uint64(n))
	r = newRand(id)
	switch r.IntN(8) {
	case 0, 1, 2:
		return number(id)
	case 3:
		return bytes.Repeat([]byte{[]byte{0, 0xFF}[r.IntN(2)]}, r.IntN(20))
	case 4, 5:
		return append(bytes.Repeat([]byte{'p'}, 8*r.IntN(3)+8), number(id)...)
	default:
		key := bytes.Repeat([]byte{byte('q' + r.IntN(2))}, r.IntN(70))
		for range r.IntN(12) {
			key = append(key, "\x00ab"[r.IntN(3)])
		}
		return key
	}
}

type entry struct{ key, value string }

// A model is what a tree should hold.
type model map[string]string

func (m model) entries(r Range) []entry {
	var list []entry
	for k, v := range m {
		if k >= string(r.Start) && (r.End == nil || k < string(r.End)) {
			list = append(list, entry{k, v})
		}
	}
	slices.SortFunc(list, func(a, b entry) int { return bytes.Compare([]byte(a.key), []byte(b.key)) })
	if r.Reverse {
		slices.Reverse(list)
	}
	return list
}

func scanAll(w *Worker, tree *Tree, r Range) (list []entry, err error) {
	err = w.Scan(tree, r, func(k, v []byte) bool {
		list = append(list, entry{string(k), string(v)})
		return true
	})
	return list, err
}

func wantContents(t testing.TB, tree *Tree, m model) {
	t.Helper()
	w := tree.store.NewWorker()
	defer w.Close()
	got, err := scanAll(w, tree, Range{})
	must(t, err)
	if want := m.entries(Range{}); !slices.Equal(got, want) || tree.Len() != int64(len(want)) {
		t.Fatalf("the tree scans as %d entries and counts %d; they differ from the model's %d", len(got), tree.Len(), len(want))
	}
}

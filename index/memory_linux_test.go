package index

import (
	"bytes"
	"fmt"
	"os"
	"strings"
	"sync"
	"testing"
)

// privateBytes returns the anonymous memory in the mappings of a store's image.
func privateBytes(t *testing.T, dir string) (total int64) {
	maps, err := os.ReadFile("/proc/self/smaps")
	must(t, err)
	var ours bool
	for line := range strings.Lines(string(maps)) {
		var kib int64
		if _, err := fmt.Sscanf(line, "Anonymous: %d kB", &kib); err == nil && ours {
			total += kib << 10
		} else if fields := strings.Fields(line); !strings.HasSuffix(fields[0], ":") {
			ours = strings.Contains(line, dir)
		}
	}
	return total
}

func TestStoreOutgrowsItsMemoryLimit(t *testing.T) {
	const limit, keys, size = 16 << 20, 60000, 1000
	dir, start := t.TempDir(), seed(t)
	o := Options{Medium: File, MemoryLimit: limit}
	s := openStore(t, dir, o)
	var peak int64
	var group sync.WaitGroup
	for writer := range uint64(2) {
		group.Go(func() {
			w, r := s.NewWorker(), newRand(start+writer)
			for i := writer; i < keys; i += 2 {
				old := r.Uint64N(i/2+1)*2 + writer
				for _, k := range []uint64{i, old}[:1+r.IntN(5)/4] {
					_, err := w.Put(s.Main(), number(k), filler(k, size))
					wantError(t, err, nil)
				}
				if value, _, err := w.Get(s.Main(), number(old), nil); err != nil || !bytes.Equal(value, filler(old, size)) {
					t.Errorf("key %d reads back wrong: %v", old, err)
					return
				}
				if i%2000 == 0 {
					peak = max(peak, privateBytes(t, dir))
				}
			}
		})
	}
	group.Wait()
	if peak == 0 || peak > limit {
		t.Errorf("the arena's private memory peaked at %d bytes under a limit of %d", peak, limit)
	}
	_, err := s.Check()
	must(t, err)
	must(t, s.Close())
	if s = openStore(t, dir, o); s.Main().Size() != keys*(8+size) {
		t.Errorf("%d bytes after reopening", s.Main().Size())
	}
}

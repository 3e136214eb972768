package index

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/inclldb/incll/internal/testkit/crashsim"
)

// A damaged byte of a File store is either harmless or reported. The store is
// one that crashed, so that header, image, sums and journal all matter.
func TestDamagedByteIsNeverServed(t *testing.T) {
	r := newRand(seed(t))
	m, want := crashsim.New(File, r), model{}
	s := openStore(t, "store", simulated(m, File))
	for i := 0; i < 60 || s.Stats().JournalBytes < 20<<10; i++ {
		var b Batch
		for range 20 {
			key, value := randomKey(r, 1500), filler(r.Uint64(), 80)
			b.Put(s.Main(), key, value)
			want[string(key)] = string(value)
		}
		must(t, s.Apply(&b))
		m.RunJob()
	}
	// Damage to the last batch cannot be told from a torn write, so let that one be empty.
	_, e, err := s.NewWorker().Delete(s.Main(), []byte("absent"))
	must(t, errors.Join(err, s.WaitDurable(e)))

	files := []string{"header", "arena", "arena", "arena", "sums", "journal.0", "journal.1"}
	reported := map[string]int{}
	for range 1000 {
		victim, name := m.Kill(), "incll."+files[r.IntN(len(files))]
		f, err := victim.Open("store/"+name, false)
		must(t, err)
		top, _ := s.heap.Usage()
		span := map[string]int64{"incll.header": 8192, "incll.arena": top, "incll.sums": top / 16}[name]
		if span == 0 {
			span = 48 << 10
		}
		at, b := r.Int64N(span), []byte{0}
		_, err = f.ReadAt(b, at)
		must(t, err)
		b[0] ^= byte(1 + r.IntN(255))
		_, err = f.WriteAt(b, at)
		must(t, err)

		if err := holdsEither(victim, File, want, want); errors.Is(err, ErrCorrupt) && strings.Contains(err.Error(), name[:len(name)-2]) {
			reported[name]++
		} else if err != nil {
			t.Fatalf("byte %d of %s: %v", at, name, err)
		}
	}
	t.Log(reported)
	if reported["incll.arena"] == 0 || reported["incll.sums"] == 0 || reported["incll.journal.0"]+reported["incll.journal.1"] == 0 {
		t.Error("some kind of damage was never reported")
	}
}

func TestOpenReadsLittleAndDamageStaysLocal(t *testing.T) {
	dir := t.TempDir()
	s := openStore(t, dir, Options{Medium: File})
	fill(t, s.Main(), 20000, 1000)
	must(t, s.Close())
	patchFile(t, filepath.Join(dir, "incll.arena"), func(b []byte) []byte {
		b[bytes.Index(b, filler(10000, 1000))] ^= 1
		return b
	})

	s, err := Open(dir, Options{Medium: File})
	must(t, err)
	_, _, err = s.Main().Get(number(10000))
	wantError(t, err, ErrCorrupt)
	if value, _, err := s.Main().Get(number(1)); err != nil || !bytes.Equal(value, filler(1, 1000)) {
		t.Errorf("a key far from the damage: %v", err)
	}
	_, err = s.Check()
	wantError(t, err, ErrCorrupt)
	wantError(t, s.Main().Put(number(10000), nil), ErrCorrupt)
	wantError(t, s.Main().Put(number(1), nil), ErrReadOnly)
	wantError(t, s.Close(), ErrReadOnly)
	_, err = Open(dir, Options{Medium: Shm})
	wantError(t, err, ErrCorrupt) // moving to a medium without checksums must not hide it
}

func patchFile(t *testing.T, path string, change func([]byte) []byte) {
	b, err := os.ReadFile(path)
	must(t, err)
	if b = change(b); b == nil {
		must(t, os.Remove(path))
	} else {
		must(t, os.WriteFile(path, b, 0o600))
	}
}

func readFolder(t *testing.T, dir string) map[string]uint32 {
	sums := map[string]uint32{}
	entries, err := os.ReadDir(dir)
	must(t, err)
	for _, e := range entries {
		b, err := os.ReadFile(filepath.Join(dir, e.Name()))
		must(t, err)
		sums[e.Name()] = crc32.ChecksumIEEE(b)
	}
	return sums
}

// withVersion changes the format version in both copies of a header.
func withVersion(header []byte, version uint64) []byte {
	for _, page := range [][]byte{header[:4096], header[4096:8192]} {
		binary.LittleEndian.PutUint64(page[8:], version)
		binary.LittleEndian.PutUint32(page[12:], crc32.Checksum(page, crc32.MakeTable(crc32.Castagnoli)))
	}
	return header
}

func TestUnusableFilesAreNamedAndLeftAlone(t *testing.T) {
	remove := func([]byte) []byte { return nil }
	halve := func(b []byte) []byte { return b[:len(b)/2] }
	newer := func(b []byte) []byte { return withVersion(b, 3) }
	for _, c := range []struct {
		medium  Medium
		file    string
		change  func([]byte) []byte
		want    error
		message string
	}{
		{File, "header", func([]byte) []byte { return []byte("SQLite format 3") }, ErrForeign, "does not start"},
		{File, "header", newer, ErrVersion, "version 3"},
		{File, "header", func(b []byte) []byte { b[30]++; b[4096+30]++; return b }, ErrCorrupt, "checksum"},
		{File, "header", func(b []byte) []byte { return b[:100] }, ErrCorrupt, "truncated"},
		{File, "header", remove, ErrCorrupt, "missing"},
		{File, "arena", halve, ErrCorrupt, "truncated"},
		{File, "sums", halve, ErrCorrupt, "truncated"},
		{File, "journal.1", halve, ErrCorrupt, "truncated"},
		{File, "journal.0", remove, ErrCorrupt, "missing"},
		{Shm, "arena", halve, ErrCorrupt, "truncated"},
		{Shm, "log", halve, ErrCorrupt, "truncated"},
		{Shm, "log", func(b []byte) []byte { b[1]++; return b }, ErrCorrupt, "checksum"},
	} {
		t.Run(c.medium.String()+" "+c.file+" "+c.message, func(t *testing.T) {
			dir := t.TempDir()
			s := openStore(t, dir, Options{Medium: c.medium})
			fill(t, s.Main(), 4000, 1000)
			must(t, s.Close())
			patchFile(t, filepath.Join(dir, "incll."+c.file), c.change)
			before := readFolder(t, dir)
			_, err := Open(dir, Options{Medium: c.medium})
			if !errors.Is(err, c.want) || !strings.Contains(err.Error(), c.message) || !strings.Contains(err.Error(), c.file) {
				t.Errorf("got %v; want %v, naming the file and %q", err, c.want, c.message)
			}
			if !maps.Equal(before, readFolder(t, dir)) {
				t.Error("the folder was changed")
			}
		})
	}
}

// A mapped arena has no checksums. Damage there may be served, but never panics.
func TestDamagedSizeIsAnError(t *testing.T) {
	s, err := Open("", Options{Medium: Memory, MaxSize: 8 << 20})
	must(t, err)
	defer func() { must(t, s.Close()) }()
	key := []byte("a key with a tail")
	must(t, s.Main().Put(key, nil))
	must(t, s.Main().Put(key[:len(key)-1], nil))
	root := s.leaf(offset(s.layer(s.main.anchor()).root.Load()))
	s.layer(value(root.value(0).Load()).offset()).shape.Store(0)
	_, err = scanAll(s.NewWorker(), s.Main(), Range{})
	wantError(t, err, ErrCorrupt)
}

// The checker is what every other test leans on, so it must notice each flaw.
func TestCheckNoticesFlaws(t *testing.T) {
	for message, spoil := range map[string]func(w *Worker, p *place){
		"leaked":           func(w *Worker, _ *place) { w.newRecord(nil, nil) },
		"reachable twice":  func(w *Worker, p *place) { w.freeRecord(p.value.offset()) },
		"out of order":     func(_ *Worker, p *place) { p.leaf.keys[p.slot()].Store(0) },
		"no permutation":   func(_ *Worker, p *place) { p.leaf.perm.Store(3) },
		"no object starts": func(_ *Worker, p *place) { p.leaf.value(p.slot()).Store(1 << 35) },
		"counts 1001 keys": func(w *Worker, _ *place) { w.tally(w.store.main).addKeys(1, 0) },
		"is locked":        func(w *Worker, p *place) { p.off = offset(w.store.layer(p.layer).root.Load()) },
	} {
		s, err := Open("", Options{Medium: Memory, MaxSize: 8 << 20})
		must(t, err)
		fill(t, s.Main(), 1000, 8)
		w, d := s.NewWorker(), onePut(nil, nil)
		must(t, w.enter(&d))
		var p place
		w.lockPlace(s.Main(), number(500), 0, &p)
		spoil(w, &p)
		s.node(p.off).version.Store(uint64(s.node(p.off).loadVersion() &^ locked))
		w.leave()
		if _, err := s.Check(); !errors.Is(err, ErrCorrupt) || !strings.Contains(err.Error(), message) {
			t.Errorf("got %v, want %q", err, message)
		}
		must(t, s.Close())
	}
}

package index

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/inclldb/incll/internal/testkit/crashsim"
	"github.com/inclldb/incll/persist"
)

// These tests have the sizes that users have, which the simulator shrinks.

// A watchedDisk is the real one, with a hook before each write and sync.
type watchedDisk struct {
	persist.System
	before func(name string, sync bool) error
}

type watchedFile struct {
	persist.Handle
	before func(sync bool) error
}

func (d watchedDisk) Open(path string, create bool) (persist.Handle, error) {
	h, err := d.System.Open(path, create)
	if err != nil {
		return nil, err
	}
	return watchedFile{h, func(sync bool) error { return d.before(filepath.Base(path), sync) }}, nil
}

func (f watchedFile) WriteAt(b []byte, off int64) (int, error) {
	if err := f.before(false); err != nil {
		return 0, err
	}
	return f.Handle.WriteAt(b, off)
}

func (f watchedFile) Sync() error {
	if err := f.before(true); err != nil {
		return err
	}
	return f.Handle.Sync()
}

// abandon frees a store on a simulated machine, as the death of the process would.
func abandon(m *crashsim.Machine, s *Store) *crashsim.Machine {
	after := m.Kill()
	m.TurnOff()
	_ = s.Close() // fails, as the machine is off
	return after
}

func reopen(t *testing.T, m *crashsim.Machine, o Options) *Store {
	t.Helper()
	o.Experiment.System = m
	s, err := Open("store", o)
	must(t, err)
	return s
}

func runJobs(m *crashsim.Machine) {
	for m.RunJob() {
		continue
	}
}

// A failed epoch changes the header of a value that reaches into other extents,
// and the sweep repairs it without loading those.
func TestSweepLeavesUnloadedLinesAlone(t *testing.T) {
	o := Options{Medium: File, MaxSize: 64 << 20, EpochLength: time.Hour}
	large := bytes.Repeat([]byte{0xAB}, 5_000_000)
	// Some padding puts the value's header near the end of an extent.
	for _, padding := range []int{0, 120_000, 200_000} {
		m := crashsim.New(File, newRand(1))
		s := reopen(t, m, o)
		var b Batch
		b.Put(s.Main(), []byte("pad 1"), make([]byte, 1_300_000))
		b.Put(s.Main(), []byte("pad 2"), make([]byte, padding))
		b.Put(s.Main(), []byte("a"), large)
		b.Put(s.Main(), []byte("b"), large)
		w := s.NewWorker()
		m.Hook = func(e crashsim.Event, path string) error {
			if e == crashsim.Write && strings.Contains(path, "journal") {
				m.Hook = nil
				_, _, errA := w.Delete(s.Main(), []byte("a"))
				_, _, errB := w.Delete(s.Main(), []byte("b"))
				must(t, errors.Join(errA, errB))
			}
			return nil
		}
		must(t, s.Apply(&b))

		m = abandon(m, s)
		s = reopen(t, m, o)
		for s.clock.Failed().Len() < 8 {
			m = abandon(m, s)
			s = reopen(t, m, o)
		}
		if runJobs(m); s.clock.Failed().Len() != 0 {
			t.Fatal("no sweep has run")
		}
		must(t, s.Close())
		s = reopen(t, m, o)
		wantValue := func(key string) {
			if got, _, err := s.Main().Get([]byte(key)); err != nil || !bytes.Equal(got, large) {
				t.Errorf("%d of the %d bytes of %s are zero: %v", bytes.Count(got, []byte{0}), len(got), key, err)
			}
		}
		wantValue("a")
		wantValue("b")
		abandon(m, s)
	}
}

// After a restart the first write to each leaf also takes it over for this run.
func TestNearlyFullDiskAfterRestart(t *testing.T) {
	const keys, perEpoch = 400_000, 20_000
	o := Options{Medium: File, MaxSize: 64 << 20, EpochLength: time.Hour}
	closed := crashsim.New(File, newRand(1))
	s := reopen(t, closed, o)
	fill(t, s.Main(), keys, 8)
	must(t, s.Close())

	for _, free := range []int64{0, 512 << 10, 3 << 20} {
		m := closed.Kill()
		m.Capacity = m.Used() + free
		s := reopen(t, m, o)
		w, key := s.NewWorker(), func(n uint64) []byte { return number(n * 236_069 % keys) }
		for n := range uint64(2 * perEpoch) {
			if _, err := w.Put(s.Main(), key(n), number(keys)); err != nil {
				t.Fatalf("with %d bytes free, update %d: %v", free, n, err)
			}
			if n%perEpoch == perEpoch-1 {
				must(t, s.Sync())
			}
		}
		lost := m.LosePower()
		abandon(m, s)
		s = reopen(t, lost, o)
		for n := range uint64(2 * perEpoch) {
			if got, _, err := s.Main().Get(key(n)); err != nil || !bytes.Equal(got, number(keys)) {
				t.Fatalf("with %d bytes free, update %d is lost: %v", free, n, err)
			}
		}
		_, err := s.Check()
		must(t, err)
		abandon(lost, s)
	}
}

// Each sync of a workload fails in turn. The store is opened again, over the
// pages that Linux then keeps only in its cache, and later loses power.
func TestFailedSyncThenReopenThenPowerLoss(t *testing.T) {
	start := seed(t)
	for n := 0; ; n++ {
		m, syncs := crashsim.New(File, newRand(start+uint64(n))), 0
		m.Hook = func(e crashsim.Event, _ string) error {
			if e != crashsim.Sync {
				return nil
			}
			if syncs++; syncs-1 == n {
				return syscall.EIO
			}
			return nil
		}
		if _, _, err := faultWorkload(m, File); err == nil {
			return
		}
		m = m.Kill()
		s := reopen(t, m, simulated(m, File))
		must(t, s.Main().Put([]byte("acknowledged"), nil))
		want, err := readModel(s.Main())
		must(t, err)
		lost := m.LosePower()
		abandon(m, s)
		// Either copy of the header must be able to stand in for the other.
		for _, page := range []int64{0, 4096} {
			damaged := lost.Kill()
			header, err := damaged.Open("store/incll.header", false)
			must(t, err)
			_, err = header.WriteAt([]byte("torn"), page+16)
			if err := errors.Join(err, holdsEither(damaged, File, want, want)); err != nil {
				t.Fatalf("sync %d: %v", n, err)
			}
		}
	}
}

func TestJournalThatLostAcknowledgedBatchesIsRefused(t *testing.T) {
	const commits = 1500 // of a page each
	o := Options{Medium: File, MaxSize: 64 << 20, EpochLength: time.Hour}
	m := crashsim.New(File, newRand(seed(t)))
	s := reopen(t, m, o)
	for i := range uint64(commits) {
		must(t, s.Main().Put(number(i), number(i)))
	}
	end := s.Stats().JournalBytes
	zero := func(f persist.Handle, from, to int64) error {
		_, err := f.WriteAt(make([]byte, to-from), from)
		return err
	}
	survivors := map[string]*crashsim.Machine{"a power loss": m.LosePower(), "a kill": abandon(m, s)}

	for _, c := range []struct {
		name      string
		afterKill bool // after a power loss it may pass for a torn tail
		damage    func(journal, header persist.Handle) error
	}{
		{"truncated", false, func(f, _ persist.Handle) error { return f.Truncate(2 << 20) }},
		{"a long hole", false, func(f, _ persist.Handle) error { return zero(f, 1<<20, 3300<<10) }},
		{"a hole at the start", false, func(f, _ persist.Handle) error { return zero(f, 0, 4<<20) }},
		{"a hole near the end", false, func(f, _ persist.Handle) error { return zero(f, end-40<<10, end-20<<10) }},
		{"all zero", false, func(f, _ persist.Handle) error { return zero(f, 0, end) }},
		{"a long hole and no receipt", false, func(f, header persist.Handle) error {
			return errors.Join(zero(f, 1<<20, 3300<<10), header.Truncate(8<<10))
		}},
		{"the last batch gone", true, func(f, _ persist.Handle) error { return zero(f, end-4096, end) }},
	} {
		for event, survivor := range survivors {
			if c.afterKill && event != "a kill" {
				continue
			}
			damaged := survivor.Kill()
			journal, errJournal := damaged.Open("store/incll.journal.0", false)
			header, errHeader := damaged.Open("store/incll.header", false)
			must(t, errors.Join(errJournal, errHeader))
			must(t, c.damage(journal, header))
			o.Experiment.System = damaged
			if _, err := Open("store", o); !errors.Is(err, ErrCorrupt) || !strings.Contains(err.Error(), "incll.journal") {
				t.Errorf("%s, after %s: %v", c.name, event, err)
			}
		}
	}
}

// The end of a large value's slab is never written, so nothing in the journal
// says that the image had grown that far.
func TestImageThatLostItsGrowthMovesToAMappedMedium(t *testing.T) {
	dir, want := t.TempDir(), model{"key": strings.Repeat("v", 8<<20+1)} // in a slab of 10 MiB
	s := openStore(t, dir, Options{Medium: File, Experiment: Experiment{FoldAt: 1 << 30}})
	must(t, s.Main().Put([]byte("key"), []byte(want["key"])))
	lost := t.TempDir()
	must(t, os.CopyFS(lost, os.DirFS(dir)))
	must(t, os.Truncate(filepath.Join(lost, "incll.arena"), 2<<20))
	wantContents(t, openStore(t, lost, Options{Medium: Shm}).Main(), want)
}

func TestLogThatLostItsGrowthIsRefused(t *testing.T) {
	dir := t.TempDir()
	s := openStore(t, dir, Options{Medium: Shm, EpochLength: time.Hour, Experiment: Experiment{NoInCLL: true}})
	fill(t, s.Main(), 60_000, 8)
	fill(t, s.Main(), 60_000, 8) // logs every leaf
	killed := t.TempDir()
	must(t, os.CopyFS(killed, os.DirFS(dir)))
	must(t, os.Truncate(filepath.Join(killed, "incll.log"), 1<<20))
	if _, err := Open(killed, Options{Medium: Shm}); !errors.Is(err, ErrCorrupt) || !strings.Contains(err.Error(), "incll.log") {
		t.Errorf("got %v", err)
	}
}

// However long a checkpoint takes, writes go on for only a few epochs meanwhile.
func TestWritersWaitForASlowCheckpoint(t *testing.T) {
	var slow atomic.Bool
	stalled, release := make(chan struct{}), make(chan struct{})
	disk := watchedDisk{persist.OS(), func(name string, sync bool) error {
		if sync && strings.Contains(name, "journal") && slow.CompareAndSwap(true, false) {
			close(stalled)
			<-release
		}
		return nil
	}}
	s := openStore(t, t.TempDir(), Options{
		Medium: File, Durability: DurableEpoch, EpochLength: time.Millisecond, Experiment: Experiment{System: disk},
	})
	must(t, s.Sync())
	slow.Store(true)
	var written atomic.Int64
	var stop atomic.Bool
	var writer sync.WaitGroup
	writer.Go(func() {
		for ; !stop.Load(); time.Sleep(100 * time.Microsecond) {
			wantError(t, s.Main().Put(nil, nil), nil)
			written.Add(1)
		}
	})
	<-stalled
	// A store that did not hold the writer would let it make this many writes.
	const unheld = 5000
	err := awaitStandstill(&written, unheld)
	stop.Store(true)
	close(release)
	writer.Wait()
	must(t, err)
}

func awaitStandstill(count *atomic.Int64, limit int64) error {
	for last := int64(-1); last != count.Load(); time.Sleep(100 * time.Millisecond) {
		if last = count.Load(); last > limit {
			return fmt.Errorf("%d writes and no end", last)
		}
	}
	return nil
}

func TestFormat1IsRaisedOnOpening(t *testing.T) {
	dir := t.TempDir()
	s := openStore(t, dir, Options{Medium: File})
	must(t, s.Close())
	path := filepath.Join(dir, "incll.header")
	patchFile(t, path, func(b []byte) []byte { return withVersion(b[:8192], 1) })
	must(t, openStore(t, dir, Options{Medium: File}).Close())
	header, err := os.ReadFile(path)
	must(t, err)
	if header[8] != persist.LatestFormat || header[4096+8] != persist.LatestFormat {
		t.Errorf("the header's copies are of versions %d and %d", header[8], header[4096+8])
	}
}

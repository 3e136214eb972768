package index

import (
	"bytes"
	"fmt"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"
)

// A call is a get, put or remove of one key; a reply is what it returned.
type (
	call struct {
		op         byte
		key, value string
	}
	reply struct {
		value string
		found bool
	}
)

var register = porcupine.Model{
	Partition: func(history []porcupine.Operation) (parts [][]porcupine.Operation) {
		byKey := map[string][]porcupine.Operation{}
		for _, op := range history {
			byKey[op.Input.(call).key] = append(byKey[op.Input.(call).key], op)
		}
		for _, part := range byKey {
			parts = append(parts, part)
		}
		return parts
	},
	Init: func() any { return reply{} },
	Step: func(state, input, output any) (bool, any) {
		held, in, out := state.(reply), input.(call), output.(reply)
		switch in.op {
		case 'p':
			return true, reply{in.value, true}
		case 'r':
			return out.found == held.found, reply{}
		default:
			return out == held, held
		}
	},
}

// busyOptions make epochs end and memory be reused in the middle of operations.
func busyOptions(m Medium) Options { return Options{Medium: m, EpochLength: 200 * time.Microsecond} }

// manyThreads has the kernel preempt workers at any instruction.
func manyThreads(t *testing.T) {
	before := runtime.GOMAXPROCS(8)
	t.Cleanup(func() { runtime.GOMAXPROCS(before) })
}

func TestHistoriesAreLinearizable(t *testing.T) {
	manyThreads(t)
	start := seed(t)
	onEachMedium(t, media, func(t *testing.T, medium Medium) {
		s := openStore(t, t.TempDir(), busyOptions(medium))
		var now atomic.Int64
		histories := make([][]porcupine.Operation, 6)
		var group sync.WaitGroup
		for client := range histories {
			group.Go(func() {
				r, w := newRand(start+uint64(client)), s.NewWorker()
				defer w.Close()
				for i := range 15000 {
					// Tides of puts and removes, so that nodes and layers split and go.
					tide := []string{"pppg", "rrrrrrrg", "prgm"}[now.Load()/10000%3]
					in := call{tide[r.IntN(len(tide))], string(randomKey(r, 300)), fmt.Sprint(client, i)}
					begin := now.Add(1)
					out, err := perform(w, in)
					if err != nil {
						t.Error(err)
						return
					}
					histories[client] = append(histories[client], porcupine.Operation{Input: in, Call: begin, Output: out, Return: now.Add(1)})
				}
			})
		}
		group.Wait()
		if !porcupine.CheckOperations(register, slices.Concat(histories...)) {
			t.Fatal("the history is not linearizable")
		}
	})
}

func perform(w *Worker, in call) (out reply, err error) {
	tree, key := w.store.Main(), []byte(in.key)
	switch in.op {
	case 'p':
		_, err = w.Put(tree, key, []byte(in.value))
	case 'r':
		out.found, _, err = w.Delete(tree, key)
	case 'm':
		err = w.GetMany(tree, [][]byte{key}, func(_ int, value []byte) { out = reply{string(value), true} })
	default:
		var value []byte
		value, out.found, err = w.Get(tree, key, nil)
		out.value = string(value)
	}
	return out, err
}

func TestScansSeeStableKeysOnce(t *testing.T) {
	manyThreads(t)
	const keys = 3000
	start := seed(t)
	s, r, stable := openStore(t, t.TempDir(), busyOptions(Shm)), newRand(start), model{}
	w := s.NewWorker()
	for range 150 {
		key := randomKey(r, keys)
		stable[string(key)] = string(key)
		_, err := w.Put(s.Main(), key, key)
		must(t, err)
	}

	var writing atomic.Int32
	var group sync.WaitGroup
	defer group.Wait()
	for writer := range uint64(3) {
		writing.Add(1)
		group.Go(func() {
			defer writing.Add(-1)
			r, w := newRand(start+1+writer), s.NewWorker()
			for i := range 200000 {
				in := call{'p', string(randomKey(r, keys)), ""}
				if in.value = in.key; i/10000%2 == 1 && stable[in.key] != in.key {
					in.op = 'r'
				}
				if _, kept := stable[in.key]; kept {
					in.op = 'p'
				}
				if _, err := perform(w, in); err != nil {
					t.Error(err)
					return
				}
			}
		})
	}
	for scans := 0; writing.Load() > 0 || scans < 10; scans++ {
		span := Range{Reverse: r.IntN(2) == 0}
		if r.IntN(2) == 0 {
			span.Start, span.End = randomKey(r, keys), append(randomKey(r, keys), 0)
		}
		got, err := scanAll(w, s.Main(), span)
		must(t, err)
		for i, e := range got {
			if e.key != e.value || !span.contains([]byte(e.key)) || i > 0 && (e.key == got[i-1].key || e.key < got[i-1].key != span.Reverse) {
				t.Fatalf("scan of %+v: entry %d, %q, is wrong, repeated or out of order", span, i, e)
			}
		}
		got = slices.DeleteFunc(got, func(e entry) bool { _, kept := stable[e.key]; return !kept })
		if want := stable.entries(span); !slices.Equal(got, want) {
			t.Fatalf("scan of %+v saw %d stable keys of %d", span, len(got), len(want))
		}
	}
}

// A value that a reader holds is not reused, however many epochs pass.
func TestLongReaderKeepsItsValueAndDelaysNoCheckpoint(t *testing.T) {
	s := openStore(t, t.TempDir(), Options{Medium: Shm})
	old := bytes.Repeat([]byte{'o'}, 40000)
	must(t, s.Main().Put(nil, old))
	must(t, s.NewWorker().Scan(s.Main(), Range{}, func(_, value []byte) bool {
		for range 50 {
			must(t, s.Main().Put(nil, bytes.Repeat([]byte{'n'}, len(old))))
		}
		if !bytes.Equal(value, old) {
			t.Error("the value was overwritten under its reader")
		}
		return false
	}))
}

// With one processor, a waiter that did not yield would keep the holder of a
// node from running.
func TestWritersShareOneProcessor(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	s := openStore(t, "", Options{Medium: Memory})
	holder, waiter := s.NewWorker(), s.NewWorker()
	d := onePut(nil, nil)
	must(t, holder.enter(&d))
	var p place
	holder.lockPlace(s.Main(), nil, 0, &p)

	done := make(chan error)
	go func() {
		_, err := waiter.Put(s.Main(), []byte("key"), nil)
		done <- err
	}()
	runtime.Gosched()
	if n := s.Main().Len(); n != 0 {
		t.Errorf("%d keys were put into a locked leaf", n)
	}
	holder.unlock(p.off, 0)
	holder.leave()
	must(t, <-done)

	// Yielding lets a goroutine that is ready run without being preempted for.
	var ran atomic.Bool
	go ran.Store(true)
	for attempt := 0; attempt < 100 && !ran.Load(); attempt++ {
		s.backOff(attempt)
	}
	if !ran.Load() {
		t.Error("backOff spins without yielding")
	}
}

func TestCloseWaitsForOperationsInFlight(t *testing.T) {
	onEachMedium(t, media[1:], func(t *testing.T, medium Medium) {
		dir := t.TempDir()
		s := openStore(t, dir, busyOptions(medium))
		var acknowledged atomic.Int64
		var group sync.WaitGroup
		for writer := range uint64(4) {
			group.Go(func() {
				w := s.NewWorker()
				for i := writer << 32; ; i++ {
					if _, err := w.Put(s.Main(), number(i), nil); err != nil {
						wantError(t, err, ErrClosed)
						return
					}
					acknowledged.Add(1)
				}
			})
		}
		for acknowledged.Load() < 5000 {
			runtime.Gosched()
		}
		must(t, s.Close())
		group.Wait()
		if got := openStore(t, dir, Options{Medium: medium}).Main().Len(); got != acknowledged.Load() {
			t.Errorf("%d keys after reopening, want %d", got, acknowledged.Load())
		}
	})
}

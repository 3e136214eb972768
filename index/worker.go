package index

import (
	"fmt"
	"runtime"
	"runtime/debug"
	"strings"

	"github.com/inclldb/incll/checkpoint"
	"github.com/inclldb/incll/persist"
)

// A Worker is one goroutine's handle on a store. Its methods allocate nothing
// and do not wait for durability. A callback may use the worker that called it.
type Worker struct {
	store  *Store
	reader *checkpoint.Reader
	hint   int // the lane that it last had; workers spread out as they collide

	// Set while a write is inside the epoch.
	lane   *checkpoint.Lane
	counts *laneCounts
	alone  bool

	depth        int  // of nested operations
	panicOnFault bool // the goroutine's setting before the outermost
	scanners     []*scanner

	_ [lineSize]byte // keeps the next worker off this one's last line
}

// NewWorker returns a worker, which is cheap and should be closed after use.
func (s *Store) NewWorker() *Worker {
	w := &Worker{store: s, reader: s.clock.NewReader()}
	runtime.AddCleanup(w, (*checkpoint.Reader).Close, w.reader)
	return w
}

// Close releases the worker, which must not be used again.
func (w *Worker) Close() { w.reader.Close() }

// begin starts an operation on t. The caller has deferred end.
func (w *Worker) begin(t *Tree) error {
	if err := w.pin(); err != nil {
		return err
	}
	if t == nil || t.store != w.store {
		return errOtherStore
	}
	return t.live()
}

var errOtherStore = fmt.Errorf("%w in this store", ErrNoTree)

// pin starts an operation. The caller has deferred end.
func (w *Worker) pin() error {
	if w.store.mayFault {
		if w.depth++; w.depth == 1 {
			w.panicOnFault = debug.SetPanicOnFault(true)
		}
	}
	if !w.reader.Pin() {
		return ErrClosed
	}
	return nil
}

// end finishes an operation, and turns a fault in it into its error.
func (w *Worker) end(err *error) {
	cause := recover()
	if cause != nil {
		w.abort(cause, err)
		return
	}
	if w.lane != nil {
		w.leave()
		if failure := w.store.clock.Err(); failure != nil {
			*err = failure // the write will never be durable
		}
	}
	w.unpin()
}

func (w *Worker) unpin() {
	w.reader.Unpin()
	if w.store.mayFault {
		if w.depth--; w.depth == 0 {
			debug.SetPanicOnFault(w.panicOnFault)
		}
	}
}

// abort ends an operation that panicked. A callback's panic goes on to the caller.
func (w *Worker) abort(cause any, err *error) {
	fault := w.store.asFault(cause)
	if w.lane != nil {
		if fault == nil {
			fault = w.store.arena.Damaged("a write met %v", cause)
		}
		// The write may be half done, so its epoch must never become durable.
		w.store.clock.Fail(fault)
		w.leave()
	}
	w.unpin()
	if fault == nil {
		panic(cause)
	}
	*err = fault
}

// asFault returns the error that a recovered panic stands for, or nil if it is
// not the arena's.
func (s *Store) asFault(cause any) error {
	switch fault := cause.(type) {
	case persist.Fault:
		return fault.Err
	case interface{ Addr() uintptr }:
		return s.arena.Damaged("the device failed to supply a page")
	case runtime.Error:
		// Mapped media have no checksums, so damage can show as an impossible size.
		if raisedByStore() {
			return s.arena.Damaged("%v", fault)
		}
	}
	return nil
}

// raisedByStore reports whether the panic being recovered began in the store's
// code and not in a callback. Asking the stack costs the hot path nothing.
func raisedByStore() bool {
	const module = "github.com/inclldb/incll/"
	var calls [32]uintptr
	frames := runtime.CallersFrames(calls[:runtime.Callers(1, calls[:])])
	for panicking, more := false, true; more; {
		var f runtime.Frame
		f, more = frames.Next()
		if panicking && !strings.HasPrefix(f.Function, "runtime.") {
			name := strings.TrimPrefix(f.Function, module)
			return strings.HasPrefix(name, "persist.") ||
				strings.HasPrefix(name, "index.(") && !strings.HasSuffix(name, ".abort")
		}
		panicking = panicking || f.Function == "runtime.gopanic"
	}
	return false
}

// guard does for code without a worker what begin and end do about faults.
// Defer the function that it returns.
func (s *Store) guard() func(*error) {
	before := debug.SetPanicOnFault(true)
	return func(err *error) {
		debug.SetPanicOnFault(before)
		if cause := recover(); cause != nil {
			if *err = s.asFault(cause); *err == nil {
				*err = s.arena.Damaged("%v", cause)
			}
		}
	}
}

func (w *Worker) hold(l *checkpoint.Lane, alone bool) {
	w.lane, w.counts, w.alone = l, &w.store.counts[l.Index], alone
}

func (w *Worker) leave() {
	if w.alone {
		w.store.clock.LeaveAlone()
	} else {
		w.lane.Leave()
	}
	w.lane = nil
}

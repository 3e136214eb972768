package persist

import (
	"errors"
	"fmt"
	"io"
	"sync/atomic"
	"time"
	"unsafe"
)

// ExtentSize is the unit in which an arena grows and is loaded: one huge page.
const ExtentSize = extentSize

const (
	extentSize = 1 << extentShift
	pageSize   = 4096
)

// An Epoch numbers the time between two checkpoints.
type Epoch uint64

// A Boundary is what a checkpoint records besides its lines.
type Boundary struct {
	// Running is the epoch that starts here: the one that a crash would fail.
	Running Epoch
	// Clean says that the store closed here, so Running wrote nothing.
	Clean bool
}

// Recovery says what Open found.
type Recovery struct {
	Boundary        // the last durable checkpoint
	LoggedNodes int // nodes restored from the external log
	Batches     int // journal batches replayed
}

// Counters are an arena's totals since Open, as of the last checkpoint.
type Counters struct {
	LoggedNodes  uint64 // nodes written to the external log
	Fences       uint64 // fences issued by writers, outside checkpoints
	BytesWritten int64  // to the journal and the image, or flushed from the cache
	JournalBytes int64  // journal not yet folded into the image
}

// An Arena is the memory of one store. It never moves.
type Arena struct {
	base  unsafe.Pointer
	ready []uint32 // by extent: 1 if it may be read and written
	mem   []byte   // the whole reserved address range

	size  atomic.Int64
	limit int64 // the most that size may be

	resizing mutex // guards the next two, and the size of the arena's files
	blocks   int64 // bytes that the files have, at least size
	peak     int64 // the greatest size since the last Cut

	medium   Medium
	backend  backend
	image    *image // loads extents on first touch; nil unless the medium is File
	lanes    []*Lane
	running  Epoch
	shrunk   bool // the epoch that the last Cut ended has left blocks to give back
	recovery Recovery
	dir      string
	lock     io.Closer
	mapping  Mapping
	config   Config

	loggedNodes, fences        atomic.Uint64
	repairsPending             atomic.Bool
	bytesWritten, journalBytes atomic.Int64
}

// Medium returns the medium in use, which is never Auto.
func (a *Arena) Medium() Medium { return a.medium }

// Recovery returns what Open found.
func (a *Arena) Recovery() Recovery { return a.recovery }

// Size returns the number of bytes that may be used. They have blocks behind them.
func (a *Arena) Size() int64 { return a.size.Load() }

// Counters returns the arena's totals.
func (a *Arena) Counters() Counters {
	return Counters{
		LoggedNodes:  a.loggedNodes.Load(),
		Fences:       a.fences.Load(),
		BytesWritten: a.bytesWritten.Load(),
		JournalBytes: a.journalBytes.Load(),
	}
}

// RepairsPending reports whether the last checkpoint had no room for some line
// passed to [Lane.MarkRepaired].
func (a *Arena) RepairsPending() bool { return a.repairsPending.Load() }

// Go runs a background job where the arena's [System] wants it run.
func (a *Arena) Go(job func()) { a.config.System.Go(job) }

// After runs a background job after a delay. A [System] that has a method like
// this one keeps the time itself.
func (a *Arena) After(delay time.Duration, job func()) {
	if s, ok := a.config.System.(interface{ After(time.Duration, func()) }); ok {
		s.After(delay, job)
	} else {
		time.AfterFunc(delay, func() { a.Go(job) })
	}
}

// MayFault reports whether a device error can reach a load or store as a
// signal, so that callers need [runtime/debug.SetPanicOnFault].
func (a *Arena) MayFault() bool {
	return a.medium == PMem || a.medium == File && a.config.MemoryLimit > 0
}

// Damaged returns the error for a flaw that a higher layer found in the arena.
func (a *Arena) Damaged(format string, args ...any) error {
	return corrupt(a.path(arenaName), format, args...)
}

// Touch must precede the use of an offset that was read from the arena. It
// loads and verifies the extent on first use, and panics with a [Fault] if the
// extent is damaged or does not exist, or like a slice if it never could.
func (a *Arena) Touch(off Offset) {
	// As plain as this, the compiler inlines it.
	if atomic.LoadUint32(&a.ready[off>>extentShift]) == 0 {
		a.fault(off)
	}
}

func (a *Arena) isReady(extent int64) bool { return atomic.LoadUint32(&a.ready[extent]) != 0 }

// setReady sets the flags of the extents that hold the bytes from..to.
func (a *Arena) setReady(from, to int64, ready bool) {
	var flag uint32
	if ready {
		flag = 1
	}
	for at := from; at < to; at += extentSize {
		atomic.StoreUint32(&a.ready[at>>extentShift], flag)
	}
}

// TouchRange touches every extent of the n bytes at off.
func (a *Arena) TouchRange(off Offset, n int) {
	for end := off + Offset(n); off < end; off = off&^(extentSize-1) + extentSize {
		a.Touch(off)
	}
}

func (a *Arena) fault(off Offset) {
	if a.image == nil || int64(off) >= a.Size() {
		panic(Fault{a.Damaged("offset %d lies beyond the end, at %d", off, a.Size())})
	}
	if err := a.image.load(int64(off >> extentShift)); err != nil {
		panic(Fault{err})
	}
}

// Resize grows or shrinks the arena to size bytes, rounded up to an extent.
// Blocks are allocated here, so that no later store can find the disk full.
// They are given back once the running epoch is durable, since a crash before
// that may need them. Calls must not overlap each other or a Cut.
func (a *Arena) Resize(size int64) error {
	a.resizing.Lock()
	defer a.resizing.Unlock()
	size = roundUp(size, extentSize)
	if size > a.Size() && size > a.limit {
		if a.limit == a.config.MaxSize&^(extentSize-1) {
			return fmt.Errorf("%w: it has reached its size limit of %d bytes", ErrFull, a.config.MaxSize)
		}
		return fmt.Errorf("%w: it has reached the %d bytes of address space that it could reserve", ErrFull, a.limit)
	}
	if size > a.blocks {
		if err := a.backend.resize(size); err != nil {
			return err
		}
		a.blocks = size
	}
	a.setReady(a.peak, size, true)
	a.peak = max(a.peak, size)
	a.size.Store(size)
	return nil
}

// giveBack frees the blocks that no epoch since the last durable one has used.
func (a *Arena) giveBack() error {
	a.resizing.Lock()
	defer a.resizing.Unlock()
	if a.peak == a.blocks {
		reached("arena regrown before its blocks were freed")
		return nil
	}
	reached("blocks freed")
	if err := a.backend.resize(a.peak); err != nil {
		return err
	}
	a.blocks = a.peak
	return nil
}

// Require checks, after Open, that the arena holds the used bytes that its
// allocator remembers.
func (a *Arena) Require(used int64) error {
	if used > a.Size() && (!a.backend.mayBeShort() || used > int64(len(a.mem))) {
		return a.Damaged("truncated to %d of %d bytes", a.Size(), used)
	}
	if used > a.Size() {
		a.limit = max(a.limit, roundUp(used, extentSize))
		if err := a.Resize(used); err != nil {
			return err
		}
	}
	if m, ok := a.backend.(*mapped); ok && m.mayBeShort() {
		wordAt(m.mem[shortAt:]).Store(0) // if a crash undoes this, the next Open repeats it
	}
	return nil
}

// Cut ends the running epoch. No lane may be in use.
func (a *Arena) Cut(next Boundary) error {
	a.setReady(a.Size(), a.peak, false)
	a.peak = a.Size()
	a.shrunk = a.peak < a.blocks
	err := a.backend.cut(next)
	for _, l := range a.lanes {
		l.reset()
	}
	a.running = next.Running
	return err
}

// Persist returns once the epoch ended by Cut is durable. Lanes may be in use.
func (a *Arena) Persist() error {
	if err := a.backend.persist(); err != nil || !a.shrunk {
		return err
	}
	return a.giveBack()
}

// Close releases the arena. It makes nothing durable.
func (a *Arena) Close() error {
	var errs []error
	if a.backend != nil {
		errs = append(errs, a.backend.close())
	}
	if a.mapping != nil {
		errs = append(errs, a.mapping.Close())
	}
	if a.lock != nil {
		errs = append(errs, a.lock.Close())
	}
	return errors.Join(errs...)
}

func roundUp(n, unit int64) int64 { return (n + unit - 1) / unit * unit }

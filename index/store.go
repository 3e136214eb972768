package index

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/inclldb/incll/checkpoint"
	"github.com/inclldb/incll/index/internal/alloc"
	"github.com/inclldb/incll/persist"
)

// A Store is a set of trees that share an arena and its epochs. Its methods may
// be called from any goroutine.
type Store struct {
	// Fixed by Open, and read by every operation.
	arena      *persist.Arena
	clock      *checkpoint.Clock
	heap       *alloc.Heap
	run        version
	noInCLL    bool
	mayFault   bool
	durability Durability
	counts     []laneCounts
	directory  *Tree
	main       *Tree
	logger     *slog.Logger
	recovery   Recovery

	pool        sync.Pool // of workers
	inCLLWrites atomic.Uint64
	reclaimer   reclaimer
	compactor   compactor

	treesLock mutex     // taken before a lane
	roots     [3]uint64 // the heap's root cell
	trees     map[TreeID]*Tree
	doomed    []*Tree // dropped and not yet freed
}

// Open opens the store in the folder dir, creating both if need be. After a
// crash it returns to the last durable epoch, in a time that does not depend on
// the size of the store. Only one Store can have a folder open.
func Open(dir string, o Options) (*Store, error) {
	start := time.Now()
	if o.EpochLength < 0 {
		return nil, fmt.Errorf("the epoch length %v is negative", o.EpochLength)
	}
	arena, err := persist.Open(dir, persist.Config{
		Medium: o.Medium, MustExist: o.MustExist, MaxSize: o.MaxSize, MemoryLimit: o.MemoryLimit,
		FoldAt: o.Experiment.FoldAt, FenceDelay: o.Experiment.FenceDelay, System: o.Experiment.System,
	})
	if err != nil {
		return nil, err
	}
	s := &Store{
		arena: arena, noInCLL: o.Experiment.NoInCLL, mayFault: arena.MayFault(), durability: o.Durability,
		logger: cmp.Or(o.Logger, slog.New(slog.DiscardHandler)), trees: map[TreeID]*Tree{},
	}
	s.compactor.store = s
	s.compactor.watching.Store(true) // opening alone starts no compaction
	if err := s.start(o); err != nil {
		_ = arena.Close() // the first error says more
		return nil, err
	}
	w := s.borrow()
	defer s.pool.Put(w)
	if err := w.openDirectory(); err != nil {
		_ = s.clock.Close() // the first error says more
		return nil, err
	}
	if len(s.doomed) > 0 {
		s.reclaimLater()
	}
	s.compactor.watching.Store(false)
	found := arena.Recovery()
	s.recovery = Recovery{Crashed: !found.Clean, LoggedNodes: found.LoggedNodes, Batches: found.Batches, Duration: time.Since(start)}
	if !found.Clean {
		s.recovery.FailedEpoch = found.Running
	}
	return s, nil
}

func (s *Store) start(o Options) (err error) {
	defer s.guard()(&err)
	s.clock, err = checkpoint.New(s.arena, checkpoint.Config{Length: o.EpochLength, Observe: o.OnCheckpoint, Logger: s.logger})
	if err != nil {
		return err
	}
	s.run, s.counts = runBits(s.clock.Run()), make([]laneCounts, s.clock.Lanes())
	err = s.clock.Start(client{s})
	if errors.Is(err, ErrReadOnly) {
		return fmt.Errorf("recovery could not be made durable: %w", err)
	}
	return err
}

func (s *Store) rootCell() [3]uint64 { return persist.At[checkpoint.Cell](s.arena, alloc.Root).Get() }

// Close waits for the operations in flight, makes everything durable and
// releases the folder. If space is waiting to be freed or given back, it first
// spends up to a second on that. It must not be called from a [Worker]'s callback.
func (s *Store) Close() error {
	if s.arena.Medium() != Memory {
		s.tidyUntil(time.Now().Add(closingTime))
	}
	return s.clock.Close()
}

// Apply installs a batch, and waits as [Options.Durability] says.
func (s *Store) Apply(b *Batch) error {
	w := s.borrow()
	defer s.pool.Put(w)
	return s.acknowledge(w.Apply(b))
}

// Sync makes everything written so far durable.
func (s *Store) Sync() error { return s.clock.Sync() }

// WaitDurable returns once epoch e is durable, ending it early if need be.
// Concurrent callers share one checkpoint.
func (s *Store) WaitDurable(e Epoch) error { return s.clock.Wait(e) }

// DurableEpoch returns the last epoch that would survive a crash.
func (s *Store) DurableEpoch() Epoch { return s.clock.Durable() }

// Err returns why the store has turned read-only, or nil.
func (s *Store) Err() error { return s.clock.Err() }

func (s *Store) acknowledge(e Epoch, err error) error {
	if err != nil || s.durability == DurableEpoch {
		return err
	}
	return s.WaitDurable(e)
}

// borrow returns a worker, to be put back into the pool.
func (s *Store) borrow() *Worker {
	if w, ok := s.pool.Get().(*Worker); ok {
		return w
	}
	return s.NewWorker()
}

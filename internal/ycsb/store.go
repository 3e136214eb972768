package ycsb

import (
	"errors"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/inclldb/incll/index"
)

// A Mode is a configuration of the tree.
type Mode string

// The modes.
const (
	// Transient is the same tree on the same page size, with no logging, dirty
	// tracking or flushing.
	Transient Mode = "transient"
	// InCLL is what users run.
	InCLL Mode = "incll"
	// Logging sends every changed leaf to the external log.
	Logging Mode = "logging"
)

// A Store is incll's tree as a subject, with epoch durability.
type Store struct {
	mode       Mode
	dir        string
	store      *index.Store
	fenceDelay atomic.Int64
	before     index.Stats

	lock          sync.Mutex
	pauses, spans []time.Duration // of the turn's checkpoints
}

// OpenStore makes a store in a new folder within parent. Close removes it.
func OpenStore(parent string, mode Mode, medium index.Medium) (s *Store, err error) {
	s = &Store{mode: mode}
	if s.dir, err = scratchDir(parent); err != nil {
		return nil, err
	}
	if mode == Transient {
		medium = index.Memory
	}
	s.store, err = index.Open(s.dir, index.Options{
		Medium: medium, Durability: index.DurableEpoch, OnCheckpoint: s.observe,
		Experiment: index.Experiment{
			NoInCLL:    mode == Logging,
			FenceDelay: func() time.Duration { return time.Duration(s.fenceDelay.Load()) },
		},
	})
	if err != nil {
		return nil, errors.Join(err, os.RemoveAll(s.dir))
	}
	return s, nil
}

func scratchDir(parent string) (string, error) {
	if err := os.MkdirAll(parent, 0o700); err != nil {
		return "", err
	}
	return os.MkdirTemp(parent, "bench-")
}

// Close removes the store.
func (s *Store) Close() error { return errors.Join(s.store.Close(), os.RemoveAll(s.dir)) }

func (s *Store) observe(t index.Timing) {
	s.lock.Lock()
	defer s.lock.Unlock()
	s.pauses, s.spans = append(s.pauses, t.Pause), append(s.spans, t.Total)
}

// Name implements [Subject].
func (s *Store) Name() string { return string(s.mode) }

// Begin implements [Subject].
func (s *Store) Begin(fenceDelay time.Duration) {
	s.fenceDelay.Store(int64(fenceDelay))
	s.before = s.store.Stats()
	s.lock.Lock()
	defer s.lock.Unlock()
	s.pauses, s.spans = nil, nil
}

// End implements [Subject].
func (s *Store) End(r *Result) error {
	if err := s.store.Sync(); err != nil {
		return err
	}
	now := s.store.Stats()
	for time.Sleep(20 * time.Millisecond); now.BytesWritten != s.store.Stats().BytesWritten; time.Sleep(100 * time.Millisecond) {
		now = s.store.Stats() // a fold is still writing
	}
	r.Medium, r.BytesPerKey = now.Medium.String(), float64(now.UsedBytes)/float64(s.store.Main().Len())
	if r.Puts == 0 || s.mode == Transient {
		return nil
	}
	r.LoggedPerEpoch = float64(now.LoggedNodes-s.before.LoggedNodes) / float64(now.Checkpoints-s.before.Checkpoints)
	r.FencesPerPut = float64(now.Fences-s.before.Fences) / float64(r.Puts)
	r.WrittenPerPut = float64(now.BytesWritten-s.before.BytesWritten) / float64(r.Puts)
	r.PausedShare = (now.PauseTime - s.before.PauseTime).Seconds() / r.Seconds
	s.lock.Lock()
	defer s.lock.Unlock()
	r.MedianPauseUs, r.MedianCheckpointUs = median(s.pauses).Seconds()*1e6, median(s.spans).Seconds()*1e6
	return nil
}

// NewClient implements [Subject].
func (s *Store) NewClient() Client { return storeClient{s.store.NewWorker(), s.store.Main()} }

type storeClient struct {
	worker *index.Worker
	tree   *index.Tree
}

func (c storeClient) Get(key, dst []byte) ([]byte, error) {
	value, _, err := c.worker.Get(c.tree, key, dst)
	return value, err
}

func (c storeClient) GetMany(keys [][]byte, visit func(int, []byte)) error {
	return c.worker.GetMany(c.tree, keys, visit)
}

func (c storeClient) Put(key, value []byte) error {
	_, err := c.worker.Put(c.tree, key, value)
	return err
}

func (c storeClient) Scan(start []byte, visit func(key, value []byte) bool) error {
	return c.worker.Scan(c.tree, index.Range{Start: start}, visit)
}

func (c storeClient) Close() { c.worker.Close() }

package ycsb

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/inclldb/incll/index"
)

// doomedVersion marks the values that the crash must undo.
const doomedVersion = ^uint32(0)

// A RecoveryResult is the median restart after a crash.
type RecoveryResult struct {
	Medium      string  `json:"medium"`
	Keys        int     `json:"keys"`
	LoggedNodes int     `json:"logged_nodes"`
	Millis      float64 `json:"open_to_first_read_ms"`
}

// MeasureRecovery times the restart of a store of keys keys, from Open to the
// first read. crash must run [DirtyStore] on the folder in a process that then dies.
func MeasureRecovery(parent string, medium index.Medium, keys, rounds int, crash func(dir string) error) (r RecoveryResult, err error) {
	if keys < 1 || rounds < 1 {
		return r, errors.New("there must be at least one key and one round")
	}
	dir, err := scratchDir(parent)
	if err != nil {
		return r, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	if err := withThread(dir, medium, func(_ *index.Store, t *thread) (err error) {
		for n := 0; n < keys && err == nil; n++ {
			err = t.put(uint64(n))
		}
		return err
	}); err != nil {
		return r, err
	}

	var times []time.Duration
	for range rounds {
		if err := crash(dir); err != nil {
			return r, err
		}
		start := time.Now()
		if err := withThread(dir, medium, func(s *index.Store, t *thread) error {
			err := t.get(0)
			times = append(times, time.Since(start))
			stats := s.Stats()
			r = RecoveryResult{Medium: stats.Medium.String(), Keys: keys, LoggedNodes: stats.Recovery.LoggedNodes}
			return cmp.Or(err, verifyRollback(s, t, keys))
		}); err != nil {
			return r, err
		}
	}
	r.Millis = median(times).Seconds() * 1e3
	return r, nil
}

func withThread(dir string, medium index.Medium, f func(*index.Store, *thread) error) error {
	s, err := index.Open(dir, index.Options{Medium: medium})
	if err != nil {
		return err
	}
	return errors.Join(f(s, newThread(storeClient{s.NewWorker(), s.Main()}, 8, nil)), s.Close())
}

func verifyRollback(s *index.Store, t *thread, keys int) error {
	if !s.Stats().Recovery.Crashed {
		return errors.New("the store had not crashed")
	}
	var sound int
	err := t.client.Scan(nil, func(key, value []byte) bool {
		if setValue(t.value, key, doomedVersion); belongs(value, key) && !bytes.Equal(value, t.value) {
			sound++
		}
		return true
	})
	if err == nil && sound != keys {
		return fmt.Errorf("%d of %d keys are as they were before the crash", sound, keys)
	}
	return err
}

// DirtyStore sends up to nodes leaves, spread over the whole tree, to the
// external log within one epoch, and leaves that epoch running.
func DirtyStore(dir string, medium index.Medium, nodes int) error {
	const leafKeys = 14
	s, err := index.Open(dir, index.Options{
		Medium: medium, MustExist: true, EpochLength: time.Hour, Experiment: index.Experiment{NoInCLL: true},
	})
	if err != nil {
		return err
	}
	w, value := s.NewWorker(), make([]byte, valueSize)
	stride, seen := max(leafKeys, int(s.Main().Len())/max(nodes, 1)), 0
	var putErr error
	err = w.Scan(s.Main(), index.Range{}, func(key, _ []byte) bool {
		if seen%stride == 0 {
			setValue(value, key, doomedVersion)
			_, putErr = w.Put(s.Main(), key, value)
		}
		seen++
		return putErr == nil && seen < stride*nodes
	})
	return cmp.Or(err, putErr)
}

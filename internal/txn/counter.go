package txn

import (
	"context"
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/inclldb/incll/index"
)

// Counter is a number that only rises, such as an AUTO_INCREMENT high-water
// mark. It is stored in the main tree as 8 big-endian bytes.
//
// Using it takes no transaction lock, and a rollback does not lower it. A
// commit that saves it writes it just ahead of its rows, so in the same epoch
// or an earlier one: no crash keeps the rows and loses the mark.
type Counter struct {
	tree   *index.Tree
	key    []byte
	value  atomic.Uint64
	stored atomic.Uint64

	mu  sync.Mutex // keeps the stored values in rising order
	buf [8]byte
}

// Counter returns the one counter stored under key in the main tree. It starts
// at zero.
func (m *Manager) Counter(key []byte) (*Counter, error) {
	m.countersMu.Lock()
	defer m.countersMu.Unlock()
	if c := m.counters[string(key)]; c != nil {
		return c, nil
	}
	w := m.store.NewWorker()
	defer w.Close()
	c := &Counter{tree: m.main.index, key: slices.Clone(key)}
	value, found, err := w.Get(c.tree, key, nil)
	if err != nil {
		return nil, err
	}
	if found {
		if len(value) != len(c.buf) {
			return nil, fmt.Errorf("%w: counter %q has %d bytes", index.ErrCorrupt, key, len(value))
		}
		c.set(binary.BigEndian.Uint64(value))
	}
	m.counters[string(key)] = c
	return c, nil
}

func (c *Counter) set(v uint64) {
	c.value.Store(v)
	c.stored.Store(v)
}

// Load returns the value.
func (c *Counter) Load() uint64 { return c.value.Load() }

// Add raises the value by n, stopping at the largest, and returns the result.
func (c *Counter) Add(n uint64) uint64 {
	for {
		old := c.value.Load()
		if v := old + min(n, math.MaxUint64-old); c.value.CompareAndSwap(old, v) {
			return v
		}
	}
}

// Raise lifts the value to at least v.
func (c *Counter) Raise(v uint64) { raise(&c.value, v) }

func (c *Counter) store(w *index.Worker) error {
	want := c.value.Load()
	if c.stored.Load() >= want {
		return nil
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.stored.Load() >= want {
		return nil
	}
	v := c.value.Load()
	if _, err := w.Put(c.tree, c.key, binary.BigEndian.AppendUint64(c.buf[:0], v)); err != nil {
		return err
	}
	c.stored.Store(v)
	return nil
}

// Save has the commit store c.
func (t *Txn) Save(c *Counter) {
	if !slices.Contains(t.counters, c) {
		t.counters = append(t.counters, c)
	}
}

// SetCounter has the commit set c to v, even if that lowers it. The caller
// keeps other users of c away by a name lock.
func (t *Txn) SetCounter(ctx context.Context, c *Counter, v uint64) error {
	if err := t.Put(ctx, t.m.main, c.key, binary.BigEndian.AppendUint64(nil, v)); err != nil {
		return err
	}
	t.OnInstall(func() { c.set(v) })
	return nil
}

// DropCounter has the commit remove c, on the terms of SetCounter.
func (t *Txn) DropCounter(ctx context.Context, c *Counter) error {
	if err := t.Delete(ctx, t.m.main, c.key); err != nil {
		return err
	}
	t.OnInstall(func() {
		t.m.countersMu.Lock()
		defer t.m.countersMu.Unlock()
		delete(t.m.counters, string(c.key))
	})
	return nil
}

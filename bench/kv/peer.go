package main

import (
	"bytes"
	"slices"
	"time"

	"github.com/inclldb/incll/internal/ycsb"
)

// cacheSize is more than any data set here, so that no peer reads the disk.
const cacheSize = 2 << 30

// A peer has the methods that are the same for all other stores.
type peer struct{ name string }

func (p peer) Name() string      { return p.name }
func (peer) Begin(time.Duration) {}

// A store is what a peer's client is made of.
type store interface {
	Get(key, dst []byte) ([]byte, error)
	Put(key, value []byte) error
	Scan(start []byte, visit func(key, value []byte) bool) error
}

type client struct{ store }

func (client) Close() {}

func (c client) GetMany(keys [][]byte, visit func(int, []byte)) (err error) {
	var value []byte
	for i, key := range keys {
		if value, err = c.Get(key, value[:0]); err != nil {
			return err
		}
		if len(value) > 0 {
			visit(i, value)
		}
	}
	return nil
}

type pair struct{ key, value []byte }

func comparePairs(a, b pair) int { return bytes.Compare(a.key, b.key) }

// A loadClient hands puts to a store in large, sorted batches. A failure in the
// last shows as missing keys, since every read is verified.
type loadClient struct {
	ycsb.Client
	held  []pair
	write func([]pair) error
}

func (c *loadClient) Put(key, value []byte) error {
	if c.held = append(c.held, pair{bytes.Clone(key), bytes.Clone(value)}); len(c.held) < 500_000 {
		return nil
	}
	return c.flush()
}

func (c *loadClient) flush() error {
	slices.SortFunc(c.held, comparePairs)
	err := c.write(c.held)
	c.held = nil
	return err
}

func (c *loadClient) Close() { _ = c.flush() }

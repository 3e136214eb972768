package main

import (
	"encoding/binary"
	"runtime"
	"sync"
	"unsafe"

	"github.com/tidwall/btree"

	"github.com/inclldb/incll/internal/ycsb"
)

// A btreeStore is tidwall's map under a RWMutex, at its best: it keeps values,
// and keys of 8 bytes, inside its nodes as integers.
type btreeStore struct {
	peer
	lock  sync.RWMutex
	short btree.Map[uint64, uint64]
	long  btree.Map[string, uint64]
}

func openBTree(string) (subject, error) { return &btreeStore{peer: peer{"btree"}}, nil }

func (s *btreeStore) NewClient() ycsb.Client { return client{&btreeClient{btreeStore: s}} }
func (s *btreeStore) Close() error           { return nil }

func (s *btreeStore) End(*ycsb.Result) error {
	runtime.GC()
	return nil
}

type btreeClient struct {
	*btreeStore
	key, value [8]byte
	_          [64]byte
}

// borrowed views a key as a string for the length of a lookup.
func borrowed(key []byte) string { return unsafe.String(unsafe.SliceData(key), len(key)) }

func (c *btreeClient) Put(key, value []byte) error {
	c.lock.Lock()
	defer c.lock.Unlock()
	if len(key) == 8 {
		c.short.Set(binary.BigEndian.Uint64(key), binary.BigEndian.Uint64(value))
	} else {
		c.long.Set(string(key), binary.BigEndian.Uint64(value))
	}
	return nil
}

func (c *btreeClient) Get(key, dst []byte) ([]byte, error) {
	c.lock.RLock()
	defer c.lock.RUnlock()
	var value uint64
	var found bool
	if len(key) == 8 {
		value, found = c.short.Get(binary.BigEndian.Uint64(key))
	} else {
		value, found = c.long.Get(borrowed(key))
	}
	if found {
		dst = binary.BigEndian.AppendUint64(dst, value)
	}
	return dst, nil
}

func (c *btreeClient) Scan(start []byte, visit func(key, value []byte) bool) error {
	c.lock.RLock()
	defer c.lock.RUnlock()
	if len(start) == 8 {
		c.short.Ascend(binary.BigEndian.Uint64(start), func(key, value uint64) bool {
			return visit(binary.BigEndian.AppendUint64(c.key[:0], key), binary.BigEndian.AppendUint64(c.value[:0], value))
		})
		return nil
	}
	c.long.Ascend(borrowed(start), func(key string, value uint64) bool {
		return visit(unsafe.Slice(unsafe.StringData(key), len(key)), binary.BigEndian.AppendUint64(c.value[:0], value))
	})
	return nil
}

package ycsb

import (
	"bytes"
	"fmt"
	"sync/atomic"
)

// A Client is one goroutine's way into a subject.
type Client interface {
	// Get appends the value of key to dst, or nothing if there is none.
	Get(key, dst []byte) ([]byte, error)
	// GetMany calls visit with each of keys that it finds.
	GetMany(keys [][]byte, visit func(i int, value []byte)) error
	Put(key, value []byte) error
	// Scan calls visit with the keys from start on, until it returns false.
	Scan(start []byte, visit func(key, value []byte) bool) error
	Close()
}

// A thread issues requests to one client.
type thread struct {
	client Client
	keys   [batchSize][]byte
	value  []byte
	last   []byte // the greatest key that was loaded

	// The state of the call in progress, and its callbacks, made once.
	seen     int
	wrong    bool
	previous []byte
	onEntry  func(key, value []byte) bool
	onValue  func(i int, value []byte)

	ops, puts int64
	_         [64]byte // keeps the next thread off this one's last cache line
}

func newThread(client Client, keySize int, last []byte) *thread {
	// With room to spare, so that no two threads' buffers share a cache line.
	t := &thread{client: client, last: last, value: make([]byte, valueSize, 128), previous: make([]byte, 0, keySize+128)}
	for i := range t.keys {
		t.keys[i] = append(make([]byte, 0, keySize+128), newKey(keySize)...)
	}
	t.onEntry = func(key, value []byte) bool {
		if order := bytes.Compare(key, t.previous); order < 0 || (order == 0) != (t.seen == 0) || !belongs(value, key) {
			t.wrong = true
		}
		t.previous = append(t.previous[:0], key...)
		t.seen++
		return t.seen < scanLength
	}
	t.onValue = func(i int, value []byte) {
		t.wrong = t.wrong || !belongs(value, t.keys[i])
		t.seen++
	}
	return t
}

// run issues requests from list, round and round, until stop is set. fresh
// yields the numbers of new keys.
func (t *thread) run(w Workload, list []request, fresh func() uint64, stop *atomic.Bool) (err error) {
	for at := 0; err == nil && (t.ops == 0 || !stop.Load()); at = (at + batchSize) % len(list) {
		group := list[at:][:batchSize]
		if t.ops += batchSize; w == Batched {
			err = t.getMany(group)
			continue
		}
		for i := 0; i < batchSize && err == nil; i++ {
			switch n := uint64(group[i] &^ putBit); {
			case w == E:
				err = t.scan(n)
			case w == Insert:
				err = t.put(fresh())
			case group[i]&putBit != 0:
				err = t.put(n)
			default:
				err = t.get(n)
			}
		}
	}
	return err
}

func (t *thread) put(n uint64) error {
	t.puts++
	setKey(t.keys[0], n)
	setValue(t.value, t.keys[0], uint32(t.puts))
	return t.client.Put(t.keys[0], t.value)
}

func (t *thread) get(n uint64) error {
	setKey(t.keys[0], n)
	value, err := t.client.Get(t.keys[0], t.value[:0])
	if err == nil && !belongs(value, t.keys[0]) {
		return fmt.Errorf("the key %x has the wrong value %x", t.keys[0], value)
	}
	return err
}

func (t *thread) getMany(group []request) error {
	for i, r := range group {
		setKey(t.keys[i], uint64(r))
	}
	t.seen = 0
	err := t.client.GetMany(t.keys[:], t.onValue)
	if err == nil && (t.wrong || t.seen != batchSize) {
		return fmt.Errorf("a batched get found %d of %d keys, or a wrong value", t.seen, batchSize)
	}
	return err
}

func (t *thread) scan(n uint64) error {
	setKey(t.keys[0], n)
	t.seen, t.previous = 0, append(t.previous[:0], t.keys[0]...)
	err := t.client.Scan(t.keys[0], t.onEntry)
	if err == nil && (t.wrong || t.seen < scanLength && bytes.Compare(t.previous, t.last) < 0) {
		return fmt.Errorf("the scan from %x gave %d keys, or wrong ones", t.keys[0], t.seen)
	}
	return err
}

package main

import (
	"errors"
	"time"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/bloom"

	"github.com/inclldb/incll/internal/ycsb"
)

type pebbleStore struct {
	peer
	db *pebble.DB
}

func openPebble(dir string) (subject, error) {
	options := &pebble.Options{CacheSize: cacheSize, MemTableSize: 64 << 20, MemTableStopWritesThreshold: 4, Logger: quietLogger{pebble.DefaultLogger}}
	for i := range options.Levels {
		options.Levels[i].FilterPolicy = bloom.FilterPolicy(10)
	}
	options.ApplyCompressionSettings(func() pebble.DBCompressionSettings { return pebble.DBCompressionNone })
	db, err := pebble.Open(dir, options)
	return pebbleStore{peer{"pebble"}, db}, err
}

type quietLogger struct{ pebble.Logger }

func (quietLogger) Infof(string, ...any) {}

func (s pebbleStore) NewClient() ycsb.Client { return client{s} }
func (s pebbleStore) Close() error           { return s.db.Close() }

func (s pebbleStore) End(*ycsb.Result) error {
	for m := s.db.Metrics(); m.Compact.NumInProgress > 0 || m.Flush.NumInProgress > 0; m = s.db.Metrics() {
		time.Sleep(20 * time.Millisecond)
	}
	return nil
}

func (s pebbleStore) Put(key, value []byte) error { return s.db.Set(key, value, pebble.NoSync) }

func (s pebbleStore) Get(key, dst []byte) ([]byte, error) {
	value, closer, err := s.db.Get(key)
	if errors.Is(err, pebble.ErrNotFound) {
		return dst, nil
	}
	if err != nil {
		return nil, err
	}
	dst = append(dst, value...)
	return dst, closer.Close()
}

func (s pebbleStore) Scan(start []byte, visit func(key, value []byte) bool) error {
	it, err := s.db.NewIter(nil)
	if err != nil {
		return err
	}
	for ok := it.SeekGE(start); ok && visit(it.Key(), it.Value()); {
		ok = it.Next()
	}
	return it.Close()
}

package main

import (
	"bytes"
	"errors"

	"github.com/dgraph-io/badger/v4"
	"github.com/dgraph-io/badger/v4/options"

	"github.com/inclldb/incll/internal/ycsb"
)

type badgerStore struct {
	peer
	db *badger.DB
}

// Without compression Badger reads blocks from its mapping and needs no cache.
func openBadger(dir string) (subject, error) {
	db, err := badger.Open(badger.DefaultOptions(dir).WithSyncWrites(false).WithDetectConflicts(false).
		WithCompression(options.None).WithBlockCacheSize(0).WithMetricsEnabled(false).WithLogger(nil))
	return badgerStore{peer{"badger"}, db}, err
}

func (s badgerStore) NewClient() ycsb.Client { return client{s} }
func (s badgerStore) Close() error           { return s.db.Close() }
func (s badgerStore) End(*ycsb.Result) error { return s.db.Sync() }

func (s badgerStore) NewLoadClient() ycsb.Client {
	return &loadClient{write: func(pairs []pair) error {
		batch := s.db.NewWriteBatch()
		defer batch.Cancel()
		for _, p := range pairs {
			if err := batch.Set(p.key, p.value); err != nil {
				return err
			}
		}
		return batch.Flush()
	}}
}

func (s badgerStore) Put(key, value []byte) error {
	return s.db.Update(func(txn *badger.Txn) error { return txn.Set(bytes.Clone(key), bytes.Clone(value)) })
}

func (s badgerStore) Get(key, dst []byte) ([]byte, error) {
	err := s.db.View(func(txn *badger.Txn) error {
		item, err := txn.Get(key)
		if err == nil {
			dst, err = item.ValueCopy(dst)
		}
		return err
	})
	if errors.Is(err, badger.ErrKeyNotFound) {
		return dst, nil
	}
	return dst, err
}

func (s badgerStore) Scan(start []byte, visit func(key, value []byte) bool) error {
	return s.db.View(func(txn *badger.Txn) (err error) {
		it := txn.NewIterator(badger.IteratorOptions{})
		defer it.Close()
		more := true
		for it.Seek(start); it.Valid() && more && err == nil; it.Next() {
			err = it.Item().Value(func(value []byte) error {
				more = visit(it.Item().Key(), value)
				return nil
			})
		}
		return err
	})
}

package main

import (
	bolt "go.etcd.io/bbolt"

	"github.com/inclldb/incll/internal/ycsb"
)

var bucket = []byte("keys")

type boltStore struct {
	peer
	db *bolt.DB
}

func openBolt(path string) (subject, error) {
	db, err := bolt.Open(path, 0o600, &bolt.Options{
		NoSync: true, NoGrowSync: true, NoFreelistSync: true, NoStatistics: true,
		FreelistType: bolt.FreelistMapType, InitialMmapSize: 4 * cacheSize,
	})
	if err != nil {
		return nil, err
	}
	return boltStore{peer{"bbolt"}, db}, db.Update(func(tx *bolt.Tx) error {
		_, err := tx.CreateBucket(bucket)
		return err
	})
}

func (s boltStore) NewClient() ycsb.Client      { return client{s} }
func (s boltStore) NewLoadClient() ycsb.Client  { return &loadClient{write: s.write} }
func (s boltStore) Close() error                { return s.db.Close() }
func (s boltStore) End(*ycsb.Result) error      { return s.db.Sync() }
func (s boltStore) Put(key, value []byte) error { return s.write([]pair{{key, value}}) }

func (s boltStore) write(pairs []pair) error {
	return s.db.Update(func(tx *bolt.Tx) error {
		b := tx.Bucket(bucket)
		for _, p := range pairs {
			if err := b.Put(p.key, p.value); err != nil {
				return err
			}
		}
		return nil
	})
}

func (s boltStore) Get(key, dst []byte) ([]byte, error) {
	err := s.db.View(func(tx *bolt.Tx) error {
		dst = append(dst, tx.Bucket(bucket).Get(key)...)
		return nil
	})
	return dst, err
}

func (s boltStore) Scan(start []byte, visit func(key, value []byte) bool) error {
	return s.db.View(func(tx *bolt.Tx) error {
		c := tx.Bucket(bucket).Cursor()
		for key, value := c.Seek(start); key != nil && visit(key, value); {
			key, value = c.Next()
		}
		return nil
	})
}

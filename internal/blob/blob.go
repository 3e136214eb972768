// Package blob keeps named values beside the schema, such as the accounts.
package blob

import (
	"bytes"
	"context"

	"github.com/inclldb/incll/index"
	"github.com/inclldb/incll/internal/keycodec"
	"github.com/inclldb/incll/internal/txn"
)

// A blob is stored in the main tree, under "b" and its name.
const keyPrefix = "b"

// Get returns what Set last stored under name.
func Get(m *txn.Manager, name string) (value []byte, found bool, err error) {
	w := m.Store().NewWorker()
	defer w.Close()
	return w.Get(m.Main().Index(), []byte(keyPrefix+name), nil)
}

// All returns the blobs whose names start with prefix, by their whole names.
func All(m *txn.Manager, prefix string) (map[string][]byte, error) {
	w := m.Store().NewWorker()
	defer w.Close()
	start, blobs := []byte(keyPrefix+prefix), map[string][]byte{}
	err := w.Scan(m.Main().Index(), index.Range{Start: start, End: keycodec.PrefixEnd(bytes.Clone(start))}, func(key, value []byte) bool {
		blobs[string(key[len(keyPrefix):])] = bytes.Clone(value)
		return true
	})
	return blobs, err
}

// Set stores a value, or removes it if value is nil. It commits by itself, and
// is durable when it returns.
func Set(ctx context.Context, m *txn.Manager, name string, value []byte) (err error) {
	t := m.NewTxn()
	defer t.Close()
	t.Durability = index.DurableCommit
	if key := []byte(keyPrefix + name); value == nil {
		err = t.Delete(ctx, m.Main(), key)
	} else {
		err = t.Put(ctx, m.Main(), key, value)
	}
	if err != nil {
		return err
	}
	return t.Commit(ctx)
}

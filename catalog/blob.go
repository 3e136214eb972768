package catalog

import (
	"bytes"
	"context"

	"github.com/inclldb/incll/index"
	"github.com/inclldb/incll/internal/keycodec"
)

// A blob is stored in the main tree, under "b" and its name.
const blobPrefix = "b"

// Blob returns what SetBlob last stored under name.
func (p *Provider) Blob(name string) (value []byte, found bool, err error) {
	w := p.m.Store().NewWorker()
	defer w.Close()
	return w.Get(p.m.Main().Index(), []byte(blobPrefix+name), nil)
}

// Blobs returns the blobs whose names start with prefix, by their whole names.
func (p *Provider) Blobs(prefix string) (map[string][]byte, error) {
	w := p.m.Store().NewWorker()
	defer w.Close()
	start, blobs := []byte(blobPrefix+prefix), map[string][]byte{}
	err := w.Scan(p.m.Main().Index(), index.Range{Start: start, End: keycodec.PrefixEnd(bytes.Clone(start))}, func(key, value []byte) bool {
		blobs[string(key[len(blobPrefix):])] = bytes.Clone(value)
		return true
	})
	return blobs, err
}

// SetBlob stores a value beside the schema, such as the accounts, or removes it
// if value is nil. It commits by itself, and is durable when it returns.
func (p *Provider) SetBlob(ctx context.Context, name string, value []byte) (err error) {
	t := p.m.NewTxn()
	defer t.Close()
	t.Durability = index.DurableCommit
	if key := []byte(blobPrefix + name); value == nil {
		err = t.Delete(ctx, p.m.Main(), key)
	} else {
		err = t.Put(ctx, p.m.Main(), key, value)
	}
	if err != nil {
		return err
	}
	return t.Commit(ctx)
}

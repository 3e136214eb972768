package backup

import (
	"bytes"
	"context"
	"errors"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/inclldb/incll/index"
	"github.com/inclldb/incll/internal/txn"
)

func inMemory(t testing.TB, use func(*index.Store)) {
	store, err := index.Open("", index.Options{Medium: index.Memory})
	require.NoError(t, err)
	use(store)
	_, err = store.Check()
	require.NoError(t, errors.Join(err, store.Close()))
}

func written(t testing.TB, store *index.Store) []byte {
	m := txn.NewManager(store, txn.Options{})
	defer m.Close()
	var stream bytes.Buffer
	require.NoError(t, Write(context.Background(), m, &stream))
	return stream.Bytes()
}

func sample(t testing.TB) (stream []byte) {
	inMemory(t, func(store *index.Store) {
		tree, err := store.CreateTreeWithID(300)
		require.NoError(t, err)
		var b index.Batch
		b.Keep(tree)
		b.Put(tree, nil, nil)
		b.Put(tree, []byte("a key of two layers"), []byte("value"))
		b.Put(store.Main(), []byte("k"), []byte("v"))
		require.NoError(t, store.Apply(&b))
		stream = written(t, store)
	})
	return stream
}

func TestEveryDamagedByteIsRefused(t *testing.T) {
	stream := sample(t)
	inMemory(t, func(store *index.Store) {
		require.NoError(t, Read(bytes.NewReader(stream), store, nil))
		require.Equal(t, stream, written(t, store))
	})
	for i := range stream {
		flipped := bytes.Clone(stream)
		flipped[i] ^= 0x10
		for _, damaged := range [][]byte{flipped, stream[:i]} {
			inMemory(t, func(store *index.Store) { require.Error(t, Read(bytes.NewReader(damaged), store, nil), i) })
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add(sample(f))
	f.Fuzz(func(t *testing.T, stream []byte) {
		inMemory(t, func(store *index.Store) {
			if Read(bytes.NewReader(stream), store, nil) == nil {
				require.True(t, bytes.HasPrefix(stream, []byte(magic)))
			}
		})
	})
}

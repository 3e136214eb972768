// Package backup turns one snapshot of a store's trees into a stream of bytes,
// and such a stream into a new store with the same tree IDs. It knows nothing of
// SQL: the schema and the accounts are keys of the main tree.
//
// A stream is the magic, a uvarint of the bytes of keys and values to expect,
// and then records, each a letter and its fields:
//
//	'T' uvarint id                         the pairs that follow are this tree's
//	'P' uvarint n, key, uvarint n, value   one pair, in key order
//	'E' uint32                             the end: CRC-32C of all before the sum
package backup

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"slices"

	"github.com/inclldb/incll/index"
	"github.com/inclldb/incll/internal/txn"
)

const (
	magic      = "incll backup 1\n"
	bufferSize = 256 << 10
)

// ErrDamaged reports a stream that is cut short, altered or not a backup.
var ErrDamaged = errors.New("the backup is damaged or incomplete")

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Write writes a snapshot of m's trees to w. Only DDL waits for it.
func Write(ctx context.Context, m *txn.Manager, w io.Writer) error {
	sum := crc32.New(castagnoli)
	out := bufio.NewWriterSize(io.MultiWriter(w, sum), bufferSize)
	err := m.Backup(ctx, func(t *txn.Txn, trees []*txn.Tree) error {
		var total int64
		for _, tree := range trees {
			total += tree.Index().Size()
		}
		_, _ = out.Write(binary.AppendUvarint([]byte(magic), uint64(total))) // a failure stays in out
		for _, tree := range trees {
			if err := writeTree(ctx, t, tree, out); err != nil {
				return err
			}
		}
		return out.WriteByte('E')
	})
	if err == nil {
		err = out.Flush()
	}
	if err == nil {
		_, err = w.Write(sum.Sum(nil))
	}
	return err
}

func writeTree(ctx context.Context, t *txn.Txn, tree *txn.Tree, out *bufio.Writer) error {
	_, err := out.Write(binary.AppendUvarint(append(out.AvailableBuffer(), 'T'), uint64(tree.Index().ID())))
	var c txn.Cursor
	for c.Open(ctx, t, tree, index.Range{}, txn.Read{}); err == nil && c.Next(); {
		b := append(binary.AppendUvarint(append(out.AvailableBuffer(), 'P'), uint64(len(c.Key()))), c.Key()...)
		if _, err = out.Write(binary.AppendUvarint(b, uint64(len(c.Value())))); err == nil {
			_, err = out.Write(c.Value())
		}
	}
	return errors.Join(err, c.Err())
}

// Read fills an empty store from a stream. After an error the store is of no
// use. progress, which may be nil, is told the bytes of keys and values so far.
func Read(r io.Reader, store *index.Store, progress func(done, total int64)) error {
	in := &reader{in: bufio.NewReaderSize(r, bufferSize)}
	if string(in.bytes(nil, uint64(len(magic)))) != magic {
		return in.damage("it does not start as a backup of this version does")
	}
	w := store.NewWorker()
	defer w.Close()
	var (
		total, done, reported = int64(in.number(1 << 62)), int64(0), int64(0)
		tree                  *index.Tree
		keep                  index.Batch
		key, value            []byte
	)
	for {
		var err error
		switch kind, _ := in.ReadByte(); {
		case kind == 'T':
			tree = store.Main()
			if id := index.TreeID(in.number(1 << 62)); id != tree.ID() && in.err == nil {
				if tree, err = store.CreateTreeWithID(id); err == nil {
					keep.Keep(tree)
				}
			}
		case kind == 'P' && tree != nil:
			key = in.bytes(key, in.number(index.MaxKeySize))
			if value = in.bytes(value, in.number(index.MaxValueSize)); in.err == nil {
				_, err = w.Put(tree, key, value)
			}
			if done += int64(len(key) + len(value)); progress != nil && done-reported > bufferSize {
				reported = done
				progress(done, max(done, total))
			}
		case kind == 'E':
			want := binary.BigEndian.AppendUint32(nil, in.sum)
			if !slices.Equal(in.bytes(nil, 4), want) {
				return in.damage("its checksum is wrong")
			}
			if progress != nil {
				progress(done, done)
			}
			_, err = w.Apply(&keep)
			return err
		default:
			return in.damage("it has a record of an unknown kind")
		}
		if err != nil {
			return err
		}
	}
}

// reader sums what it reads. After an error it returns zeros and keeps the error.
type reader struct {
	in  *bufio.Reader
	sum uint32
	err error
	one [1]byte
}

func (r *reader) bytes(dst []byte, n uint64) []byte {
	if r.err != nil {
		return dst[:0]
	}
	dst = slices.Grow(dst[:0], int(n))[:n]
	if _, r.err = io.ReadFull(r.in, dst); r.err != nil {
		return dst[:0]
	}
	r.sum = crc32.Update(r.sum, castagnoli, dst)
	return dst
}

func (r *reader) ReadByte() (byte, error) {
	if r.bytes(r.one[:], 1); r.err != nil {
		return 0, r.err
	}
	return r.one[0], nil
}

func (r *reader) number(limit uint64) uint64 {
	n, err := binary.ReadUvarint(r)
	if r.err == nil && (err != nil || n > limit) {
		r.err = errors.New("a number is out of range")
	}
	if r.err != nil {
		return 0
	}
	return n
}

// damage reports the error of reading, or else the given fault.
func (r *reader) damage(fault string) error {
	if r.err != nil {
		return fmt.Errorf("%w: %w", ErrDamaged, r.err)
	}
	return fmt.Errorf("%w: %s", ErrDamaged, fault)
}

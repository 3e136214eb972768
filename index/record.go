package index

import (
	"github.com/inclldb/incll/index/internal/alloc"
	"github.com/inclldb/incll/persist"
)

// A record is a value with the tail of its key: all but the first slice. It
// never changes, so it needs no undo, and it moves to a deeper layer as it is.
//
//	| allocator header | u32 value size, u16 key size, u16 zero | tail | value |
type record struct {
	_     alloc.Header
	sizes word
}

const recordHeaderSize = alloc.HeaderSize + 8

const _ = uint(alloc.MaxSize - recordHeaderSize - MaxKeySize - MaxValueSize)

func recordSize(keySize, valueSize int) int {
	return recordHeaderSize + max(0, keySize-sliceSize) + valueSize
}

func (s *Store) recordSizes(off offset) (keySize, valueSize int) {
	s.arena.Touch(off)
	return persist.At[record](s.arena, off).split()
}

func (r *record) split() (keySize, valueSize int) {
	sizes := r.sizes.Load()
	return int(uint16(sizes >> 32)), int(uint32(sizes))
}

// record returns the two parts of the record at off.
func (s *Store) record(off offset) (tail, value []byte) {
	s.arena.Touch(off)
	keySize, valueSize := persist.At[record](s.arena, off).split()
	size := recordSize(keySize, valueSize)
	if int(off%persist.ExtentSize)+size > persist.ExtentSize {
		s.arena.TouchRange(off, size)
	}
	b := s.arena.Bytes(off, size)
	return b[recordHeaderSize : size-valueSize], b[size-valueSize:]
}

// prefetchValue starts loading a layer, or the start of a record past its header.
func (s *Store) prefetchValue(v value) { s.arena.PrefetchLine(v.offset() + alloc.HeaderSize) }

func (w *Worker) newRecord(key, data []byte) value {
	arena, size, tail := w.store.arena, recordSize(len(key), len(data)), tailOf(key)
	off := w.store.heap.Alloc(w.lane, alloc.ClassOf(size))
	persist.At[record](arena, off).sizes.Store(uint64(len(key))<<32 | uint64(len(data)))
	if len(tail) > 0 {
		arena.Write(off+recordHeaderSize, tail)
	}
	arena.Write(off+offset(size-len(data)), data)
	w.lane.MarkRange(off+alloc.HeaderSize, size-alloc.HeaderSize)
	return value(off.Pack())
}

// freeRecord gives a record back and returns the bytes of its key and value.
func (w *Worker) freeRecord(off offset) int {
	keySize, valueSize := w.store.recordSizes(off)
	w.store.heap.Free(w.lane, off, alloc.ClassOf(recordSize(keySize, valueSize)))
	return keySize + valueSize
}

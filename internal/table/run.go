package table

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"math/bits"
	"slices"
)

// run holds keys and values that wait to be sorted.
type run struct {
	data           []byte
	entries, spare []runEntry
	touched        byte
}

type runEntry struct {
	head               uint64 // the key's first bytes, which decide most comparisons
	at, keyLen, length uint32
}

// size is the memory that the run needs to be sorted.
func (r *run) size() int {
	const entrySize = 24
	return len(r.data) + 2*entrySize*len(r.entries)
}

// room doubles s if it cannot take n more. Append grows a large slice by a
// quarter, and so copies it five times over.
func room[T any](s []T, n int) []T {
	if cap(s)-len(s) >= n {
		return s
	}
	return append(make([]T, 0, 2*len(s)+n), s...)
}

func (r *run) push(key, value []byte) {
	length := len(key) + len(value)
	r.entries = append(room(r.entries, 1), runEntry{at: uint32(len(r.data)), keyLen: uint32(len(key)), length: uint32(length)})
	r.data = append(append(room(r.data, length), key...), value...)
}

func (r *run) keyOf(e runEntry) []byte   { return r.data[e.at : e.at+e.keyLen] }
func (r *run) valueOf(e runEntry) []byte { return r.data[e.at+e.keyLen : e.at+e.length] }

// prefetch is called for each entry in turn. Sorted entries lie scattered in
// data, and loads that depend on nothing miss the cache together.
func (r *run) prefetch(i int) {
	const together = 64
	if i%together == 0 {
		for _, e := range r.entries[i:min(i+together, len(r.entries))] {
			r.touched += r.data[e.at]
		}
	}
}

func (r *run) sort() {
	// Heads start where the keys begin to differ.
	shared := r.keyOf(r.entries[0])
	for _, e := range r.entries {
		for key := r.keyOf(e); !bytes.HasPrefix(key, shared); {
			shared = shared[:len(shared)-1]
		}
	}
	for i, e := range r.entries {
		var head [8]byte
		copy(head[:], r.keyOf(e)[len(shared):])
		r.entries[i].head = binary.BigEndian.Uint64(head[:])
	}
	r.spare = room(r.spare[:0], len(r.entries))[:len(r.entries)]
	r.sortPart(r.entries, r.spare)
}

// sortPart is a radix sort on the heads, from the highest bit in which they differ.
func (r *run) sortPart(entries, spare []runEntry) {
	const digitBits, few = 8, 24
	var differing uint64
	for _, e := range entries {
		differing |= e.head ^ entries[0].head
	}
	if len(entries) <= few || differing == 0 {
		slices.SortFunc(entries, func(a, b runEntry) int {
			if a.head != b.head {
				return cmp.Compare(a.head, b.head)
			}
			return bytes.Compare(r.keyOf(a), r.keyOf(b))
		})
		return
	}
	shift := max(bits.Len64(differing)-digitBits, 0)
	var next [1<<digitBits + 1]int // where each digit's entries go
	for _, e := range entries {
		next[int(byte(e.head>>shift))+1]++
	}
	for digit := range 1 << digitBits {
		next[digit+1] += next[digit]
	}
	for _, e := range entries {
		digit := byte(e.head >> shift)
		spare[next[digit]] = e
		next[digit]++
	}
	copy(entries, spare)
	start := 0
	for _, end := range next[:1<<digitBits] {
		if end-start > 1 {
			r.sortPart(entries[start:end], spare[start:end])
		}
		start = end
	}
}

package index

import "encoding/binary"

// sliceSize is the number of key bytes that one layer consumes.
const sliceSize = 8

// long is the length of an entry whose key goes on beyond its slice.
const long = sliceSize + 1

// A piece is what a layer sees of a key. Pieces order as their keys do: by
// slice and then by length. A leaf holds each at most once.
type piece struct {
	slice  uint64 // the next bytes, big-endian, padded with zeros
	length uint64 // how many there are, or long
}

func (p piece) less(q piece) bool {
	return p.slice < q.slice || p.slice == q.slice && p.length < q.length
}

func pieceOf(rest []byte) piece {
	if len(rest) >= sliceSize {
		return piece{binary.BigEndian.Uint64(rest), uint64(min(len(rest), long))}
	}
	var slice uint64
	for i, b := range rest {
		slice |= uint64(b) << (56 - 8*uint(i))
	}
	return piece{slice, uint64(len(rest))}
}

// tailOf returns the part of a key that is stored outside the tree's first layer.
func tailOf(key []byte) []byte { return key[min(len(key), sliceSize):] }

package table

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"

	"github.com/inclldb/incll/index"
)

// samples is how many rows stand for a large table.
const samples = 1024

// Sample shows visit some of the latest rows, each with a weight in proportion
// to the number of rows that it stands for. It takes no lock, and its cost
// hardly grows with the table. The row is valid only during the call.
//
// A tree cannot seek by rank. So each sample halves the range of keys at random
// until one is left, and is weighed by the odds against its being reached: that
// makes up for keys that are unevenly spread.
func (t *Table) Sample(w *index.Worker, visit func(row []byte, weight float64)) error {
	tree := t.Primary.Tree.Index()
	if tree.Len() <= 2*samples {
		return w.Scan(tree, index.Range{}, func(_, row []byte) bool {
			visit(row, 1)
			return true
		})
	}
	var low, high, middle, row []byte
	var err error
	// seek sets key to the first in r, if there is one.
	seek := func(key *[]byte, r index.Range) (found bool) {
		if err == nil {
			err = w.Scan(tree, r, func(k, _ []byte) bool {
				*key, found = append((*key)[:0], k...), true
				return false
			})
		}
		return found
	}
	random := rand.New(rand.NewPCG(uint64(tree.Len()), 0))
	for range samples {
		weight := 1.0
		found := seek(&low, index.Range{}) && seek(&high, index.Range{Reverse: true})
		for ; found && bytes.Compare(low, high) < 0; weight *= 2 {
			if middle = between(middle[:0], low, high); random.IntN(2) == 0 {
				found = seek(&low, index.Range{Start: middle})
			} else {
				found = seek(&high, index.Range{End: middle, Reverse: true})
			}
		}
		if found {
			row, found, err = w.Get(tree, low, row[:0])
		}
		if err != nil {
			return err
		}
		if found {
			visit(row, weight)
		}
	}
	return nil
}

// between appends a key near the middle of low and high, above the one and not above the other.
func between(dst, low, high []byte) []byte {
	shared := 0
	for shared < len(low) && low[shared] == high[shared] {
		shared++
	}
	var a, b [8]byte
	copy(a[:], low[shared:])
	copy(b[:], high[shared:])
	from, to := binary.BigEndian.Uint64(a[:]), binary.BigEndian.Uint64(b[:])
	if to-from < 2 {
		return append(dst, high...)
	}
	return binary.BigEndian.AppendUint64(append(dst, high[:shared]...), from+(to-from)/2)
}

package persist

import (
	"iter"
	"math/bits"
)

// A bitset is a set of small numbers that grows as needed.
type bitset struct {
	words []uint64
	count int64
}

func (b *bitset) has(i int64) bool {
	return i/64 < int64(len(b.words)) && b.words[i/64]>>(i%64)&1 != 0
}

// add inserts the numbers from..to, to excluded.
func (b *bitset) add(from, to int64) {
	if short := int((to+63)/64) - len(b.words); short > 0 {
		b.words = append(b.words, make([]uint64, short)...)
	}
	for from < to {
		n := min(to-from, 64-from%64)
		w, mask := &b.words[from/64], ^uint64(0)>>(64-n)<<(from%64)
		b.count += int64(bits.OnesCount64(mask &^ *w))
		*w |= mask
		from += n
	}
}

func (b *bitset) subtract(other *bitset) {
	for i := range min(len(b.words), len(other.words)) {
		b.count -= int64(bits.OnesCount64(b.words[i] & other.words[i]))
		b.words[i] &^= other.words[i]
	}
}

func (b *bitset) clear() {
	clear(b.words)
	b.count = 0
}

// ranges yields the maximal ranges from..to of the set, in order.
func (b *bitset) ranges() iter.Seq2[int64, int64] {
	return func(yield func(from, to int64) bool) {
		var from, to int64
		for i, w := range b.words {
			for w != 0 {
				low := bits.TrailingZeros64(w)
				n := bits.TrailingZeros64(^(w >> low))
				start := int64(i)*64 + int64(low)
				if start != to {
					if to > from && !yield(from, to) {
						return
					}
					from = start
				}
				to = start + int64(n)
				w &^= ^uint64(0) >> (64 - low - n)
			}
		}
		if to > from {
			yield(from, to)
		}
	}
}

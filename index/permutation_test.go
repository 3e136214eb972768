package index

import (
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestPermutationIsAListOfSlots(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := emptyPermutation
		var used []int
		free := []int{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13}
		for range 100 {
			if len(used) == 0 || len(free) > 0 && rapid.IntRange(0, 2).Draw(t, "insert") > 0 {
				rank := rapid.IntRange(0, len(used)).Draw(t, "rank")
				p, used, free = p.insert(rank), slices.Insert(used, rank, free[0]), free[1:]
			} else {
				rank := rapid.IntRange(0, len(used)-1).Draw(t, "rank")
				p, free = p.remove(rank), append(free, used[rank])
				used = slices.Delete(used, rank, rank+1)
			}
			for rank, slot := range slices.Concat(used, free) {
				if p.slot(rank) != slot || p.count() != len(used) || p.holds(slot) != (rank < len(used)) {
					t.Fatalf("%#x does not stand for %v, %v", uint64(p), used, free)
				}
			}
		}
	})
}

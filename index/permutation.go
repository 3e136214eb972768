package index

// A permutation says which slots of a leaf are in use, and in what order. One
// store of it inserts or removes a key, for readers and for recovery alike.
//
// The low four bits count the keys. Each further four name a slot: first those
// in use, by rank, then the free ones in the order in which they will be taken.
type permutation uint64

const emptyPermutation permutation = 0xDCBA9876543210 << 4

func (p permutation) count() int { return int(p & 15) }

// slot returns the slot at a rank below leafWidth.
func (p permutation) slot(rank int) int { return int(p >> (4 * uint(rank+1) & 63) & 15) }

// insert gives the first free slot, p.slot(p.count()), the rank. The leaf is not full.
func (p permutation) insert(rank int) permutation {
	at, end := 4*uint(rank+1), 4*uint(p.count()+1)
	below, moved := permutation(1)<<at-1, permutation(1)<<end-1<<at
	return (p+1)&below | p>>end&15<<at | p&moved<<4 | p>>(end+4)<<(end+4)
}

// remove frees the slot at the rank. It will be the last to be taken again,
// since reusing it within the epoch costs an external log entry.
func (p permutation) remove(rank int) permutation {
	at := 4 * uint(rank+1)
	return (p-1)&(1<<at-1) | p>>(at+4)<<at | p>>at&15<<(4*leafWidth)
}

// truncate frees the slots from the rank on.
func (p permutation) truncate(rank int) permutation { return p&^15 | permutation(rank) }

// holds reports whether the slot is in use.
func (p permutation) holds(slot int) bool {
	for rank := range p.count() {
		if p.slot(rank) == slot {
			return true
		}
	}
	return false
}

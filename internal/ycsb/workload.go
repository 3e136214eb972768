// Package ycsb drives the paper's workloads against any ordered key-value store,
// and verifies everything that it reads.
//
// The subjects of a run take turns, round after round, and each reports its
// median, so that a change in the machine's speed falls on all of them alike.
package ycsb

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
)

// A Workload is a mix of operations.
type Workload string

// The paper's workloads, and two more.
const (
	A       Workload = "A"      // 50% puts, 50% gets
	B       Workload = "B"      // 5% puts, 95% gets
	C       Workload = "C"      // gets
	E       Workload = "E"      // scans of scanLength keys
	Batched Workload = "batch"  // gets, batchSize at a time; each key is an operation
	Insert  Workload = "insert" // puts of new keys
)

const (
	scanLength = 10
	batchSize  = 32
	valueSize  = 8
	zipfSkew   = 0.99
)

// A Distribution says how often each key is chosen.
type Distribution string

// The distributions.
const (
	Uniform Distribution = "uniform"
	Zipfian Distribution = "zipfian"
)

// ParseWorkloads turns names into workloads.
func ParseWorkloads(names []string) ([]Workload, error) {
	return parse(names, A, B, C, E, Batched, Insert)
}

// ParseDistributions turns names into distributions.
func ParseDistributions(names []string) ([]Distribution, error) {
	return parse(names, Uniform, Zipfian)
}

// ParseModes turns names into modes.
func ParseModes(names []string) ([]Mode, error) { return parse(names, Transient, InCLL, Logging) }

func parse[T ~string](names []string, known ...T) ([]T, error) {
	var values []T
	for _, name := range names {
		if !slices.Contains(known, T(name)) {
			return nil, fmt.Errorf("%q is none of %q", name, known)
		}
		values = append(values, T(name))
	}
	return values, nil
}

// A request is a key's number, with putBit set for a put.
type request uint32

const (
	putBit  request = 1 << 31
	maxKeys         = int(putBit)
)

// requests draws a thread's requests beforehand, so that the generator's time
// does not water down the differences between subjects.
func requests(list []request, w Workload, d Distribution, keys int, r *rand.Rand) {
	next := func() int { return r.IntN(keys) }
	if d == Zipfian {
		next = newZipfian(keys, r)
	}
	putPercent := map[Workload]int{A: 50, B: 5}[w]
	for i := range list {
		if list[i] = request(next()); r.IntN(100) < putPercent {
			list[i] |= putBit
		}
	}
}

// newZipfian follows Gray et al., "Quickly generating billion-record synthetic
// databases", as YCSB does. math/rand's Zipf takes only skews above 1.
func newZipfian(n int, r *rand.Rand) func() int {
	zetaN, zeta2 := zeta(n), zeta(2)
	eta := (1 - math.Pow(2/float64(n), 1-zipfSkew)) / (1 - zeta2/zetaN)
	return func() int {
		switch u := r.Float64(); {
		case u*zetaN < 1:
			return 0
		case u*zetaN < zeta2:
			return min(1, n-1)
		default:
			return min(int(float64(n)*math.Pow(eta*u-eta+1, 1/(1-zipfSkew))), n-1)
		}
	}
}

// zeta sums 1/i^skew up to n, the long tail as an integral.
func zeta(n int) (sum float64) {
	exact := min(n, 10000)
	for i := 1; i <= exact; i++ {
		sum += math.Pow(float64(i), -zipfSkew)
	}
	return sum + (math.Pow(float64(n)+0.5, 1-zipfSkew)-math.Pow(float64(exact)+0.5, 1-zipfSkew))/(1-zipfSkew)
}

// scramble is a bijection that parts neighbouring numbers, so that popular keys
// do not share leaves.
func scramble(n uint64) uint64 {
	n = (n ^ n>>30) * 0xBF58476D1CE4E5B9
	n = (n ^ n>>27) * 0x94D049BB133111EB
	return n ^ n>>31
}

// newKey returns a buffer for keys of a size, at least 8.
func newKey(size int) []byte {
	key := make([]byte, size)
	for i := range key {
		key[i] = "tenant/table/"[i%13]
	}
	return key
}

// setKey writes key number n. A key above 8 bytes has one of 16 long prefixes,
// which differ in their middle.
func setKey(key []byte, n uint64) {
	prefix, id := len(key)-8, scramble(n)
	if prefix > 0 {
		key[prefix/2] = 'A' + byte(id%16)
	}
	binary.BigEndian.PutUint64(key[prefix:], id)
}

// A value is the last four bytes of its key, and four that change.
func setValue(value, key []byte, version uint32) {
	binary.LittleEndian.PutUint64(value, uint64(binary.LittleEndian.Uint32(key[len(key)-4:]))|uint64(version)<<32)
}

func belongs(value, key []byte) bool {
	return len(value) == valueSize && binary.LittleEndian.Uint32(value) == binary.LittleEndian.Uint32(key[len(key)-4:])
}

package persist

import (
	"bytes"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

// Every write-back instruction that the CPU offers runs, and leaves the lines as they were.
func TestFlushInstructions(t *testing.T) {
	a, err := Open("", Config{Medium: Memory, MaxSize: extentSize})
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = a.Close() }()
	for i, instruction := range flushInstructions() {
		want := bytes.Repeat([]byte{byte(i + 1)}, 3*LineSize)
		a.Write(extentSize-3*LineSize, want)
		f := a.beginFlush()
		instruction(address(a.mem[extentSize-3*LineSize:]), 3) // one more would fault
		f.fence()
		if !bytes.Equal(a.Bytes(extentSize-3*LineSize, len(want)), want) {
			t.Errorf("instruction %d changed the lines", i)
		}
	}
}

func TestBitsetRanges(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var set bitset
		want, got := make([]bool, 400), make([]bool, 400)
		for range rapid.IntRange(0, 8).Draw(t, "ranges") {
			from := rapid.Int64Range(0, 250).Draw(t, "from")
			to := from + rapid.Int64Range(1, 140).Draw(t, "length")
			set.add(from, to)
			for ; from < to; from++ {
				want[from] = true
			}
		}
		last, count := int64(-1), int64(0)
		for from, to := range set.ranges() {
			if from <= last {
				t.Fatalf("the range at %d touches the one before", from)
			}
			for last = to; from < to; from, count = from+1, count+1 {
				got[from] = set.has(from)
			}
		}
		if !slices.Equal(got, want) || count != set.count {
			t.Fatalf("the ranges cover %d numbers, of a count of %d, and not those added", count, set.count)
		}
	})
}

package txn

import (
	"encoding/binary"
	"fmt"
	"testing"

	"github.com/inclldb/incll/index"
	"github.com/inclldb/incll/internal/lock"
)

const benchRows = 100_000

// hotPaths returns the operations that compiled statements repeat, over a
// tree of rows keys.
func hotPaths(f *fixture, rows int) map[string]func() {
	ctx, t := f.Context(), f.begin()
	var key, end [8]byte
	var c Cursor
	value, n := make([]byte, 180), uint64(0)
	next := func() []byte {
		n = (n + 7919) % uint64(rows)
		binary.BigEndian.PutUint64(key[:], n)
		binary.BigEndian.PutUint64(end[:], n+100)
		return key[:]
	}
	check := func(err error) {
		if err != nil {
			f.Fatal(err)
		}
	}
	for range rows {
		check(t.Put(ctx, f.tree, next(), value))
	}
	check(t.Commit(ctx))
	get := func(r Read) {
		check(t.LockName(ctx, "table", lock.IntentShared))
		_, _, err := t.Get(ctx, f.tree, next(), value[:0], r)
		check(err)
	}
	scan := func(r Read) {
		for c.Open(ctx, t, f.tree, index.Range{Start: next(), End: end[:]}, r); c.Next(); {
		}
		check(c.Err())
	}
	return map[string]func(){
		"get":           func() { get(Read{}); check(t.Commit(ctx)) },
		"scan100":       func() { scan(Read{}); check(t.Commit(ctx)) },
		"lockedScan100": func() { scan(Read{Lock: ForUpdate}); check(t.Commit(ctx)) },
		"update": func() {
			get(Read{Lock: ForUpdate})
			check(t.Put(ctx, f.tree, key[:], value))
			check(t.Commit(ctx))
		},
	}
}

func BenchmarkHotPaths(b *testing.B) {
	f := newFixture(b, Options{Durability: index.DurableEpoch})
	paths := hotPaths(f, benchRows)
	for _, name := range []string{"get", "scan100", "lockedScan100", "update"} {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				paths[name]()
			}
		})
	}
}

// BenchmarkLargeTransaction shows the cost of a row as a transaction grows.
func BenchmarkLargeTransaction(b *testing.B) {
	for _, rows := range []int{10_000, 100_000, 1_000_000} {
		b.Run(fmt.Sprint(rows), func(b *testing.B) {
			f := newFixture(b, Options{})
			t, value := f.begin(), make([]byte, 100)
			var key [8]byte
			for n := uint64(0); b.Loop(); {
				for range rows {
					n++
					binary.BigEndian.PutUint64(key[:], n)
					if _, _, err := t.Insert(b.Context(), f.tree, key[:], value, ForShare); err != nil {
						b.Fatal(err)
					}
				}
				f.ok(t.Commit(b.Context()))
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*rows), "ns/row")
		})
	}
}

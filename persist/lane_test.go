package persist

import (
	"bytes"
	"errors"
	"testing"
)

// Every way to mark a line of an extent that was never loaded keeps what it holds.
func TestMarkOfAnUnloadedLineKeepsIt(t *testing.T) {
	must := func(errs ...error) {
		t.Helper()
		if err := errors.Join(errs...); err != nil {
			t.Fatal(err)
		}
	}
	const at = 2*extentSize - LineSize // two lines, in two extents
	dir, want := t.TempDir(), bytes.Repeat([]byte{0xAB}, 2*LineSize)
	session := func(use func(*Arena, *Lane)) {
		a, err := Open(dir, Config{Medium: File, MaxSize: 4 * extentSize})
		must(err)
		l := a.NewLane()
		must(l.Reserve(2, 0))
		use(a, l)
		must(a.Cut(Boundary{Running: a.Recovery().Running + 1, Clean: true}), a.Persist(), a.Close())
	}
	session(func(a *Arena, l *Lane) {
		must(a.Resize(3 * extentSize))
		a.Write(at, want)
		l.MarkRange(at, len(want))
	})
	for name, mark := range map[string]func(*Lane){
		"Mark":         func(l *Lane) { l.Mark(at) },
		"MarkRange":    func(l *Lane) { l.MarkRange(at, len(want)) },
		"MarkRepaired": func(l *Lane) { l.MarkRepaired(at) },
	} {
		session(func(_ *Arena, l *Lane) { mark(l) })
		session(func(a *Arena, _ *Lane) {
			if a.TouchRange(at, len(want)); !bytes.Equal(a.Bytes(at, len(want)), want) {
				t.Fatalf("%s has changed the lines", name)
			}
		})
	}
}

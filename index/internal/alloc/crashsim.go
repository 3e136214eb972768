//go:build crashsim

package alloc

import (
	"github.com/inclldb/incll/checkpoint"
	"github.com/inclldb/incll/persist"
)

// The sizes of crashsim_off.go, so small that a store of a megabyte crosses them all.
const (
	minSlabSize = 1 << 10
	maxSlabSize = 8 << 10
	batchSize   = 2 << 10

	creditStep    = 2 << 10
	emergencyRoom = 16 << 10
	maxGrowth     = 128 << 10

	minWaste = 128 << 10
)

type mutex = persist.Mutex

func reached(path string) { persist.Reached(path) }

// ImitateFormat1 gives the slabs that format 1 could have made its header, with
// what junk returns in the words that it never wrote. No other lane is in use,
// and a crash before the next checkpoint is not survived.
func (h *Heap) ImitateFormat1(l *checkpoint.Lane, junk func() uint64) error {
	for at := firstSlab; at < h.top; {
		s, err := h.readSlab(at, h.top)
		if err != nil {
			return err
		}
		if words := persist.At[[8]persist.Word](h.arena, at); s.Class != noClass && s.parked() == 0 {
			for i := range words {
				words[i].Store(junk())
			}
			words[0].Store(s.word(slabMagic1))
			l.MarkRepaired(at)
		}
		at = s.end()
	}
	return nil
}

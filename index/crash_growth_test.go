//go:build crashsim

package index

import (
	"strings"
	"syscall"
	"testing"

	"github.com/inclldb/incll/internal/testkit/crashsim"
	"github.com/inclldb/incll/persist"
)

// The arena's file grows, but its sync fails. The next run finds the room there
// and need not grow. A random life nearly always grows again before it matters.
func TestCrashesAfterAFailedGrowth(t *testing.T) {
	defer func() { persist.Trace = nil }()
	m, want := crashsim.New(PMem, newRand(seed(t))), model{"key": strings.Repeat("v", 100_000)}
	o := simulated(m, PMem)
	persist.Trace = m
	s := reopen(t, m, o)
	m.Hook = func(e crashsim.Event, path string) error {
		if e == crashsim.Sync && strings.HasSuffix(path, ".arena") {
			return syscall.EIO
		}
		return nil
	}
	wantError(t, s.Main().Put([]byte("key"), make([]byte, 400_000)), ErrReadOnly)

	m = abandon(m, s)
	persist.Trace = m
	s = reopen(t, m, o)
	defer abandon(m, s)
	must(t, s.Main().Put([]byte("key"), []byte(want["key"])))
	for range 20 {
		lost := m.LosePower()
		persist.Trace = lost
		must(t, holdsEither(lost, PMem, want, want))
	}
}

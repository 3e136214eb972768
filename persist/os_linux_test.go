package persist

import (
	"bytes"
	"os"
	"testing"

	"golang.org/x/sys/unix"
)

func TestArenaLeavesRoomUnderAMemoryRlimit(t *testing.T) {
	const allowed = 64 << 30
	for name, resource := range map[string]int{"address space": unix.RLIMIT_AS, "data": unix.RLIMIT_DATA} {
		t.Run(name, func(t *testing.T) {
			var before unix.Rlimit
			if err := unix.Getrlimit(resource, &before); err != nil {
				t.Fatal(err)
			}
			if probe, err := os.ReadFile("/proc/self/statm"); err != nil || bytes.IndexByte(probe, ' ') > 7 {
				t.Skip("the process maps tens of gigabytes already, as under the race detector")
			}
			if space := new(unix.Rlimit); unix.Getrlimit(unix.RLIMIT_AS, space) != nil || space.Cur < allowed {
				t.Skip("a tighter limit is set already, as around an emulator")
			}
			if err := unix.Setrlimit(resource, &unix.Rlimit{Cur: min(allowed, before.Cur), Max: before.Max}); err != nil {
				t.Fatal(err)
			}
			defer func() { _ = unix.Setrlimit(resource, &before) }()
			if probe, err := unix.Mmap(-1, 0, 2*allowed, unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON|unix.MAP_NORESERVE); err == nil {
				_ = unix.Munmap(probe)
				t.Skip("the limit is not enforced here, as under an emulator")
			}
			a, err := Open(t.TempDir(), Config{Medium: File})
			if err != nil {
				t.Fatal(err)
			}
			defer func() { _ = a.Close() }()
			if len(a.mem) > allowed/2 || len(a.mem) < allowed/16 {
				t.Errorf("the arena took %d bytes of %d", len(a.mem), allowed)
			}
		})
	}
}

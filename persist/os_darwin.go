package persist

import (
	"errors"

	"golang.org/x/sys/unix"
)

// mapSync is never used: macOS has no persistent memory and Detect says so.
const mapSync = unix.MAP_SHARED

func (osSystem) Detect(string) (Medium, error) { return File, nil }

func (f *osFile) Allocate(from, to int64) error {
	request := unix.Fstore_t{Flags: unix.F_ALLOCATEALL, Posmode: unix.F_PEOFPOSMODE, Length: to - from}
	err := f.call("allocate", func() error { return unix.FcntlFstore(uintptr(f.fd), unix.F_PREALLOCATE, &request) })
	if errors.Is(err, unix.ENOTSUP) {
		return f.fill(from, to)
	}
	if err != nil {
		return err
	}
	return f.Truncate(to)
}

// Sync uses F_FULLFSYNC, because fsync on macOS leaves data in the drive's cache.
func (f *osFile) Sync() error {
	return f.call("sync", func() error {
		_, err := unix.FcntlInt(uintptr(f.fd), unix.F_FULLFSYNC, 0)
		return err
	})
}

func adviseHuge([]byte) {}

func (m *osMapping) Collapse(int64, int64) {}

func (m *osMapping) Discard(off, n int64) error { return m.remap(off, n) }

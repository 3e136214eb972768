package persist

import (
	"errors"
	"io/fs"
	"os"

	"golang.org/x/sys/unix"
)

const mapSync = unix.MAP_SHARED_VALIDATE | unix.MAP_SYNC

func (osSystem) Detect(path string) (Medium, error) {
	f, err := os.OpenFile(path, os.O_RDWR, 0)
	if err != nil {
		return Auto, err
	}
	defer func() { _ = f.Close() }() // nothing is written through it
	var stat unix.Statfs_t
	if err := unix.Fstatfs(int(f.Fd()), &stat); err != nil {
		return Auto, &fs.PathError{Op: "statfs", Path: path, Err: err}
	}
	if stat.Type == unix.TMPFS_MAGIC {
		return Shm, nil
	}
	if probe, err := unix.Mmap(int(f.Fd()), 0, pageSize, unix.PROT_READ|unix.PROT_WRITE, mapSync); err == nil {
		return PMem, unix.Munmap(probe)
	}
	return File, nil
}

func (f *osFile) Allocate(from, to int64) error {
	// In steps, because a signal makes tmpfs undo the whole call, and the Go
	// scheduler's signals could keep a long one from ever finishing.
	const step = 8 << 20
	for ; from < to; from += step {
		err := f.call("allocate", func() error { return unix.Fallocate(f.fd, 0, from, min(step, to-from)) })
		if errors.Is(err, unix.EOPNOTSUPP) {
			return f.fill(from, to)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (f *osFile) Sync() error {
	return f.call("sync", func() error { return unix.Fdatasync(f.fd) })
}

// Huge pages are only faster, so a kernel that refuses them is no error.

func adviseHuge(mem []byte) { _ = unix.Madvise(mem, unix.MADV_HUGEPAGE) }

func (m *osMapping) Collapse(off, n int64) { _ = unix.Madvise(m.mem[off:][:n], unix.MADV_COLLAPSE) }

func (m *osMapping) Discard(off, n int64) error {
	return unix.Madvise(m.mem[off:][:n], unix.MADV_DONTNEED)
}

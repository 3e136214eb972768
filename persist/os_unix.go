//go:build linux || darwin

package persist

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"
)

// OS returns the real operating system.
func OS() System { return osSystem{} }

type osSystem struct{}

func (s osSystem) Lock(dir string, create bool) (io.Closer, error) {
	if create {
		if err := s.makeDir(filepath.Clean(dir)); err != nil {
			return nil, err
		}
	}
	d, err := os.OpenFile(dir, os.O_RDONLY|unix.O_DIRECTORY, 0)
	if err != nil {
		return nil, err
	}
	err = uninterrupted(func() error { return unix.Flock(int(d.Fd()), unix.LOCK_EX|unix.LOCK_NB) })
	if err == nil && !stillNamed(d, dir) {
		// The lock's last holder has put another folder in this one's place.
		_ = dirLock{d}.Close() // it guards nothing
		return s.Lock(dir, create)
	}
	if err == nil {
		return dirLock{d}, nil
	}
	_ = d.Close() // nothing was written through it
	if errors.Is(err, unix.EWOULDBLOCK) {
		return nil, fmt.Errorf("%w: %s is open in this or another process; close it there first", ErrLocked, dir)
	}
	return nil, &fs.PathError{Op: "lock", Path: dir, Err: err}
}

// stillNamed reports whether path leads to the open file f.
func stillNamed(f *os.File, path string) bool {
	opened, err := f.Stat()
	if err != nil {
		return false
	}
	named, err := os.Stat(path)
	return err == nil && os.SameFile(opened, named)
}

type dirLock struct{ dir *os.File }

// Close unlocks explicitly: a child between fork and exec shares the
// descriptor, and would keep the lock for a moment.
func (l dirLock) Close() error {
	return errors.Join(unix.Flock(int(l.dir.Fd()), unix.LOCK_UN), l.dir.Close())
}

// makeDir is os.MkdirAll, made durable.
func (s osSystem) makeDir(dir string) error {
	if _, err := os.Stat(dir); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	parent := filepath.Dir(dir)
	if parent != dir {
		if err := s.makeDir(parent); err != nil {
			return err
		}
	}
	if err := os.Mkdir(dir, 0o700); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	return s.SyncDir(parent)
}

func (osSystem) Open(path string, create bool) (Handle, error) {
	flags := os.O_RDWR
	if create {
		flags |= os.O_CREATE | os.O_TRUNC
	}
	f, err := os.OpenFile(path, flags, 0o600)
	if err != nil {
		return nil, err
	}
	return &osFile{File: f, fd: int(f.Fd())}, nil
}

func (osSystem) Rename(from, to string) error { return os.Rename(from, to) }
func (osSystem) Remove(path string) error     { return os.Remove(path) }
func (osSystem) Go(job func())                { go job() }

func (osSystem) SyncDir(dir string) error {
	d, err := os.Open(dir)
	if err != nil {
		return err
	}
	return errors.Join(d.Sync(), d.Close())
}

// Map leaves room for the Go heap. It takes at most a quarter of what a resource
// limit allows, and if the kernel still refuses, half of what it would grant.
func (osSystem) Map(h Handle, medium Medium, least, size int64) (Mapping, error) {
	for _, resource := range []int{unix.RLIMIT_AS, unix.RLIMIT_DATA} {
		var limit unix.Rlimit
		if unix.Getrlimit(resource, &limit) == nil && limit.Cur/4 < uint64(size) {
			size = int64(limit.Cur / 4)
		}
	}
	for scarce := false; ; size /= 2 {
		size = max(size&^(extentSize-1), least)
		m, err := mapAligned(h, medium, size)
		switch {
		case err == nil && scarce && size > least:
			if err := m.Close(); err != nil {
				return nil, err
			}
			scarce = false
		case err == nil:
			return m, nil
		case errors.Is(err, unix.ENOMEM) && size > least:
			scarce = true
		default:
			return nil, fmt.Errorf("map %d bytes for the %s medium: %w", size, medium, err)
		}
	}
}

// mapAligned maps at a multiple of the huge page size.
func mapAligned(h Handle, medium Medium, size int64) (*osMapping, error) {
	m := &osMapping{fd: -1, flags: unix.MAP_PRIVATE | unix.MAP_ANON | unix.MAP_NORESERVE}
	var err error
	if m.reserved, err = unix.Mmap(-1, 0, int(size+extentSize), unix.PROT_NONE, m.flags); err != nil {
		return nil, err
	}
	m.mem = aligned(m.reserved, size)
	if h != nil {
		f, ok := h.(*osFile)
		if !ok {
			return nil, errors.Join(errors.New("the file was opened by another System"), m.Close())
		}
		m.fd = f.fd
		switch medium {
		case PMem:
			m.flags = mapSync
		case Shm:
			m.flags = unix.MAP_SHARED
		default:
			m.flags = unix.MAP_PRIVATE | unix.MAP_NORESERVE
		}
	}
	if err := m.remap(0, size); err != nil {
		return nil, errors.Join(err, m.Close())
	}
	if h == nil || medium != File {
		adviseHuge(m.mem)
	}
	return m, nil
}

type osMapping struct {
	reserved, mem []byte
	fd, flags     int
}

func (m *osMapping) remap(off, n int64) error {
	_, err := unix.MmapPtr(m.fd, off, address(m.mem[off:]), uintptr(n), unix.PROT_READ|unix.PROT_WRITE, m.flags|unix.MAP_FIXED)
	return err
}

func (m *osMapping) Bytes() []byte { return m.mem }
func (m *osMapping) Close() error  { return unix.Munmap(m.reserved) }

type osFile struct {
	*os.File
	fd int
}

func (f *osFile) Size() (int64, error) { return f.Seek(0, io.SeekEnd) }

// call runs a system call on the file and names the file in its error.
func (f *osFile) call(op string, call func() error) error {
	if err := uninterrupted(call); err != nil {
		return &fs.PathError{Op: op, Path: f.Name(), Err: err}
	}
	return nil
}

// fill allocates by writing zeros, where the file system knows no other way.
func (f *osFile) fill(from, to int64) error {
	for ; from < to; from += int64(len(zeros)) {
		if _, err := f.WriteAt(zeros[:min(to-from, int64(len(zeros)))], from); err != nil {
			return err
		}
	}
	return nil
}

func uninterrupted(call func() error) error {
	for {
		if err := call(); !errors.Is(err, unix.EINTR) {
			return err
		}
	}
}

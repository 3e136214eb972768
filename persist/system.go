package persist

import (
	"errors"
	"io"
)

// A System is all that a store asks of the operating system. Tests substitute
// one that fails calls or simulates a power loss.
type System interface {
	// Lock takes dir for this store alone, first making it if create is set.
	// It fails at once with ErrLocked if another store has it.
	Lock(dir string, create bool) (io.Closer, error)
	// Open opens a file for reading and writing. With create set, the file is
	// made or emptied.
	Open(path string, create bool) (Handle, error)
	Rename(from, to string) error
	Remove(path string) error
	// SyncDir makes the names in dir durable.
	SyncDir(dir string) error
	// Detect returns the medium that suits the file at path.
	Detect(path string) (Medium, error)
	// Map maps up to size bytes, but at least least: of f as the medium needs
	// it (synchronous, shared or private), or of zeroed memory if f is nil.
	Map(f Handle, medium Medium, least, size int64) (Mapping, error)
	// Go runs a job in the background.
	Go(job func())
}

// A Handle is an open file.
type Handle interface {
	io.ReaderAt
	io.WriterAt
	io.Closer
	Size() (int64, error)
	// Allocate gives blocks to the bytes from..to, extending the file.
	Allocate(from, to int64) error
	Truncate(size int64) error
	// Sync makes the file's contents and size durable.
	Sync() error
}

// A Mapping is a range of mapped memory.
type Mapping interface {
	io.Closer
	Bytes() []byte
	// Collapse asks, without promise, for huge pages under a part of a shared mapping.
	Collapse(off, n int64)
	// Discard drops the changes made to a part of a private mapping, which then
	// shows what its file holds now. Later writes to the file need not show.
	Discard(off, n int64) error
}

// A sizedFile is a file whose allocated size is tracked.
type sizedFile struct {
	Handle
	path string
	size int64
}

func openSized(sys System, path string, create bool) (*sizedFile, error) {
	h, err := sys.Open(path, create)
	if err != nil {
		return nil, err
	}
	size, err := h.Size()
	if err != nil {
		_ = h.Close() // the first error says more
		return nil, err
	}
	return &sizedFile{Handle: h, path: path, size: size}, nil
}

// resize grows or shrinks the file. On failure it keeps its size. Nothing may
// write beyond that size, or a failure here would cut it off.
func (f *sizedFile) resize(size int64) error {
	switch {
	case size > f.size:
		if err := f.Allocate(f.size, size); err != nil {
			_ = f.Truncate(f.size) // gives back a partial allocation, if it can
			return spaceError(err)
		}
	case size < f.size:
		if err := f.Truncate(size); err != nil {
			return err
		}
	}
	f.size = size
	return nil
}

// grow extends the file to ample bytes, or if there is no room for that, to least.
func (f *sizedFile) grow(least, ample int64) error {
	if least <= f.size {
		return nil
	}
	if err := f.resize(ample); !errors.Is(err, ErrFull) {
		return err
	}
	return f.resize(least)
}

// rewrite makes durable what an earlier process left in the file: pieces that
// were read from off on. A sync alone would not. After a failed one Linux keeps
// the pages in its cache and calls them clean, though the disk lacks them.
func (f *sizedFile) rewrite(off int64, pieces ...[]byte) error {
	for _, piece := range pieces {
		if _, err := f.WriteAt(piece, off); err != nil {
			return err
		}
		off += int64(len(piece))
	}
	return f.Sync()
}

// closeFiles closes those of files that were opened.
func closeFiles(files ...*sizedFile) (err error) {
	for _, f := range files {
		if f != nil {
			if e := f.Close(); err == nil {
				err = e
			}
		}
	}
	return err
}

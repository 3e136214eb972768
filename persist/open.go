package persist

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"time"
)

// The files of a store.
const (
	headerName    = "incll.header"
	newHeaderName = headerName + ".new"
	arenaName     = "incll.arena"
	logName       = "incll.log"
	sumsName      = "incll.sums"
)

var journalNames = [2]string{"incll.journal.0", "incll.journal.1"}

// IsStoreFile reports whether a file of that name in a store's folder is the
// store's own. The folder may hold any others.
func IsStoreFile(name string) bool {
	return slices.Contains([]string{headerName, newHeaderName, arenaName, logName, sumsName, journalNames[0], journalNames[1]}, name)
}

// Config says how to open an arena. The zero value is the default.
type Config struct {
	Medium Medium
	// MustExist makes Open fail with [fs.ErrNotExist] instead of creating a store.
	MustExist bool
	// MaxSize, if not zero, is the most that the arena may grow to.
	MaxSize int64
	// MemoryLimit, if not zero, bounds the arena's private memory on File.
	MemoryLimit int64
	// FoldAt is the size at which a journal is folded. Zero follows the arena's size.
	FoldAt int64
	// FenceDelay, if not nil, says what to add to a fence, to emulate slower memory.
	FenceDelay func() time.Duration
	// System is the operating system; nil means [OS].
	System System
}

func (c Config) validate() error {
	switch {
	case c.Medium > Memory:
		return fmt.Errorf("unknown %s", c.Medium)
	case c.MaxSize != 0 && c.MaxSize < extentSize:
		return fmt.Errorf("a size limit of %d bytes is below the least, %d", c.MaxSize, extentSize)
	case c.MemoryLimit != 0 && c.MemoryLimit < minMemoryLimit:
		return fmt.Errorf("a memory limit of %d bytes is below the least, %d", c.MemoryLimit, minMemoryLimit)
	}
	return nil
}

// Open opens or creates the arena in dir and brings it to the state that the
// package comment promises. A store last used on another medium is converted.
func Open(dir string, config Config) (*Arena, error) {
	if err := config.validate(); err != nil {
		return nil, err
	}
	if config.System == nil {
		config.System = OS()
	}
	a := &Arena{dir: dir, config: config, medium: config.Medium}
	if err := a.open(); err != nil {
		_ = a.Close() // the first error says more
		return nil, err
	}
	a.running = a.recovery.Running
	return a, nil
}

func (a *Arena) open() (err error) {
	if a.medium == Memory {
		a.backend, a.recovery.Boundary = volatile{a}, Boundary{Running: 1, Clean: true}
		if err := a.mapArena(nil, Memory, 0); err != nil {
			return err
		}
		return a.Resize(extentSize)
	}
	if a.dir == "" {
		return errors.New("no folder was named for the store")
	}
	if a.lock, err = a.config.System.Lock(a.dir, !a.config.MustExist); err != nil {
		return err
	}
	head, err := a.openHeader()
	if err != nil {
		return err
	}
	if err = a.chooseMedium(); err == nil {
		err = a.convert(head)
	}
	if err == nil && a.medium == File {
		// The fold goes on writing the header.
		if err = openJournaled(a, head); err == nil {
			return nil
		}
	} else if err == nil {
		err = openMapped(a, a.medium, head)
	}
	return errors.Join(err, head.file.Close())
}

func (a *Arena) chooseMedium() error {
	if a.medium != Auto && a.medium != PMem {
		return nil
	}
	found, err := a.config.System.Detect(a.path(headerName))
	if err == nil && a.medium == PMem && found != PMem {
		return fmt.Errorf("%s is not on persistent memory mounted with DAX; choose another medium", a.dir)
	}
	a.medium = found
	return err
}

func (a *Arena) path(name string) string { return filepath.Join(a.dir, name) }

// openFile opens a file that the header says is there.
func (a *Arena) openFile(name string) (*sizedFile, error) {
	f, err := openSized(a.config.System, a.path(name), false)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, corrupt(a.path(name), "the file is missing")
	}
	return f, err
}

// createFile makes a file of size bytes, lets fill write to it, and syncs it.
func (a *Arena) createFile(name string, size int64, fill func(Handle) error) error {
	f, err := openSized(a.config.System, a.path(name), true)
	if err != nil {
		return spaceError(err)
	}
	if err = f.resize(size); err == nil && fill != nil {
		err = fill(f)
	}
	if err == nil {
		err = f.Sync()
	}
	return errors.Join(err, f.Close())
}

func (a *Arena) openHeader() (*headerFile, error) {
	f, err := openSized(a.config.System, a.path(headerName), false)
	if errors.Is(err, fs.ErrNotExist) {
		if err := a.createHeader(); err != nil {
			return nil, err
		}
		f, err = a.openFile(headerName)
	}
	if err != nil {
		return nil, err
	}
	head, err := readHeader(f)
	if err != nil {
		return nil, errors.Join(err, f.Close())
	}
	return head, nil
}

// createHeader claims the folder. The header comes before the other files so
// that an arena without one is known to be damaged, not half made.
func (a *Arena) createHeader() error {
	sys := a.config.System
	if f, err := sys.Open(a.path(arenaName), false); err == nil {
		return errors.Join(corrupt(a.path(headerName), "the file is missing"), f.Close())
	} else if !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if a.config.MustExist {
		return fmt.Errorf("%s holds no store: %w", a.dir, fs.ErrNotExist)
	}
	var id [8]byte
	if _, err := rand.Read(id[:]); err != nil {
		return err
	}
	page := header{version: LatestFormat, id: le.Uint64(id[:])}.encode()
	err := a.createFile(newHeaderName, 2*pageSize, func(f Handle) error {
		_, err := f.WriteAt(append(page, page...), 0)
		return err
	})
	if err != nil {
		return err
	}
	if err := sys.Rename(a.path(newHeaderName), a.path(headerName)); err != nil {
		return err
	}
	return sys.SyncDir(a.dir)
}

// mapArena reserves the arena's address range, of which size bytes exist.
func (a *Arena) mapArena(f Handle, medium Medium, size int64) (err error) {
	want := int64(maxArena)
	if a.config.MaxSize > 0 {
		want = min(want, a.config.MaxSize&^(extentSize-1))
	} else if medium == Memory {
		want /= 8 // a process may hold hundreds of these
	}
	if size > maxArena {
		return a.Damaged("%d bytes is more than an arena can be", size)
	}
	if a.mapping, err = a.config.System.Map(f, medium, max(size, extentSize), max(size, want)); err != nil {
		return err
	}
	a.mem = a.mapping.Bytes()
	a.base = address(a.mem)
	a.limit = min(want, int64(len(a.mem)))
	a.ready = make([]uint32, len(a.mem)>>extentShift)
	a.setReady(0, size, true)
	a.blocks, a.peak = size, size
	a.size.Store(size)
	return nil
}

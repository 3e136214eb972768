// Package folder makes a store's folder appear, or change, in one step: it is
// filled beside its place, made durable, and then renamed. After a crash the
// place holds the old contents or the new, and the spare folder may be left.
package folder

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"
)

// Sync makes the names in dir durable.
func Sync(dir string) error {
	f, err := os.Open(dir)
	if err != nil {
		return err
	}
	return errors.Join(f.Sync(), f.Close())
}

// Create makes dir, which must be missing or empty, with what fill puts into a
// spare folder.
func Create(dir string, fill func(spare string) error) error {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return err
	}
	if entries, err := os.ReadDir(dir); len(entries) > 0 {
		return fmt.Errorf("%s is not empty", dir)
	} else if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(dir), 0o700); err != nil {
		return err
	}
	// Unlike os.Rename, the system call replaces an empty folder.
	return withSpare(dir, fill, unix.Rename)
}

// Replace puts what fill makes in place of the files of dir that match pattern.
// Its other files stay. fill must leave the store in dir closed.
func Replace(dir, pattern string, fill func(spare string) error) error {
	dir, err := filepath.Abs(dir)
	if err == nil {
		dir, err = filepath.EvalSymlinks(dir)
	}
	if err != nil {
		return err
	}
	old, err := os.Open(dir)
	if err != nil {
		return err
	}
	defer old.Close()
	return withSpare(dir, func(spare string) error {
		if err := fill(spare); err != nil {
			return err
		}
		// This is the lock that a store takes.
		if err := unix.Flock(int(old.Fd()), unix.LOCK_EX|unix.LOCK_NB); err != nil {
			return fmt.Errorf("%s came into use meanwhile: %w", dir, err)
		}
		return adopt(dir, spare, pattern)
	}, exchange)
}

// adopt gives spare the files of dir that do not match pattern, and gives it and
// its own files the owner of dir.
func adopt(dir, spare, pattern string) error {
	var owner unix.Stat_t
	if err := unix.Stat(dir, &owner); err != nil {
		return err
	}
	err := filepath.WalkDir(spare, func(path string, _ fs.DirEntry, err error) error {
		if err != nil || os.Geteuid() != 0 {
			return err
		}
		return os.Lchown(path, int(owner.Uid), int(owner.Gid))
	})
	if err != nil {
		return err
	}
	entries, err := os.ReadDir(dir)
	for _, entry := range entries {
		if replaced, _ := filepath.Match(pattern, entry.Name()); replaced {
			continue
		}
		if err := os.Link(filepath.Join(dir, entry.Name()), filepath.Join(spare, entry.Name())); err != nil {
			return fmt.Errorf("cannot carry %s over; move it out of %s first: %w", entry.Name(), dir, err)
		}
	}
	return err
}

func withSpare(dir string, fill func(spare string) error, rename func(from, to string) error) error {
	spare, err := os.MkdirTemp(filepath.Dir(dir), filepath.Base(dir)+".partial-")
	if err != nil {
		return err
	}
	if err = fill(spare); err == nil {
		err = Sync(spare)
	}
	if err == nil {
		if err = rename(spare, dir); err != nil {
			err = fmt.Errorf("moving the copy to %s, which must not be a mount point: %w", dir, err)
		} else if err := Sync(filepath.Dir(dir)); err != nil {
			return err // the old contents stay, since the rename may yet be lost
		}
	}
	return errors.Join(err, os.RemoveAll(spare))
}

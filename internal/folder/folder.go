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
	"slices"

	"golang.org/x/sys/unix"

	"github.com/inclldb/incll/persist"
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
	_, err = publish(dir, fill, unix.Rename)
	return err
}

// Replace puts what fill makes in place of the store's files in dir. All other
// files stay. The caller has the store in dir open throughout, so that its lock
// keeps anyone from committing to the old files.
func Replace(dir string, fill func(spare string) error) error {
	dir, err := filepath.Abs(dir)
	if err == nil {
		dir, err = filepath.EvalSymlinks(dir)
	}
	if err != nil {
		return err
	}
	entries, err := os.ReadDir(dir)
	if err != nil {
		return err
	}
	if i := slices.IndexFunc(entries, fs.DirEntry.IsDir); i >= 0 {
		return fmt.Errorf("cannot carry the folder %s over; move it out of %s first", entries[i].Name(), dir)
	}
	old, err := publish(dir, func(spare string) error {
		if err := fill(spare); err != nil {
			return err
		}
		return adopt(dir, spare)
	}, exchange)
	if err != nil {
		return err
	}
	return discard(old, dir)
}

// adopt gives spare the owner and mode of dir, and links to its files that are
// not the store's.
func adopt(dir, spare string) error {
	var like unix.Stat_t
	if err := unix.Stat(dir, &like); err != nil {
		return err
	}
	err := filepath.WalkDir(spare, func(path string, _ fs.DirEntry, err error) error {
		if err != nil || os.Geteuid() != 0 {
			return err
		}
		return os.Lchown(path, int(like.Uid), int(like.Gid))
	})
	if err != nil {
		return err
	}
	if err := unix.Chmod(spare, uint32(like.Mode)&^unix.S_IFMT); err != nil {
		return err
	}
	entries, err := os.ReadDir(dir)
	for _, entry := range entries {
		name := entry.Name()
		if persist.IsStoreFile(name) {
			continue
		}
		// Unlike os.Link on macOS, this does not follow a symbolic link.
		if err := unix.Linkat(unix.AT_FDCWD, filepath.Join(dir, name), unix.AT_FDCWD, filepath.Join(spare, name), 0); err != nil {
			return fmt.Errorf("cannot carry %s over; move it out of %s first: %w", name, dir, err)
		}
	}
	return err
}

// discard removes the folder that dir has replaced. A file that came into it
// after adopt moves to dir.
func discard(old, dir string) error {
	entries, err := os.ReadDir(old)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		from, to := filepath.Join(old, entry.Name()), filepath.Join(dir, entry.Name())
		if persist.IsStoreFile(entry.Name()) || sameFile(from, to) {
			err = os.Remove(from)
		} else {
			err = os.Rename(from, to)
		}
		if err != nil {
			return err
		}
	}
	return errors.Join(Sync(dir), os.Remove(old))
}

func sameFile(a, b string) bool {
	infoA, errA := os.Lstat(a)
	infoB, errB := os.Lstat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}

// publish fills a spare folder and renames it to dir, durably. It returns the
// spare folder's name.
func publish(dir string, fill func(spare string) error, rename func(from, to string) error) (spare string, err error) {
	if spare, err = os.MkdirTemp(filepath.Dir(dir), filepath.Base(dir)+".partial-"); err != nil {
		return "", err
	}
	abandon := func(err error) (string, error) { return "", errors.Join(err, os.RemoveAll(spare)) }
	if err := fill(spare); err != nil {
		return abandon(err)
	}
	// Nobody may commit to the new store while a crash could still undo the rename.
	lock, err := persist.OS().Lock(spare, false)
	if err != nil {
		return abandon(err)
	}
	defer func() { err = errors.Join(err, lock.Close()) }()
	if err := Sync(spare); err != nil {
		return abandon(err)
	}
	if err := rename(spare, dir); err != nil {
		return abandon(fmt.Errorf("moving the copy to %s, which must not be a mount point: %w", dir, err))
	}
	return spare, Sync(filepath.Dir(dir))
}

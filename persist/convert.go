package persist

import (
	"errors"
	"io/fs"
)

// convert gives the folder the layout that a's medium needs. The arena file is
// the same in every layout, so a store is first recovered into that file alone
// and then given new companions. Writing the header is the commit point.
func (a *Arena) convert(head *headerFile) error {
	want, obsolete := layoutMapped, []string{sumsName, journalNames[0], journalNames[1]}
	if a.medium == File {
		want, obsolete = layoutJournaled, []string{logName}
	}
	if head.layout == want {
		return nil
	}
	at, err := a.settleArena(head)
	if err != nil {
		return err
	}
	next := header{id: head.id, folded: head.folded, boundary: at, layout: want}
	if want == layoutMapped {
		err = a.createLog(at)
	} else {
		next.imageSize, err = a.createJournaled(head.layout == layoutNone)
	}
	if err != nil {
		return err
	}
	if err := a.config.System.SyncDir(a.dir); err != nil {
		return err
	}
	if err := head.write(next); err != nil {
		return err
	}
	for _, name := range obsolete {
		if err := a.config.System.Remove(a.path(name)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}

// settleArena makes the arena file hold all of the store, durably, and returns
// the checkpoint that it stands at.
func (a *Arena) settleArena(head *headerFile) (Boundary, error) {
	old := &Arena{dir: a.dir, config: a.config}
	var err error
	switch head.layout {
	case layoutNone:
		return Boundary{Running: 1, Clean: true}, a.createFile(arenaName, extentSize, nil)
	case layoutMapped:
		err = openMapped(old, Shm, head)
	case layoutJournaled:
		err = settleJournaled(old, head)
	}
	return old.recovery.Boundary, errors.Join(err, old.Close())
}

package persist

import "errors"

// openJournaled opens the File medium. It reads the journals but not the image:
// an extent is loaded, and its journaled lines replayed, when first touched.
// On success the backend owns head's file.
func openJournaled(a *Arena, head *headerFile) error {
	b, err := recoverJournaled(a, head)
	defer func() {
		if err != nil {
			b.quiesce()
		}
	}()
	if err != nil {
		return err
	}
	size := b.image.data.size
	var backing Handle
	if a.config.MemoryLimit > 0 {
		backing = b.image.data.Handle
	}
	if err = a.mapArena(backing, File, size); err != nil {
		return err
	}
	a.image = b.image
	for extent := range roundUp(b.highest.Load(), extentSize) / extentSize {
		a.setReady(extent, false)
	}
	if backing != nil {
		b.evictor = newEvictor(a.mapping, a.config.MemoryLimit)
		b.evictor.noteOverlay(b.image.recovered)
	}
	if b.idle.tail > 0 {
		b.startFold()
	}
	if err = b.makeRoom(b.active, b.active.tail); errors.Is(err, ErrFull) {
		err = b.foldAll()
	}
	return err
}

// settleJournaled folds the journals and verifies the image, for a medium that
// keeps neither.
func settleJournaled(a *Arena, head *headerFile) error {
	b, err := recoverJournaled(a, head)
	defer b.quiesce()
	if err != nil {
		return err
	}
	if b.idle.tail > 0 {
		b.fold = b.newFold(b.idle)
	}
	if err := b.foldAll(); err != nil {
		return err
	}
	buf := make([]byte, extentSize)
	for extent := range roundUp(head.imageSize, extentSize) / extentSize {
		if err := b.image.read(extent, buf, new(bitset)); err != nil {
			return err
		}
	}
	return b.image.data.Sync()
}

// quiesce stops the backend from using the header file, which stays the caller's.
func (b *journaled) quiesce() {
	b.abandoned.Store(true)
	if b.fold != nil {
		_ = b.fold.wait() // the journal still holds whatever it failed to fold
	}
	b.head = nil
}

// recoverJournaled finds the batches that the image lacks. It changes no file
// until all of them have proved sound.
func recoverJournaled(a *Arena, head *headerFile) (*journaled, error) {
	b := &journaled{arena: a, head: head, image: &image{arena: a, recovered: overlay{}}, batch: head.folded}
	b.copier.arena, b.writer.id, a.backend = a, head.id, b
	a.recovery.Boundary = head.boundary
	if err := b.image.open(head.imageSize); err != nil {
		return b, err
	}
	for i, j := range []**journal{&b.active, &b.idle} {
		f, err := a.openFile(journalNames[i])
		if err != nil {
			return b, err
		}
		*j = &journal{sizedFile: f}
		if f.size < initialJournalSize {
			return b, corrupt(f.path, "truncated to %d bytes", f.size)
		}
	}
	if err := b.readJournals(); err != nil {
		return b, err
	}
	if err := head.mend(); err != nil {
		return b, err
	}
	// A killed process may have left its last batch in the page cache. Nothing
	// may be built on it until it is durable.
	if b.active.tail > 0 {
		if err := b.active.Sync(); err != nil {
			return b, err
		}
	}

	highest := head.imageSize
	for extent := range b.image.recovered {
		highest = max(highest, (extent+1)*extentSize)
	}
	b.highest.Store(highest)
	b.sealed, b.recoveredBatch = b.active.tail, b.batch
	return b, b.image.resize(roundUp(max(highest, b.image.data.size, extentSize), extentSize))
}

// readJournals follows the batches from the folded one on: through the journal
// that starts with the next, and then through the other if that goes on.
func (b *journaled) readJournals() error {
	found := &b.arena.recovery
	for _, j := range []*journal{b.active, b.idle, b.active} {
		if j.tail > 0 {
			continue
		}
		n, err := j.recover(b.head.id, b.batch+1, b.image.recovered)
		if err != nil {
			return err
		}
		if n == 0 {
			continue
		}
		b.batch, found.Boundary = j.batch, j.boundary
		found.Batches += n
		if j != b.active {
			b.active, b.idle = b.idle, b.active
		}
	}
	for _, j := range []*journal{b.active, b.idle} {
		if err := j.checkEnd(b.head.id, b.batch+1); err != nil {
			return err
		}
	}
	return nil
}

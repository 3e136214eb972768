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
	a.setReady(0, b.recoveredEnd(), false)
	if err = b.receipt.open(head); err != nil {
		return err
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
	_ = b.fold.wait() // the journal still holds whatever it failed to fold
	b.head = nil
}

// recoverJournaled finds the batches that the image lacks. It changes no file
// until all of them have proved sound.
func recoverJournaled(a *Arena, head *headerFile) (*journaled, error) {
	b := &journaled{arena: a, head: head, image: &image{arena: a, recovered: overlay{}}, batch: head.folded}
	b.copier.arena, b.writer.id, b.writer.write, a.backend = a, head.id, b.append, b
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
	unconfirmed, err := b.readJournals()
	if err != nil {
		return b, err
	}
	if err := head.mend(); err != nil {
		return b, err
	}
	// The last batch may be only in the page cache. Nothing may be built on it
	// until it is durable.
	if unconfirmed != nil {
		if err := b.active.confirm(unconfirmed); err != nil {
			return b, err
		}
	}
	if err := b.image.finishCut(head); err != nil {
		return b, err
	}
	b.sealed, b.recoveredBatch = b.active.tail, b.batch
	return b, b.image.resize(roundUp(max(b.recoveredEnd(), b.image.data.size, extentSize), extentSize))
}

// recoveredEnd returns where the lines of the image and the journals end.
func (b *journaled) recoveredEnd() int64 {
	end := b.head.imageSize
	for extent := range b.image.recovered {
		end = max(end, (extent+1)*extentSize)
	}
	return end
}

// readJournals follows the batches from the folded one on: through the journal
// that starts with the next, and then through the other if that goes on. It
// returns the last batch, unless the receipt says that it is durable.
func (b *journaled) readJournals() (unconfirmed []frame, err error) {
	found := &b.arena.recovery
	for _, j := range []*journal{b.active, b.idle, b.active} {
		if j.tail > 0 {
			continue
		}
		last, err := j.recover(b.head.id, b.batch+1, b.image.recovered)
		if err != nil {
			return nil, err
		}
		if last == nil {
			continue
		}
		found.Batches += int(j.batch - b.batch)
		b.batch, found.Boundary, unconfirmed = j.batch, j.boundary, last
		if j != b.active {
			b.active, b.idle = b.idle, b.active
		}
	}

	durable, ok, err := readReceipt(b.head)
	if err != nil {
		return nil, err
	}
	for _, j := range []*journal{b.active, b.idle} {
		ahead := int64(lookAhead)
		if !ok {
			ahead = j.size
		}
		if err := j.checkEnd(b.head.id, b.batch+1, ahead); err != nil {
			return nil, err
		}
	}
	switch {
	case durable > b.batch:
		return nil, corrupt(b.arena.path("incll.journal.*"),
			"truncated or damaged after batch %d, though batches up to %d were durable", b.batch, durable)
	case durable == b.batch:
		return nil, nil
	}
	return unconfirmed, nil
}

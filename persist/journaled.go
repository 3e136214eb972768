package persist

import (
	"errors"
	"sync/atomic"
)

// journaled is the backend of the File medium. The arena is private memory and
// plays the CPU cache; the image and the journals play the persistent memory.
//
// A shared mapping would not do: the kernel writes its pages back at any time,
// so a changed node could reach the disk before its undo record.
type journaled struct {
	arena   *Arena
	head    *headerFile
	image   *image
	evictor *evictor // nil without a memory limit
	copier

	// Used by cut and persist, which never overlap.
	writer  batchWriter
	receipt receipt
	batch   uint64 // the last one begun
	next    Boundary
	fold    *job // of the idle journal; nil if that is empty

	// Used by folds, which never overlap.
	foldedEnd      int64
	recoveredBatch uint64
	abandoned      atomic.Bool

	// lock guards the choice of journal, their sizes, and what is promised of
	// the active one.
	lock         mutex
	active, idle *journal
	sealed       int64 // where the last batch begun will end, at most
	granted      int64 // to the running epoch, after that
	starved      bool  // the journal could not grow
}

func (b *journaled) resize(size int64) error {
	old := b.arena.blocks
	if size < old {
		if err := b.shrink(size); err != nil {
			return err
		}
		return b.arena.mapping.Discard(size, old-size)
	}
	if err := b.image.resize(size); err != nil || b.evictor == nil {
		return err
	}
	return b.arena.mapping.Discard(old, size-old) // so that the mapping shows the new blocks
}

// shrink cuts the image. Both journals are empty.
func (b *journaled) shrink(size int64) error {
	h := b.head.header
	h.imageSize, h.cutTo = min(h.imageSize, size), size
	if err := b.head.write(h); err != nil {
		return err
	}
	b.image.stored.Store(h.imageSize)
	b.foldedEnd = min(b.foldedEnd, size)
	return b.image.finishCut(b.head)
}

// foldAt weighs the time to replay a journal against the cost of a fold, which
// may write the whole image.
func (b *journaled) foldAt() int64 {
	config := b.arena.config
	if config.FoldAt > 0 {
		return config.FoldAt
	}
	at := min(max(b.arena.Size()/4, 8<<20), 128<<20)
	if config.MemoryLimit > 0 {
		at = min(at, config.MemoryLimit/16)
	}
	return at
}

// epochBytes is how much journal an epoch is granted before it must end.
func (b *journaled) epochBytes() int64 {
	if b.evictor != nil {
		// Every dirty line may make a page private.
		return b.evictor.share * maxLineCost
	}
	return maxEpochBytes
}

// The image's growth is not synced until a fold needs it.
func (b *journaled) mayBeShort() bool { return true }

func (b *journaled) epochFull() bool {
	b.lock.Lock()
	defer b.lock.Unlock()
	return b.granted >= b.epochBytes()
}

func (b *journaled) grant(l *Lane, n int64) error {
	n = max(n, grantSize)
	b.lock.Lock()
	defer b.lock.Unlock()
	if err := b.makeRoom(b.active, b.sealed+b.granted+n); err != nil {
		b.starved = true
		return err
	}
	b.granted += n
	l.room += n
	return nil
}

// makeRoom allocates j up to end and the slack after it.
func (b *journaled) makeRoom(j *journal, end int64) error {
	end += batchSlack
	return j.grow(roundUp(end, pageSize), roundUp(end+min(end/4, 16<<20), extentSize))
}

func (b *journaled) cut(next Boundary) error {
	b.take()
	b.batch++
	b.next = next
	if b.fold != nil && b.fold.done.Load() {
		if err := b.finishFold(); err != nil {
			return err
		}
	}
	if b.evictor != nil {
		b.noteChanges()
		if b.fold == nil {
			if err := b.evictor.evict(); err != nil {
				return err
			}
		}
	}

	var size int64
	for _, l := range b.arena.lanes {
		size += l.used
	}
	size = roundUp(size+frameHeaderSize, pageSize)
	b.lock.Lock()
	defer b.lock.Unlock()
	if b.fold == nil && b.overdue(1) {
		if err := b.switchJournals(size); err != nil && !errors.Is(err, ErrFull) {
			return err
		}
	}
	return b.seal(b.active.tail + size)
}

// seal ends the batch being cut, whose reserved lines end at end at most. It adds
// the repairs that there is room for.
func (b *journaled) seal(end int64) error {
	// Batches that nobody reserved anything for must not use the slack up.
	if err := b.makeRoom(b.active, end+int64(len(b.repairs))*maxLineCost); errors.Is(err, ErrFull) {
		b.starved = true
	} else if err != nil {
		return err
	}
	end += maxLineCost * b.takeRepairs((b.active.size-batchSlack-end)/maxLineCost)
	if len(b.repairs) > 0 {
		reached("repairs put off")
	}
	b.sealed, b.granted = end, 0
	return nil
}

// noteChanges tells the evictor of the pages that the image does not have yet.
func (b *journaled) noteChanges() {
	b.evictor.noteRuns(b.taken...)
	b.evictor.noteRuns(b.repairs)
}

// switchJournals sends the batch being cut, of up to size bytes, to the idle
// journal, and starts to fold the other.
func (b *journaled) switchJournals(size int64) error {
	if err := b.makeRoom(b.idle, size); err != nil {
		return err
	}
	b.active, b.idle = b.idle, b.active
	b.startFold()
	if b.evictor != nil {
		b.evictor.rotate()
		b.noteChanges()
	}
	return nil
}

// overdue reports whether the active journal holds so many times its share.
func (b *journaled) overdue(times int64) bool {
	return b.active.tail >= times*b.foldAt() ||
		b.active.tail > 0 && b.evictor != nil && b.evictor.active.count >= times*b.evictor.share
}

func (b *journaled) startFold() { b.fold = b.newFold(b.idle).start(b.arena) }

// finishFold waits for the fold in progress, if any, and frees its journal.
func (b *journaled) finishFold() error {
	if b.fold == nil {
		return nil
	}
	if err := b.fold.wait(); err != nil {
		return err
	}
	b.fold = nil
	return b.recycle(b.idle, 0)
}

// recycle empties a folded journal, and gives back what it has beyond its
// usual size and keep bytes.
func (b *journaled) recycle(j *journal, keep int64) error {
	j.tail = 0
	usual := roundUp(max(3*b.foldAt(), keep+batchSlack, initialJournalSize), extentSize)
	if j.size <= usual {
		return nil
	}
	j.written = min(j.written, usual)
	return j.resize(usual)
}

// append writes a frame of the batch. The room for it was granted, unless an
// estimate fell short.
func (b *journaled) append(frame []byte) error {
	j, end := b.active, b.active.tail+int64(len(frame))
	b.lock.Lock()
	err := j.grow(end, end)
	b.lock.Unlock()
	if err != nil {
		return err
	}
	return j.append(frame)
}

func (b *journaled) persist() error {
	j := b.active
	start := j.tail
	b.writer.start(b.batch, b.next)
	if err := b.copy(&b.writer); err != nil {
		return err
	}
	if b.writer.flush(true); b.writer.err != nil {
		return b.writer.err
	}
	b.lock.Lock()
	limit, starved := j.size, b.starved
	b.sealed, b.starved = j.tail, false
	b.lock.Unlock()
	if j.tail-start < prewriteSize/4 {
		if err := j.prewrite(limit); err != nil {
			return err
		}
	}
	if err := j.Sync(); err != nil {
		return err
	}
	j.batch, j.boundary = b.batch, b.next
	b.arena.bytesWritten.Add(j.tail - start)
	b.arena.repairsPending.Store(len(b.repairs) > 0)
	if err := b.receipt.write(b.arena, b.batch, j.tail-start); err != nil {
		return err
	}

	var err error
	switch {
	case starved || b.next.Clean || b.arena.shrunk || j.tail > 4*b.foldAt() && b.fold == nil:
		err = b.foldAll()
	case b.overdue(2):
		// The disk lags. Holding this checkpoint back lets the running epoch
		// fill up, which slows the writers.
		err = b.finishFold()
	}
	b.arena.journalBytes.Store(b.active.tail + b.idle.tail)
	return err
}

// foldAll leaves both journals empty.
func (b *journaled) foldAll() error {
	if err := b.finishFold(); err != nil || b.active.tail == 0 {
		return err
	}
	if err := b.newFold(b.active).wait(); err != nil {
		return err
	}
	if b.evictor != nil {
		b.evictor.rotate()
	}
	b.lock.Lock()
	defer b.lock.Unlock()
	b.sealed = 0
	return b.recycle(b.active, b.granted)
}

func (b *journaled) close() error {
	b.abandoned.Store(true)
	_ = b.fold.wait() // the journal still holds whatever it failed to fold
	errs := []error{b.receipt.sync.wait()}
	for _, j := range []*journal{b.active, b.idle} {
		if j == nil {
			continue
		}
		if b.next.Clean && b.fold == nil && j.tail == 0 && j.size > initialJournalSize {
			errs = append(errs, j.resize(initialJournalSize))
		}
		errs = append(errs, j.Close())
	}
	if b.head != nil {
		errs = append(errs, b.head.file.Close())
	}
	return errors.Join(append(errs, closeFiles(b.image.data, b.image.sums))...)
}

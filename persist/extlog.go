package persist

import (
	"cmp"
	"errors"
	"fmt"
	"hash/crc32"
	"sync/atomic"
)

// The log file of the mapped media starts with the epoch word, whose single
// store commits a checkpoint and thereby drops the whole log:
//
//	bits 0-54 running epoch | bit 55 clean | bits 56-63 check byte
//
// The next two words are sizes that are known to be durable: of the arena's file
// and of this one. Format 1 left them zero. The fourth is 1 in a new log,
// whose arena may have been a short image, until [Arena.Require] has seen to that.
//
// Segments follow, from one segment's size on. A lane fills one at a time, from
// its start, with entries of six lines:
//
//	 0  u64 epoch
//	 8  u64 offset of the node
//	16  u32 size of the node
//	20  u32 CRC-32C of bytes 0-19 and the node
//	64  the node
//
// One fence covers an entry. If a crash tears it, the checksum fails, and the
// node has not been changed yet.
const (
	entrySize   = LineSize + MaxLogSize
	segmentRoom = segmentSize / entrySize * entrySize

	arenaSizeAt = 8
	logSizeAt   = 16
	shortAt     = 24

	maxLogSize = 64 << 30
	cleanBit   = 1 << 55
)

type externalLog struct {
	arena   *Arena
	logFile *sizedFile
	mapping Mapping
	mem     []byte

	lock    mutex
	granted int64        // segments promised in this epoch
	peak    int64        // segments promised in the last one
	taken   atomic.Int64 // segments handed out in this epoch
}

func checkByte(w uint64) uint64 {
	w ^= w >> 32
	w ^= w >> 16
	return (w ^ w>>8 ^ 0xA5) & 0xFF
}

func epochWord(b Boundary) uint64 {
	w := uint64(b.Running)
	if b.Clean {
		w |= cleanBit
	}
	return w | checkByte(w)<<56
}

func (a *Arena) createLog(at Boundary) error {
	return a.createFile(logName, initialLogSize, func(f Handle) error {
		line := make([]byte, LineSize)
		le.PutUint64(line, epochWord(at))
		le.PutUint64(line[shortAt:], 1)
		_, err := f.WriteAt(line, 0)
		return err
	})
}

func (g *externalLog) open(medium Medium) (err error) {
	a := g.arena
	if g.logFile, err = a.openFile(logName); err != nil {
		return err
	}
	size := g.logFile.size
	if size < initialLogSize {
		return corrupt(g.logFile.path, "truncated to %d bytes", size)
	}
	want := min(maxLogSize, 4*int64(len(a.mem)))
	if g.mapping, err = a.config.System.Map(g.logFile.Handle, medium, size, max(size, want)); err != nil {
		return err
	}
	g.mem = g.mapping.Bytes()
	w := wordAt(g.mem).Load()
	a.recovery.Boundary = Boundary{Running: Epoch(w & (cleanBit - 1)), Clean: w&cleanBit != 0}
	if epochWord(a.recovery.Boundary) != w {
		return corrupt(g.logFile.path, "the epoch number fails its checksum")
	}
	// A killed process may have left the word in the cache. Nothing may be
	// built on it until it is durable.
	g.flushFirstLine()
	return g.checkSize(g.logFile, logSizeAt)
}

// resizeDurably gives a mapped file ample bytes, or if it cannot grow that far,
// least. Lines in its new blocks will be durable without another sync.
func (g *externalLog) resizeDurably(f *sizedFile, sizeAt int, least, ample int64) (err error) {
	old := f.size
	if least > old {
		err = f.grow(least, ample)
	} else {
		g.noteSize(sizeAt, least) // first, or the file would pass for truncated
		err = f.resize(least)
	}
	if err == nil {
		err = g.syncSize(f, sizeAt)
	}
	if err != nil {
		f.size = min(f.size, old) // the new blocks cannot be relied on
	}
	return err
}

func (g *externalLog) notedSize(sizeAt int) int64 { return int64(wordAt(g.mem[sizeAt:]).Load()) }

func (g *externalLog) noteSize(sizeAt int, size int64) {
	wordAt(g.mem[sizeAt:]).Store(uint64(size))
	g.flushFirstLine()
}

// checkSize reports a file that has lost bytes which were durable.
func (g *externalLog) checkSize(f *sizedFile, sizeAt int) error {
	if noted := g.notedSize(sizeAt); f.size < noted {
		return corrupt(f.path, "truncated to %d of %d bytes", f.size, noted)
	}
	return nil
}

// syncSize makes a file's growth durable. After Open, it is that of a process
// which died before its sync, or whose sync failed.
func (g *externalLog) syncSize(f *sizedFile, sizeAt int) error {
	if f.size == g.notedSize(sizeAt) {
		return nil
	}
	if err := f.Sync(); err != nil {
		return err
	}
	g.noteSize(sizeAt, f.size)
	return nil
}

func (g *externalLog) flushFirstLine() {
	f := g.arena.beginFlush()
	f.writeBack(g.mem[:LineSize])
	f.fence()
}

func (g *externalLog) grant(l *Lane, n int64) error {
	segments := (n + segmentRoom - 1) / segmentRoom
	g.lock.Lock()
	defer g.lock.Unlock()
	if need := (1 + g.granted + segments) * segmentSize; need > g.logFile.size {
		if err := g.grow(need); err != nil {
			return err
		}
	}
	g.granted += segments
	l.room += segments * segmentRoom
	return nil
}

func (g *externalLog) grow(need int64) error {
	if need > int64(len(g.mem)) {
		return fmt.Errorf("%w: the external log has outgrown its address space", ErrFull)
	}
	old := g.logFile.size
	if err := g.resizeDurably(g.logFile, logSizeAt, need, min(roundUp(need, extentSize), int64(len(g.mem)))); err != nil {
		return err
	}
	reached("log grown")
	if g.logFile.size <= idleLogSize {
		g.mapping.Collapse(old&^(extentSize-1), g.logFile.size-old&^(extentSize-1))
	}
	return nil
}

// trim gives back what one huge transaction made the log grow to.
func (g *externalLog) trim() error {
	g.lock.Lock()
	defer g.lock.Unlock()
	if g.logFile.size <= idleLogSize || (1+max(g.granted, g.peak))*segmentSize > idleLogSize/2 {
		return nil
	}
	reached("log cut back")
	return g.resizeDurably(g.logFile, logSizeAt, idleLogSize, idleLogSize)
}

func entrySum(head, node []byte) uint32 {
	return crc32.Update(checksum(head[:20]), castagnoli, node)
}

func (g *externalLog) log(l *Lane, off Offset, size int) {
	if len(l.segment) == 0 {
		l.segment = g.mem[g.taken.Add(1)*segmentSize:][:segmentRoom]
	}
	entry := l.segment[:LineSize+size]
	l.segment = l.segment[entrySize:]

	write(entry[LineSize:], g.arena.Bytes(off, size))
	wordAt(entry).Store(uint64(g.arena.running))
	wordAt(entry[8:]).Store(uint64(off))
	wordAt(entry[16:]).Store(uint64(size))
	wordAt(entry[16:]).Store(uint64(size) | uint64(entrySum(entry, entry[LineSize:]))<<32)
	f := g.arena.beginFlush()
	f.writeBack(entry)
	f.fence() // the entry, before any change to the node
	l.fences++
}

// advance commits a checkpoint.
func (g *externalLog) advance(next Boundary) {
	wordAt(g.mem).Store(epochWord(next))
	g.flushFirstLine() // the new epoch, before its stores overwrite log and InCLLs
	g.lock.Lock()
	g.peak, g.granted = g.granted, 0
	g.lock.Unlock()
	g.taken.Store(0)
}

// replay restores the nodes that the failed epoch logged. No node is there
// twice, so the segments need no order.
func (g *externalLog) replay() error {
	a := g.arena
	if a.recovery.Clean {
		return nil
	}
	var segments [][]byte
	for at := int64(segmentSize); at+segmentSize <= g.logFile.size; at += segmentSize {
		if segment := g.mem[at:][:segmentRoom]; Epoch(le.Uint64(segment)) == a.recovery.Running {
			segments = append(segments, segment)
		}
	}
	errs := make([]error, len(segments))
	var next, restored atomic.Int64
	inParallel(max(1, len(segments)/segmentsPerWorker), func() {
		f := a.beginFlush()
		for i := next.Add(1) - 1; i < int64(len(segments)); i = next.Add(1) - 1 {
			var n int
			n, errs[i] = g.replaySegment(f, segments[i])
			restored.Add(int64(n))
		}
		f.fence() // the restored nodes, before a checkpoint drops the log
	})
	a.recovery.LoggedNodes = int(restored.Load())
	return cmp.Or(errs...)
}

func (g *externalLog) replaySegment(f flush, segment []byte) (restored int, err error) {
	a := g.arena
	for ; len(segment) > 0; segment = segment[entrySize:] {
		if len(segment) > 4*entrySize {
			a.PrefetchNode(Offset(le.Uint64(segment[4*entrySize+8:])))
		}
		off, node, ok := decodeEntry(segment, a.recovery.Running)
		if !ok {
			break
		}
		if off%LineSize != 0 || off > Offset(a.Size())-Offset(len(node)) {
			return restored, a.Damaged("truncated to %d bytes, below a logged node at %d", a.Size(), off)
		}
		a.Write(off, node)
		f.writeBack(a.Bytes(off, len(node)))
		restored++
	}
	return restored, nil
}

// decodeEntry returns the node in entry, if the entry is whole and of epoch.
func decodeEntry(entry []byte, epoch Epoch) (off Offset, node []byte, ok bool) {
	size := le.Uint32(entry[16:])
	if Epoch(le.Uint64(entry)) != epoch || size > MaxLogSize {
		return 0, nil, false
	}
	node = entry[LineSize:][:size]
	return Offset(le.Uint64(entry[8:])), node, le.Uint32(entry[20:]) == entrySum(entry, node)
}

func (g *externalLog) close() error {
	var errs []error
	if g.mapping != nil {
		errs = append(errs, g.logFile.Sync(), g.mapping.Close())
	}
	return errors.Join(append(errs, closeFiles(g.logFile))...)
}

package persist

import (
	"bytes"
	"errors"
	"hash/crc32"
	"io"
	"sync"
	"sync/atomic"
)

// The sums file holds a u32 for each line of the image: its CRC-32C, started
// from the line's number so that a misplaced write shows too. A line never
// written is zero and has a zero sum.
//
// Summing lines, not pages, is what lets the fold write in any order. A crash
// can leave a line and its sum in disagreement only while the journal still
// holds that line, and then the image's copy is never looked at.
const (
	sumSize       = 4
	sumsPerExtent = linesPerExtent * sumSize
)

func lineSum(line int64, data []byte) uint32 {
	return crc32.Update(uint32(line), castagnoli, data[:LineSize])
}

// An image is the arena file of the File medium, with its checksums.
type image struct {
	arena      *Arena
	data, sums *sizedFile
	stored     atomic.Int64 // the files hold no line from here on

	lock      mutex
	recovered overlay // what Open found in the journals, until loaded or folded
	loading   [16]mutex
}

func (m *image) open(stored int64) (err error) {
	if m.data, err = m.arena.openFile(arenaName); err != nil {
		return err
	}
	if m.sums, err = m.arena.openFile(sumsName); err != nil {
		return err
	}
	if m.data.size < stored {
		return corrupt(m.data.path, "truncated to %d of %d bytes", m.data.size, stored)
	}
	if want := stored / LineSize * sumSize; m.sums.size < want {
		return corrupt(m.sums.path, "truncated to %d of %d bytes", m.sums.size, want)
	}
	m.stored.Store(stored)
	return nil
}

func (m *image) resize(size int64) error {
	if err := m.sums.resize(size / LineSize * sumSize); err != nil {
		return err
	}
	return m.data.resize(size)
}

// finishCut cuts the files to the size that the header has noted, if it has.
// While only one of them is cut, growing again would pair old lines with zero
// sums, or the reverse.
func (m *image) finishCut(head *headerFile) error {
	h := head.header
	if h.cutTo == 0 {
		return nil
	}
	if err := m.resize(h.cutTo); err != nil {
		return err
	}
	if err := m.sync(); err != nil {
		return err
	}
	h.cutTo = 0
	return head.write(h)
}

func (m *image) sync() error {
	if err := m.data.Sync(); err != nil {
		return err
	}
	return m.sums.Sync()
}

// load brings an extent into the arena: the image's lines, verified, under the
// journal's.
func (m *image) load(extent int64) error {
	a := m.arena
	once := &m.loading[extent%int64(len(m.loading))]
	once.Lock()
	defer once.Unlock()
	if a.isReady(extent) {
		return nil
	}
	m.lock.Lock()
	sections := m.recovered[extent]
	m.lock.Unlock()
	if extent > 0 {
		reached("extent loaded lazily")
	}

	// A fold may be writing this extent, but only lines of sections.
	var replaced bitset
	for _, s := range sections {
		for at, lines := range s.runs() {
			replaced.add(int64(at/LineSize), int64((at+len(lines))/LineSize))
		}
	}
	mem := a.mem[extent*extentSize:][:extentSize]
	buf := mem
	if a.config.MemoryLimit > 0 {
		// The arena maps the image, and need not show what has been folded since.
		if err := a.mapping.Discard(extent*extentSize, extentSize); err != nil {
			return err
		}
		// Reading into the mapping would make it private.
		scratch := extentBuffers.Get().(*[extentSize]byte)
		defer extentBuffers.Put(scratch)
		buf = scratch[:]
	}
	if err := m.read(extent, buf, &replaced); err != nil {
		return err
	}
	for _, s := range sections {
		for at, lines := range s.runs() {
			copy(mem[at:], lines)
		}
	}
	a.setReady(extent*extentSize, (extent+1)*extentSize, true)

	m.lock.Lock()
	delete(m.recovered, extent)
	m.lock.Unlock()
	return nil
}

var extentBuffers = sync.Pool{New: func() any { return new([extentSize]byte) }}

// read fills buf with the stored part of an extent and verifies every line
// that is not in skip.
func (m *image) read(extent int64, buf []byte, skip *bitset) error {
	start := extent * extentSize
	buf = buf[:max(0, min(extentSize, m.stored.Load()-start))]
	sums := make([]byte, len(buf)/LineSize*sumSize)
	if err := readFull(m.data, buf, start); err != nil {
		return err
	}
	if err := readFull(m.sums, sums, extent*sumsPerExtent); err != nil {
		return err
	}
	for i := range int64(len(buf) / LineSize) {
		line, sum := buf[i*LineSize:][:LineSize], le.Uint32(sums[i*sumSize:])
		if sum == 0 && bytes.Equal(line, zeros[:LineSize]) || skip.has(i) {
			continue
		}
		if sum != lineSum(extent*linesPerExtent+i, line) {
			at := start + i*LineSize
			return corrupt(m.data.path, "page %d (at byte %d) does not match its checksum in %s", at/pageSize, at, sumsName)
		}
	}
	return nil
}

func readFull(f *sizedFile, buf []byte, off int64) error {
	n, err := f.ReadAt(buf, off)
	if n == len(buf) {
		return nil
	}
	if errors.Is(err, io.EOF) {
		return corrupt(f.path, "truncated to %d bytes", off+int64(n))
	}
	return err
}

// forgetRecovered frees what Open found in the journals, once it is all folded.
func (m *image) forgetRecovered() {
	m.lock.Lock()
	m.recovered = nil
	m.lock.Unlock()
}

// createJournaled gives a settled arena file its checksums and empty journals,
// and returns how much of it holds lines.
func (a *Arena) createJournaled(empty bool) (stored int64, err error) {
	data, err := a.openFile(arenaName)
	if err != nil {
		return 0, err
	}
	defer func() { err = errors.Join(err, data.Close()) }()
	if !empty {
		stored = data.size &^ (extentSize - 1)
	}
	err = a.createFile(sumsName, data.size/LineSize*sumSize, func(f Handle) error {
		return writeSums(f, data, stored)
	})
	for _, name := range journalNames {
		if err == nil {
			err = a.createFile(name, initialJournalSize, nil)
		}
	}
	return stored, err
}

// writeSums sums the first size bytes of data. It also writes them again, for
// the reason given at [sizedFile.rewrite].
func writeSums(to Handle, data *sizedFile, size int64) error {
	if size == 0 {
		return nil
	}
	buf, sums := make([]byte, extentSize), make([]byte, sumsPerExtent)
	for extent := range size / extentSize {
		if err := readFull(data, buf, extent*extentSize); err != nil {
			return err
		}
		if _, err := data.WriteAt(buf, extent*extentSize); err != nil {
			return err
		}
		for i := range int64(linesPerExtent) {
			le.PutUint32(sums[i*sumSize:], lineSum(extent*linesPerExtent+i, buf[i*LineSize:]))
		}
		if _, err := to.WriteAt(sums, extent*sumsPerExtent); err != nil {
			return err
		}
	}
	return data.Sync()
}

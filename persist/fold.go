package persist

import (
	"maps"
	"slices"
	"sync"
)

// newFold prepares the job that moves j's lines into the image. j takes no batch
// until that is done.
func (b *journaled) newFold(j *journal) *job {
	end, batch, boundary, window := j.tail, j.batch, j.boundary, 2*b.foldAt()
	return &job{work: func() error {
		if b.abandoned.Load() {
			return nil
		}
		if err := b.foldFrames(j.sizedFile, end, window); err != nil {
			return err
		}
		return b.commitFold(batch, boundary)
	}}
}

// foldFrames writes the frames below end to the image. It takes their lines
// from the journal, since the arena has moved on, and sorts a window of them
// at a time, so that a page is written once for many changes.
func (b *journaled) foldFrames(file *sizedFile, end, window int64) error {
	r := &journalReader{file: file, id: b.writer.id, end: end}
	for off := int64(0); off < end; {
		lines := overlay{}
		for stop := min(end, off+window); off < stop; {
			f, ok, err := r.frame(off)
			if err != nil {
				return err
			}
			if !ok || !lines.add(f.body()) {
				return corrupt(file.path, "the frame at byte %d fails its checksum", off)
			}
			off += f.size()
		}
		for _, extent := range slices.Sorted(maps.Keys(lines)) {
			if err := b.foldExtent(extent, lines[extent]); err != nil {
				return err
			}
		}
	}
	return nil
}

// foldScratch holds one extent's pages and sums while they are patched.
type foldScratch struct {
	data [extentSize]byte
	sums [sumsPerExtent]byte

	lines, dataPages, sumPages bitset
}

var foldScratches = sync.Pool{New: func() any { return new(foldScratch) }}

func (b *journaled) foldExtent(extent int64, sections []section) error {
	s := foldScratches.Get().(*foldScratch)
	defer foldScratches.Put(s)
	s.lines.clear()
	s.dataPages.clear()
	s.sumPages.clear()
	for _, sec := range sections {
		for at, lines := range sec.runs() {
			s.lines.add(int64(at/LineSize), int64((at+len(lines))/LineSize))
		}
	}
	for from, to := range s.lines.ranges() {
		s.dataPages.add(from*LineSize/pageSize, (to*LineSize-1)/pageSize+1)
		s.sumPages.add(from*sumSize/pageSize, (to*sumSize-1)/pageSize+1)
		b.foldedEnd = max(b.foldedEnd, extent*extentSize+to*LineSize)
	}

	err := b.patch(b.image.data, extent*extentSize, s.data[:], &s.dataPages, func() {
		for _, sec := range sections {
			for at, lines := range sec.runs() {
				copy(s.data[at:], lines)
			}
		}
	})
	if err != nil {
		return err
	}
	return b.patch(b.image.sums, extent*sumsPerExtent, s.sums[:], &s.sumPages, func() {
		for from, to := range s.lines.ranges() {
			for i := from; i < to; i++ {
				le.PutUint32(s.sums[i*sumSize:], lineSum(extent*linesPerExtent+i, s.data[i*LineSize:]))
			}
		}
	})
}

// patch reads some pages of f, from base on, into buf, lets change alter them,
// and writes them back.
func (b *journaled) patch(f *sizedFile, base int64, buf []byte, pages *bitset, change func()) error {
	for from, to := range pages.ranges() {
		if err := readFull(f, buf[from*pageSize:to*pageSize], base+from*pageSize); err != nil {
			return err
		}
	}
	change()
	for from, to := range pages.ranges() {
		if _, err := f.WriteAt(buf[from*pageSize:to*pageSize], base+from*pageSize); err != nil {
			return err
		}
	}
	b.arena.bytesWritten.Add(pages.count * pageSize)
	return nil
}

// commitFold records that the image holds everything up to batch.
func (b *journaled) commitFold(batch uint64, boundary Boundary) error {
	// Lines and sums, before the header that lets the journal be overwritten.
	if err := b.image.sync(); err != nil {
		return err
	}
	h := b.head.header
	h.folded, h.boundary, h.imageSize = batch, boundary, max(h.imageSize, b.foldedEnd)
	if err := b.head.write(h); err != nil {
		return err
	}
	b.image.stored.Store(h.imageSize)
	if batch >= b.recoveredBatch {
		b.image.forgetRecovered()
	}
	return nil
}

package persist

import (
	"iter"
	"slices"
)

// A journal is a sequence of batches, one for each checkpoint. A batch is one
// or more frames, each starting on a page, so that writing one never endangers
// the one before it:
//
//	 0  u64 store id
//	 8  u64 batch number
//	16  u64 epoch that starts after this batch
//	24  u32 size of the body
//	28  u32 CRC-32C of the body
//	32  u32 header checksum of the batch's previous frame, or 0
//	36  u32 flags: 1 last frame of the batch, 2 the store closed
//	40  u32 zero
//	44  u32 CRC-32C of bytes 0-43
//	48  the body
//
// The body is a sequence of sections, each holding lines of one extent:
//
//	u32 extent | u32 size of its runs | runs
//
// and a run is
//
//	u16 first line within the extent | u16 count | count lines
//
// Later lines overwrite earlier ones. The external log needs no form of its
// own: a logged node is just its old lines, after the ones it may undo.
const (
	frameHeaderSize   = 48
	sectionHeaderSize = 8
	runHeaderSize     = 4
	linesPerExtent    = extentSize / LineSize

	// maxLineCost bounds the journal bytes for a line, framing included.
	maxLineCost = sectionHeaderSize + runHeaderSize + LineSize + 1

	flagLast  = 1
	flagClean = 2
)

type frameHeader struct {
	batch    uint64
	boundary Boundary
	bodySize int
	bodySum  uint32
	previous uint32
	last     bool
}

// encode fills dst with the header and returns its checksum.
func (h frameHeader) encode(dst []byte, id uint64) uint32 {
	var flags uint64
	if h.last {
		flags |= flagLast
	}
	if h.boundary.Clean {
		flags |= flagClean
	}
	le.PutUint64(dst, id)
	le.PutUint64(dst[8:], h.batch)
	le.PutUint64(dst[16:], uint64(h.boundary.Running))
	le.PutUint32(dst[24:], uint32(h.bodySize))
	le.PutUint32(dst[28:], h.bodySum)
	le.PutUint32(dst[32:], h.previous)
	le.PutUint64(dst[36:], flags)
	sum := checksum(dst[:44])
	le.PutUint32(dst[44:], sum)
	return sum
}

// decodeFrameHeader reads a header of the store id. The id is random and never
// leaves the files, so stored values cannot pose as a frame.
func decodeFrameHeader(b []byte, id uint64) (h frameHeader, sum uint32, ok bool) {
	if len(b) < frameHeaderSize || le.Uint64(b) != id || le.Uint32(b[44:]) != checksum(b[:44]) {
		return h, 0, false
	}
	flags := le.Uint32(b[36:])
	h = frameHeader{
		batch:    le.Uint64(b[8:]),
		boundary: Boundary{Running: Epoch(le.Uint64(b[16:])), Clean: flags&flagClean != 0},
		bodySize: int(le.Uint32(b[24:])),
		bodySum:  le.Uint32(b[28:]),
		previous: le.Uint32(b[32:]),
		last:     flags&flagLast != 0,
	}
	return h, le.Uint32(b[44:]), h.bodySize <= maxFrameSize-frameHeaderSize
}

// size returns the distance to the next frame.
func (h frameHeader) size() int64 { return roundUp(int64(frameHeaderSize+h.bodySize), pageSize) }

// A section is the runs of one extent, as they lie in a frame.
type section []byte

// runs yields each run's byte offset within the extent, and its lines. It stops
// at a run that is not well formed, which a checksummed frame never has.
func (s section) runs() iter.Seq2[int, []byte] {
	return func(yield func(int, []byte) bool) {
		for len(s) >= runHeaderSize {
			at, n := int(le.Uint16(s))*LineSize, int(le.Uint16(s[2:]))*LineSize
			if n == 0 || n > len(s)-runHeaderSize || at+n > extentSize || !yield(at, s[runHeaderSize:][:n]) {
				return
			}
			s = s[runHeaderSize+n:]
		}
	}
}

// An overlay is journal contents sorted by extent, each list oldest first.
type overlay map[int64][]section

// add takes in a frame's body, which it keeps, and reports whether it is well formed.
func (o overlay) add(body []byte) bool {
	for len(body) >= sectionHeaderSize {
		extent, n := int64(le.Uint32(body)), int(le.Uint32(body[4:]))
		body = body[sectionHeaderSize:]
		if n > len(body) || extent >= maxArena/extentSize {
			return false
		}
		o[extent] = append(o[extent], section(body[:n]))
		body = body[n:]
	}
	return len(body) == 0
}

// A batchWriter packs lines into frames and writes each as it fills, so a batch
// of any size needs one frame of memory.
type batchWriter struct {
	id     uint64
	write  func(frame []byte) error
	header frameHeader
	buf    []byte // the open frame
	err    error

	extent  int64 // of the open section
	section int   // where its header lies in buf; 0 if none is open
}

func (w *batchWriter) start(batch uint64, next Boundary) {
	w.header, w.err = frameHeader{batch: batch, boundary: next}, nil
	w.buf, w.section = append(w.buf[:0], zeros[:frameHeaderSize]...), 0
}

// run opens a run of up to count lines from first on, and returns the space for
// as many as fit in this frame and extent.
func (w *batchWriter) run(first, count int64) []byte {
	if maxFrameSize-len(w.buf) < sectionHeaderSize+runHeaderSize+LineSize {
		w.flush(false)
	}
	extent, line := first/linesPerExtent, first%linesPerExtent
	if w.section == 0 || extent != w.extent {
		w.closeSection()
		w.extent, w.section = extent, len(w.buf)
		w.buf = le.AppendUint64(w.buf, uint64(extent))
	}
	count = min(count, linesPerExtent-line, int64(maxFrameSize-len(w.buf)-runHeaderSize)/LineSize)
	w.buf = le.AppendUint32(w.buf, uint32(line|count<<16))
	start, n := len(w.buf), int(count)*LineSize
	w.buf = slices.Grow(w.buf, n)[:start+n]
	return w.buf[start:]
}

func (w *batchWriter) closeSection() {
	if w.section != 0 {
		le.PutUint32(w.buf[w.section+4:], uint32(len(w.buf)-w.section-sectionHeaderSize))
		w.section = 0
	}
}

// flush writes the open frame.
func (w *batchWriter) flush(last bool) {
	w.closeSection()
	h := &w.header
	h.bodySize, h.bodySum, h.last = len(w.buf)-frameHeaderSize, checksum(w.buf[frameHeaderSize:]), last
	h.previous = h.encode(w.buf, w.id)
	w.buf = append(w.buf, zeros[:int(h.size())-len(w.buf)]...)
	if w.err == nil {
		w.err = w.write(w.buf)
	}
	w.buf = w.buf[:frameHeaderSize]
}

package persist

import (
	"bytes"
	"errors"
	"io"
)

// lookAhead is how far past the first bad frame recovery looks for a later
// batch. A frame is smaller, so no damaged frame can hide the next one.
const lookAhead = 2 * maxFrameSize

// A journal is one of the two files that take turns receiving batches.
type journal struct {
	*sizedFile
	tail    int64 // the end of the last frame
	written int64 // blocks below have been written, not just allocated

	// The last batch, if tail is not zero.
	batch    uint64
	boundary Boundary
}

// append writes a frame, for which j has room.
func (j *journal) append(frame []byte) error {
	if _, err := j.WriteAt(frame, j.tail); err != nil {
		return err
	}
	j.tail += int64(len(frame))
	j.written = max(j.written, j.tail)
	return nil
}

// prewrite zeroes blocks ahead of the tail, below limit. Syncing a block's
// first write also commits file system metadata, which doubles its time; this
// pays that once for many small batches.
func (j *journal) prewrite(limit int64) error {
	if j.written > j.tail {
		return nil
	}
	n := min(prewriteSize, limit-j.tail)
	if n <= 0 {
		return nil
	}
	j.written += n
	_, err := j.WriteAt(zeros[:n], j.tail)
	return err
}

// A journalReader reads a journal in large pieces that it never reuses, so
// that an overlay can point into them.
type journalReader struct {
	file  *sizedFile
	id    uint64
	end   int64
	start int64 // of piece
	piece []byte
}

// at returns the n bytes at off, or fewer at the end of the file.
func (r *journalReader) at(off, n int64) ([]byte, error) {
	n = max(0, min(n, r.end-off))
	if n == 0 {
		return nil, nil
	}
	if off < r.start || off+n > r.start+int64(len(r.piece)) {
		// Pieces grow with the journal, so that a short one is cheap to read.
		r.start, r.piece = off, make([]byte, min(max(n, min(off, 16*maxFrameSize), 16*pageSize), r.end-off))
		if len(r.piece) >= 2*extentSize {
			adviseHuge(r.piece) // faulting small pages in takes longer than reading into them
		}
		if _, err := r.file.ReadAt(r.piece, off); err != nil && !errors.Is(err, io.EOF) {
			return nil, err
		}
	}
	return r.piece[off-r.start:][:n], nil
}

// A frame is one as it was read.
type frame struct {
	frameHeader
	sum   uint32 // of the header
	bytes []byte
}

func (f frame) body() []byte { return f.bytes[frameHeaderSize:][:f.bodySize] }

// frame returns the frame at off, with ok set if it is whole.
func (r *journalReader) frame(off int64) (f frame, ok bool, err error) {
	head, err := r.at(off, frameHeaderSize)
	if f.frameHeader, f.sum, ok = decodeFrameHeader(head, r.id); !ok {
		return f, false, err
	}
	if f.bytes, err = r.at(off, f.size()); err != nil || int64(len(f.bytes)) < f.size() {
		return f, false, err
	}
	return f, bytes.HasPrefix(f.bytes, head) && checksum(f.body()) == f.bodySum, nil
}

// recover reads the whole batches that j holds from number next on into lines,
// and leaves j's tail after them. It returns the frames of the last.
func (j *journal) recover(id, next uint64, lines overlay) (last []frame, err error) {
	r := &journalReader{file: j.sizedFile, id: id, end: j.size}
	var frames []frame
	var previous uint32
	for off := int64(0); ; {
		f, ok, err := r.frame(off)
		// The chain tells this batch from an earlier, torn attempt at it.
		if !ok || f.batch != next || f.previous != previous {
			return last, err
		}
		off, previous, frames = off+f.size(), f.sum, append(frames, f)
		if !f.last {
			continue
		}
		for _, f := range frames {
			if !lines.add(f.body()) {
				return nil, corrupt(j.path, "batch %d is not well formed", next)
			}
		}
		if len(frames) > 1 {
			reached("batch of several frames replayed")
		}
		j.tail, j.written, j.batch, j.boundary = off, off, next, f.boundary
		next, previous, last, frames = next+1, 0, frames, last[:0]
	}
}

// confirm makes j's last batch durable, whose frames recover returned.
func (j *journal) confirm(last []frame) error {
	start, pieces := j.tail, [][]byte(nil)
	for _, f := range last {
		start, pieces = start-f.size(), append(pieces, f.bytes)
	}
	return j.rewrite(start, pieces...)
}

// checkEnd tells a torn last batch, which is normal, from a damaged earlier
// one: a batch is begun only when the one before it is durable. It looks ahead
// so many bytes past the tail, and past each frame of the torn batch.
func (j *journal) checkEnd(id, next uint64, ahead int64) error {
	buf := make([]byte, min(16*pageSize, lookAhead))
	for off, limit := j.tail, j.tail+ahead; off < min(limit, j.size); off += int64(len(buf)) {
		n, err := j.ReadAt(buf, off)
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		for at := 0; at < n; at += pageSize {
			switch h, _, ok := decodeFrameHeader(buf[at:n], id); {
			case ok && h.batch > next:
				return corrupt(j.path, "batch %d fails its checksum, though batch %d follows at byte %d", next, h.batch, off+int64(at))
			case ok && h.batch == next:
				limit = off + int64(at) + ahead
			}
		}
	}
	return nil
}

package persist

import (
	"errors"
	"io"
)

const (
	// initialJournalSize is what a journal always has, so that deletes can
	// commit on a full disk.
	initialJournalSize = 2 << 20
	// lookAhead is how far past the first bad frame recovery looks for a later
	// batch. A frame is smaller, so no damaged frame can hide the next one.
	lookAhead = 2 * maxFrameSize
)

// A journal is one of the two files that take turns receiving batches.
type journal struct {
	*sizedFile
	tail    int64 // the end of the last frame
	written int64 // blocks below have been written, not just allocated

	// The last batch, if tail is not zero.
	batch    uint64
	boundary Boundary
}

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
	n := min(int64(len(zeros)), limit-j.tail)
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

// frame returns the frame at off, with ok set if it is whole.
func (r *journalReader) frame(off int64) (h frameHeader, sum uint32, body []byte, ok bool, err error) {
	head, err := r.at(off, frameHeaderSize)
	if h, sum, ok = decodeFrameHeader(head, r.id); !ok {
		return h, 0, nil, false, err
	}
	body, err = r.at(off+frameHeaderSize, int64(h.bodySize))
	return h, sum, body, err == nil && len(body) == h.bodySize && checksum(body) == h.bodySum, err
}

// recover reads the whole batches that j holds from number next on into lines,
// and leaves j's tail after them.
func (j *journal) recover(id, next uint64, lines overlay) (batches int, err error) {
	r := &journalReader{file: j.sizedFile, id: id, end: j.size}
	var bodies [][]byte
	var previous uint32
	for off := int64(0); ; {
		h, sum, body, ok, err := r.frame(off)
		// The chain tells this batch from an earlier, torn attempt at it.
		if !ok || h.batch != next || h.previous != previous {
			return batches, err
		}
		off, previous, bodies = off+h.size(), sum, append(bodies, body)
		if !h.last {
			continue
		}
		for _, body := range bodies {
			if !lines.add(body) {
				return batches, corrupt(j.path, "batch %d is not well formed", next)
			}
		}
		j.tail, j.written, j.batch, j.boundary = off, off, next, h.boundary
		next, batches, previous, bodies = next+1, batches+1, 0, bodies[:0]
	}
}

// checkEnd tells a torn last batch, which is normal, from a damaged earlier
// one: a batch is begun only when the one before it is durable.
func (j *journal) checkEnd(id, next uint64) error {
	buf := make([]byte, 16*pageSize)
	for off, limit := j.tail, j.tail+lookAhead; off < min(limit, j.size); off += int64(len(buf)) {
		n, err := j.ReadAt(buf, off)
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		for at := 0; at < n; at += pageSize {
			switch h, _, ok := decodeFrameHeader(buf[at:n], id); {
			case ok && h.batch > next:
				return corrupt(j.path, "batch %d fails its checksum, though batch %d follows at byte %d", next, h.batch, off+int64(at))
			case ok && h.batch == next:
				limit = off + int64(at) + lookAhead
			}
		}
	}
	return nil
}

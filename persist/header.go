package persist

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
)

// LatestFormat is the version of the files that this package writes. Opening a
// store of an earlier version raises it to this one.
const LatestFormat = 2

// FormatVersion is the first version of the files.
//
// Deprecated: Use [LatestFormat], which rises with the format.
const FormatVersion = 1

// The header file holds the header twice, a page apart. An update writes and
// syncs one copy and then the other, so a crash tears at most one, and at rest
// either makes up for damage to the other. All integers are little-endian.
//
//	 0  magic "incll\x00\r\n"
//	 8  u32 format version
//	12  u32 CRC-32C of the whole page, with this field zero
//	16  u64 generation: the greater copy is the newer
//	24  u64 store id, random
//	32  u64 last batch folded into the image      \
//	40  u64 epoch running after that batch         | journaled
//	48  u64 bytes of the image that hold lines     | layout only
//	56  u8  1 if the store closed after that batch/
//	57  u8  layout
//	64  u64 if not zero, the size to which the image's files are being cut
//
// A third page holds the receipt; see receipt.go.
const headerMagic = "incll\x00\r\n"

// A layout says which files stand beside the arena.
type layout uint8

const (
	layoutNone      layout = iota // creation has not finished
	layoutMapped                  // an external log
	layoutJournaled               // checksums and two journals
)

type header struct {
	version    uint32
	generation uint64
	id         uint64
	folded     uint64
	boundary   Boundary
	imageSize  int64
	layout     layout
	cutTo      int64
}

var (
	le         = binary.LittleEndian
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
	zeros      [256 << 10]byte
)

func checksum(b []byte) uint32 { return crc32.Checksum(b, castagnoli) }

func headerSum(page []byte) uint32 {
	sum := crc32.Update(checksum(page[:12]), castagnoli, zeros[:4])
	return crc32.Update(sum, castagnoli, page[16:pageSize])
}

func (h header) encode() []byte {
	page := make([]byte, pageSize)
	copy(page, headerMagic)
	le.PutUint32(page[8:], h.version)
	le.PutUint64(page[16:], h.generation)
	le.PutUint64(page[24:], h.id)
	le.PutUint64(page[32:], h.folded)
	le.PutUint64(page[40:], uint64(h.boundary.Running))
	le.PutUint64(page[48:], uint64(h.imageSize))
	if h.boundary.Clean {
		page[56] = 1
	}
	page[57] = byte(h.layout)
	le.PutUint64(page[64:], uint64(h.cutTo))
	le.PutUint32(page[12:], headerSum(page))
	return page
}

func decodeHeader(path string, page []byte) (header, error) {
	switch {
	case !bytes.HasPrefix(page, []byte(headerMagic)):
		return header{}, fmt.Errorf("%w: %s does not start as an incll header; choose another folder", ErrForeign, path)
	case len(page) < pageSize:
		return header{}, corrupt(path, "truncated to %d bytes", len(page))
	case le.Uint32(page[12:]) != headerSum(page):
		return header{}, corrupt(path, "the header fails its checksum")
	case le.Uint32(page[8:]) > LatestFormat:
		return header{}, fmt.Errorf("%w: %s is version %d and this release reads up to %d; upgrade incll",
			ErrVersion, path, le.Uint32(page[8:]), LatestFormat)
	}
	h := header{
		version:    le.Uint32(page[8:]),
		generation: le.Uint64(page[16:]),
		id:         le.Uint64(page[24:]),
		folded:     le.Uint64(page[32:]),
		boundary:   Boundary{Running: Epoch(le.Uint64(page[40:])), Clean: page[56] == 1},
		imageSize:  int64(le.Uint64(page[48:])),
		layout:     layout(page[57]),
		cutTo:      int64(le.Uint64(page[64:])),
	}
	if h.layout > layoutJournaled || h.imageSize < 0 || h.imageSize > maxArena || h.imageSize%LineSize != 0 ||
		h.cutTo != 0 && (h.cutTo < h.imageSize || h.cutTo%extentSize != 0) {
		return header{}, corrupt(path, "the header holds impossible values")
	}
	return h, nil
}

// A headerFile is the header and the file that it lives in.
type headerFile struct {
	header
	file   *sizedFile
	first  int64  // the copy to write first: the worse one, if they differ
	uneven bool   // the copies differ
	found  []byte // both copies as they were read, until they are known to be durable

	// syncing keeps the receipt's sync from taking the error meant for a copy's.
	syncing mutex
}

func readHeader(f *sizedFile) (*headerFile, error) {
	buf := make([]byte, 2*pageSize)
	n, err := f.ReadAt(buf, 0)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	a, errA := decodeHeader(f.path, buf[:min(n, pageSize)])
	b, errB := decodeHeader(f.path, buf[min(n, pageSize):n])
	switch {
	case errors.Is(errB, ErrVersion), errors.Is(errA, ErrForeign) && errB != nil:
		return nil, errB
	case errors.Is(errA, ErrVersion), errA != nil && errB != nil:
		return nil, errA
	case errA != nil, errB == nil && b.generation > a.generation:
		return &headerFile{header: b, file: f, found: buf[:n], uneven: true}, nil
	default:
		return &headerFile{header: a, file: f, found: buf[:n], first: 1, uneven: errB != nil || a != b}, nil
	}
}

// write makes h the header, durably.
func (f *headerFile) write(h header) error {
	f.syncing.Lock()
	defer f.syncing.Unlock()
	if err := f.confirm(); err != nil {
		return err
	}
	h.version, h.generation = LatestFormat, f.generation+1
	page := h.encode()
	for _, slot := range []int64{f.first, 1 - f.first} {
		if _, err := f.file.WriteAt(page, slot*pageSize); err != nil {
			return err
		}
		if err := f.file.Sync(); err != nil {
			return err
		}
	}
	f.header, f.uneven = h, false
	return nil
}

// confirm makes both copies durable as they were read, so that tearing one
// leaves the other.
func (f *headerFile) confirm() error {
	if f.found == nil {
		return nil
	}
	defer func() { f.found = nil }()
	return f.file.rewrite(0, f.found)
}

// mend makes both copies current and durable, so that each can stand in for
// the other. It raises the version before anything of the latest is written.
func (f *headerFile) mend() error {
	if f.uneven || f.version < LatestFormat {
		return f.write(f.header)
	}
	return f.confirm()
}

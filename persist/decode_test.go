package persist

import (
	"bytes"
	"errors"
	"testing"
)

// resummed lets the fuzzer past a checksum, to the decoding behind it.
func resummed(page []byte) []byte {
	page = append(bytes.Clone(page), zeros[:pageSize]...)[:pageSize]
	le.PutUint32(page[12:], headerSum(page))
	return page
}

func FuzzHeader(f *testing.F) {
	f.Add(header{version: LatestFormat, generation: 3, id: 7, boundary: Boundary{9, true}, layout: layoutJournaled}.encode()[:64])
	f.Add([]byte("incll"))
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, page := range [][]byte{data, resummed(data)} {
			h, err := decodeHeader("header", page)
			if err != nil {
				if !errors.Is(err, ErrForeign) && !errors.Is(err, ErrCorrupt) && !errors.Is(err, ErrVersion) {
					t.Fatalf("an error of no known kind: %v", err)
				}
			} else if again, err := decodeHeader("header", h.encode()); err != nil || again != h {
				t.Fatalf("%+v comes back as %+v, %v", h, again, err)
			}
		}
	})
}

func FuzzFrame(f *testing.F) {
	frame := make([]byte, frameHeaderSize)
	frameHeader{batch: 2, boundary: Boundary{5, true}, bodySize: 76, last: true}.encode(frame, 1)
	f.Add(frame, append([]byte{1, 0, 0, 0, 68, 0, 0, 0, 2, 0, 1, 0}, zeros[:LineSize]...))
	f.Fuzz(func(t *testing.T, head, body []byte) {
		head = append(bytes.Clone(head), zeros[:frameHeaderSize]...)
		le.PutUint32(head[44:], checksum(head[:44]))
		if h, _, ok := decodeFrameHeader(head, 1); ok && (h.size() < pageSize || h.size() > maxFrameSize) {
			t.Fatalf("a frame of %d bytes", h.size())
		}
		lines := overlay{}
		lines.add(body)
		for extent, sections := range lines {
			for _, s := range sections {
				for at, data := range s.runs() {
					if extent*extentSize >= maxArena || at+len(data) > extentSize || len(data)%LineSize != 0 {
						t.Fatalf("%d bytes at %d of extent %d", len(data), at, extent)
					}
				}
			}
		}
	})
}

func FuzzLogEntry(f *testing.F) {
	f.Add([]byte{1, 0, 0, 0, 0, 0, 0, 0, 64, 0, 0, 0, 0, 0, 0, 0, 64}, uint16(70))
	f.Fuzz(func(t *testing.T, data []byte, flip uint16) {
		entry := append(bytes.Clone(data), zeros[:entrySize]...)[:entrySize]
		size := min(le.Uint32(entry[16:]), MaxLogSize)
		le.PutUint32(entry[20:], entrySum(entry, entry[LineSize:][:size]))
		_, node, ok := decodeEntry(entry, 1)
		if !ok || len(node) == 0 {
			return
		}
		node[int(flip)%len(node)]++
		if _, _, ok := decodeEntry(entry, 1); ok {
			t.Fatal("a torn entry passes")
		}
	})
}

package crashsim

import (
	"bytes"
	"io"
	"maps"
	"math/rand/v2"
	"slices"
	"syscall"

	"github.com/inclldb/incll/persist"
)

const (
	pageSize   = 4096
	sectorSize = 512
	lineSize   = persist.LineSize
)

var zeroPage [pageSize]byte

// Contents are the bytes of a sparse file. Copies share pages until they write.
type contents struct {
	size  int64
	pages map[int64]*[pageSize]byte
	owned map[int64]bool
}

func (c *contents) share() contents {
	c.owned = nil
	return contents{size: c.size, pages: maps.Clone(c.pages)}
}

func (c *contents) read(b []byte, off int64) {
	for len(b) > 0 {
		page := c.pages[off/pageSize]
		if page == nil {
			page = &zeroPage
		}
		n := copy(b, page[off%pageSize:])
		b, off = b[n:], off+int64(n)
	}
}

func (c *contents) write(b []byte, off int64) {
	for len(b) > 0 {
		i, n := off/pageSize, min(len(b), int(pageSize-off%pageSize))
		if old := c.pages[i]; old != nil || !bytes.Equal(b[:n], zeroPage[:n]) {
			if !c.owned[i] {
				if c.owned == nil {
					c.owned = map[int64]bool{}
				}
				c.pages[i], c.owned[i] = new([pageSize]byte), true
				if old != nil {
					*c.pages[i] = *old
				}
			}
			copy(c.pages[i][off%pageSize:], b[:n])
		}
		b, off = b[n:], off+int64(n)
	}
}

func (c *contents) resize(size int64) {
	if size < c.size {
		for i := range c.pages {
			if i*pageSize >= size {
				delete(c.pages, i)
				delete(c.owned, i)
			}
		}
	}
	c.size = size
}

// A history is what a sector or a line has held since it was last durable,
// oldest first, by its offset. The versions never change.
type history map[int64][][]byte

func (h history) clone() history {
	twin := make(history, len(h))
	for off, versions := range h {
		twin[off] = slices.Clone(versions)
	}
	return twin
}

type file struct {
	visible, durable contents
	sectors, lines   history
}

func newFile() *file {
	empty := contents{pages: map[int64]*[pageSize]byte{}}
	return &file{visible: empty.share(), durable: empty.share(), sectors: history{}, lines: history{}}
}

func (f *file) clone() *file {
	return &file{visible: f.visible.share(), durable: f.durable.share(), sectors: f.sectors.clone(), lines: f.lines.clone()}
}

func (f *file) sync() {
	f.durable = f.visible.share()
	clear(f.sectors)
	clear(f.lines)
}

func (f *file) afterPowerLoss(pick picker, r *rand.Rand) *file {
	left := f.durable.share()
	for _, off := range slices.Sorted(maps.Keys(f.lines)) {
		if i := pick(len(f.lines[off]) + 1); i > 0 {
			left.write(f.lines[off][i-1], off)
		}
	}
	for _, off := range slices.Sorted(maps.Keys(f.sectors)) {
		if i := pick(len(f.sectors[off]) + 1); i > 0 {
			sector := f.sectors[off][i-1]
			if r.IntN(4*len(f.sectors)) == 0 {
				sector = sector[:r.IntN(sectorSize)]
			}
			left.write(sector, off)
		}
	}
	left.size = max(f.durable.size, f.visible.size)
	left.resize([]int64{f.durable.size, f.visible.size}[pick(2)])
	return &file{visible: left.share(), durable: left.share(), sectors: history{}, lines: history{}}
}

// A handle is an open file.
type handle struct {
	machine *Machine
	path    string
	*file
}

func (h *handle) Close() error         { return nil }
func (h *handle) Size() (int64, error) { return h.visible.size, nil }

func (h *handle) ReadAt(b []byte, off int64) (int, error) {
	if err := h.machine.event(Read, h.path); err != nil {
		return 0, err
	}
	n := int(max(0, min(int64(len(b)), h.visible.size-off)))
	h.visible.read(b[:n], off)
	if n < len(b) {
		return n, io.EOF
	}
	return n, nil
}

func (h *handle) WriteAt(b []byte, off int64) (int, error) {
	if err := h.machine.event(Write, h.path); err != nil {
		return 0, err
	}
	end := off + int64(len(b))
	if err := h.extend(end); err != nil {
		return 0, err
	}
	var old [sectorSize]byte
	for at := off &^ (sectorSize - 1); at < end; at += sectorSize {
		from := max(at, off)
		part := b[from-off : min(at+sectorSize, end)-off]
		if h.visible.read(old[:], at); bytes.Equal(old[from-at:][:len(part)], part) {
			continue
		}
		copy(old[from-at:], part)
		h.visible.write(part, from)
		h.sectors[at] = append(h.sectors[at], bytes.Clone(old[:]))
	}
	return len(b), nil
}

func (h *handle) extend(size int64) error {
	if size <= h.visible.size {
		return nil
	}
	taken := size - h.visible.size
	for _, f := range h.machine.names {
		taken += f.visible.size
	}
	if h.machine.Capacity != 0 && taken > h.machine.Capacity {
		return syscall.ENOSPC
	}
	h.visible.resize(size)
	return nil
}

func (h *handle) Allocate(_, to int64) error {
	if err := h.machine.event(Allocate, h.path); err != nil {
		return err
	}
	return h.extend(to)
}

func (h *handle) Truncate(size int64) error {
	if err := h.machine.event(Allocate, h.path); err != nil {
		return err
	}
	h.visible.resize(size)
	return nil
}

func (h *handle) Sync() error {
	if err := h.machine.event(Sync, h.path); err != nil {
		return err
	}
	h.sync()
	return nil
}

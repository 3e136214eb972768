package crashsim

import (
	"bytes"
	"io"
	"maps"
	"math"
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

// adopt replaces a page by that of other contents.
func (c *contents) adopt(from *contents, page int64) {
	delete(c.owned, page)
	delete(from.owned, page)
	if c.pages[page] = from.pages[page]; c.pages[page] == nil {
		delete(c.pages, page)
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
	lost             map[int64]bool // pages that a failed sync dropped
	cut              int64          // the least size since the last sync
	peak             int64          // the greatest size ever
}

func fileOf(c contents) *file {
	return &file{visible: c.share(), durable: c.share(), sectors: history{}, lines: history{}, cut: c.size, peak: c.size}
}

func newFile() *file { return fileOf(contents{pages: map[int64]*[pageSize]byte{}}) }

func (f *file) clone() *file {
	return &file{
		visible: f.visible.share(), durable: f.durable.share(), sectors: f.sectors.clone(), lines: f.lines.clone(),
		lost: maps.Clone(f.lost), cut: f.cut, peak: f.visible.size,
	}
}

func (f *file) sync() {
	synced := f.visible.share()
	for page := range f.lost {
		synced.adopt(&f.durable, page)
	}
	f.durable, f.cut = synced, synced.size
	clear(f.sectors)
	clear(f.lines)
}

// failSync writes some of the dirty pages, and calls them all clean.
func (f *file) failSync(r *rand.Rand) {
	if f.lost == nil {
		f.lost = map[int64]bool{}
	}
	last := int64(-1)
	for _, off := range slices.Sorted(maps.Keys(f.sectors)) {
		switch page := off / pageSize; {
		case page == last:
		case r.IntN(3) == 0:
			last = page
			f.durable.adopt(&f.visible, page)
		default:
			last, f.lost[page] = page, true
		}
	}
	clear(f.sectors)
}

func (f *file) dropLost() {
	for page := range f.lost {
		f.visible.adopt(&f.durable, page)
	}
	f.lost = nil
}

// redirty lets the next sync write a lost page whole.
func (f *file) redirty(page int64) {
	delete(f.lost, page)
	for at := page * pageSize; at < (page+1)*pageSize; at += sectorSize {
		sector := make([]byte, sectorSize)
		f.visible.read(sector, at)
		f.sectors[at] = append(f.sectors[at], sector)
	}
}

func (f *file) truncate(size int64) {
	beyond := func(off int64, _ [][]byte) bool { return off >= size }
	maps.DeleteFunc(f.sectors, beyond)
	maps.DeleteFunc(f.lines, beyond)
	maps.DeleteFunc(f.lost, func(page int64, _ bool) bool { return page*pageSize >= size })
	f.visible.resize(size)
	f.cut = min(f.cut, size)
}

func (f *file) afterPowerLoss(pick picker, r *rand.Rand) *file {
	left := f.durable.share()
	if f.cut < left.size && pick(2) == 1 {
		left.resize(f.cut) // though the file may have grown again
	}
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
	left.size = math.MaxInt64 // so that resize drops every page beyond
	left.resize([]int64{f.durable.size, f.visible.size}[pick(2)])
	return fileOf(left)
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
		if h.lost[at/pageSize] {
			h.redirty(at / pageSize)
		}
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
	if m := h.machine; m.Capacity != 0 && m.Used()+size-h.visible.size > m.Capacity {
		return syscall.ENOSPC
	}
	h.visible.resize(size)
	h.peak = max(h.peak, size)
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
	for _, p := range h.machine.mappings {
		if p.file == h.file && size < h.visible.size {
			clear(p.mem[size:h.visible.size])
		}
	}
	h.truncate(size)
	return nil
}

func (h *handle) Sync() error {
	if err := h.machine.event(Sync, h.path); err != nil {
		if !h.machine.off {
			h.failSync(h.machine.rand)
		}
		return err
	}
	h.sync()
	return nil
}

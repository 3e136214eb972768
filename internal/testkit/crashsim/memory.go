package crashsim

import (
	"slices"
	"sync"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/inclldb/incll/persist"
)

// maxMapping is the most address space that a mapping gets.
const maxMapping = 256 << 20

type mapping struct {
	machine *Machine
	file    *file // nil unless the mapping is shared
	source  *file // of a private mapping; nil for anonymous memory
	mem     []byte
	traced  bool // the file has been told of the stores
}

// Map implements [persist.System].
func (m *Machine) Map(h persist.Handle, medium persist.Medium, _, size int64) (persist.Mapping, error) {
	if err := m.event(Map, ""); err != nil {
		return nil, err
	}
	whole, err := spare.take()
	if err != nil {
		return nil, err
	}
	mem := whole[:min(size, maxMapping)]
	p := &mapping{machine: m, mem: mem}
	if h, ok := h.(*handle); ok {
		if medium == persist.File {
			p.source = h.file
		} else {
			p.file = h.file
		}
		for i, page := range h.visible.pages {
			copy(mem[i*pageSize:], page[:])
		}
	}
	m.mappings = append(m.mappings, p)
	return p, nil
}

func (p *mapping) Bytes() []byte       { return p.mem }
func (p *mapping) Collapse(_, _ int64) {}

func (p *mapping) Discard(off, n int64) error {
	if p.source == nil {
		clear(p.mem[off:][:n])
	} else {
		p.source.visible.read(p.mem[off:][:n], off)
	}
	return nil
}

func (p *mapping) Close() error {
	p.machine.mappings = slices.DeleteFunc(p.machine.mappings, func(q *mapping) bool { return q == p })
	if p.file != nil {
		if !p.traced {
			p.file.visible.write(p.mem[:p.file.visible.size], 0)
		}
		for i := range p.file.visible.pages {
			clear(p.mem[i*pageSize:][:pageSize])
		}
	} else {
		// Private memory is used as far as the image behind it has reached.
		used := int64(0)
		for _, f := range p.machine.names {
			used = max(used, f.peak)
		}
		clear(p.mem[:min(used, int64(len(p.mem)))])
	}
	spare.put(p.mem[:maxMapping])
	return nil
}

// spare holds zeroed memory for the next mapping. Page faults on fresh memory
// would take most of a simulation's time.
var spare memoryPool

type memoryPool struct {
	lock sync.Mutex
	free [][]byte
}

func (p *memoryPool) take() ([]byte, error) {
	p.lock.Lock()
	defer p.lock.Unlock()
	if n := len(p.free); n > 0 {
		mem := p.free[n-1]
		p.free = p.free[:n-1]
		return mem, nil
	}
	return unix.Mmap(-1, 0, maxMapping, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON)
}

func (p *memoryPool) put(mem []byte) {
	p.lock.Lock()
	defer p.lock.Unlock()
	p.free = append(p.free, mem)
}

// A flush is a write-back that no fence has completed yet.
type flush struct {
	file    *file
	line    int64
	version []byte
}

// locate returns the mapping that holds addr, if any, and the offset in it.
func (m *Machine) locate(addr uintptr) (*mapping, int64) {
	for _, p := range m.mappings {
		if off := addr - uintptr(unsafe.Pointer(&p.mem[0])); off < uintptr(len(p.mem)) {
			return p, int64(off)
		}
	}
	return nil, 0
}

// Load is a point at which a reader can be preempted.
func (m *Machine) Load(addr uintptr) {
	if m.running == nil {
		return
	}
	if p, _ := m.locate(addr); p != nil {
		m.Preempt()
	}
}

// Store records a store of n bytes at addr.
func (m *Machine) Store(addr uintptr, n int) {
	p, off := m.locate(addr)
	if p == nil || n == 0 {
		return
	}
	if f := p.file; f != nil {
		p.traced = true
		if off+int64(n) > f.visible.size {
			panic("a store beyond the end of a mapped file")
		}
		for line := off &^ (lineSize - 1); line < off+int64(n); line += lineSize {
			now := slices.Clone(p.mem[line:][:lineSize])
			if n > 8 {
				f.lines[line] = append(f.lines[line], m.partCopy(f, line, now))
			}
			f.lines[line] = append(f.lines[line], now)
			f.visible.write(now, line)
		}
	}
	_ = m.event(Store, "") // a store cannot fail
}

// partCopy returns a line as it may have been halfway through a copy, which
// stores its words in no particular order.
func (m *Machine) partCopy(f *file, line int64, now []byte) []byte {
	part := make([]byte, lineSize)
	f.visible.read(part, line)
	for at, done := 0, m.rand.Uint32(); at < lineSize; at, done = at+8, done>>1 {
		if done&1 != 0 {
			copy(part[at:at+8], now[at:])
		}
	}
	return part
}

// Flush records the start of a write-back of the n bytes at addr.
func (m *Machine) Flush(addr uintptr, n int) {
	p, off := m.locate(addr)
	if p == nil || p.file == nil {
		return
	}
	c := m.core()
	for line := off; line < off+int64(n); line += lineSize {
		if versions := p.file.lines[line]; len(versions) > 0 {
			c.flushes = append(c.flushes, flush{p.file, line, versions[len(versions)-1]})
		}
	}
}

// Fence completes the write-backs.
func (m *Machine) Fence() {
	_ = m.event(Fence, "") // the last moment at which they may be incomplete
	c := m.core()
	if c.locks <= 0 && m.rand.IntN(2) == 0 {
		c.flushes = c.flushes[:0] // they were started on another core
	}
	for _, fl := range c.flushes {
		versions := fl.file.lines[fl.line]
		i := slices.IndexFunc(versions, func(v []byte) bool { return &v[0] == &fl.version[0] })
		if i < 0 {
			continue
		}
		fl.file.durable.write(fl.version, fl.line)
		if fl.file.lines[fl.line] = versions[i+1:]; i == len(versions)-1 {
			delete(fl.file.lines, fl.line)
		}
	}
	c.flushes = c.flushes[:0]
}

// Copy is a point at which the File medium's copier can be preempted.
func (m *Machine) Copy() { m.Preempt() }

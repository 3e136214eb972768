package persist

import (
	"sync/atomic"
	"unsafe"
)

// LineSize is the size of a cache line: the unit within which stores reach the
// medium in program order.
const LineSize = 64

// An Offset addresses a byte of the arena. Zero is nil.
type Offset uint64

// Objects are 16-byte aligned and the arena is at most 1 TiB, so a pointer
// packs into PackedBits bits.
const (
	PackedBits = 36
	packedMask = 1<<PackedBits - 1
	maxArena   = 16 << PackedBits
)

// Pack returns an object's offset in the low PackedBits bits of a word.
func (o Offset) Pack() uint64 { return uint64(o) >> 4 }

// Unpack returns the offset in the low PackedBits bits of w.
func Unpack(w uint64) Offset { return Offset(w&packedMask) << 4 }

// A Word is eight aligned bytes, usually of an arena. Its stores are seen, by
// other cores and by the medium within one line, in program order.
type Word struct{ v uint64 }

// Load reads the word.
func (w *Word) Load() uint64 {
	traceLoad(unsafe.Pointer(w))
	return atomic.LoadUint64(&w.v)
}

// Store writes the word after every earlier store.
func (w *Word) Store(v uint64) {
	storeRelease(&w.v, v)
	traceStore(unsafe.Pointer(w), 8)
}

// CompareAndSwap writes v if the word holds old.
func (w *Word) CompareAndSwap(old, v uint64) bool {
	ok := atomic.CompareAndSwapUint64(&w.v, old, v)
	traceStore(unsafe.Pointer(w), 8)
	return ok
}

// Swap writes the word, before any later load.
func (w *Word) Swap(v uint64) {
	atomic.StoreUint64(&w.v, v)
	traceStore(unsafe.Pointer(w), 8)
}

// At views the arena at off as a T, which must consist of Words. The caller
// has touched off.
func At[T any](a *Arena, off Offset) *T { return (*T)(unsafe.Add(a.base, off)) }

// Bytes returns n bytes of the arena, for reading. The caller has touched them.
func (a *Arena) Bytes(off Offset, n int) []byte { return a.mem[off:][:n:n] }

// Write copies b into the arena, in no particular order.
func (a *Arena) Write(off Offset, b []byte) { write(a.mem[off:], b) }

func write(dst, src []byte) {
	copy(dst[:len(src)], src)
	traceStore(address(dst), len(src))
}

func address(b []byte) unsafe.Pointer { return unsafe.Pointer(unsafe.SliceData(b)) }

func wordAt(b []byte) *Word { return (*Word)(address(b[:8])) }

// PrefetchLine starts loading the line at off, which need not be touched.
func (a *Arena) PrefetchLine(off Offset) { prefetchLine(uintptr(a.base) + uintptr(off)) }

// PrefetchNode starts loading the five lines at off, which need not be touched.
func (a *Arena) PrefetchNode(off Offset) { prefetchNode(uintptr(a.base) + uintptr(off)) }

// aligned returns the size bytes of b that start at a multiple of extentSize.
func aligned(b []byte, size int64) []byte {
	return b[-uintptr(address(b))%extentSize:][:size]
}

// snapshot copies a line that writers may be changing. It reads until two
// passes agree, so that the copy never holds a store without the undo record
// that was stored before it.
func snapshot(dst, src []byte) {
	from := (*[LineSize / 8]uint64)(address(src[:LineSize]))
	to := (*[LineSize / 8]uint64)(address(dst[:LineSize]))
	for i := range from {
		traceCopy()
		to[i] = atomic.LoadUint64(&from[i])
	}
	for settled := false; !settled; {
		settled = true
		for i := range from {
			traceCopy()
			if v := atomic.LoadUint64(&from[i]); v != to[i] {
				to[i], settled = v, false
			}
		}
	}
}

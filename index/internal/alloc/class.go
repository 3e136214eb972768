package alloc

import (
	"math/bits"

	"github.com/inclldb/incll/persist"
)

// A Class is a size of object. The numbering is part of the file format.
type Class uint8

// The classes of whole, aligned lines, which the caller can tell apart in a sweep.
const (
	noClass Class = iota // of a slab without objects
	Line1
	Line2
	Line5
	firstSized
)

// The other classes go up by 16 bytes to 256, then by eighths of a power of two
// to 4 KiB, then by quarters.
const (
	firstEighth  = firstSized + 15
	firstQuarter = firstEighth + 4*8
	classCount   = int(firstQuarter) + 14*4 + 1

	// MaxSize is the size of the largest object, its header included.
	MaxSize = 80 << 20
)

var classSizes = func() (sizes [classCount]int64) {
	sizes[Line1], sizes[Line2], sizes[Line5] = persist.LineSize, 2*persist.LineSize, 5*persist.LineSize
	size := int64(16)
	for c := int(firstSized); c < classCount; c++ {
		power := int64(1) << (bits.Len64(uint64(size)) - 1)
		switch {
		case c < int(firstEighth):
			size += 16
		case c < int(firstQuarter):
			size += power / 8
		default:
			size += power / 4
		}
		sizes[c] = size
	}
	return sizes
}()

// ClassOf returns the smallest class with size bytes, the header included.
// The size is more than HeaderSize and at most MaxSize.
func ClassOf(size int) Class {
	last := uint(size - 1)
	if size <= 256 {
		return firstSized + Class(last/16-1)
	}
	log := uint(bits.Len(last) - 1)
	if size <= 4096 {
		return firstEighth + Class((log-8)*8+last>>(log-3)&7)
	}
	return firstQuarter + Class((log-12)*4+last>>(log-2)&3)
}

// Size returns the size of the class's objects, the header included.
func (c Class) Size() int64 { return classSizes[c] }

// Cost returns the most fresh space that one object can take: a slab of its own.
func (c Class) Cost() int64 { return slabHeaderSize + roundToLines(c.Size()) }

// batch returns how many objects move between a lane and the pool at a time.
func (c Class) batch() uint32 { return uint32(min(max(batchSize/c.Size(), 1), 128)) }

func roundToLines(n int64) int64 { return (n + persist.LineSize - 1) &^ (persist.LineSize - 1) }

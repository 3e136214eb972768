package keycodec

import (
	"fmt"
	"math"
	"slices"
	"sync"
	"unicode/utf8"

	"github.com/dolthub/go-mysql-server/sql"
)

// weightCodes gives each weight of a collation a short code that keeps its order.
//
// The weights of the printable ASCII characters are the anchors, and each gets
// a lead byte to itself, so common text costs one byte a character under any
// collation. The weights between two anchors share one lead byte; those above
// the last take the remaining leads, in spans that grow. After a shared lead
// comes the weight's place in its span, in base 255 with digits from 1. No code
// holds a zero byte, which leaves that to end the string.
type weightCodes struct {
	weight sql.CollationSorter
	spans  []span    // in order; span i has the lead byte i+1
	ascii  [256]byte // the code of an ASCII character, if it is one byte long
}

type span struct {
	first  int64 // its least weight
	digits int
}

const (
	radix     = 255
	wideSpans = 4 // of two digits each: enough for the weights of all Han characters
)

var codesByCollation sync.Map // sql.CollationID to *weightCodes

// codesFor returns nil for collations that order UTF-8 strings as their bytes.
func codesFor(id sql.CollationID) (*weightCodes, error) {
	if id == sql.Collation_binary || id == sql.Collation_utf8mb4_0900_bin {
		return nil, nil
	}
	if codes, ok := codesByCollation.Load(id); ok {
		return codes.(*weightCodes), nil
	}
	if id.Sorter() == nil {
		return nil, fmt.Errorf("collation %s has no order and cannot be part of a key", id.Name())
	}
	codes := newWeightCodes(id.Sorter())
	codesByCollation.Store(id, codes)
	return codes, nil
}

func newWeightCodes(weight sql.CollationSorter) *weightCodes {
	var anchors []int64
	for r := ' '; r <= '~'; r++ {
		if w := weight(r); w != math.MaxInt32 { // the weight of characters outside the set
			anchors = append(anchors, int64(w))
		}
	}
	slices.Sort(anchors)

	c := &weightCodes{weight: weight}
	next := int64(math.MinInt32)
	add := func(size int64) {
		digits := 0
		for room := int64(1); room < size; room *= radix {
			digits++
		}
		c.spans = append(c.spans, span{next, digits})
		next += size
	}
	add(-next) // negative weights, so that they do not lengthen the codes of control characters
	for _, w := range slices.Compact(anchors) {
		if w > next {
			add(w - next)
		}
		if w == next {
			add(1)
		}
	}
	for len(c.spans) < radix-wideSpans-1 {
		add(radix)
	}
	for range wideSpans {
		add(radix * radix)
	}
	add(math.MaxInt32 - next + 1)

	for r := range rune(utf8.RuneSelf) {
		if code := c.appendRune(nil, r); len(code) == 1 {
			c.ascii[r] = code[0]
		}
	}
	return c
}

func (c *weightCodes) append(dst []byte, s string) []byte {
	for len(s) > 0 {
		// A run of one-byte codes needs no decoding and no more checks for room.
		dst = slices.Grow(dst, len(s)+1)
		out, n := dst[len(dst):][:len(s)], 0
		for ; n < len(out) && c.ascii[s[n]] != 0; n++ {
			out[n] = c.ascii[s[n]]
		}
		if dst, s = dst[:len(dst)+n], s[n:]; len(s) > 0 {
			r, size := utf8.DecodeRuneInString(s)
			dst, s = c.appendRune(dst, r), s[size:]
		}
	}
	return dst
}

func (c *weightCodes) appendRune(dst []byte, r rune) []byte {
	w := int64(c.weight(r))
	i, found := slices.BinarySearchFunc(c.spans, w, func(s span, w int64) int { return int(max(-1, min(s.first-w, 1))) })
	if !found {
		i--
	}
	s := c.spans[i]
	dst = append(append(dst, byte(i+1)), "\x00\x00\x00\x00\x00"[:s.digits]...)
	for place, at := w-s.first, len(dst)-1; at >= len(dst)-s.digits; at-- {
		dst[at] = byte(place%radix) + 1
		place /= radix
	}
	return dst
}

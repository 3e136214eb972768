package limits

import (
	"encoding/binary"
)

// isForged reports whether raw bytes, as an SRID and WKB, claim more than their own size.
func isForged(raw []byte) bool {
	const sridSize = 4
	// A member of a collection is counted as a point, and may be half that size.
	return len(raw) > sridSize && claimedGeometrySize(raw[sridSize:]) > float64(2*len(raw))
}

// claimedGeometrySize returns the largest size that a part of a geometry in WKB
// claims for itself. go-mysql-server allocates by those counts before it looks
// whether the bytes are there.
func claimedGeometrySize(wkb []byte) (claimed float64) {
	const point, line, polygon, pointSize = 1, 2, 3, 16
	var order binary.ByteOrder
	take := func(n int) []byte {
		taken := wkb[:min(n, len(wkb))]
		wkb = wkb[len(taken):]
		return taken
	}
	number := func() int {
		if b := take(4); len(b) == 4 {
			return int(order.Uint32(b))
		}
		return 0
	}
	count := func() int {
		n := number()
		claimed = max(claimed, float64(n)*pointSize)
		return n
	}
	// The members of a collection follow it, each with a header of its own.
	for len(wkb) > 0 {
		if order = binary.LittleEndian; take(1)[0] == 0 {
			order = binary.BigEndian
		}
		switch number() {
		case point:
			take(pointSize)
		case line:
			take(count() * pointSize)
		case polygon:
			for rings := count(); rings > 0 && len(wkb) > 0; rings-- {
				take(count() * pointSize)
			}
		default:
			count()
		}
	}
	return claimed
}

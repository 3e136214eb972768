package limits

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func FuzzClaimedGeometrySize(f *testing.F) {
	f.Add([]byte("\x01\x03\x00\x00\x00\x01\x00\x00\x00\xff"))
	f.Fuzz(func(t *testing.T, wkb []byte) { require.GreaterOrEqual(t, claimedGeometrySize(wkb), 0.0) })
}

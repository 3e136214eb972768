package engine

import (
	"context"
	"fmt"
	"testing"

	"github.com/dolthub/vitess/go/sqltypes"
	"github.com/stretchr/testify/require"
)

// BenchmarkPointSelect shows what the session and the server add to a compiled
// statement. Over the wire, the client's time and allocations are included.
func BenchmarkPointSelect(b *testing.B) {
	f := serve(b, inMemory, ServerOptions{})
	c, s := f.connect(), f.session()
	c.fill("t", 1000)
	b.Run("in process", func(b *testing.B) {
		b.ReportAllocs()
		for id := sqltypes.NewInt64(7); b.Loop(); {
			run(b, s, "SELECT v FROM t WHERE id = ?", id)
		}
	})
	var v int
	b.Run("text", func(b *testing.B) {
		b.ReportAllocs()
		for i := 0; b.Loop(); i++ {
			require.NoError(b, c.QueryRowContext(context.Background(), fmt.Sprint("SELECT v FROM t WHERE id = ", i%1000)).Scan(&v))
		}
	})
	b.Run("prepared", func(b *testing.B) {
		statement, err := c.PrepareContext(context.Background(), "SELECT v FROM t WHERE id = ?")
		require.NoError(b, err)
		b.ReportAllocs()
		for i := 0; b.Loop(); i++ {
			require.NoError(b, statement.QueryRow(i%1000).Scan(&v))
		}
	})
}

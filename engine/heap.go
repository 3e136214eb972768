package engine

import (
	"runtime"
	"runtime/metrics"
	"sync/atomic"
	"time"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/vitess/go/mysql"
)

// heapWatch enforces Options.MaxHeap. Sorts, groupings and joins hold their rows
// on Go's heap, and Go ends a process that runs out. It looks only while
// statements run, so an idle engine stays idle.
type heapWatch struct {
	e     *Engine
	armed atomic.Bool
}

const heapWatchPeriod = 50 * time.Millisecond

// arm is called after a statement has been marked as running.
func (w *heapWatch) arm() {
	if w.e.options.MaxHeap > 0 && !w.armed.Load() && !w.armed.Swap(true) {
		time.AfterFunc(heapWatchPeriod, w.look)
	}
}

func (w *heapWatch) look() {
	limit := w.e.options.MaxHeap
	if heapInUse() > limit && w.oldest() != nil {
		runtime.GC()
		// Go cannot say whose the memory is. The oldest statement had the most time to take it.
		if s, size := w.oldest(), heapInUse(); s != nil && size > limit {
			w.e.log.Warn("interrupting the oldest statement for lack of memory", "connection", s.process.id, "heap_bytes", size)
			s.process.interrupt(mysql.NewSQLError(mysql.EROutOfResources, "HY000",
				"Out of memory: the statement was interrupted because the heap passed its limit"))
		}
	}
	if w.armed.Store(false); w.oldest() != nil {
		w.arm()
	}
}

// oldest returns the session whose statement has run the longest, or nil.
func (w *heapWatch) oldest() (oldest *Session) {
	var since time.Time
	for _, s := range w.e.openSessions() {
		d := s.process.describe()
		if d.Command == sql.ProcessCommandQuery && !isBackup(d.Query) && (oldest == nil || d.StartedAt.Before(since)) {
			oldest, since = s, d.StartedAt
		}
	}
	return oldest
}

func heapInUse() int64 {
	sample := []metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}}
	metrics.Read(sample)
	return int64(sample[0].Value.Uint64())
}

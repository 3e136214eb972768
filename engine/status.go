package engine

import (
	"maps"
	"slices"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/plan"

	"github.com/inclldb/incll/engine/internal/compile"
	"github.com/inclldb/incll/internal/sysvar"
)

type counts struct {
	// These are of now; connected includes clients that have yet to log in.
	connected, prepared atomic.Int64
	// These are totals.
	connections, refused, aborted, slow atomic.Int64
}

// Metric is one figure of SHOW STATUS.
type Metric struct {
	Name, Help string
	// Total is set for a figure that only grows, from zero at Open.
	Total bool
	Value float64
}

// Status returns the engine's figures: the same ones, in the same order, each time.
func (e *Engine) Status() []Metric {
	store, txns := e.store.Stats(), e.manager.Stats()
	var cache compile.Stats
	if q := e.sql.Load(); q != nil {
		cache = q.cache.Stats()
	}
	var running, readOnly float64
	for _, s := range e.openSessions() {
		if s.process.isRunning() {
			running++
		}
	}
	if e.store.Err() != nil {
		readOnly = 1
	}
	const total, now = true, false
	return []Metric{
		{"Incll_epoch", "The running epoch.", now, float64(store.Epoch)},
		{"Incll_durable_epoch", "The last epoch that would survive a crash.", now, float64(store.DurableEpoch)},
		{"Incll_read_only", "1 after a failed write or sync.", now, readOnly},
		{"Incll_checkpoints", "Epochs made durable.", total, float64(store.Checkpoints)},
		{"Incll_checkpoint_seconds", "Time that checkpoints took.", total, store.CheckpointTime.Seconds()},
		{"Incll_pause_seconds", "Time for which checkpoints held writers.", total, store.PauseTime.Seconds()},
		{"Incll_commits", "Transactions that wrote and committed.", total, float64(txns.Commits)},
		{"Incll_commit_seconds", "Time that commits took, with the wait for durability.", total, txns.CommitTime.Seconds()},
		{"Incll_rollbacks", "Transactions that wrote and rolled back.", total, float64(txns.Rollbacks)},
		{"Incll_old_versions", "Old row versions kept for snapshots.", now, float64(txns.Versions)},
		{"Incll_in_line_log_writes", "Undo records written into a leaf's own cache lines.", total, float64(store.InCLLWrites)},
		{"Incll_external_log_writes", "Nodes written to the external log.", total, float64(store.LoggedNodes)},
		{"Incll_fences", "Fences issued outside checkpoints.", total, float64(store.Fences)},
		{"Incll_arena_bytes", "Size of the arena.", now, float64(store.ArenaBytes)},
		{"Incll_arena_used_bytes", "Bytes of the arena in use.", now, float64(store.UsedBytes)},
		{"Incll_arena_free_bytes", "Bytes of the arena free for reuse.", now, float64(store.FreeBytes)},
		{"Incll_journal_bytes", "Bytes of journal not yet folded into the image.", now, float64(store.JournalBytes)},
		{"Incll_written_bytes", "Bytes written to the disk or flushed from the cache.", total, float64(store.BytesWritten)},
		{"Incll_statement_cache_hits", "Statements run by a program already compiled.", total, float64(cache.Hits)},
		{"Incll_statement_cache_misses", "Statements run by a program compiled for them.", total, float64(cache.Misses)},
		{"Incll_statement_cache_declined", "Statements left to the general path.", total, float64(cache.Declined)},
		{"Incll_statement_cache_evictions", "Statement shapes dropped for room.", total, float64(cache.Evictions)},
		{"Incll_statement_cache_shapes", "Statement shapes held.", now, float64(cache.Shapes)},
		{"Incll_lock_timeouts", "Lock waits that timed out.", total, float64(txns.LockTimeouts)},
		{"Incll_lock_wait_seconds", "Time spent waiting for locks.", total, txns.LockWaitTime.Seconds()},
		{"Innodb_row_lock_waits", "Lock waits.", total, float64(txns.LockWaits)},
		{"Innodb_row_lock_current_waits", "Transactions that wait for a lock.", now, float64(txns.Waiting)},
		{"Innodb_deadlocks", "Deadlocks found.", total, float64(txns.Deadlocks)},
		{"Connections", "Clients that connected.", total, float64(e.counts.connections.Load())},
		{"Connection_errors_max_connections", "Clients refused for max_connections.", total, float64(e.counts.refused.Load())},
		{"Aborted_connects", "Clients that did not log in.", total, float64(e.counts.aborted.Load())},
		{"Threads_connected", "Clients connected.", now, float64(e.counts.connected.Load())},
		{"Threads_running", "Statements running.", now, running},
		{"Prepared_stmt_count", "Prepared statements open.", now, float64(e.counts.prepared.Load())},
		{"Slow_queries", "Statements that took over long_query_time.", total, float64(e.counts.slow.Load())},
		{"Uptime", "Seconds since the engine opened.", now, time.Since(e.opened).Truncate(time.Second).Seconds()},
	}
}

// showStatus lays the engine's figures over the variables that go-mysql-server defines.
func (x executor) showStatus(ctx *sql.Context, n *plan.ShowStatus) (sql.RowIter, error) {
	global := *n == *plan.NewShowStatus(true) // it has no other way to tell
	values := ctx.Session.(sysvar.Holder).Variables().Status(global)
	for _, m := range x.e.Status() {
		values[m.Name] = strconv.FormatFloat(m.Value, 'f', -1, 64)
	}
	var rows []sql.Row
	for _, name := range slices.Sorted(maps.Keys(values)) {
		rows = append(rows, sql.Row{name, values[name]})
	}
	return sql.RowsToRowIter(rows...), nil
}

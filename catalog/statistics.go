package catalog

import (
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"
)

// Histograms come from a sample that takes milliseconds at any size. So they are
// not stored: the planner gets new ones whenever the old have gone stale.
const (
	histogramBuckets = 64
	// In a table with fewer rows, no choice of index is far wrong.
	minRowsToSample = 1000
	maxSampleAge    = 10 * time.Minute
	maxBoundLength  = 256
)

// tableStatistics holds a histogram for each index of one definition.
type tableStatistics struct {
	rows     int64
	taken    time.Time
	analyzed bool // by ANALYZE TABLE
	all      []sql.Statistic
}

func (s *tableStatistics) stale(rows int64) bool {
	return s == nil || 4*max(rows-s.rows, s.rows-rows) > s.rows || time.Since(s.taken) > maxSampleAge
}

// statsProvider serves our tables' histograms. Those of other tables, and those
// that a user sets, stay with go-mysql-server's provider, which needs a lock.
type statsProvider struct {
	mu    sync.RWMutex
	other sql.StatsProvider
	used  atomic.Bool // whether other holds anything
}

func installStatistics(a *analyzer.Analyzer) {
	a.Catalog.StatsProvider = &statsProvider{other: a.Catalog.StatsProvider}
	reportIndexLengths(a.Catalog.InfoSchema)
}

func (p *statsProvider) GetTableStats(ctx *sql.Context, schemaName, db string, t sql.Table) (given []sql.Statistic, err error) {
	if p.used.Load() {
		p.mu.RLock()
		given, err = p.other.GetTableStats(ctx, schemaName, db, t)
		p.mu.RUnlock()
	}
	h, ours := sql.GetUnderlyingTable(t).(*handle)
	s, ourSession := ownClient(ctx)
	given = slices.DeleteFunc(given, func(stat sql.Statistic) bool { return ours && !strings.EqualFold(stat.Qualifier().Table(), h.Name()) })
	if !ours || !ourSession || len(given) > 0 || err != nil {
		return given, err
	}
	known, rows := h.def.statistics.Load(), h.def.Primary.Tree.Index().Len()
	switch {
	case s.Running(): // information_schema is asking
		if known == nil || !known.analyzed {
			return nil, nil
		}
	case rows < minRowsToSample || len(h.def.Secondary) == 0:
		return nil, nil
	case known.stale(rows) && h.def.sampling.CompareAndSwap(false, true):
		defer h.def.sampling.Store(false)
		if known, err = sample(ctx, s, h.def, known != nil && known.analyzed); err != nil {
			return nil, err
		}
	case known == nil: // another session is taking the first sample
		return nil, nil
	}
	return known.all, nil
}

func (p *statsProvider) AnalyzeTable(ctx *sql.Context, t sql.Table, db string) error {
	h, ours := sql.GetUnderlyingTable(t).(*handle)
	if !ours {
		p.mu.Lock()
		defer p.mu.Unlock()
		p.used.Store(true)
		return p.other.AnalyzeTable(ctx, t, db)
	}
	s, err := clientOf(ctx)
	if err == nil {
		_, err = sample(ctx, s, h.def, true)
	}
	return err
}

func (p *statsProvider) SetStats(ctx *sql.Context, stat sql.Statistic) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.used.Store(true)
	return p.other.SetStats(ctx, stat)
}

func (p *statsProvider) GetStats(ctx *sql.Context, q sql.StatQualifier, columns []string) (sql.Statistic, bool) {
	p.mu.RLock()
	defer p.mu.RUnlock()
	return p.other.GetStats(ctx, q, columns)
}

func (p *statsProvider) DropStats(ctx *sql.Context, q sql.StatQualifier, columns []string) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.other.DropStats(ctx, q, columns)
}

func (p *statsProvider) DropDbStats(ctx *sql.Context, schemaName, db string, flush bool) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.other.DropDbStats(ctx, schemaName, db, flush)
}

// RowCount returns what a user has set. Zero sends the planner to the table itself.
func (p *statsProvider) RowCount(ctx *sql.Context, schemaName, db string, t sql.Table) (uint64, error) {
	if !p.used.Load() {
		return 0, nil
	}
	p.mu.RLock()
	defer p.mu.RUnlock()
	return p.other.RowCount(ctx, schemaName, db, t)
}

// DataLength returns zero, which sends the planner to the table itself.
func (p *statsProvider) DataLength(*sql.Context, string, string, sql.Table) (uint64, error) {
	return 0, nil
}

package catalog

import (
	"bytes"
	"cmp"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"
	"github.com/dolthub/go-mysql-server/sql/stats"

	"github.com/inclldb/incll/internal/rowcodec"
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
// that a user sets, stay with the library's provider, which needs a lock.
type statsProvider struct {
	mu    sync.RWMutex
	other sql.StatsProvider
}

func installStatistics(a *analyzer.Analyzer) {
	a.Catalog.StatsProvider = &statsProvider{other: a.Catalog.StatsProvider}
	reportIndexLengths(a.Catalog.InfoSchema)
}

func (p *statsProvider) GetTableStats(ctx *sql.Context, schemaName, db string, t sql.Table) ([]sql.Statistic, error) {
	p.mu.RLock()
	given, err := p.other.GetTableStats(ctx, schemaName, db, t)
	p.mu.RUnlock()
	h, ours := sql.GetUnderlyingTable(t).(*handle)
	s, ourSession := ctx.Session.(*Session)
	given = slices.DeleteFunc(given, func(stat sql.Statistic) bool { return ours && !strings.EqualFold(stat.Qualifier().Table(), h.Name()) })
	if !ours || !ourSession || len(given) > 0 || err != nil {
		return given, err
	}
	known, rows := h.def.statistics.Load(), h.def.Primary.Tree.Index().Len()
	switch {
	case s.statement.phase == running: // information_schema is asking
		if known == nil || !known.analyzed {
			return nil, nil
		}
	case rows < minRowsToSample || len(h.def.Secondary) == 0:
		return nil, nil
	case known.stale(rows):
		if known, err = sample(ctx, s, h.def, known != nil && known.analyzed); err != nil {
			return nil, err
		}
	}
	return known.all, nil
}

func (p *statsProvider) AnalyzeTable(ctx *sql.Context, t sql.Table, db string) error {
	h, ours := sql.GetUnderlyingTable(t).(*handle)
	if !ours {
		p.mu.Lock()
		defer p.mu.Unlock()
		return p.other.AnalyzeTable(ctx, t, db)
	}
	s, err := SessionOf(ctx)
	if err == nil {
		_, err = sample(ctx, s, h.def, true)
	}
	return err
}

func (p *statsProvider) SetStats(ctx *sql.Context, stat sql.Statistic) error {
	p.mu.Lock()
	defer p.mu.Unlock()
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

// RowCount returns zero, which sends the planner to the table itself.
func (p *statsProvider) RowCount(*sql.Context, string, string, sql.Table) (uint64, error) {
	return 0, nil
}

// DataLength returns zero, as RowCount does.
func (p *statsProvider) DataLength(*sql.Context, string, string, sql.Table) (uint64, error) {
	return 0, nil
}

// sampledKey is one sampled row as one index sees it.
type sampledKey struct {
	key    []byte
	values sql.Row
	weight float64
}

// sample renews a table's statistics.
func sample(ctx *sql.Context, s *Session, t *definition, analyzed bool) (*tableStatistics, error) {
	keys := make([][]sampledKey, len(t.indexes))
	var failure error
	err := t.Sample(s.txn.Worker(), func(row []byte, weight float64) {
		for i := 0; i < len(keys) && failure == nil; i++ {
			if ix := t.indexes[i].(*indexHandle); ix.stored != nil && ix.stored.Key != nil {
				var k sampledKey
				k, failure = sampleKey(ix, row)
				keys[i] = append(keys[i], sampledKey{k.key, k.values, weight})
			}
		}
	})
	if err != nil || failure != nil {
		return nil, SQLError(cmp.Or(err, failure))
	}

	tree := t.Primary.Tree.Index()
	result := &tableStatistics{rows: tree.Len(), taken: time.Now(), analyzed: analyzed}
	rows := uint64(result.rows)
	size := uint64(tree.Size()) / max(rows, 1)
	for i, described := range t.indexes {
		ix := described.(*indexHandle)
		var names []string
		var types []sql.Type
		for j, part := range ix.spec.Parts {
			names, types = append(names, strings.ToLower(part.Column)), append(types, ix.columns[j].Type)
		}
		class := sql.IndexClass(sql.IndexClassDefault)
		if ix.IsSpatial() {
			class = sql.IndexClassSpatial
		} else if ix.IsFullText() {
			class = sql.IndexClassFulltext
		}
		buckets := histogram(keys[i], rows)
		_, distinct, nulls := stats.GetNewCounts(buckets)
		dependencies, columns, err := stats.IndexFds(ctx, t.key.Name, t.columns.Schema, ix)
		if err != nil {
			return nil, err
		}
		qualifier := sql.NewStatQualifier(t.Spec.Database, "", t.Spec.Name, ix.ID())
		stat := stats.NewStatistic(rows, distinct, nulls, size, result.taken, qualifier, names, types, buckets, class, nil)
		result.all = append(result.all, stat.WithFuncDeps(dependencies).WithColSet(columns))
	}
	// The planner scans the table when an index gives over a quarter of it. Here
	// that is no faster, and under FOR UPDATE locks every row, so it is made dear.
	scan := stats.NewStatistic(8*rows, rows, 0, size, result.taken, sql.NewStatQualifier(t.Spec.Database, "", t.Spec.Name, ""), nil, nil, nil, sql.IndexClassDefault, nil)
	result.all = append(result.all, scan.WithFuncDeps(&sql.FuncDepSet{}))
	t.statistics.Store(result)
	return result, nil
}

func sampleKey(ix *indexHandle, row []byte) (k sampledKey, err error) {
	l := ix.table.Layout
	k.values = make(sql.Row, len(ix.spec.Parts))
	if err := l.DecodeColumns(row, ix.stored.Columns[:len(k.values)], k.values); err != nil {
		return k, err
	}
	for i, v := range k.values {
		if f := l.Field(ix.stored.Columns[i]); v != nil && (f.Kind == rowcodec.String || f.Kind == rowcodec.Bytes) {
			if whole := l.Bytes(row, ix.stored.Columns[i]); len(whole) > maxBoundLength {
				k.values[i] = strings.ToValidUTF8(string(whole[:maxBoundLength]), "")
			}
		}
	}
	k.key, err = ix.stored.Key.AppendStored(nil, l, row)
	return k, err
}

// histogram makes buckets of equal size; a common value fills several. Indexes
// that narrow a query to one bucket then tie, and the planner decides between
// them by their columns and not by the noise of the sample.
func histogram(keys []sampledKey, rows uint64) []sql.HistogramBucket {
	slices.SortFunc(keys, func(a, b sampledKey) int { return bytes.Compare(a.key, b.key) })
	total := 0.0
	for _, k := range keys {
		total += k.weight
	}
	buckets := make([]sql.HistogramBucket, min(histogramBuckets, len(keys)))
	taken, sum := 0, 0.0
	for i := range buckets {
		first := taken
		for limit := total * float64(i+1) / float64(len(buckets)); taken < len(keys) && (sum < limit || i == len(buckets)-1); taken++ {
			sum += keys[taken].weight
		}
		size, bound := max(rows/uint64(len(buckets)), 1), keys[taken-1]
		members := keys[min(first, taken-1):taken]
		distinct := uint64(len(slices.CompactFunc(slices.Clone(members), func(a, b sampledKey) bool { return bytes.Equal(a.key, b.key) })))
		if distinct == uint64(len(members)) {
			distinct = size // the sample met no value twice
		}
		nulls := uint64(0)
		if bound.values[0] == nil {
			nulls = size
		}
		buckets[i] = stats.NewHistogramBucket(size, distinct, nulls, max(size/distinct, 1), bound.values, nil, nil)
	}
	return buckets
}

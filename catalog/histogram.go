package catalog

import (
	"bytes"
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/stats"

	"github.com/inclldb/incll/internal/rowcodec"
	"github.com/inclldb/incll/internal/sqlerr"
)

// sampledKey is one sampled row as one index sees it.
type sampledKey struct {
	key    []byte
	values sql.Row
	weight float64
}

// sample renews a table's statistics.
func sample(ctx *sql.Context, s *client, t *definition, analyzed bool) (*tableStatistics, error) {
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
		return nil, sqlerr.FromStorage(cmp.Or(err, failure))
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

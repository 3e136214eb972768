package catalog

import (
	"cmp"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/inclldb/incll/internal/schema"
	"github.com/inclldb/incll/internal/table"
)

// indexHandle describes an index to go-mysql-server. It is immutable.
type indexHandle struct {
	table  *definition
	spec   *schema.Index
	stored *table.Index // nil if it has no tree
	// columns holds the index's own, and then the rest of the primary key.
	columns  []sql.ColumnExpressionType
	names    []string
	prefixes []uint16 // nil if there is none
}

var (
	_ sql.OrderedIndex  = (*indexHandle)(nil)
	_ sql.ExtendedIndex = (*indexHandle)(nil)
)

// describeIndexes returns the primary key, if there is one, and then the others by name.
func describeIndexes(t *definition) []sql.Index {
	var all []sql.Index
	for i := range t.Spec.Indexes {
		all = append(all, describeIndex(t, &t.Spec.Indexes[i]))
	}
	slices.SortFunc(all, func(a, b sql.Index) int { return cmp.Compare(a.ID(), b.ID()) })
	if !t.Keyless() {
		all = slices.Insert(all, 0, sql.Index(describeIndex(t, &t.Spec.Primary)))
	}
	return all
}

func describeIndex(t *definition, spec *schema.Index) *indexHandle {
	ix := &indexHandle{table: t, spec: spec}
	var positions []int
	for _, part := range spec.Parts {
		positions, ix.prefixes = append(positions, t.Spec.ColumnAt(part.Column)), append(ix.prefixes, uint16(part.Prefix))
	}
	if slices.Max(ix.prefixes) == 0 {
		ix.prefixes = nil
	}
	for _, stored := range t.Indexes() {
		if stored.Spec == spec {
			ix.stored, positions = stored, stored.Columns
		}
	}
	for _, at := range positions {
		c := t.columns.Schema[at]
		ix.names = append(ix.names, c.Source+"."+c.Name)
		ix.columns = append(ix.columns, sql.ColumnExpressionType{Expression: c.Source + "." + c.Name, Type: c.Type})
	}
	return ix
}

// Stored serves table.IndexOf.
func (ix *indexHandle) Stored() *table.Index { return ix.stored }

func (ix *indexHandle) ID() string              { return ix.spec.Name }
func (ix *indexHandle) Database() string        { return ix.table.Spec.Database }
func (ix *indexHandle) Table() string           { return ix.table.Spec.Name }
func (ix *indexHandle) Comment() string         { return string(ix.spec.Comment) }
func (ix *indexHandle) IsUnique() bool          { return ix.spec.Kind == schema.Unique }
func (ix *indexHandle) IsSpatial() bool         { return ix.spec.Kind == schema.Spatial }
func (ix *indexHandle) IsFullText() bool        { return ix.spec.Kind == schema.FullText }
func (ix *indexHandle) IsVector() bool          { return ix.spec.Kind == schema.Vector }
func (ix *indexHandle) IsGenerated() bool       { return false }
func (ix *indexHandle) IndexType() string       { return "BTREE" }
func (ix *indexHandle) PrefixLengths() []uint16 { return ix.prefixes }

func (ix *indexHandle) Expressions() []string { return slices.Clone(ix.names[:len(ix.spec.Parts)]) }

func (ix *indexHandle) ExtendedExpressions(*sql.Context) []string { return slices.Clone(ix.names) }

// ColumnExpressionTypes gives the planner wide types, since it converts the values
// of a query to them. A foreign key's checks, at run time, need the true ones.
func (ix *indexHandle) ColumnExpressionTypes(ctx *sql.Context) []sql.ColumnExpressionType {
	columns := slices.Clone(ix.columns[:len(ix.spec.Parts)])
	if ctx != nil {
		if s, ok := ownClient(ctx); ok && s.Planning() {
			for i := range columns {
				columns[i].Type = table.BoundType(columns[i].Type)
			}
		}
	}
	return columns
}

func (ix *indexHandle) ExtendedColumnExpressionTypes(*sql.Context) []sql.ColumnExpressionType {
	return slices.Clone(ix.columns)
}

// CanSupport refuses a vector index, which is only declared: an ORDER BY on a
// distance is answered exactly, by a scan.
func (ix *indexHandle) CanSupport(*sql.Context, ...sql.Range) bool { return !ix.IsVector() }
func (ix *indexHandle) CanSupportOrderBy(sql.Expression) bool      { return false }

func (ix *indexHandle) CoversColumns(names []string) bool {
	positions := make([]int, len(names))
	for i, name := range names {
		positions[i] = ix.table.Spec.ColumnAt(name)
	}
	return ix.stored != nil && ix.stored.Covers(positions)
}

// Reversible is false for an index on prefixes, which does not order whole values.
func (ix *indexHandle) Reversible(*sql.Context) bool {
	return ix.stored != nil && ix.stored.Key != nil && ix.prefixes == nil
}

func (ix *indexHandle) Order(ctx *sql.Context) sql.IndexOrder {
	if ix.Reversible(ctx) {
		return sql.IndexOrderAsc
	}
	return sql.IndexOrderNone
}

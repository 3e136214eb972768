package compile

import (
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/expression/function"
	"github.com/dolthub/go-mysql-server/sql/plan"

	"github.com/inclldb/incll/internal/table"
)

const maxTables = 12

// A compiler turns a bound statement into closures over a machine. When it
// meets what it does not know, it notes that it has failed and carries on with
// whatever is at hand; the closures are then never run.
type compiler struct {
	ctx     *sql.Context
	catalog sql.Catalog
	machine *machine
	program *program
	failed  bool

	foreignKeyChecks, zeroIsValue bool // from the session's variables

	hints      map[string]hint // by the name under which the statement knows a table
	limit      limitPlaces
	byID       map[sql.ColumnId]*column
	byName     func(*expression.GetField) *column // instead of byID, in an INSERT or UPDATE
	aliases    map[sql.ColumnId]sql.Expression
	aggregates map[sql.ColumnId]int
	reads      []*column // by the code compiled so far
	upserting  bool
}

type hint struct {
	index   *table.Index
	bounded bool
}

// require notes a failure unless ok, which it returns.
func (c *compiler) require(ok bool) bool {
	c.failed = c.failed || !ok
	return ok
}

func (c *compiler) atStart(f func()) { c.machine.starts = append(c.machine.starts, f) }

// column returns the table column that e is, or nil.
func (c *compiler) column(e sql.Expression) *column {
	for range len(c.aliases) + 4 { // an alias may name itself
		switch x := e.(type) {
		case *expression.Alias:
			e = x.Child
		case *function.Values:
			c.require(c.upserting) // elsewhere it is NULL
			e = x.Child
		case *expression.GetField:
			col := c.byID[x.Id()]
			if c.byName != nil {
				col = c.byName(x)
			}
			if col != nil {
				c.reads = append(c.reads, col)
				return col
			}
			e = c.aliases[x.Id()]
		default:
			return nil
		}
	}
	return nil
}

// newSource describes a table that is read through row, without making it a part of the join.
func (c *compiler) newSource(t *table.Table, slot int) *source {
	s := &source{m: c.machine, table: t, slot: slot}
	for i, spec := range t.Spec.Columns {
		s.columns = append(s.columns, newColumn(t.Layout, &s.row, slot, i, spec.Nullable))
	}
	return s
}

// columnNamed returns nil if the table has no such column.
func (s *source) columnNamed(name string) *column {
	if at := s.table.Spec.ColumnAt(name); at >= 0 {
		return s.columns[at]
	}
	return nil
}

// addTable adds a table of the FROM clause, or returns nil.
func (c *compiler) addTable(n sql.Node) *source {
	named, ok := n.(plan.TableIdNode)
	if alias, isAlias := n.(*plan.TableAlias); isAlias {
		n = alias.Child
	}
	resolved, isTable := n.(*plan.ResolvedTable)
	m := c.machine
	if !c.require(ok && isTable && resolved.AsOf == nil && len(m.sources) < maxTables) {
		return nil
	}
	t := table.Of(resolved.Table)
	// Virtual columns are computed anew by every read, perhaps under other settings.
	if !c.require(t != nil && !t.Temporary() && !resolved.Schema(c.ctx).HasVirtualColumns() && named.Columns().Len() == t.Layout.Len()) {
		return nil
	}
	s := c.newSource(t, len(m.sources))
	if h := c.hints[strings.ToLower(named.Name())]; h.index != nil && h.index.Table == t && h.index.Key != nil {
		s.hint, s.hintIsBounded = h.index, h.bounded
	}
	at := 0
	named.Columns().ForEach(func(id sql.ColumnId) {
		c.byID[id] = s.columns[at]
		at++
	})
	m.sources, c.program.tables = append(m.sources, s), append(c.program.tables, resolved.Table)
	return s
}

// addTables adds a tree of joins, and returns the conditions of its inner joins.
func (c *compiler) addTables(n sql.Node) (where []sql.Expression) {
	j, ok := n.(*plan.JoinNode)
	if !ok {
		c.addTable(n)
		return nil
	}
	where = c.addTables(j.Left())
	switch j.Op {
	case plan.JoinTypeCross, plan.JoinTypeInner:
		before := len(c.machine.sources)
		where = append(append(where, c.addTables(j.Right())...), j.Filter)
		// An outer join is placed after all the tables to its left, which must be its own left side.
		c.require(!slices.ContainsFunc(c.machine.sources[before:], func(s *source) bool { return s.outer }))
	case plan.JoinTypeLeftOuter:
		if s := c.addTable(j.Right()); s != nil {
			s.outer, s.on = true, c.conditions(j.Filter)
			for _, col := range s.columns {
				col.nullable = true
			}
		}
	default:
		c.require(false)
	}
	return where
}

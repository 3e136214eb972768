package compile

import (
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/dolthub/vitess/go/mysql"

	"github.com/inclldb/incll/internal/txn"
)

// An outcome is what a statement that changes rows reports once it has succeeded.
type outcome struct {
	ok           types.OkResult
	found        int64 // for FOUND_ROWS, if setsFound
	lastInsertID int64 // for LAST_INSERT_ID, if setsID
	setsFound    bool
	setsID       bool
	warnings     []error
}

func countsFoundRows(ctx *sql.Context) bool {
	return ctx.Client().Capabilities&mysql.CapabilityClientFoundRows != 0
}

// target compiles the search of an UPDATE or DELETE. each calls f for every row found.
func (c *compiler) target(n sql.Node) (s *source, each func(f func(pk, row []byte))) {
	q := c.clauses(n)
	m := c.machine
	if !c.require(len(m.sources) == 1 && q.outputs == nil) || c.failed {
		return nil, nil
	}
	s = m.sources[0]
	rows := c.search(q)
	// A sort keeps rows but not their keys, which are then derived again.
	sorted := q.sort != nil && !c.failed && !s.ordered
	if c.require(!sorted || !s.table.Keyless()); c.failed {
		return nil, nil
	}
	c.byName = func(field *expression.GetField) *column { return s.columnNamed(field.Name()) }
	var key []byte
	return s, func(f func(pk, row []byte)) {
		for rows.open(); rows.next(); {
			pk := s.pk
			if sorted {
				var err error
				key, err = s.table.Primary.Key.AppendStored(key[:0], s.table.Layout, s.row)
				m.fail(err)
				pk = key
			}
			f(pk, s.row)
		}
	}
}

func (c *compiler) compileUpdate(n *plan.Update) {
	from, ok := n.Child.(*plan.UpdateSource)
	if !c.require(ok && !n.IsJoin && !n.Ignore && n.Returning == nil) {
		return
	}
	s, each := c.target(from.Child)
	if s == nil {
		return
	}
	if s.index.IsPrimary() {
		s.excuse = s.uninteresting
	}
	m, e := c.machine, c.newEditor(s, from.UpdateExprs, n.Checks())
	c.references(e, false, false)
	var info plan.UpdateInfo
	update := func(pk, row []byte) {
		if info.Matched++; e.update(pk, row, txn.ForShare) {
			info.Updated++
		}
	}
	c.program.change = func(out *outcome) {
		info = plan.UpdateInfo{}
		each(update)
		out.ok = types.OkResult{RowsAffected: uint64(info.Updated), Info: info}
		if countsFoundRows(m.ctx) {
			out.ok.RowsAffected = uint64(info.Matched)
		}
		out.found, out.setsFound = int64(info.Matched), true
	}
}

func (c *compiler) compileDelete(n *plan.DeleteFrom) {
	if !c.require(!n.HasExplicitTargets() && n.Returning == nil) {
		return
	}
	s, each := c.target(n.Child)
	if s == nil {
		return
	}
	e := &editor{source: s}
	c.require(!s.table.HasFullText())
	c.references(e, false, true)
	var count uint64
	remove := func(pk, row []byte) {
		count++
		e.remove(pk, row)
	}
	c.program.change = func(out *outcome) {
		count = 0
		each(remove)
		out.ok.RowsAffected = count
	}
}

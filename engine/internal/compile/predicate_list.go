package compile

import (
	"bytes"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/vitess/go/sqltypes"

	"github.com/inclldb/incll/internal/rowcodec"
)

// in compiles column IN (constants) and (columns) IN ((constants), ...), or returns nil.
func (c *compiler) in(e *expression.InTuple) *condition {
	list, ok := e.Right().(expression.Tuple)
	if !ok || !isConstant(c.ctx, list) {
		return nil
	}
	members := func(e sql.Expression) []sql.Expression {
		if tuple, ok := e.(expression.Tuple); ok {
			return tuple
		}
		return []sql.Expression{e}
	}
	t := &term{relation: equal}
	for _, member := range members(e.Left()) {
		col := c.column(member)
		if !col.comparable(equal) || len(t.columns) > 0 && col.nullable {
			return nil
		}
		t.columns = append(t.columns, col)
	}
	for _, element := range list {
		if !c.require(len(members(element)) == len(t.columns)) {
			return nil
		}
		var choice []*operand
		for i, member := range members(element) {
			choice = append(choice, c.listed(t.columns[i], member))
		}
		t.choices = append(t.choices, choice)
	}
	if len(t.columns) > 1 {
		// A row with some NULLs may be unknown or false; that is left to the general path.
		m := c.machine
		c.require(!t.columns[0].nullable)
		c.atStart(func() {
			for _, choice := range t.choices {
				if slices.ContainsFunc(choice, func(o *operand) bool { return o.null }) {
					m.fail(errGeneral)
				}
			}
		})
	}
	return &condition{test: c.membership(t), exact: true, terms: []*term{t}}
}

// listed is operand for a member of a list. There the general path refuses a time that a TIMESTAMP cannot hold.
func (c *compiler) listed(col *column, e sql.Expression) *operand {
	m, o := c.machine, c.operand(col, e)
	if col.Type.Type() == sqltypes.Timestamp {
		c.atStart(func() {
			if _, ok := col.storable(m.ctx, value{kind: kindTime, n: o.n}); !ok && !o.null {
				m.fail(errGeneral)
			}
		})
	}
	return o
}

// membership tests a row against t by binary search of the choices' keys.
func (c *compiler) membership(t *term) func() truth {
	m := c.machine
	var run uint64
	var keys keyList
	var missing truth
	var key []byte
	return func() truth {
		if run != m.run {
			run, missing = m.run, no
			keys.reset()
			for _, choice := range t.choices {
				ok := true
				key = key[:0]
				for i := 0; i < len(choice) && ok; i++ {
					if choice[i].null {
						missing = unknown
					}
					key, ok = choice[i].appendKey(key, t.columns[i].key)
				}
				if ok {
					keys.add(key)
				}
			}
			keys.sort()
		}
		key = key[:0]
		for _, col := range t.columns {
			if col.isNull() {
				return unknown
			}
			key = m.appendKey(key, col)
		}
		if _, found := slices.BinarySearchFunc(keys.keys, key, bytes.Compare); found {
			return yes
		}
		return missing
	}
}

// like adds to a LIKE the range of the text before its first wildcard.
func (c *compiler) like(e *expression.Like) *condition {
	col := c.column(e.LeftChild)
	p, ok := e.RightChild.(*parameter)
	if !ok || e.Escape != nil || !col.comparable(equal) || col.Kind != rowcodec.String {
		return nil
	}
	m, o := c.machine, &operand{}
	start := func() {
		v := m.values[p.index]
		if end := strings.IndexAny(v.s, "%_"); end >= 0 {
			v.s = v.s[:end]
		}
		if o.cell, ok = col.exactly(m.ctx, v); !ok {
			m.fail(errGeneral)
		}
	}
	cond := &condition{test: c.filter(e).test}
	// If this pattern starts with a wildcard, the shape's later ones probably do too.
	if v := m.values[p.index]; strings.IndexAny(v.s, "%_") != 0 {
		c.atStart(start)
		cond.terms = []*term{{columns: []*column{col}, relation: greater | equal, prefix: true, choices: [][]*operand{{o}}}}
	}
	return cond
}

// keyList is a reusable list of keys.
type keyList struct {
	keys [][]byte
	data []byte
}

func (l *keyList) reset() { l.keys, l.data = l.keys[:0], l.data[:0] }

func (l *keyList) add(key []byte) {
	l.data = append(l.data, key...)
	l.keys = append(l.keys, l.data[len(l.data)-len(key):len(l.data):len(l.data)])
}

// sort orders the keys and drops repeats.
func (l *keyList) sort() {
	if len(l.keys) > 1 {
		slices.SortFunc(l.keys, bytes.Compare)
		l.keys = slices.CompactFunc(l.keys, bytes.Equal)
	}
}

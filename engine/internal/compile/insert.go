package compile

import (
	"bytes"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/planbuilder"

	"github.com/inclldb/incll/internal/rowcodec"
	"github.com/inclldb/incll/internal/table"
	"github.com/inclldb/incll/internal/txn"
)

// An inserter runs INSERT and REPLACE. It encodes and checks every row before
// it takes an AUTO_INCREMENT value, so that handing the statement to the
// general path leaves no gap.
type inserter struct {
	*editor
	proposed *source // the row that VALUES() reads
	tuples   [][]func() cell
	stride   int // values in the shape for each repeat of tuples

	auto                    *column
	zeroIsValue             bool
	ignore, replace, upsert bool

	data []byte
	ends []int
}

func (c *compiler) compileInsert(n *plan.InsertInto, stride int) {
	destination, ok := n.Destination.(*plan.InsertDestination)
	values, isValues := n.Source.(*plan.Values)
	if !c.require(ok && isValues && n.Returning == nil) {
		return
	}
	s := c.addTable(destination.Child)
	if s == nil {
		return
	}
	in := &inserter{
		proposed: c.newSource(s.table, s.slot+1), stride: stride, zeroIsValue: c.zeroIsValue,
		ignore: n.Ignore, replace: n.IsReplace, upsert: n.OnDupExprs.HasUpdates(),
	}
	c.byName = func(field *expression.GetField) *column {
		if from := field.Table(); from == planbuilder.OnDupValuesPrefix || values.AliasName != "" && strings.EqualFold(from, values.AliasName) {
			return in.proposed.columnNamed(field.Name())
		}
		return s.columnNamed(field.Name())
	}
	c.require(len(values.ColumnNames) == 0 && !strings.EqualFold(values.AliasName, s.table.Spec.Name) && (!in.ignore || !in.upsert))
	for _, tuple := range values.ExpressionTuples {
		in.tuples = append(in.tuples, c.tuple(s, destination.Sch, n.ColumnNames, tuple))
	}
	c.upserting = true
	in.editor = c.newEditor(s, n.OnDupExprs, nil)
	c.reads = nil
	in.checks = c.newEditor(s, nil, n.Checks()).checks
	c.references(in.editor, true, in.replace)
	if at := s.table.AutoColumn; at >= 0 {
		in.auto = s.columns[at]
		c.require(in.auto.Kind <= rowcodec.Uint && !in.replace && !slices.Contains(c.reads, in.auto))
		for _, r := range in.parents {
			c.require(!slices.Contains(r.own, in.auto))
		}
	}
	// Parents are looked for before any row is written, and REPLACE or an update might remove one.
	for _, r := range in.parents {
		c.require(r.other.Table != s.table || !in.replace && !in.upsert)
	}
	c.program.change = in.run
}

// tuple returns a storer for each column of the table.
func (c *compiler) tuple(s *source, schema sql.Schema, names []string, given []sql.Expression) []func() cell {
	var stores []func() cell
	for i, col := range s.columns {
		var e sql.Expression = schema[i].Default
		if at := slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(name, schema[i].Name) }); at >= 0 {
			e = given[at]
		}
		before := len(c.reads)
		store := c.storer(col, e, true)
		c.require(len(c.reads) == before)
		if i == s.table.AutoColumn {
			store = c.autoStorer(col, e)
		}
		stores = append(stores, store)
	}
	return stores
}

// autoStorer admits only what plainly does or does not ask for a new value.
func (c *compiler) autoStorer(col *column, e sql.Expression) func() cell {
	if wrapper, ok := e.(*expression.Wrapper); ok {
		e = wrapper.Unwrap()
	}
	switch e := e.(type) {
	case *parameter, *expression.Literal:
	case *sql.ColumnDefaultValue:
		c.require(e == nil)
		return func() cell { return cell{null: true} }
	default:
		c.require(false)
		return nil
	}
	m, constant := c.machine, c.constant(e)
	return func() cell {
		v := constant()
		x, ok := col.storable(m.ctx, v)
		if !ok || v.kind == kindString && x.n == 0 {
			m.fail(errGeneral)
		}
		return x
	}
}

// encode builds all the rows, with NULL where a value is to be generated, and counts those.
func (in *inserter) encode(repeats int) (generated int) {
	m := in.m
	in.data, in.ends = in.data[:0], in.ends[:0]
	for repeat := 0; repeat < repeats && m.err == nil; repeat++ {
		m.valueBase = repeat * in.stride
		for _, tuple := range in.tuples {
			start := len(in.data)
			b := in.table.Layout.Build(in.data)
			for i, store := range tuple {
				x, col := store(), in.columns[i]
				if col == in.auto && (x.null || x.n == 0 && !in.zeroIsValue) {
					b.Null()
					generated++
				} else {
					m.add(&b, col, x)
				}
			}
			in.data = b.Finish()
			in.ends, in.row = append(in.ends, len(in.data)), in.data[start:]
			in.check()
			for _, r := range in.parents {
				r.require(in.row)
			}
		}
		m.run++
	}
	// valueBase stays: the values of ON DUPLICATE KEY UPDATE follow those of the last repeat.
	m.hold(len(in.data))
	if m.ctx.WarningCount() > 0 {
		m.fail(errGeneral)
	}
	return generated
}

func (in *inserter) run(out *outcome) {
	m, t := in.m, in.table
	generated := in.encode(m.repeats)
	if m.err != nil {
		return
	}
	var next uint64 // of the values reserved
	if in.auto != nil {
		// Near the end of the column's range, and where explicit values fall
		// among generated ones, the general path has rules of its own.
		_, limit := in.auto.Bounds()
		if generated > 0 && (generated < len(in.ends) || t.Auto.Load() >= uint64(limit)-min(uint64(limit), uint64(generated))) {
			m.fail(errGeneral)
			return
		}
		if generated > 0 {
			last := t.Auto.Add(uint64(generated))
			if next = last - uint64(generated) + 1; last > uint64(limit) || last < next {
				m.fail(errGeneral)
			}
		}
	}
	start, first := 0, true
	for i := 0; i < len(in.ends) && m.err == nil; i++ {
		row := in.data[start:in.ends[i]]
		start = in.ends[i]
		if generated > 0 {
			t.Layout.SetScalar(row, in.auto.index, int64(next)+int64(i))
		}
		if in.write(row, out) && first && in.auto != nil {
			id := t.Layout.Scalar(row, in.auto.index)
			out.ok.InsertID, out.lastInsertID, out.setsID, first = uint64(id), id, generated > 0, false
		}
	}
	if (in.upsert || in.replace) && !out.setsID {
		out.ok.InsertID = uint64(m.ctx.GetLastQueryInfo().LastInsertId.Load())
	}
}

// write reports whether the row was added.
func (in *inserter) write(row []byte, out *outcome) bool {
	m, onDuplicate, replaced := in.m, txn.ForShare, false
	if in.replace || in.upsert {
		onDuplicate = txn.ForUpdate
	}
	for m.err == nil {
		err := in.writer.Insert(m.ctx, m.txn, in.table, row, onDuplicate)
		duplicate, ok := err.(*table.DuplicateError)
		switch {
		case !ok:
			m.fail(err)
			out.ok.RowsAffected++
			return err == nil
		case in.replace:
			if in.remove(duplicate.Key, duplicate.Row); !replaced {
				out.ok.RowsAffected++
			}
			replaced = true
			continue
		case in.upsert:
			in.proposed.row = row
			if m.fail(in.table.Layout.Check(duplicate.Row)); m.err != nil {
				break
			}
			if in.update(duplicate.Key, duplicate.Row, onDuplicate) {
				out.ok.RowsAffected += 2
				if in.collatesAs(duplicate.Row) {
					m.fail(errGeneral) // which does not count such a change
				}
			} else if countsFoundRows(m.ctx) {
				out.ok.RowsAffected++
			}
		case in.ignore:
			out.warnings = append(out.warnings, duplicate.SQL())
		default:
			m.fail(sql.NewWrappedInsertError(nil, duplicate.SQL()))
		}
		break
	}
	return false
}

// collatesAs reports whether the current row differs from old only in ways that collations ignore.
func (in *inserter) collatesAs(old []byte) bool {
	for _, col := range in.columns {
		was, is := col.cellOf(old), col.cell()
		if was != is && (col.Kind != rowcodec.String || col.key == nil || was.null || is.null ||
			!bytes.Equal(col.key.AppendString(nil, was.s), col.key.AppendString(nil, is.s))) {
			return false
		}
	}
	return true
}

package catalog

import (
	"math"
	"slices"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/types"

	"github.com/inclldb/incll/internal/keycodec"
	"github.com/inclldb/incll/internal/rowcodec"
	"github.com/inclldb/incll/internal/table"
	"github.com/inclldb/incll/internal/txn"
)

var _ sql.AutoIncrementTable = (*handle)(nil)

// reservation holds the values for the rows of one INSERT. Clients work out
// their keys from the first, so no other session may take one in between.
type reservation struct {
	rows, next uint64 // next is 0 until the first row asks
}

// autoLimit returns the greatest value of the AUTO_INCREMENT column.
func autoLimit(t *definition) uint64 {
	if t.AutoColumn >= 0 {
		if f := t.Layout.Field(t.AutoColumn); f.Kind == rowcodec.Int || f.Kind == rowcodec.Uint {
			_, limit := f.Bounds()
			return uint64(limit)
		}
	}
	return math.MaxUint64
}

func nextAutoValue(t *definition) uint64 { return min(t.Auto.Load(), autoLimit(t)-1) + 1 }

// reserveAutoValues arranges a reservation if every row of an INSERT asks for a value.
func (s *client) reserveAutoValues(n *plan.InsertInto) {
	destination, err := plan.GetInsertable(n.Destination)
	if err != nil || n.FirstGeneratedAutoIncRowIdx != 0 || n.Ignore || n.OnDupExprs.HasUpdates() {
		return
	}
	t, source := table.Of(destination), n.Source
	for len(source.Children()) > 0 && (isA[*plan.Project](source) || isA[*plan.TriggerExecutor](source)) {
		source = source.Children()[0]
	}
	values, ok := source.(*plan.Values)
	if t == nil || t.AutoColumn < 0 || !ok || len(values.ExpressionTuples) < 2 {
		return
	}
	at := t.AutoColumn
	if len(n.ColumnNames) > 0 {
		at = slices.IndexFunc(n.ColumnNames, func(name string) bool { return t.Spec.ColumnAt(name) == t.AutoColumn })
	}
	for _, tuple := range values.ExpressionTuples {
		if at >= 0 && at < len(tuple) && !asksForValue(tuple[at]) {
			return
		}
	}
	if s.reservations == nil {
		s.reservations = map[*txn.Counter]*reservation{}
	}
	s.reservations[t.Auto] = &reservation{rows: uint64(len(values.ExpressionTuples))}
}

func isA[T sql.Node](n sql.Node) bool {
	_, ok := n.(T)
	return ok
}

// asksForValue recognises DEFAULT, NULL and 0.
func asksForValue(e sql.Expression) bool {
	switch e := e.(type) {
	case *expression.Literal:
		n, isInteger := keycodec.Integer(e.Value())
		return e.Value() == nil || isInteger && n == 0
	case *expression.Wrapper:
		return asksForValue(e.Unwrap())
	case nil, *sql.ColumnDefaultValue, *expression.DefaultColumn:
		return true
	}
	return false
}

func (h *handle) PeekNextAutoIncrementValue(ctx *sql.Context) (uint64, error) {
	return nextAutoValue(h.current(ctx)), nil
}

// GetNextAutoIncrementValue hands out a value, unless the row has its own. At
// the type's limit it repeats that, and as in InnoDB the key then refuses the row.
func (h *handle) GetNextAutoIncrementValue(ctx *sql.Context, given any) (uint64, error) {
	s, err := clientOf(ctx)
	if err != nil {
		return 0, err
	}
	t := h.current(ctx)
	if given != nil {
		converted, _, err := types.Uint64.Convert(ctx, given)
		value, _ := converted.(uint64)
		if s.defining { // rows that go to a rebuilt table pass no Writer of this one
			t.Auto.Raise(value)
		}
		return value, err
	}
	r := s.reservations[t.Auto]
	if r == nil || r.rows == 0 {
		return min(t.Auto.Add(1), autoLimit(t)), nil
	}
	if r.next == 0 {
		r.next = t.Auto.Add(r.rows) - r.rows + 1
	}
	r.rows--
	r.next++
	return min(r.next-1, autoLimit(t)), nil
}

func (h *handle) AutoIncrementSetter(*sql.Context) sql.AutoIncrementSetter { return h.editor() }

// AcquireAutoIncrementLock takes none: values are reserved instead.
func (e *editor) AcquireAutoIncrementLock(*sql.Context) (func(), error) { return func() {}, nil }

// SetAutoIncrementValue sets the next value, but not below one that is in use.
func (e *editor) SetAutoIncrementValue(ctx *sql.Context, next uint64) error {
	return e.locked(ctx, func(d *draft, t *definition) error {
		used := max(next, 1) - 1
		if d.isNew(t.Primary) || t.Temporary() {
			t.Auto.Raise(used)
			return nil
		}
		if used < t.Auto.Load() {
			err := t.Each(ctx, d.s.Txn(), txn.Read{Lock: txn.Latest}, func(_, row []byte) error {
				used = max(used, t.AutoValue(row))
				return nil
			})
			if err != nil {
				return err
			}
		}
		d.autoValues[t.Auto] = used
		return e.redefine(ctx, d, t, t.Spec.Clone())
	})
}

// checkAutoKey refuses a statement that ends by leaving the AUTO_INCREMENT column
// without the key that it had.
func checkAutoKey(old, next *definition) error {
	keyed := func(t *definition) bool {
		return slices.Contains(t.Primary.Columns, t.AutoColumn) ||
			slices.ContainsFunc(t.Secondary, func(ix *table.Index) bool { return ix.Columns[0] == t.AutoColumn })
	}
	if old != nil && next != nil && next.AutoColumn >= 0 && keyed(old) && !keyed(next) {
		return sql.ErrWrongAutoKey.New()
	}
	return nil
}

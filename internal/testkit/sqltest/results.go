package sqltest

import (
	"slices"
	"strconv"
	"testing"

	"github.com/dolthub/go-mysql-server/enginetest"
	"github.com/dolthub/go-mysql-server/enginetest/queries"
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/stretchr/testify/require"
	"gopkg.in/src-d/go-errors.v1"
)

var _ enginetest.ResultEvaluationHarness = (*Harness)(nil)

// EvaluateQueryResults implements enginetest.ResultEvaluationHarness. The suites
// expect SUM and AVG of exact numbers to be DOUBLEs. In MySQL and incll they are
// DECIMALs, so an expected DOUBLE is rounded to the column's type. All else is
// compared as the suites do.
func (h *Harness) EvaluateQueryResults(t *testing.T, expected []sql.Row, columns []*sql.Column, schema sql.Schema, rows []sql.Row, query string, _ queries.WrapBehavior) {
	ctx := sql.NewEmptyContext()
	expected, columns = slices.Clone(expected), slices.Clone(columns)
	for i, column := range schema {
		if *Bare || !types.IsDecimal(column.Type) {
			continue
		}
		if i < len(columns) && columns[i].Type == types.Float64 {
			columns[i] = &sql.Column{Name: columns[i].Name, Type: column.Type}
		}
		for r, row := range expected {
			if i >= len(row) {
				continue
			}
			if double, ok := row[i].(float64); ok {
				expected[r] = row.Copy()
				expected[r][i] = strconv.FormatFloat(double, 'f', int(column.Type.(sql.DecimalType).Scale()), 64)
			}
		}
	}
	enginetest.CheckResults(ctx, t, struct{ enginetest.Harness }{h}, expected, columns, schema, rows, query, h.Engine)
}

// EvaluateExpectedError implements enginetest.ResultEvaluationHarness.
func (h *Harness) EvaluateExpectedError(t *testing.T, expected string, err error) {
	require.EqualError(t, err, expected)
}

// EvaluateExpectedErrorKind implements enginetest.ResultEvaluationHarness.
func (h *Harness) EvaluateExpectedErrorKind(t *testing.T, expected *errors.Kind, err error) {
	require.True(t, expected.Is(err), "got the error %v, want %q", err, expected.Message)
}

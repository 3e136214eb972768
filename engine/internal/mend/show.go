package mend

import (
	"fmt"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/information_schema"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/types"
)

// amend runs n as go-mysql-server does and lets change correct each row.
func (b builder) amend(ctx *sql.Context, n sql.Node, row sql.Row, change func(sql.Row)) (sql.RowIter, error) {
	iter, err := b.stock.Build(ctx, n, row)
	if err != nil {
		return nil, err
	}
	rows, err := sql.RowIterToRows(ctx, iter)
	if err != nil {
		return nil, err
	}
	for _, r := range rows {
		change(r)
	}
	return sql.RowsToRowIter(rows...), nil
}

// showColumns words types, collations and defaults as MySQL does. Migration
// tools compare them with their models, and alter a column that differs.
func (b builder) showColumns(ctx *sql.Context, n *plan.ShowColumns, row sql.Row) (sql.RowIter, error) {
	field, columns := n.Schema(ctx).IndexOfColName, n.TargetSchema()
	return b.amend(ctx, n, row, func(r sql.Row) {
		i := columns.IndexOfColName(fmt.Sprint(r[field("Field")]))
		if i < 0 {
			return
		}
		col := columns[i]
		if t, ok := col.Type.(sql.TypeWithCollation); ok && t.Collation() != sql.Collation_binary {
			r[field("Type")] = t.StringWithTableCollation(t.Collation())
			if n.Full {
				r[field("Collation")] = t.Collation().Name()
			}
		}
		r[field("Default")] = columnDefault(ctx, col)
		r[field("Extra")] = extra(col)
		if n.Full {
			r[field("Privileges")] = "select,insert,update,references"
		}
	})
}

func columnDefault(ctx *sql.Context, col *sql.Column) any {
	// go-mysql-server's wording loses zero dates and fractions, and may number an ENUM.
	if types.IsTime(col.Type) || types.IsEnum(col.Type) || types.IsSet(col.Type) {
		if text, ok := constantDefault(ctx, col); ok {
			return text
		}
	}
	return information_schema.GetColumnDefault(ctx, col.Default)
}

// constantDefault returns a column's default as a query would, unless it is NULL
// or an expression.
func constantDefault(ctx *sql.Context, col *sql.Column) (string, bool) {
	if col.Default == nil || !col.Default.IsLiteral() {
		return "", false
	}
	v, err := col.Default.Eval(ctx, nil)
	if v == nil || err != nil {
		return "", false
	}
	text, err := col.Type.SQL(ctx, nil, v)
	return text.ToString(), err == nil
}

func extra(col *sql.Column) string {
	var words []string
	switch {
	case col.AutoIncrement:
		return "auto_increment"
	case col.Generated != nil && col.Virtual:
		return "VIRTUAL GENERATED"
	case col.Generated != nil:
		return "STORED GENERATED"
	case !col.Default.IsLiteral():
		words = append(words, "DEFAULT_GENERATED")
	}
	if col.OnUpdate != nil {
		now := "on update CURRENT_TIMESTAMP"
		if t, ok := col.Type.(sql.DatetimeType); ok && t.Precision() > 0 {
			now += fmt.Sprintf("(%d)", t.Precision())
		}
		words = append(words, now)
	}
	return strings.Join(words, " ")
}

// showIndexes adds each column's order and prefix length, and moves the
// index's comment to its place.
func (b builder) showIndexes(ctx *sql.Context, n *plan.ShowIndexes, row sql.Row) (sql.RowIter, error) {
	field := n.Schema(ctx).IndexOfColName
	return b.amend(ctx, n, row, func(r sql.Row) {
		r[field("Comment")], r[field("Index_comment")] = "", r[field("Comment")]
		position, _ := r[field("Seq_in_index")].(int)
		for _, index := range n.IndexesToShow {
			if index.ID() != r[field("Key_name")] || index.IsFullText() {
				continue
			}
			r[field("Collation")] = "A"
			if lengths := index.PrefixLengths(); position > 0 && position <= len(lengths) && lengths[position-1] > 0 {
				r[field("Sub_part")] = int64(lengths[position-1])
			}
		}
	})
}

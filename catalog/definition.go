package catalog

import (
	"slices"
	"strings"
	"sync/atomic"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/dolthub/vitess/go/mysql"

	"github.com/inclldb/incll/internal/schema"
	"github.com/inclldb/incll/internal/session"
	"github.com/inclldb/incll/internal/table"
	"github.com/inclldb/incll/internal/txn"
)

const primaryName = "PRIMARY"

// definition is one version of a table, with go-mysql-server's description of it.
// It is shared by all sessions, and but for its statistics immutable.
type definition struct {
	*table.Table
	key         schema.Key
	collation   sql.CollationID
	columns     sql.PrimaryKeySchema
	allColumns  []int
	indexes     []sql.Index
	foreignKeys []sql.ForeignKeyConstraint
	// exact is columns with texts that compare by their bytes, or nil if all do.
	exact sql.Schema
	// indexesFractions is set if an index has a DECIMAL, FLOAT or DOUBLE column.
	indexesFractions bool

	statistics atomic.Pointer[tableStatistics]
	sampling   atomic.Bool
}

func newDefinition(m *txn.Manager, spec *schema.Table, temporary bool) (*definition, error) {
	t := &definition{key: tableKey(spec.Database, spec.Name)}
	lockName := session.LockName(spec.Database, spec.Name)
	if temporary {
		lockName = ""
	}
	var err error
	if t.collation, err = schema.ParseCollation(spec.Collation); err != nil {
		return nil, err
	}
	if t.Table, err = table.Bind(m, spec, lockName); err != nil {
		return nil, err
	}
	t.columns = t.describeColumns()
	t.exact = exactColumns(t.columns.Schema)
	for i := range spec.Columns {
		t.allColumns = append(t.allColumns, i)
	}
	for _, ix := range t.Indexes() {
		for _, at := range ix.Columns {
			column := t.columns.Schema[at].Type
			t.indexesFractions = t.indexesFractions || types.IsDecimal(column) || types.IsFloat(column)
		}
	}
	t.indexes, t.foreignKeys = describeIndexes(t), describeForeignKeys(spec)
	return t, nil
}

// describeColumns returns a new description, whose expressions are still text.
func (t *definition) describeColumns() sql.PrimaryKeySchema {
	unresolved := func(text schema.Text) *sql.ColumnDefaultValue {
		if text == "" {
			return nil
		}
		return sql.NewUnresolvedColumnDefaultValue(string(text))
	}
	columns := make(sql.Schema, len(t.Spec.Columns))
	for i, c := range t.Spec.Columns {
		columns[i] = &sql.Column{
			Name: c.Name, Source: t.Spec.Name, DatabaseSource: t.Spec.Database, Type: t.Layout.Field(i).Type,
			Default: unresolved(c.Default), Generated: unresolved(c.Generated), OnUpdate: unresolved(c.OnUpdate),
			Nullable: c.Nullable, PrimaryKey: slices.Contains(t.Primary.Columns, i), AutoIncrement: c.AutoIncrement,
			Virtual: c.Virtual, Hidden: c.Invisible, HiddenSystem: c.System, Comment: string(c.Comment), Extra: c.Extra,
		}
	}
	return sql.NewPrimaryKeySchema(columns, slices.Clone(t.Primary.Columns)...)
}

// columnSpec is the inverse of describeColumns, for one column.
func columnSpec(ctx *sql.Context, c *sql.Column, tableCollation sql.CollationID) (spec schema.Column, err error) {
	spec = schema.Column{
		Name: c.Name, Nullable: c.Nullable, AutoIncrement: c.AutoIncrement, Virtual: c.Virtual,
		Invisible: c.Hidden, System: c.HiddenSystem, Comment: schema.Text(c.Comment), Extra: c.Extra,
	}
	if spec.Type, err = schema.TypeOf(c.Type, tableCollation); err != nil {
		return spec, err
	}
	if spec.Default, err = expressionText(ctx, c.Default); err != nil {
		return spec, err
	}
	if spec.OnUpdate, err = expressionText(ctx, c.OnUpdate); err != nil {
		return spec, err
	}
	spec.Generated, err = expressionText(ctx, c.Generated)
	return spec, err
}

// setPrimaryKey gives spec, whose columns are those of s, the primary key of s.
// Prefix lengths come from given, or else stay what they were.
func setPrimaryKey(spec *schema.Table, s sql.PrimaryKeySchema, given []sql.IndexColumn) {
	ordinals := s.PkOrdinals
	if len(ordinals) == 0 {
		ordinals = sql.NewPrimaryKeySchema(s.Schema).PkOrdinals
	}
	known := schema.Index{Parts: append(indexParts(given), spec.Primary.Parts...)}
	spec.Primary = schema.Index{Name: primaryName, Kind: schema.Unique}
	for _, at := range ordinals {
		part := schema.Part{Column: spec.Columns[at].Name}
		if i := known.PartAt(part.Column); i >= 0 {
			part.Prefix = known.Parts[i].Prefix
		}
		spec.Primary.Parts = append(spec.Primary.Parts, part)
		spec.Columns[at].Nullable = false
	}
	normalizeParts(spec)
}

func indexParts(columns []sql.IndexColumn) []schema.Part {
	parts := make([]schema.Part, len(columns))
	for i, c := range columns {
		parts[i] = schema.Part{Column: c.Name, Prefix: int(c.Length)}
	}
	return parts
}

// normalizeParts spells indexed columns as the table does, and removes prefixes
// that their types leave no meaning.
func normalizeParts(spec *schema.Table) {
	for _, ix := range spec.AllIndexes() {
		for i := range ix.Parts {
			part := &ix.Parts[i]
			if at := spec.ColumnAt(part.Column); at >= 0 {
				c := &spec.Columns[at]
				if part.Column = c.Name; c.Type.Collation == "" || int64(part.Prefix) > c.Type.Length {
					part.Prefix = 0
				}
			}
		}
	}
}

// checkColumns refuses what the steps of an ALTER TABLE can add up to.
func checkColumns(spec *schema.Table) error {
	if len(spec.Columns) == 0 {
		return mysql.NewSQLError(mysql.ERCantRemoveAllFields, "42000", "You can't delete all columns with ALTER TABLE; use DROP TABLE instead")
	}
	seen := map[string]bool{}
	for _, c := range spec.Columns {
		if seen[strings.ToLower(c.Name)] {
			return sql.ErrColumnExists.New(c.Name)
		}
		seen[strings.ToLower(c.Name)] = true
	}
	return nil
}

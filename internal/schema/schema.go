// Package schema defines the records that describe a store's databases, tables
// and stored objects, and their form in the main tree.
//
//	key    "s", the Kind, the database's name, 0x00, the object's name; names in lower case
//	value  the version, 0x01, then the record as JSON
//
// The JSON names below are part of the storage format: fields may be added, but
// never renamed or given another meaning. Expressions and stored programs are
// kept as SQL text. Records are plain data, and are not changed once shared.
package schema

import (
	"slices"
	"strings"
	"time"

	"github.com/inclldb/incll/index"
)

// Database is a database's own record.
type Database struct {
	Name      string `json:"name"`
	Collation string `json:"collation"`
}

// Table is a table's definition and the trees that hold it.
type Table struct {
	Database  string   `json:"database"`
	Name      string   `json:"name"`
	Collation string   `json:"collation"`
	Comment   Text     `json:"comment,omitempty"`
	Columns   []Column `json:"columns"`
	// Primary holds the rows. It has no parts if the table has no primary key.
	Primary     Index        `json:"primary"`
	Indexes     []Index      `json:"indexes,omitempty"`
	ForeignKeys []ForeignKey `json:"foreign_keys,omitempty"`
	Checks      []Check      `json:"checks,omitempty"`
}

// Column is one column. The expressions are empty where it has none.
type Column struct {
	Name          string `json:"name"`
	Type          Type   `json:"type"`
	Nullable      bool   `json:"nullable,omitempty"`
	AutoIncrement bool   `json:"auto_increment,omitempty"`
	Default       Text   `json:"default,omitempty"`
	OnUpdate      Text   `json:"on_update,omitempty"`
	Generated     Text   `json:"generated,omitempty"`
	// Virtual columns are computed when read. Rows hold them all the same, so
	// that a row alone determines its index entries.
	Virtual   bool `json:"virtual,omitempty"`
	Invisible bool `json:"invisible,omitempty"`
	// System marks the column behind a part of an expression index.
	System  bool   `json:"system,omitempty"`
	Comment Text   `json:"comment,omitempty"`
	Extra   string `json:"extra,omitempty"`
}

// IndexKind says what an index is for.
type IndexKind string

// Full-text and vector indexes have no tree of their own.
const (
	Plain    IndexKind = "plain"
	Unique   IndexKind = "unique"
	Spatial  IndexKind = "spatial"
	FullText IndexKind = "fulltext"
	Vector   IndexKind = "vector"
)

// Index is one index.
type Index struct {
	Name    string       `json:"name"`
	Kind    IndexKind    `json:"kind"`
	Parts   []Part       `json:"parts,omitempty"`
	Tree    index.TreeID `json:"tree,omitempty"`
	Comment Text         `json:"comment,omitempty"`
	Words   *WordTables  `json:"words,omitempty"`
}

// HasTree reports whether the index keeps entries in a tree.
func (ix *Index) HasTree() bool { return ix.Kind != FullText && ix.Kind != Vector }

// Part is one column of an index, or its first Prefix characters.
type Part struct {
	Column string `json:"column"`
	Prefix int    `json:"prefix,omitempty"`
}

// WordTables names the hidden tables behind a full-text index.
type WordTables struct {
	Position    string `json:"position"`
	DocCount    string `json:"doc_count"`
	GlobalCount string `json:"global_count"`
	RowCount    string `json:"row_count"`
	// Key names the unique index by which they refer to rows. If it is empty
	// they refer to a row by its hash.
	Key string `json:"key,omitempty"`
}

// ForeignKey is a constraint, kept with the table that declares it.
type ForeignKey struct {
	Name           string   `json:"name"`
	Columns        []string `json:"columns"`
	ParentDatabase string   `json:"parent_database"`
	ParentTable    string   `json:"parent_table"`
	ParentColumns  []string `json:"parent_columns"`
	OnUpdate       string   `json:"on_update,omitempty"`
	OnDelete       string   `json:"on_delete,omitempty"`
	MatchFull      bool     `json:"match_full,omitempty"`
}

// Check is a CHECK constraint.
type Check struct {
	Name       string `json:"name"`
	Expression Text   `json:"expression"`
	Enforced   bool   `json:"enforced,omitempty"`
}

// Program is a view, a trigger or a procedure.
type Program struct {
	Name      string `json:"name"`
	Statement Text   `json:"statement"`
	// Query is a view's SELECT.
	Query    Text      `json:"query,omitempty"`
	SQLMode  string    `json:"sql_mode,omitempty"`
	Created  time.Time `json:"created,omitzero"`
	Modified time.Time `json:"modified,omitzero"`
	// Order ranks a database's triggers by when they were made.
	Order int `json:"order,omitempty"`
}

// Event is a scheduled statement.
type Event struct {
	Name     string    `json:"name"`
	Body     Text      `json:"body"`
	Definer  string    `json:"definer,omitempty"`
	Comment  Text      `json:"comment,omitempty"`
	SQLMode  string    `json:"sql_mode,omitempty"`
	TimeZone string    `json:"time_zone,omitempty"`
	Status   string    `json:"status"`
	Preserve bool      `json:"preserve,omitempty"`
	Every    string    `json:"every,omitempty"`
	At       time.Time `json:"at,omitzero"`
	Starts   time.Time `json:"starts,omitzero"`
	Ends     time.Time `json:"ends,omitzero"`
	Created  time.Time `json:"created,omitzero"`
	Modified time.Time `json:"modified,omitzero"`
	Executed time.Time `json:"executed,omitzero"`
}

// Clone returns a copy that shares nothing with t.
func (t *Table) Clone() *Table {
	c := *t
	c.Columns, c.Checks = slices.Clone(t.Columns), slices.Clone(t.Checks)
	c.Indexes, c.ForeignKeys = slices.Clone(t.Indexes), slices.Clone(t.ForeignKeys)
	for _, ix := range c.AllIndexes() {
		ix.Parts = slices.Clone(ix.Parts)
		if ix.Words != nil {
			ix.Words = new(*ix.Words)
		}
	}
	for i := range c.ForeignKeys {
		fk := &c.ForeignKeys[i]
		fk.Columns, fk.ParentColumns = slices.Clone(fk.Columns), slices.Clone(fk.ParentColumns)
	}
	return &c
}

// AllIndexes returns Primary and then the other indexes.
func (t *Table) AllIndexes() []*Index {
	all := []*Index{&t.Primary}
	for i := range t.Indexes {
		all = append(all, &t.Indexes[i])
	}
	return all
}

// ColumnAt returns the position of the named column, or -1.
func (t *Table) ColumnAt(name string) int {
	return slices.IndexFunc(t.Columns, func(c Column) bool { return strings.EqualFold(c.Name, name) })
}

// IndexAt returns the position of the named index in Indexes, or -1.
func (t *Table) IndexAt(name string) int {
	return slices.IndexFunc(t.Indexes, func(ix Index) bool { return strings.EqualFold(ix.Name, name) })
}

// PartAt returns the position of the named column in the index, or -1.
func (ix *Index) PartAt(column string) int {
	return slices.IndexFunc(ix.Parts, func(p Part) bool { return strings.EqualFold(p.Column, column) })
}

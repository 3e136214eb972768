package catalog

import (
	"crypto/rand"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/fulltext"

	"github.com/inclldb/incll/internal/schema"
)

// go-mysql-server keeps a full-text index in tables of words. They are ordinary
// tables, and so share their parent's transactions, but are never listed.
const (
	wordTablePrefix = "#fts#"
	// wordConfigTable is one that go-mysql-server requires and leaves empty.
	wordConfigTable = wordTablePrefix + "config"
)

var (
	_ fulltext.Database            = database{}
	_ fulltext.IndexAlterableTable = (*handle)(nil)
	_ fulltext.Index               = (*indexHandle)(nil)
)

func isWordTable(name string) bool { return strings.HasPrefix(name, wordTablePrefix) }

func wordTableNames(w *schema.WordTables) []string {
	if w == nil {
		return nil
	}
	return []string{w.Position, w.DocCount, w.GlobalCount, w.RowCount}
}

// CreateFulltextTableNames leaves the parent out of the names, so that it can be renamed.
func (db database) CreateFulltextTableNames(ctx *sql.Context, _, _ string) (fulltext.IndexTableNames, error) {
	stem := wordTablePrefix + strings.ToLower(rand.Text()) + "#"
	return fulltext.IndexTableNames{Config: wordConfigTable, Position: stem + "position", DocCount: stem + "doc_count", GlobalCount: stem + "global_count", RowCount: stem + "row_count"}, db.ensureWordConfig(ctx)
}

func (ix *indexHandle) FullTextTableNames(*sql.Context) (fulltext.IndexTableNames, error) {
	w := ix.spec.Words
	if w == nil {
		return fulltext.IndexTableNames{}, sql.ErrNoFullTextIndexFound.New(ix.Table())
	}
	return fulltext.IndexTableNames{Config: wordConfigTable, Position: w.Position, DocCount: w.DocCount, GlobalCount: w.GlobalCount, RowCount: w.RowCount}, nil
}

func (ix *indexHandle) FullTextKeyColumns(*sql.Context) (fulltext.KeyColumns, error) {
	for _, key := range ix.table.Indexes() {
		if ix.spec.Words == nil || key.Spec.Name != ix.spec.Words.Key {
			continue
		}
		positions := slices.Clone(key.Columns[:len(key.Spec.Parts)])
		if key.IsPrimary() {
			return fulltext.KeyColumns{Type: fulltext.KeyType_Primary, Positions: positions}, nil
		}
		return fulltext.KeyColumns{Type: fulltext.KeyType_Unique, Name: key.Spec.Name, Positions: positions}, nil
	}
	return fulltext.KeyColumns{Type: fulltext.KeyType_None}, nil
}

// ensureWordConfig makes the config table unless it exists, also if another session has just made it.
func (db database) ensureWordConfig(ctx *sql.Context) error {
	columns, err := fulltext.NewSchema(fulltext.SchemaConfig, nil, wordConfigTable, sql.Collation_Default)
	if err == nil {
		err = db.CreateTable(ctx, wordConfigTable, sql.NewPrimaryKeySchema(columns), sql.Collation_Default, "")
	}
	if sql.ErrTableAlreadyExists.Is(err) {
		return nil
	}
	return err
}

func (h *handle) database() database { return database{h.p, h.def.Spec.Database} }

func (h *handle) CreateFulltextIndex(ctx *sql.Context, def sql.IndexDef, key fulltext.KeyColumns, names fulltext.IndexTableNames) error {
	if h.IsTemporary() {
		return sql.ErrUnsupportedFeature.New("a FULLTEXT index on a temporary table")
	}
	// go-mysql-server goes on to feed every row to all of the table's full-text indexes.
	for _, ix := range h.current(ctx).Spec.Indexes {
		for _, name := range wordTableNames(ix.Words) {
			words, err := h.wordTable(ctx, name)
			if err == nil {
				_, err = words.Truncate(ctx)
			}
			if err != nil {
				return err
			}
		}
	}
	words := &schema.WordTables{Position: names.Position, DocCount: names.DocCount, GlobalCount: names.GlobalCount, RowCount: names.RowCount, Key: key.Name}
	if key.Type == fulltext.KeyType_Primary {
		words.Key = primaryName
	}
	return h.addIndex(ctx, def, words)
}

func (h *handle) wordTable(ctx *sql.Context, name string) (*handle, error) {
	t, err := h.database().find(ctx, name)
	if t == nil && err == nil {
		err = sql.ErrTableNotFound.New(name)
	}
	return &handle{p: h.p, def: t}, err
}

func (db database) dropWordTables(ctx *sql.Context, w *schema.WordTables) error {
	for _, name := range wordTableNames(w) {
		if err := db.DropTable(ctx, name); err != nil {
			return err
		}
	}
	return nil
}

// rebuildWords makes the full-text indexes anew, after a change to the rows or their key.
func (h *handle) rebuildWords(ctx *sql.Context) error {
	if !h.current(ctx).HasFullText() {
		return nil
	}
	return fulltext.RebuildTables(ctx, h, h.database())
}

// writeWords follows a row's change in the full-text indexes.
func (e *editor) writeWords(ctx *sql.Context, t *definition, before, after []byte) (err error) {
	// Both are decoded first, since they lie in buffers that the word tables' editors share.
	var old, row sql.Row
	if before != nil {
		old, err = t.Layout.Decode(before)
	}
	if after != nil && err == nil {
		row, err = t.Layout.Decode(after)
	}
	if err == nil {
		err = e.openWords(ctx, t)
	}
	if old != nil && err == nil {
		err = e.words.Delete(ctx, old)
	}
	if row != nil && err == nil {
		err = e.words.Insert(ctx, row)
	}
	return err
}

func (e *editor) openWords(ctx *sql.Context, t *definition) error {
	s, err := clientOf(ctx)
	if err != nil {
		return err
	}
	config, err := e.wordTable(ctx, wordConfigTable)
	if err != nil {
		return err
	}
	// Writers would meet, in any order, at the counts of common words. They queue
	// instead at one lock, on a key that is never committed.
	if err := s.Txn().Put(ctx, config.def.Primary.Tree, []byte(t.LockName), nil); err != nil {
		return err
	}
	if err := s.Txn().Delete(ctx, config.def.Primary.Tree, []byte(t.LockName)); err != nil || e.words != nil {
		return err
	}
	var sets []fulltext.TableSet
	for _, ix := range t.indexes {
		var tables []*handle
		for _, name := range wordTableNames(ix.(*indexHandle).spec.Words) {
			words, err := e.wordTable(ctx, name)
			if err != nil {
				return err
			}
			tables = append(tables, words)
		}
		if tables != nil {
			sets = append(sets, fulltext.TableSet{Index: ix.(*indexHandle), Position: tables[0], DocCount: tables[1], GlobalCount: tables[2], RowCount: tables[3]})
		}
	}
	words, err := fulltext.CreateEditor(ctx, e.handle, config, sets...)
	if err == nil {
		e.words = words
	}
	return err
}

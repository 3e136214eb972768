package catalog

import (
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/inclldb/incll/internal/schema"
	"github.com/inclldb/incll/internal/table"
)

var (
	_ sql.IndexBuildingTable      = (*handle)(nil)
	_ sql.CommentAlterableTable   = (*handle)(nil)
	_ sql.CollationAlterableTable = (*handle)(nil)
	_ sql.TruncateableTable       = (*handle)(nil)
)

// locked runs f on the table's latest definition, under its exclusive lock.
func (h *handle) locked(ctx *sql.Context, f func(*draft, *definition) error) error {
	return h.p.edit(ctx, func(d *draft) error {
		t, err := d.lockTable(ctx, h.def)
		if err != nil {
			return err
		}
		return f(d, t)
	})
}

// alter lets f change a copy of the table's record, in ways that leave the rows as they are.
func (h *handle) alter(ctx *sql.Context, f func(spec *schema.Table) error) error {
	return h.locked(ctx, func(d *draft, t *definition) error {
		spec := t.Spec.Clone()
		if err := f(spec); err != nil {
			return err
		}
		return h.redefine(ctx, d, t, spec)
	})
}

func (h *handle) redefine(ctx *sql.Context, d *draft, old *definition, spec *schema.Table) error {
	normalizeParts(spec)
	next, err := d.bind(spec, old.Temporary())
	if err != nil {
		return err
	}
	return h.adopt(ctx, d, old, next)
}

// adopt builds the indexes that next does not share with old, and puts it in old's place.
func (h *handle) adopt(ctx *sql.Context, d *draft, old, next *definition) error {
	for _, ix := range next.Secondary {
		if !slices.ContainsFunc(old.Secondary, func(o *table.Index) bool { return o.Tree == ix.Tree }) {
			p := startProgress(ctx, next.Spec.Name+"."+ix.Spec.Name, next.Primary.Tree.Index().Len())
			err := ix.Build(ctx, d.s.Txn(), p.tick)
			if p.end(); err != nil {
				return err
			}
		}
	}
	d.replace(old, next)
	h.def = next
	return nil
}

// progress shows a long job's rows in the process list.
type progress struct {
	ctx  *sql.Context
	name string
	rows int
}

func startProgress(ctx *sql.Context, name string, total int64) *progress {
	ctx.ProcessList.AddTableProgress(ctx.Pid(), name, total)
	return &progress{ctx: ctx, name: name}
}

func (p *progress) tick() {
	const step = 1024
	if p.rows++; p.rows%step == 0 {
		p.ctx.ProcessList.UpdateTableProgress(p.ctx.Pid(), p.name, step)
	}
}

func (p *progress) end() { p.ctx.ProcessList.RemoveTableProgress(p.ctx.Pid(), p.name) }

func (h *handle) ModifyComment(ctx *sql.Context, comment string) error {
	return h.alter(ctx, func(spec *schema.Table) error {
		spec.Comment = schema.Text(comment)
		return nil
	})
}

func (h *handle) ModifyDefaultCollation(ctx *sql.Context, collation sql.CollationID) error {
	// go-mysql-server plans CONVERT TO as this too; only the text tells them apart.
	if hasWords(ctx, "CONVERT", "TO") {
		return h.ModifyStoredCollation(ctx, collation)
	}
	return h.alter(ctx, func(spec *schema.Table) error {
		spec.Collation = collation.Name()
		return nil
	})
}

// ModifyStoredCollation is CONVERT TO CHARACTER SET.
func (h *handle) ModifyStoredCollation(ctx *sql.Context, collation sql.CollationID) error {
	return h.locked(ctx, func(_ *draft, t *definition) error {
		spec := t.Spec.Clone()
		spec.Collation = collation.Name()
		for i := range spec.Columns {
			if c := &spec.Columns[i].Type; c.Collation != "" && c.Collation != sql.Collation_binary.Name() {
				c.Collation = spec.Collation
			}
		}
		return h.copyRows(ctx, spec)
	})
}

// withoutTrees makes spec that of an empty table.
func withoutTrees(spec *schema.Table) *schema.Table {
	for _, ix := range spec.AllIndexes() {
		ix.Tree = 0
	}
	return spec
}

// Truncate swaps the table's trees for empty ones.
func (h *handle) Truncate(ctx *sql.Context) (rows int, err error) {
	err = h.locked(ctx, func(d *draft, t *definition) error {
		rows = int(t.Primary.Tree.Index().Len())
		return h.redefine(ctx, d, t, withoutTrees(t.Spec.Clone()))
	})
	return rows, err
}

var indexKinds = map[sql.IndexConstraint]schema.IndexKind{
	sql.IndexConstraint_None: schema.Plain, sql.IndexConstraint_Unique: schema.Unique, sql.IndexConstraint_Spatial: schema.Spatial,
	sql.IndexConstraint_Fulltext: schema.FullText, sql.IndexConstraint_Vector: schema.Vector,
}

func (h *handle) CreateIndex(ctx *sql.Context, def sql.IndexDef) error {
	return h.addIndex(ctx, def, nil)
}

func (h *handle) addIndex(ctx *sql.Context, def sql.IndexDef, words *schema.WordTables) error {
	kind, ok := indexKinds[def.Constraint]
	if !ok || def.Predicate != nil || len(def.Columns) == 0 || kind == schema.FullText && words == nil {
		return sql.ErrUnsupportedFeature.New("this kind of index")
	}
	return h.alter(ctx, func(spec *schema.Table) error {
		if err := checkIndexName(spec, def.Name); err != nil {
			return err
		}
		for _, c := range def.Columns {
			if spec.ColumnAt(c.Name) < 0 {
				return sql.ErrKeyColumnDoesNotExist.New(c.Name)
			}
		}
		spec.Indexes = append(spec.Indexes, schema.Index{Name: def.Name, Kind: kind, Parts: indexParts(def.Columns), Comment: schema.Text(def.Comment), Words: words})
		return nil
	})
}

func checkIndexName(spec *schema.Table, name string) error {
	if strings.EqualFold(name, primaryName) {
		return sql.ErrInvalidIndexName.New(name)
	}
	if spec.IndexAt(name) >= 0 {
		return sql.ErrDuplicateKey.New(name)
	}
	return nil
}

// ShouldBuildIndex says no: CreateIndex has, without decoding a row.
func (h *handle) ShouldBuildIndex(*sql.Context, sql.IndexDef) (bool, error) { return false, nil }

// BuildIndex is called for a unique index all the same, and followed by a scan
// of the table, which therefore looks empty until the inserter is closed.
func (h *handle) BuildIndex(*sql.Context, sql.IndexDef) (sql.RowInserter, error) {
	h.built = true
	return builtIndex{h: h}, nil
}

type builtIndex struct {
	noStatementHooks
	h *handle
}

func (builtIndex) Insert(*sql.Context, sql.Row) error { return nil }

func (b builtIndex) Close(*sql.Context) error {
	b.h.built = false
	return nil
}

// noStatementHooks is for inserters whose work a failed statement's draft takes with it.
type noStatementHooks struct{}

func (noStatementHooks) StatementBegin(*sql.Context)              {}
func (noStatementHooks) DiscardChanges(*sql.Context, error) error { return nil }
func (noStatementHooks) StatementComplete(*sql.Context) error     { return nil }

func (h *handle) DropIndex(ctx *sql.Context, name string) error {
	keyedWords := false
	err := h.alter(ctx, func(spec *schema.Table) error {
		at := spec.IndexAt(name)
		if at < 0 {
			return sql.ErrIndexNotFound.New(name)
		}
		spec.Indexes = slices.Delete(spec.Indexes, at, at+1)
		keyedWords = slices.ContainsFunc(spec.Indexes, func(ix schema.Index) bool { return ix.Words != nil && strings.EqualFold(ix.Words.Key, name) })
		return nil
	})
	if err == nil && keyedWords {
		err = h.rebuildWords(ctx)
	}
	return err
}

func (h *handle) RenameIndex(ctx *sql.Context, from, to string) error {
	return h.alter(ctx, func(spec *schema.Table) error {
		at := spec.IndexAt(from)
		if at < 0 {
			return sql.ErrIndexNotFound.New(from)
		}
		if err := checkIndexName(spec, to); err != nil && !strings.EqualFold(from, to) {
			return err
		}
		spec.Indexes[at].Name = to
		for _, ix := range spec.Indexes {
			if ix.Words != nil && strings.EqualFold(ix.Words.Key, from) {
				ix.Words.Key = to
			}
		}
		return nil
	})
}

package catalog

import (
	"context"
	"fmt"
	"slices"

	"github.com/inclldb/incll/index"
	"github.com/inclldb/incll/internal/txn"
)

// CheckReport counts what Check has verified.
type CheckReport struct {
	Databases, Tables, Indexes int
	Rows                       int64
}

// Check verifies, in one snapshot, that every row is well formed and under its
// own key, that every index agrees with its table, and that every published tree
// belongs to exactly one index. Damage gives an error that wraps index.ErrCorrupt.
// DDL waits meanwhile; other statements do not.
func (p *Provider) Check(ctx context.Context) (report CheckReport, err error) {
	err = p.m.Backup(ctx, func(tx *txn.Txn, trees []*txn.Tree) error {
		unowned := map[*txn.Tree]bool{}
		for _, tree := range trees {
			unowned[tree] = tree != p.m.Main()
		}
		view := p.current.Load()
		report.Databases = len(view.databases)
		for _, t := range view.tables() {
			rows, err := checkTable(ctx, tx, view, t, unowned)
			if err != nil {
				return fmt.Errorf("table %s.%s: %w", t.Spec.Database, t.Spec.Name, err)
			}
			if !isWordTable(t.Spec.Name) {
				report.Tables, report.Indexes, report.Rows = report.Tables+1, report.Indexes+len(t.indexes), report.Rows+rows
			}
		}
		if at := slices.IndexFunc(trees, func(tree *txn.Tree) bool { return unowned[tree] }); at >= 0 {
			return fmt.Errorf("%w: tree %d belongs to no table", index.ErrCorrupt, trees[at].Index().ID())
		}
		return nil
	})
	return report, err
}

func checkTable(ctx context.Context, tx *txn.Txn, view *snapshot, t *definition, unowned map[*txn.Tree]bool) (rows int64, err error) {
	for _, ix := range t.Indexes() {
		if !unowned[ix.Tree] {
			return 0, fmt.Errorf("%w: the tree of index %s is not published, or is another's", index.ErrCorrupt, ix.Spec.Name)
		}
		unowned[ix.Tree] = false
	}
	for _, ix := range t.Spec.Indexes {
		for _, name := range wordTableNames(ix.Words) {
			if view.get(tableKey(t.Spec.Database, name)).table == nil {
				return 0, fmt.Errorf("%w: full-text index %s has lost its table %s", index.ErrCorrupt, ix.Name, name)
			}
		}
	}
	return t.Check(ctx, tx)
}

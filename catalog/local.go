package catalog

import (
	"maps"

	"github.com/inclldb/incll/internal/schema"
)

// sessionLocal is what the catalog keeps for one session.
type sessionLocal struct {
	// temporary holds the temporary tables. Their trees are never published, so
	// the next start frees those that a crash leaves.
	temporary map[schema.Key]*definition
	// retired holds dropped temporary trees that the transaction may have written.
	retired treeSet

	// defining is set while a DDL statement runs; draft, from its first change.
	defining bool
	draft    *draft
	// defaultCollation is set if a CREATE DATABASE names no collation.
	defaultCollation bool

	rowState
}

// HasTemporaryTables reports whether a table's name may mean something else to
// this session than to others.
func (s *Session) HasTemporaryTables() bool { return len(s.temporary) > 0 }

func (l *sessionLocal) end(s *Session) {
	trees := treeSet{}
	for _, t := range l.temporary {
		trees.add(t)
	}
	s.retire(trees)
	*l = sessionLocal{}
}

// retire frees temporary trees, and those retired before, unless the
// transaction may still commit a write to them.
func (s *Session) retire(trees treeSet) {
	if s.retired == nil {
		s.retired = treeSet{}
	}
	maps.Copy(s.retired, trees)
	if !s.InTransaction() {
		s.discardTrees(s.retired)
		s.retired = nil
	}
}

func (s *Session) discardTrees(trees treeSet) {
	for tree, counters := range trees {
		// If the store cannot free it now, the next start does.
		_ = s.txn.Manager().Discard(tree, counters...)
	}
}

package catalog

import (
	"maps"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/inclldb/incll/internal/schema"
	"github.com/inclldb/incll/internal/session"
	"github.com/inclldb/incll/internal/txn"
)

// client is a session with what the catalog keeps for it.
type client struct {
	*session.Session
	// txn is the session's, whether or not a transaction is under way.
	txn *txn.Txn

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

// NewSession returns a session in which p's tables can be read and written. It
// is for one goroutine at a time, on an engine whose analyzer came from
// NewAnalyzer. sql.SessionEnd must end it.
func (p *Provider) NewSession(base *sql.BaseSession) sql.Session {
	s := &client{txn: p.m.NewTxn()}
	s.Session = session.New(base, p.globals, s.txn, s)
	return s.Session
}

// ownClient returns the client behind ctx, if its session is one of ours.
func ownClient(ctx *sql.Context) (*client, bool) {
	if s, ok := ctx.Session.(*session.Session); ok {
		return s.Tables().(*client), true
	}
	return nil, false
}

// clientOf is ownClient for those who cannot do without one.
func clientOf(ctx *sql.Context) (*client, error) {
	s, err := session.Of(ctx)
	if err != nil {
		return nil, err
	}
	return s.Tables().(*client), nil
}

func (s *client) HasTemporary() bool { return len(s.temporary) > 0 }

func (s *client) End() {
	trees := treeSet{}
	for _, t := range s.temporary {
		trees.add(t)
	}
	s.retire(trees)
	*s = client{Session: s.Session, txn: s.txn}
}

// retire frees temporary trees, and those retired before, unless the
// transaction may still commit a write to them.
func (s *client) retire(trees treeSet) {
	if s.retired == nil {
		s.retired = treeSet{}
	}
	maps.Copy(s.retired, trees)
	if !s.InTransaction() {
		s.discardTrees(s.retired)
		s.retired = nil
	}
}

func (s *client) discardTrees(trees treeSet) {
	for tree, counters := range trees {
		// If the store cannot free it now, the next start does.
		_ = s.txn.Manager().Discard(tree, counters...)
	}
}

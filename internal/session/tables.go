package session

import "github.com/dolthub/go-mysql-server/sql"

// Tables is the catalog's part of one session.
type Tables interface {
	// BuildStatement builds a statement through build, with what the tables need around it.
	BuildStatement(ctx *sql.Context, p Plan, build Builder) (sql.RowIter, error)
	// BuildNode builds a node, anywhere in a plan, that go-mysql-server cannot be left to.
	// For the others it returns nil. stock is go-mysql-server's own builder.
	BuildNode(ctx *sql.Context, n sql.Node, stock Builder) (sql.RowIter, error)
	// HasTemporary reports whether a table's name may mean something else to
	// this session than to others.
	HasTemporary() bool
	// End frees what the session leaves. Its transaction is over by then.
	End()
}

// A Builder turns a plan into its rows.
type Builder func(sql.Node) (sql.RowIter, error)

// Plan is a statement that is about to be built.
type Plan struct {
	Root sql.Node
	// Change is its INSERT, UPDATE or DELETE, if it is one.
	Change sql.Node
	// Outermost is set unless a trigger runs it.
	Outermost bool
	// Defines is set for DDL that commits.
	Defines bool
}

// Tables returns what New was given.
func (s *Session) Tables() Tables { return s.tables }

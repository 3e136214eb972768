package engine

import (
	"context"
	"math"
	"strconv"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/types"
	"github.com/dolthub/vitess/go/mysql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/inclldb/incll/internal/sqltext"
)

// A session keeps this much of the statements that it prepared. Many drivers
// prepare, run and close a statement for each call.
const (
	maxKeptStatements = 256
	maxKeptBytes      = 256 << 10
)

type preparedStatements struct {
	// kept holds statements by their text, as of the two versions.
	kept                      map[string]*preparedStatement
	bytes                     int
	generation, schemaVersion uint64
	// named holds the names that PREPARE has given.
	named map[string]struct{}
}

type preparedStatement struct {
	text       string // trimmed
	tree       ast.Statement
	parameters int
	schema     sql.Schema
}

// Prepare checks a statement, and returns the number of its question marks and
// the columns of its result, if it has one. [Session.Run] does not need it, but
// is quicker for it.
func (s *Session) Prepare(ctx context.Context, text string) (parameters int, _ sql.Schema, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.enter(ctx, text); err != nil {
		return 0, nil, err
	}
	defer s.finish(&err)
	p := s.findPrepared(text)
	if p == nil {
		if p, err = s.prepare(text); err != nil {
			return 0, nil, err
		}
		s.prepared.keep(text, p)
	}
	return p.parameters, p.schema, nil
}

func (s *Session) findPrepared(text string) *preparedStatement {
	c := &s.prepared
	if version := s.e.provider.SchemaVersion(); c.generation != s.generation || c.schemaVersion != version {
		c.kept, c.bytes, c.generation, c.schemaVersion = nil, 0, s.generation, version
	}
	return c.kept[text]
}

func (c *preparedStatements) keep(text string, p *preparedStatement) {
	if len(text) > maxKeptBytes {
		return
	}
	if c.kept == nil || len(c.kept) == maxKeptStatements || c.bytes+len(text) > maxKeptBytes {
		c.kept, c.bytes = map[string]*preparedStatement{}, 0
	}
	c.kept[text], c.bytes = p, c.bytes+len(text)
}

func (s *Session) prepare(text string) (_ *preparedStatement, err error) {
	s.result.general = true
	p := new(preparedStatement)
	if p.tree, p.text, _, err = s.parse(request{text: text}); err != nil {
		return nil, err
	}
	if p.parameters = sqltext.CountParameters(p.text, s.state.Mode()); p.parameters > math.MaxUint16 {
		return nil, mysql.NewSQLError(1390, "HY000", "Prepared statement contains too many placeholders")
	}
	if err := s.state.ValidateSession(s.ctx); err != nil {
		return nil, err
	}
	node, err := s.q.PrepareParsedQuery(s.ctx, p.text, p.text, p.tree)
	if err != nil {
		return nil, err
	}
	s.state.UnprepareQuery(p.text)
	switch node := node.(type) {
	case *plan.Update, *plan.UpdateJoin, *plan.DeleteFrom:
		return p, nil
	case *plan.InsertInto:
		if node.Returning == nil {
			return p, nil
		}
	}
	if schema := node.Schema(s.ctx); !types.IsOkResultSchema(schema) {
		p.schema = schema
	}
	return p, nil
}

var firstParameterNames = func() (names [64]string) {
	for i := range names {
		names[i] = "v" + strconv.Itoa(i+1)
	}
	return names
}()

// parameterName is what the parser calls the question mark at index i.
func parameterName(i int) string {
	if i < len(firstParameterNames) {
		return firstParameterNames[i]
	}
	return "v" + strconv.Itoa(i+1)
}

// reservePrepared counts one more prepared statement, if there is room.
func (e *Engine) reservePrepared() error {
	if limit := e.limits.prepared.Load(); e.counts.prepared.Add(1) > limit {
		e.counts.prepared.Add(-1)
		return mysql.NewSQLError(1461, "42000", "Can't create more than max_prepared_stmt_count statements (current value: %d)", limit)
	}
	return nil
}

func (s *Session) reserveNamed(name string) error {
	if _, held := s.prepared.named[name]; held {
		return nil
	}
	if err := s.e.reservePrepared(); err != nil {
		return err
	}
	if s.prepared.named == nil {
		s.prepared.named = map[string]struct{}{}
	}
	s.prepared.named[name] = struct{}{}
	return nil
}

// settleNamed gives the name's place back if it has no statement.
func (s *Session) settleNamed(name string) {
	_, held := s.prepared.named[name]
	if _, exists := s.state.GetPreparedQuery(name); held && !exists {
		delete(s.prepared.named, name)
		s.e.counts.prepared.Add(-1)
	}
}

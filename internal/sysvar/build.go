package sysvar

import (
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/go-mysql-server/sql/rowexec"
)

// BuildNode builds a node that would reach the host's table, and returns nil for
// the others. stock is go-mysql-server's builder.
func (s *Session) BuildNode(ctx *sql.Context, n sql.Node, stock func(sql.Node) (sql.RowIter, error)) (sql.RowIter, error) {
	switch n := n.(type) {
	case *plan.Set:
		assignments, global := slices.Clone(n.Exprs), false
		for i, e := range assignments {
			var isGlobal bool
			assignments[i], isGlobal = s.rescope(e)
			global = global || isGlobal
		}
		// go-mysql-server asks no privilege.
		if global && !s.Guest() {
			if err := s.globals.owner.Authorize(ctx); err != nil {
				return nil, err
			}
		}
		return stock(plan.NewSet(assignments))
	case *plan.ShowVariables:
		if n.Global {
			listing, asGlobal := *n, ctx.WithContext(ctx.Context)
			listing.Global, asGlobal.Session = false, globalView{ctx.Session, s.globals}
			return rowexec.NewBuilder(nil, sql.EngineOverrides{}).Build(asGlobal, &listing, nil)
		}
	}
	return nil, nil
}

// globalView is a session that lists the global values as its own.
type globalView struct {
	sql.Session
	globals *Globals
}

func (v globalView) GetAllSessionVariables() map[string]any { return v.globals.All() }

// rescope returns an assignment with its target in the right scope, and whether that is beyond the session.
func (s *Session) rescope(e sql.Expression) (_ sql.Expression, global bool) {
	set, ok := e.(*expression.SetField)
	if !ok {
		return e, false
	}
	target, ok := set.LeftChild.(*expression.SystemVar)
	if !ok {
		return e, false
	}
	scope, ok := target.Scope.(*sql.MysqlScope)
	if !ok || s.Guest() && own[strings.ToLower(target.Name)] == nil {
		return e, false
	}
	value, moved := set.RightChild, *target
	if scoped, ok := value.(scopedValue); ok {
		scope, value = sql.GetMysqlScope(scoped.scope), scoped.Expression
	}
	if moved.Scope = scope; !scope.IsSessionOnly() {
		moved.Scope = globalScope{scope}
	}
	return expression.NewSetField(&moved, value), !scope.IsSessionOnly()
}

// globalScope is GLOBAL, PERSIST or PERSIST_ONLY, in the Globals of whichever session uses it.
type globalScope struct{ *sql.MysqlScope }

func (globalScope) GetValue(ctx *sql.Context, name string, _ sql.CollationID) (any, error) {
	return Global(ctx, name), nil
}

func (scope globalScope) SetValue(ctx *sql.Context, name string, value any) error {
	s, _ := sessionOf(ctx) // only its BuildNode makes an assignment in this scope
	g := s.globals
	v, value, err := g.check(ctx, name, value)
	switch {
	case err != nil || scope.Type == sql.SystemVariableScope_Global:
	case s.Guest():
		err = sql.ErrSessionDoesNotSupportPersistence.New()
	default:
		err = g.owner.Persist(ctx, strings.ToLower(name), value)
	}
	if err == nil && scope.Type != sql.SystemVariableScope_PersistOnly {
		g.store(v, value)
	}
	return err
}

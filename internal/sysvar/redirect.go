package sysvar

import (
	"context"
	"fmt"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/expression"
	"github.com/dolthub/go-mysql-server/sql/types"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/inclldb/incll/internal/parse"
	"github.com/inclldb/incll/internal/sqltext"
)

// Redirect is the parser's pass that keeps go-mysql-server's binder from looking
// in the host's table: for a global value, or for one of incll's own variables.
func Redirect(s *parse.Statement) error {
	session, ours := sessionOf(s.SQLContext())
	if !ours || !mentionsVariables(s) {
		return nil
	}
	s.ReplaceNodes(func(n ast.SQLNode) ast.SQLNode {
		switch n := n.(type) {
		case *ast.ColName:
			return session.redirectRead(n)
		case *ast.SetVarExpr:
			session.redirectAssignment(n)
		}
		return nil
	})
	return nil
}

func mentionsVariables(s *parse.Statement) bool {
	for i := range s.Len() {
		if t := s.Token(i); t.Kind == sqltext.Variable && strings.HasPrefix(t.Text, "@@") {
			return true
		}
	}
	return s.Has("SET") && (s.Match(0, "SET") || s.Has("GLOBAL|SESSION|LOCAL|PERSIST|PERSIST_ONLY"))
}

func inject(e ast.Injectable, children ...ast.Expr) ast.Expr {
	return ast.InjectedExpr{Expression: e, Children: children, Auth: ast.AuthInformation{AuthType: ast.AuthType_IGNORE}}
}

// redirectRead returns what is to stand for a name, or nil.
func (s *Session) redirectRead(column *ast.ColName) ast.SQLNode {
	text := column.Name.String()
	if !strings.HasPrefix(text, "@@") || !column.Qualifier.IsEmpty() {
		return nil
	}
	name, scope, written, err := ast.VarScope(text)
	name = strings.ToLower(name)
	v := s.globals.definitions[name]
	switch {
	case err != nil || v == nil: // for the binder
	case scope == ast.SetScope_Global:
		return inject(reference{v, globalScope{sql.GetMysqlScope(sql.SystemVariableScope_Global)}, written})
	case scope == ast.SetScope_Session && own[name] != nil:
		return inject(reference{v, v.GetSessionScope(), written})
	}
	return nil
}

var scopes = map[ast.SetScope]sql.MysqlSVScopeType{
	ast.SetScope_None: sql.SystemVariableScope_Session, ast.SetScope_Session: sql.SystemVariableScope_Session,
	ast.SetScope_Global: sql.SystemVariableScope_Global, ast.SetScope_Persist: sql.SystemVariableScope_Persist,
	ast.SetScope_PersistOnly: sql.SystemVariableScope_PersistOnly,
}

func (s *Session) redirectAssignment(set *ast.SetVarExpr) {
	name := set.Name.Name.Lowered()
	v := s.globals.definitions[name]
	scope, system := scopes[set.Scope]
	if v == nil || !system || !set.Name.Qualifier.IsEmpty() {
		return
	}
	switch value := set.Expr.(type) {
	case *ast.Default:
		if scope != sql.SystemVariableScope_Session {
			set.Expr = inject(initialValue{v})
		} else if own[name] != nil {
			set.Expr = inject(reference{v, globalScope{sql.GetMysqlScope(sql.SystemVariableScope_Global)}, ""})
		}
	case *ast.ColName:
		if word := value.Name.String(); own[name] != nil && value.Qualifier.IsEmpty() && !strings.HasPrefix(word, "@") {
			set.Expr = ast.NewStrVal([]byte(word))
		}
	}
	if own[name] != nil {
		// The binder looks a target up under every scope but this. The true one goes with the value.
		set.Scope, set.Expr = ast.SetScope_PersistOnly, inject(scopedValue{scope: scope}, set.Expr)
	}
}

// reference is the syntax tree's node for the reading of a variable.
type reference struct {
	variable sql.SystemVariable
	scope    sql.SystemVariableScope
	written  string // the scope as the statement has it
}

func (r reference) String() string { return r.variable.DisplayString(r.written) }

func (r reference) WithResolvedChildren(context.Context, []any) (any, error) {
	bound := expression.NewSystemVar(r.variable.GetName(), r.scope, r.written)
	if own[bound.Name] != nil {
		return &OwnVariable{bound}, nil
	}
	return bound, nil
}

// OwnVariable reads one of incll's own variables, whose definition
// expression.SystemVar would not find.
type OwnVariable struct{ *expression.SystemVar }

func (v *OwnVariable) String() string { return own[v.Name].DisplayString(v.SpecifiedScope) }

// Type implements sql.Expression.
func (v *OwnVariable) Type(*sql.Context) sql.Type { return own[v.Name].GetType() }

// WithChildren implements sql.Expression.
func (v *OwnVariable) WithChildren(*sql.Context, ...sql.Expression) (sql.Expression, error) {
	return v, nil
}

// initialValue is the DEFAULT of SET GLOBAL.
type initialValue struct{ variable sql.SystemVariable }

func (initialValue) String() string { return "DEFAULT" }

func (d initialValue) WithResolvedChildren(context.Context, []any) (any, error) {
	value := shown(d.variable, d.variable.GetDefault())
	return expression.NewLiteral(value, types.ApproximateTypeFromValue(value)), nil
}

// scopedValue is a value for one of incll's own variables, with the scope to set it in.
type scopedValue struct {
	sql.Expression
	scope sql.MysqlSVScopeType
}

func (v scopedValue) String() string             { return fmt.Sprint(v.Expression) }
func (v scopedValue) Children() []sql.Expression { return []sql.Expression{v.Expression} }

func (v scopedValue) WithChildren(_ *sql.Context, children ...sql.Expression) (sql.Expression, error) {
	return scopedValue{children[0], v.scope}, nil
}

func (v scopedValue) WithResolvedChildren(_ context.Context, children []any) (any, error) {
	return scopedValue{children[0].(sql.Expression), v.scope}, nil
}

package sysvar

import (
	"context"
	"maps"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
)

// Holder is a sql.Session whose variables are a [Session].
type Holder interface{ Variables() *Session }

func sessionOf(ctx *sql.Context) (*Session, bool) {
	if ctx != nil {
		if holder, ok := ctx.Session.(Holder); ok {
			return holder.Variables(), true
		}
	}
	return nil, false
}

// Global returns the global value of a variable as the session of ctx sees it.
func Global(ctx *sql.Context, name string) any {
	if s, ok := sessionOf(ctx); ok {
		return s.globals.Get(name)
	}
	_, value, _ := sql.SystemVariables.GetGlobal(name)
	return value
}

// Session holds one session's variables. It is for one goroutine at a time.
type Session struct {
	globals *Globals
	// base keeps the values of go-mysql-server's variables, some of which it reads directly.
	base *sql.BaseSession
	own  map[string]any
}

// NewSession starts the variables of base from the global values.
func (g *Globals) NewSession(base *sql.BaseSession) *Session {
	s := &Session{globals: g, base: base, own: map[string]any{}}
	ctx := sql.NewContext(context.Background(), sql.WithSession(base))
	g.mu.RLock()
	defer g.mu.RUnlock()
	for name := range own {
		s.own[name] = g.values[name]
	}
	for _, name := range g.inherited {
		if hosts, _ := base.GetSessionVariable(ctx, name); hosts != g.values[name] {
			_ = base.SetSessionVariable(ctx, name, g.values[name]) // the same definition checked the value
		}
	}
	return s
}

// Guest reports whether the session is in a host's server.
func (s *Session) Guest() bool { return s.globals.owner == nil }

// Get returns the value of @@name.
func (s *Session) Get(ctx *sql.Context, name string) (any, error) {
	name = strings.ToLower(name)
	if value, ok := s.own[name]; ok {
		return value, nil
	}
	if s.globals.onlyGlobal(name) {
		return s.globals.Get(name), nil
	}
	return s.base.GetSessionVariable(ctx, name)
}

// Default returns what SET name = DEFAULT gives, which as in MySQL is the global value.
func (s *Session) Default(ctx *sql.Context, name string) (any, error) {
	if s.globals.definitions[strings.ToLower(name)] != nil {
		return s.globals.Get(name), nil
	}
	return s.base.GetSessionVariableDefault(ctx, name)
}

// All returns the value of every variable.
func (s *Session) All() map[string]any {
	all := s.base.GetAllSessionVariables()
	for name := range all {
		if s.globals.onlyGlobal(name) {
			all[name] = s.globals.Get(name)
		}
	}
	maps.Copy(all, s.own)
	return all
}

// Set is SET SESSION.
func (s *Session) Set(ctx *sql.Context, name string, value any) error {
	name = strings.ToLower(name)
	if v := own[name]; v != nil {
		converted, err := v.SetValue(ctx, value, false)
		if err == nil {
			s.own[name] = converted.Val
		}
		return err
	}
	err := s.base.SetSessionVariable(ctx, name, value)
	if err == nil && twins[name] != "" {
		err = s.base.SetSessionVariable(ctx, twins[name], value)
	}
	return err
}

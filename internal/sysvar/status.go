package sysvar

import (
	"sync"
	"sync/atomic"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/variables"
)

// counters holds the global status variables that go-mysql-server defines and
// that count, by name. The map never changes.
type counters map[string]*atomic.Uint64

// ensureHostStatus makes the process's table of status variables, which
// go-mysql-server needs and makes only with an engine. Making it again would zero it.
var ensureHostStatus = sync.OnceFunc(func() {
	if sql.StatusVariables == nil {
		variables.InitStatusVariables()
	}
})

func newCounters() counters {
	ensureHostStatus()
	c := counters{}
	for name, v := range sql.StatusVariables.NewGlobalMap() {
		if _, counts := v.(*sql.MutableStatusVarValue); counts {
			c[name] = new(atomic.Uint64)
		}
	}
	return c
}

// Count adds to a status variable of an engine's session, and to the engine's.
func (s *Session) Count(name string, n int) {
	if counter := s.globals.counters[name]; counter != nil {
		counter.Add(uint64(n))
	}
	s.base.IncrementStatusVariable(nil, name, n)
}

// Counted is Count for go-mysql-server, which has just added n to the host's
// table too. Unless the session is the host's, that is taken back.
func (s *Session) Counted(name string, n int) {
	if !s.Guest() {
		sql.StatusVariables.IncrementGlobal(name, -n)
	}
	s.Count(name, n)
}

// Status returns the status variables that go-mysql-server defines: the
// engine's, and unless global is set the session's in their place.
func (s *Session) Status(global bool) map[string]any {
	all := map[string]any{}
	for name, v := range sql.StatusVariables.NewGlobalMap() {
		if counter := s.globals.counters[name]; counter != nil {
			all[name] = counter.Load()
		} else {
			all[name] = v.Variable().GetDefault()
		}
	}
	if !global {
		for name, v := range s.base.GetAllStatusVariables(nil) {
			all[name] = v.Value()
		}
	}
	return all
}

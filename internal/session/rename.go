package session

import (
	"slices"

	"github.com/dolthub/go-mysql-server/sql/plan"
	"github.com/dolthub/vitess/go/mysql"
)

// go-mysql-server's binder drops the databases named in a RENAME, and would rename
// the current database's tables instead. It does show them to the authorization
// handler, so the session keeps them from there until the plan runs.

// A Rename moves a table. An empty database is the current one.
type Rename struct{ FromDatabase, From, ToDatabase, To string }

// noteRenames takes four names for each table of one RENAME.
func (s *Session) noteRenames(names []string) {
	var renames []Rename
	for ; len(names) >= 4; names = names[4:] {
		renames = append(renames, Rename{names[0], names[1], names[2], names[3]})
	}
	s.renames = append(s.renames, renames)
}

// Renames returns what n was written as.
func (s *Session) Renames(n *plan.RenameTable) (found []Rename, err error) {
	for _, noted := range s.renames {
		if !slices.EqualFunc(noted, n.OldNames, func(r Rename, name string) bool { return r.From == name }) ||
			!slices.EqualFunc(noted, n.NewNames, func(r Rename, name string) bool { return r.To == name }) {
			continue
		}
		if found != nil && !slices.Equal(found, noted) {
			// The body of an event is bound all at once.
			return nil, mysql.NewSQLError(mysql.ERNotSupportedYet, "42000", "Two RENAME statements of one event differ only in their databases; make them one")
		}
		found = noted
	}
	if found == nil {
		return nil, errNoHooks
	}
	return found, nil
}

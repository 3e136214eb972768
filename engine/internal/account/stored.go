package account

import (
	"encoding/json"
	"fmt"
	"time"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/mysql_db"
)

// The stored form is JSON, with privileges under their names in SQL.
type storedBook struct {
	Version int          `json:"version"`
	Users   []storedUser `json:"users"`
	Roles   []storedRole `json:"roles,omitempty"`
}

const storedVersion = 1

type storedUser struct {
	User   string `json:"user"`
	Host   string `json:"host"`
	Plugin string `json:"plugin"`
	// Hash is not always text.
	Hash            []byte  `json:"hash,omitempty"`
	Identity        string  `json:"identity,omitempty"`
	PasswordChanged int64   `json:"password_changed"`
	Locked          bool    `json:"locked,omitempty"`
	Role            bool    `json:"role,omitempty"`
	Attributes      *string `json:"attributes,omitempty"`
	TLS             string  `json:"tls,omitempty"`
	Cipher          string  `json:"cipher,omitempty"`
	Issuer          string  `json:"issuer,omitempty"`
	Subject         string  `json:"subject,omitempty"`

	Grants []storedGrant `json:"grants,omitempty"`
	// Dynamic maps each dynamic privilege to its grant option.
	Dynamic map[string]bool `json:"dynamic,omitempty"`
}

// storedGrant applies to the narrowest object that it names; with none it is global.
type storedGrant struct {
	Database   string   `json:"database,omitempty"`
	Table      string   `json:"table,omitempty"`
	Column     string   `json:"column,omitempty"`
	Procedure  string   `json:"procedure,omitempty"`
	Function   string   `json:"function,omitempty"`
	Privileges []string `json:"privileges"`
}

// storedRole grants a role to a user.
type storedRole struct {
	Role     string `json:"role"`
	RoleHost string `json:"role_host"`
	User     string `json:"user"`
	Host     string `json:"host"`
	Admin    bool   `json:"admin,omitempty"`
}

func (b *Book) encode() ([]byte, error) {
	rd := b.db.Reader()
	defer rd.Close()
	book := storedBook{Version: storedVersion}
	rd.VisitUsers(func(u *mysql_db.User) {
		if !builtin(u) {
			book.Users = append(book.Users, encodeUser(u))
		}
	})
	rd.VisitRoleEdges(func(e *mysql_db.RoleEdge) {
		book.Roles = append(book.Roles, storedRole{e.FromUser, e.FromHost, e.ToUser, e.ToHost, e.WithAdminOption})
	})
	return json.Marshal(book)
}

func encodeUser(u *mysql_db.User) storedUser {
	s := storedUser{
		User: u.User, Host: u.Host, Plugin: u.Plugin, Hash: []byte(u.AuthString), Identity: u.Identity,
		PasswordChanged: u.PasswordLastChanged.Unix(), Locked: u.Locked, Role: u.IsRole, Attributes: u.Attributes,
		TLS: u.SslType, Cipher: u.SslCipher, Issuer: u.X509Issuer, Subject: u.X509Subject, Dynamic: map[string]bool{},
	}
	add := func(g storedGrant, privileges []sql.PrivilegeType) {
		for _, p := range privileges {
			g.Privileges = append(g.Privileges, p.String())
		}
		if len(privileges) > 0 {
			s.Grants = append(s.Grants, g)
		}
	}
	add(storedGrant{}, u.PrivilegeSet.ToSlice())
	for _, grantable := range []bool{false, true} {
		for _, name := range u.PrivilegeSet.ToSliceDynamic(grantable) {
			s.Dynamic[name] = grantable
		}
	}
	for _, db := range u.PrivilegeSet.GetDatabases() {
		add(storedGrant{Database: db.Name()}, db.ToSlice())
		for _, t := range db.GetTables() {
			add(storedGrant{Database: db.Name(), Table: t.Name()}, t.ToSlice())
			for _, c := range t.GetColumns() {
				add(storedGrant{Database: db.Name(), Table: t.Name(), Column: c.Name()}, c.ToSlice())
			}
		}
		for _, r := range db.GetRoutines() {
			if r.RoutineType() == "PROCEDURE" {
				add(storedGrant{Database: db.Name(), Procedure: r.RoutineName()}, r.ToSlice())
			} else {
				add(storedGrant{Database: db.Name(), Function: r.RoutineName()}, r.ToSlice())
			}
		}
	}
	return s
}

// load replaces the grant tables' contents.
func (b *Book) load(stored []byte) error {
	book := storedBook{Version: storedVersion}
	if len(stored) > 0 {
		if err := json.Unmarshal(stored, &book); err != nil {
			return err
		}
	}
	if book.Version != storedVersion {
		return fmt.Errorf("they are in version %d, and this release reads version %d", book.Version, storedVersion)
	}
	users := make([]*mysql_db.User, len(book.Users))
	for i, s := range book.Users {
		var err error
		if users[i], err = s.decode(); err != nil {
			return err
		}
	}
	b.Edit(func(ed *mysql_db.Editor) {
		removeAll(ed)
		putEmbedded(ed)
		for _, u := range users {
			ed.PutUser(u)
		}
		for _, r := range book.Roles {
			ed.PutRoleEdge(&mysql_db.RoleEdge{FromUser: r.Role, FromHost: r.RoleHost, ToUser: r.User, ToHost: r.Host, WithAdminOption: r.Admin})
		}
	})
	return nil
}

func removeAll(ed *mysql_db.Editor) {
	var users []mysql_db.UserPrimaryKey
	var grantees []mysql_db.RoleEdgesToKey
	ed.VisitUsers(func(u *mysql_db.User) {
		if !builtin(u) {
			users = append(users, mysql_db.UserPrimaryKey{User: u.User, Host: u.Host})
		}
	})
	ed.VisitRoleEdges(func(e *mysql_db.RoleEdge) {
		grantees = append(grantees, mysql_db.RoleEdgesToKey{ToUser: e.ToUser, ToHost: e.ToHost})
	})
	for _, key := range users {
		ed.RemoveUser(key)
	}
	for _, key := range grantees {
		ed.RemoveRoleEdgesToKey(key)
	}
}

func (s storedUser) decode() (*mysql_db.User, error) {
	set := mysql_db.NewPrivilegeSet()
	for name, grantable := range s.Dynamic {
		set.AddGlobalDynamic(grantable, name)
	}
	for _, g := range s.Grants {
		for _, name := range g.Privileges {
			switch p, known := sql.PrivilegeTypeFromString(name); {
			case !known:
				return nil, fmt.Errorf("%q@%q has the unknown privilege %q", s.User, s.Host, name)
			case g.Procedure != "":
				set.AddRoutine(g.Database, g.Procedure, true, p)
			case g.Function != "":
				set.AddRoutine(g.Database, g.Function, false, p)
			case g.Column != "":
				set.AddColumn(g.Database, g.Table, g.Column, p)
			case g.Table != "":
				set.AddTable(g.Database, g.Table, p)
			case g.Database != "":
				set.AddDatabase(g.Database, p)
			default:
				set.AddGlobalStatic(p)
			}
		}
	}
	return &mysql_db.User{
		User: s.User, Host: s.Host, Plugin: s.Plugin, AuthString: string(s.Hash), Identity: s.Identity,
		PasswordLastChanged: time.Unix(s.PasswordChanged, 0).UTC(), Locked: s.Locked, IsRole: s.Role, Attributes: s.Attributes,
		SslType: s.TLS, SslCipher: s.Cipher, X509Issuer: s.Issuer, X509Subject: s.Subject, PrivilegeSet: set,
	}, nil
}

// Package account keeps users, roles and grants: their stored form, the choice
// of an account for a login, and the check of its password. The live accounts
// are go-mysql-server's grant tables, which enforce the privileges. Only the
// engine calls this package.
//
// A change of accounts is all or nothing: it is stored before it is
// acknowledged, and undone in memory if it or its storing fails.
package account

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/mysql_db"
	"github.com/dolthub/go-mysql-server/sql/plan"
)

// Embedded is the account of sessions in the engine's own process. It has every
// privilege, nobody can log in to it, and it is never stored.
var Embedded = sql.Client{User: "incll.embedded", Address: "localhost"}

var root = mysql_db.UserPrimaryKey{User: "root", Host: "localhost"}

// builtin reports whether u is made anew at each start.
func builtin(u *mysql_db.User) bool {
	return u.Host == "localhost" && (u.User == Embedded.User || u.User == "event_scheduler")
}

// Book is one engine's accounts.
type Book struct {
	db   *mysql_db.MySQLDb
	save func(ctx context.Context, stored []byte) error

	changing sync.Mutex

	// digests maps the stored hash of a caching_sha2_password account to the
	// quicker one that its last full login left.
	digests sync.Map
}

// Open fills db from stored, which is empty or came from save, and turns its
// privilege checks on.
func Open(db *mysql_db.MySQLDb, stored []byte, save func(ctx context.Context, stored []byte) error) (*Book, error) {
	b := &Book{db: db, save: save}
	db.SetPersister(&mysql_db.NoopPersister{})
	db.SetEnabled(true)
	if err := b.load(stored); err != nil {
		return nil, fmt.Errorf("reading the accounts: %w", err)
	}
	return b, nil
}

// Change runs edit, which alters the grant tables, and stores the outcome.
func (b *Book) Change(ctx context.Context, edit func() error) error {
	b.changing.Lock()
	defer b.changing.Unlock()
	before, err := b.encode()
	if err != nil {
		return err
	}
	var after []byte
	if err = edit(); err == nil {
		after, err = b.encode()
	}
	if err == nil {
		err = b.save(ctx, after)
	}
	if err == nil {
		b.Edit(putEmbedded)
	} else if undoErr := b.load(before); undoErr != nil {
		return errors.Join(err, undoErr)
	}
	return err
}

// Edit gives edit the grant tables. It is for use inside Change.
func (b *Book) Edit(edit func(*mysql_db.Editor)) {
	ed := b.db.Editor()
	defer ed.Close()
	edit(ed)
}

func putEmbedded(ed *mysql_db.Editor) {
	u := superuser(mysql_db.UserPrimaryKey{User: Embedded.User, Host: Embedded.Address})
	u.Locked, u.IsEphemeral = true, true
	replace(ed, u)
}

// replace is needed because PutUser replaces only a user that is equal in all.
func replace(ed *mysql_db.Editor, u *mysql_db.User) {
	ed.RemoveUser(mysql_db.UserPrimaryKey{User: u.User, Host: u.Host})
	ed.PutUser(u)
}

func superuser(name mysql_db.UserPrimaryKey) *mysql_db.User {
	return &mysql_db.User{
		User: name.User, Host: name.Host, Plugin: nativePlugin, PasswordLastChanged: sql.Now().UTC(),
		PrivilegeSet: mysql_db.NewPrivilegeSetWithAllPrivileges(),
	}
}

// SetRoot makes root@localhost an unlocked account with every privilege and
// this password.
func (b *Book) SetRoot(ctx context.Context, password string) (err error) {
	u := superuser(root)
	if u.AuthString, err = plan.AuthenticationMysqlNativePassword(password).AuthString(); err != nil {
		return err
	}
	return b.Change(ctx, func() error {
		b.Edit(func(ed *mysql_db.Editor) { replace(ed, u) })
		return nil
	})
}

// CanLogIn reports whether there is an account that is not locked.
func (b *Book) CanLogIn() (found bool) {
	rd := b.db.Reader()
	defer rd.Close()
	rd.VisitUsers(func(u *mysql_db.User) { found = found || !u.Locked })
	return found
}

// Allows reports whether the session's account has all these global privileges.
func (b *Book) Allows(ctx *sql.Context, privileges ...sql.PrivilegeType) bool {
	return b.db.UserHasPrivileges(ctx, sql.NewPrivilegedOperation(sql.PrivilegeCheckSubject{}, privileges...))
}

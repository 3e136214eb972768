package session_test

import (
	"errors"
	"strings"
	"testing"

	sqle "github.com/dolthub/go-mysql-server"
	"github.com/dolthub/go-mysql-server/enginetest"
	"github.com/dolthub/go-mysql-server/sql"

	"github.com/inclldb/incll/catalog"
	"github.com/inclldb/incll/internal/testkit/sqltest"
)

func newTableAndContext(t *testing.T) (*sqltest.Store, *sql.Context) {
	store := sqltest.Open(t, false, catalog.Options{})
	store.Connect().Must(t, "create database d", "create table d.t (id int primary key)")
	return store, sql.NewContext(t.Context(), sql.WithSession(store.NewSession(enginetest.NewBaseSession())))
}

func TestEngineWithoutHooksRefusesToWrite(t *testing.T) {
	store, ctx := newTableAndContext(t)
	_, iter, _, err := sqle.NewDefault(store.Provider).Query(ctx, "insert into d.t values (1)")
	if err == nil {
		_, err = sql.RowIterToRows(ctx, iter)
	}
	if err == nil || !strings.Contains(err.Error(), "hooks") {
		t.Errorf("got %v, want an error that names the hooks", err)
	}
}

// A statement is whole or absent wherever its caller stops reading.
func TestUnfinishedStatements(t *testing.T) {
	for name, c := range map[string]struct {
		stop func(*sql.Context, sql.RowIter) error
		rows int
	}{
		"closed early": {func(ctx *sql.Context, iter sql.RowIter) error { return iter.Close(ctx) }, 3},
		"never closed": {func(ctx *sql.Context, _ sql.RowIter) error { sql.SessionCommandEnd(ctx.Session); return nil }, 0},
		"cancelled": {func(ctx *sql.Context, iter sql.RowIter) error {
			ctx, cancel := ctx.NewSubContext()
			if cancel(); iter.Close(ctx) == nil {
				return errors.New("a cancelled statement closed without an error")
			}
			return nil
		}, 0},
	} {
		t.Run(name, func(t *testing.T) {
			store, ctx := newTableAndContext(t)
			_, iter, _, err := store.Engine.Query(ctx, "insert into d.t values (1), (2), (3) returning id")
			if err == nil {
				_, err = iter.Next(ctx)
			}
			if err != nil {
				t.Fatal(err)
			}
			if err := c.stop(ctx, iter); err != nil {
				t.Error(err)
			}
			if rows := store.Connect().Must(t, "select * from d.t for update nowait"); len(rows) != c.rows {
				t.Errorf("the table has %v, want %d rows", rows, c.rows)
			}
		})
	}
}

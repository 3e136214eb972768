// Package dbtest gives tests an engine behind database/sql, and checks its
// store when the test ends. Only tests may import it.
package dbtest

import (
	"context"
	"database/sql"
	"errors"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/inclldb/incll/engine"
	"github.com/inclldb/incll/engine/driver"
	"github.com/inclldb/incll/index"
)

// DB is a database whose methods fail the test on an error.
type DB struct {
	*sql.DB
	t testing.TB
}

// Memory opens an empty database in memory.
func Memory(t testing.TB) DB {
	e, err := engine.Open("", engine.Options{Medium: index.Memory})
	require.NoError(t, err)
	db := sql.OpenDB(driver.NewConnector(e, "test"))
	t.Cleanup(func() {
		require.NoError(t, db.Close())
		checkAndClose(t, e)
	})
	return DB{db, t}
}

// Open opens the store in dir through a data source name with the given
// options. The test may close it, and open it again.
func Open(t testing.TB, dir, options string) DB {
	db, err := sql.Open("incll", "file:"+dir+"?"+options)
	require.NoError(t, err)
	require.NoError(t, db.Ping())
	t.Cleanup(func() {
		require.NoError(t, db.Close())
		e, err := engine.Open(dir, engine.Options{MustExist: true})
		if !errors.Is(err, index.ErrLocked) { // else the last to close checks it
			require.NoError(t, err)
			checkAndClose(t, e)
		}
	})
	return DB{db, t}
}

func checkAndClose(t testing.TB, e *engine.Engine) {
	_, err := e.Check(context.Background())
	require.NoError(t, errors.Join(err, e.Close()))
}

// OneSession makes every later statement run on the same connection.
func (db DB) OneSession() DB {
	db.SetMaxOpenConns(1)
	return db
}

// Must runs a statement, or a script.
func (db DB) Must(query string, args ...any) sql.Result {
	db.t.Helper()
	r, err := db.Exec(query, args...)
	require.NoError(db.t, err, "%.200s", query)
	return r
}

// Text returns a query's rows, with "|" between values and "; " between rows.
func (db DB) Text(query string, args ...any) string {
	db.t.Helper()
	rows, err := db.Query(query, args...)
	require.NoError(db.t, err, "%.200s", query)
	defer rows.Close()
	columns, err := rows.Columns()
	require.NoError(db.t, err)
	var lines []string
	for rows.Next() {
		cells, into := make([]string, len(columns)), make([]any, len(columns))
		for i := range into {
			into[i] = new(sql.NullString)
		}
		require.NoError(db.t, rows.Scan(into...))
		for i, v := range into {
			if cells[i] = "NULL"; v.(*sql.NullString).Valid {
				cells[i] = v.(*sql.NullString).String
			}
		}
		lines = append(lines, strings.Join(cells, "|"))
	}
	require.NoError(db.t, rows.Err(), query)
	return strings.Join(lines, "; ")
}

// Number returns MySQL's number of an error, or zero.
func Number(err error) int {
	if e, ok := errors.AsType[*driver.Error](err); ok {
		return int(e.Number)
	}
	return 0
}

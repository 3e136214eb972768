package driver_test

import (
	"context"
	"database/sql"
	"errors"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/inclldb/incll/engine/driver"
	"github.com/inclldb/incll/internal/testkit/dbtest"
)

func counters(t *testing.T) dbtest.DB {
	db := dbtest.Memory(t)
	db.Must("CREATE TABLE c (id INT AUTO_INCREMENT PRIMARY KEY, n INT); INSERT INTO c (n) VALUES (0), (0), (0)")
	return db
}

func begin(t *testing.T, db dbtest.DB, options *sql.TxOptions, statements ...string) *sql.Tx {
	tx, err := db.BeginTx(t.Context(), options)
	require.NoError(t, err)
	for _, s := range statements {
		_, err := tx.Exec(s)
		require.NoError(t, err)
	}
	return tx
}

func TestResultsAndErrors(t *testing.T) {
	db := counters(t)
	r := db.Must("INSERT INTO c (n) VALUES (?), (?)", 1, 2)
	id, _ := r.LastInsertId()
	affected, _ := r.RowsAffected()
	require.Equal(t, [2]int64{4, 2}, [2]int64{id, affected})

	_, err := db.Exec("DELETE FROM c WHERE id > 1; INSERT INTO c VALUES (1, 0); DELETE FROM c")
	e, ok := errors.AsType[*driver.Error](err)
	require.True(t, ok, err)
	require.Equal(t, "23000", string(e.SQLState[:]))
	require.EqualValues(t, 1062, e.Number)
	require.Equal(t, "1", db.Text("SELECT id FROM c"), "a script stops at its first error")

	_, err = db.Prepare("SELEC 1")
	require.Equal(t, 1064, dbtest.Number(err))
	_, err = db.Exec("DELETE FROM c WHERE id = ?; DELETE FROM c", 0)
	require.Equal(t, 1064, dbtest.Number(err), "a statement with arguments stands alone")
}

func TestCommitAndRollback(t *testing.T) {
	db := counters(t)
	kept, lost := begin(t, db, nil, "UPDATE c SET n = 1 WHERE id = 1"), begin(t, db, nil, "UPDATE c SET n = 2 WHERE id = 2")
	require.Equal(t, "0; 0; 0", db.Text("SELECT n FROM c"))
	require.NoError(t, errors.Join(kept.Commit(), lost.Rollback()))
	require.Equal(t, "1; 0; 0", db.Text("SELECT n FROM c"))
}

func TestTransactionOptions(t *testing.T) {
	db := counters(t)
	db.SetMaxOpenConns(2)
	// In this order, to show that a level ends with its transaction.
	for _, c := range []struct {
		level sql.IsolationLevel
		sees  int
	}{{sql.LevelReadCommitted, 1}, {sql.LevelDefault, 0}, {sql.LevelRepeatableRead, 0}} {
		db.Must("UPDATE c SET n = 0")
		tx := begin(t, db, &sql.TxOptions{Isolation: c.level}, "SELECT * FROM c")
		db.Must("UPDATE c SET n = 1")
		var n int
		require.NoError(t, tx.QueryRow("SELECT n FROM c WHERE id = 1").Scan(&n))
		require.Equal(t, c.sees, n, c.level)
		require.NoError(t, tx.Commit())
	}

	tx := begin(t, db, &sql.TxOptions{Isolation: sql.LevelSerializable, ReadOnly: true}, "SELECT * FROM c")
	_, err := db.Exec("SELECT * FROM c FOR UPDATE NOWAIT")
	require.Equal(t, 3572, dbtest.Number(err))
	_, err = tx.Exec("DELETE FROM c")
	require.Equal(t, 1792, dbtest.Number(err))
	require.NoError(t, tx.Rollback())

	_, err = db.BeginTx(t.Context(), &sql.TxOptions{Isolation: sql.LevelSnapshot})
	require.ErrorContains(t, err, "no isolation level Snapshot")
}

func TestContextEndsAStatement(t *testing.T) {
	db := counters(t)
	holder := begin(t, db, nil, "UPDATE c SET n = 1 WHERE id = 3")
	waiter := begin(t, db, nil, "INSERT INTO c VALUES (0, 9)")
	for _, query := range []string{"UPDATE c SET n = 2", "SELECT SLEEP(3600)"} {
		ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
		_, err := waiter.ExecContext(ctx, query)
		cancel()
		require.ErrorIs(t, err, context.DeadlineExceeded, query)
	}
	require.NoError(t, errors.Join(holder.Commit(), waiter.Commit()))
	require.Equal(t, "0; 0; 1; 9", db.Text("SELECT n FROM c"), "only the statement is undone")
}

func TestContextEndsATransaction(t *testing.T) {
	db := counters(t)
	ctx, cancel := context.WithCancel(t.Context())
	tx, err := db.BeginTx(ctx, nil)
	require.NoError(t, err)
	_, err = tx.Exec("UPDATE c SET n = 5")
	require.NoError(t, err)
	cancel()
	db.Must("UPDATE c SET n = n + 1") // waits for the rollback
	require.Equal(t, "1; 1; 1", db.Text("SELECT n FROM c"))
}

func TestStatementsWhileRowsAreOpen(t *testing.T) {
	db := counters(t)
	tx := begin(t, db, nil)
	rows, err := tx.Query("SELECT id FROM c")
	require.NoError(t, err)
	for rows.Next() {
		var id, twice int
		require.NoError(t, rows.Scan(&id))
		require.NoError(t, tx.QueryRow("SELECT 2 * ? AS twice", id).Scan(&twice))
		_, err := tx.Exec("UPDATE c SET n = ? WHERE id = ?", twice, id)
		require.NoError(t, err)
	}
	require.NoError(t, errors.Join(rows.Err(), tx.Commit()))
	require.Equal(t, "2; 4; 6", db.Text("SELECT n FROM c"))
}

func TestErrorAmongRows(t *testing.T) {
	rows, err := counters(t).Query("SELECT (SELECT n FROM c d WHERE d.id <= c.id) FROM c")
	require.NoError(t, err)
	require.True(t, rows.Next())
	require.False(t, rows.Next())
	require.Equal(t, 1242, dbtest.Number(rows.Err()))
}

func TestPreparedStatementAcrossThePool(t *testing.T) {
	db := counters(t)
	add, err := db.Prepare("UPDATE c SET n = n + ? WHERE id = 1")
	require.NoError(t, err)
	const clients = 8
	done := make(chan error)
	for range clients {
		go func() {
			var err error
			for i := 0; i < 100 && err == nil; i++ {
				_, err = add.Exec(1)
			}
			done <- err
		}()
	}
	for range clients {
		require.NoError(t, <-done)
	}
	db.Must("ALTER TABLE c ADD extra INT FIRST")
	_, err = add.Exec(1)
	require.NoError(t, err)
	require.Equal(t, "801", db.Text("SELECT n FROM c WHERE id = 1"))
}

func TestKilledConnectionLeavesThePool(t *testing.T) {
	db := counters(t).OneSession()
	id := db.Text("SELECT CONNECTION_ID()")
	_, _ = db.Exec("KILL " + id) // it may or may not outlive its own end
	_ = db.Ping()
	require.NotEqual(t, id, db.Text("SELECT CONNECTION_ID()"))
}

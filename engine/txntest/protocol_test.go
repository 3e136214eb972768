package txntest

import (
	"strings"
	"testing"
)

// The binary protocol parses a statement once and runs it many times.
func TestPreparedStatementsKeepTheirLockingClause(t *testing.T) {
	eachServer(t, func(t *testing.T, srv *server) {
		db := srv.newDatabase(t)
		exec(t, db, "create table t (id int primary key)", "insert into t values (1), (2)")
		holder, err := db.BeginTx(t.Context(), nil)
		must(t, err)
		exec(t, holder, "delete from t where id = 1")
		for _, clause := range []string{"for update nowait", "for share nowait"} {
			if srv.stock && strings.Contains(clause, "share") {
				continue // its wire layer parses the statement too, before any hook
			}
			stmt, err := db.Prepare("select id from t where id = ? " + clause)
			must(t, err)
			for range 3 {
				var id int
				must(t, stmt.QueryRow(2).Scan(&id))
				if err := stmt.QueryRow(1).Scan(&id); !hasNumber(err, 3572) {
					t.Errorf("%s on a locked row gave %v", clause, err)
				}
			}
			must(t, stmt.Close())
		}
		must(t, holder.Rollback())
	})
}

func TestManyStatementsInOneQuery(t *testing.T) {
	eachServer(t, func(t *testing.T, srv *server) {
		exec(t, srv.open(t, ""), "create database many")
		db := srv.open(t, "many?multiStatements=true")
		_, err := db.Exec(strings.Join([]string{
			"create table t (id int primary key)",
			"set transaction isolation level read committed",
			"start transaction with consistent snapshot, read write",
			"insert into t values (1)",
			"select * from t for share",
			"commit and chain",
			"select * from t for share of t nowait",
			"insert into t values (2)",
			"rollback",
			"insert into t values (3)",
		}, "; "))
		must(t, err)
		expect(t, db, "select * from t", "1 3")
	})
}

package txntest

import (
	"context"
	"database/sql"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/inclldb/incll/engine"
)

var largeRows = flag.Int("rows", 50_000, "rows in the large transaction, a multiple of 1000")

// clients runs work on n connections at once.
func clients(t *testing.T, db *sql.DB, n int, work func(conn *sql.Conn, rng *rand.Rand) error) {
	conns := make([]*sql.Conn, n)
	for i := range conns {
		var err error
		conns[i], err = db.Conn(t.Context())
		must(t, err)
	}
	var wg sync.WaitGroup
	for seed, conn := range conns {
		wg.Go(func() {
			defer conn.Close()
			if err := work(conn, rand.New(rand.NewPCG(uint64(seed), 0))); err != nil {
				t.Errorf("client with seed %d: %v", seed, err)
			}
		})
	}
	wg.Wait()
}

func expect(t *testing.T, q querier, query, want string) {
	t.Helper()
	if got := outcome(t.Context(), q, query); got != want {
		t.Errorf("%s gave %s, want %s", query, got, want)
	}
}

func TestNoIncrementIsLost(t *testing.T) {
	eachServer(t, func(t *testing.T, srv *server) {
		db := srv.newDatabase(t)
		exec(t, db, "create table t (id int primary key, n int)", "insert into t values (1, 0)")
		clients(t, db, 8, func(conn *sql.Conn, _ *rand.Rand) error {
			for range 1000 {
				if _, err := conn.ExecContext(t.Context(), "update t set n = n + 1 where id = 1"); err != nil {
					return err
				}
			}
			return nil
		})
		expect(t, db, "select n from t", "8000")
	})
}

func TestKeysHoldUnderRaces(t *testing.T) {
	eachServer(t, func(t *testing.T, srv *server) {
		db := srv.newDatabase(t)
		exec(t, db, "create table parent (id int auto_increment primary key, name int unique)",
			"create table child (id int auto_increment primary key, name int, foreign key (name) references parent (name))")
		var ids sync.Map
		var refused atomic.Int64
		clients(t, db, 8, func(conn *sql.Conn, rng *rand.Rand) error {
			for range 200 {
				query := fmt.Sprintf([]string{
					"insert into parent (name) values (%d)", "delete from parent where name = %d",
					"insert into child (name) values (%d)", "delete from child where name = %d",
				}[rng.IntN(4)], rng.IntN(4))
				result, err := conn.ExecContext(t.Context(), query)
				if hasNumber(err, 1062, 1451, 1452, 1213) {
					refused.Add(1)
					continue
				} else if err != nil {
					return err
				}
				if id, _ := result.LastInsertId(); strings.HasPrefix(query, "insert") {
					if _, again := ids.LoadOrStore(fmt.Sprint(strings.Fields(query)[2], id), true); again {
						return fmt.Errorf("%s was given id %d again", query, id)
					}
				}
				const broken = "select (select count(*) - count(distinct name) from parent), (select count(*) from child where name not in (select name from parent))"
				if got := outcome(t.Context(), conn, broken); got != "0,0" {
					return fmt.Errorf("duplicates and orphans: %s", got)
				}
			}
			return nil
		})
		if refused.Load() == 0 {
			t.Error("no statement met a constraint")
		}
	})
}

const accounts, opening = 50, 1000

func openBank(t *testing.T, db *sql.DB) {
	exec(t, db, "create table account (id int primary key, balance int not null, key by_balance (balance))",
		"create table ledger (id bigint auto_increment primary key, payer int, payee int, amount int)")
	for id := range accounts {
		exec(t, db, fmt.Sprintf("insert into account values (%d, %d)", id, opening))
	}
}

// transfer moves money and returns its id in the ledger. It locks the lower
// account first, so it has no reason to fail.
func transfer(ctx context.Context, conn *sql.Conn, rng *rand.Rand) (int64, error) {
	payer, amount := rng.IntN(accounts-1), rng.IntN(201)-100
	payee := payer + 1 + rng.IntN(accounts-1-payer)
	var id int64
	for _, query := range []string{
		"begin",
		fmt.Sprintf("update account set balance = balance - %d where id = %d", amount, payer),
		fmt.Sprintf("insert into ledger (payer, payee, amount) values (%d, %d, %d)", payer, payee, amount),
		fmt.Sprintf("update account set balance = balance + %d where id = %d", amount, payee),
		"commit",
	} {
		result, err := conn.ExecContext(ctx, query)
		if err != nil {
			return 0, err
		}
		if strings.HasPrefix(query, "insert") {
			id, _ = result.LastInsertId()
		}
	}
	return id, nil
}

// audit checks one snapshot: the total by the rows and by the index, and every
// balance against the ledger.
func audit(ctx context.Context, db *sql.DB) error {
	tx, err := db.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	total := fmt.Sprint(accounts, ",", accounts*opening)
	for _, check := range [][2]string{
		{"select count(*), sum(balance) from account where id >= 0", total},
		{"select count(*), sum(balance) from account force index (by_balance) where balance > -1000000000", total},
		{fmt.Sprintf(`select id from (select id, balance - %d as n from account
			union all select payer, amount from ledger union all select payee, -amount from ledger) x
			group by id having sum(n) <> 0`, opening), "none"},
	} {
		if got := outcome(ctx, tx, check[0]); got != check[1] {
			err = errors.Join(err, fmt.Errorf("%s gave %s, want %s", check[0], got, check[1]))
		}
	}
	return errors.Join(err, tx.Commit())
}

// meanwhile repeats check until the returned function is called.
func meanwhile(t *testing.T, check func() error) (stop func()) {
	var stopped atomic.Bool
	var wg sync.WaitGroup
	wg.Go(func() {
		for last := false; !last; time.Sleep(5 * time.Millisecond) {
			last = stopped.Load()
			if err := check(); err != nil {
				t.Error(err)
				return
			}
		}
	})
	return func() {
		stopped.Store(true)
		wg.Wait()
	}
}

func TestBankBalancesInEverySnapshot(t *testing.T) {
	eachServer(t, func(t *testing.T, srv *server) {
		db := srv.newDatabase(t)
		openBank(t, db)
		defer meanwhile(t, func() error { return audit(t.Context(), db) })()
		clients(t, db, 16, func(conn *sql.Conn, rng *rand.Rand) error {
			for range 80 {
				if _, err := transfer(t.Context(), conn, rng); err != nil {
					return err
				}
			}
			return nil
		})
	})
}

func fillThousand(t *testing.T, db *sql.DB) {
	values := make([]string, 1000)
	for i := range values {
		values[i] = fmt.Sprintf("(%d)", i)
	}
	exec(t, db, "create table n (i int primary key)", "insert into n values "+strings.Join(values, ","),
		"create table big (id int primary key, k int, pad char(40), key (k))")
}

func insertThousands(n int) string {
	return fmt.Sprintf("insert into big select a.i * 1000 + b.i, b.i, repeat('x', 40) from n a, n b where a.i < %d", n)
}

func TestLargeTransactionCommitsWhole(t *testing.T) {
	db := startEngine(t, t.TempDir(), engine.Options{}).newDatabase(t)
	fillThousand(t, db)
	var reads atomic.Int64
	stop := meanwhile(t, func() error {
		reads.Add(1)
		query := fmt.Sprintf("select count(*) from big where id in (0, %d, %d)", *largeRows/2, *largeRows-1)
		if got := outcome(t.Context(), db, query); got != "0" && got != "3" {
			return fmt.Errorf("%s gave %s", query, got)
		}
		return nil
	})
	start := time.Now()
	exec(t, db, insertThousands(*largeRows/1000))
	t.Logf("%d rows took %v, with %d reads beside them", *largeRows, time.Since(start), reads.Load())
	stop()
	expect(t, db, "select count(*) from big where k >= 0", fmt.Sprint(*largeRows))
}

func TestOversizedTransactionIsRefused(t *testing.T) {
	db := startEngine(t, t.TempDir(), engine.Options{MaxTransactionSize: 1 << 20}).newDatabase(t)
	fillThousand(t, db)
	conn, err := db.Conn(t.Context())
	must(t, err)
	defer conn.Close()
	exec(t, conn, "begin", "delete from n where i = 999")
	if got := outcome(t.Context(), conn, insertThousands(10)); !strings.HasPrefix(got, "error 1197") || !strings.Contains(got, "1048576 bytes") {
		t.Errorf("got %s, want error 1197 naming the limit", got)
	}
	exec(t, conn, "commit")
	expect(t, db, "select (select count(*) from n), (select count(*) from big)", "1000,0")
	exec(t, conn, insertThousands(1))
}

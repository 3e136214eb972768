package main

import (
	"cmp"
	"database/sql"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/go-sql-driver/mysql"
	"github.com/stretchr/testify/require"

	_ "github.com/inclldb/incll/engine/driver"
)

var (
	killRounds = flag.Int("kill-rounds", 3, "rounds of SIGKILL on each medium")
	killSeed   = flag.Uint64("kill-seed", 0, "the seed of the workload; 0 picks one")
)

// TestSIGKILL kills the real server during transactions, single statements, DDL
// and backups. All that was acknowledged must be there, and nothing by halves.
func TestSIGKILL(t *testing.T) {
	seed := cmp.Or(*killSeed, rand.Uint64())
	t.Log("seed", seed)
	for medium, parent := range map[string]string{"file": t.TempDir(), "shm": "/dev/shm"} {
		t.Run(medium, func(t *testing.T) {
			dir, err := os.MkdirTemp(parent, "incll")
			if err != nil {
				t.Skipf("no tmpfs here: %v", err)
			}
			defer os.RemoveAll(dir)
			random, data := rand.New(rand.NewPCG(seed, 0)), filepath.Join(dir, "data")
			var last *round
			for i := 0; ; i++ {
				s := serveFor(t, nil, data, "--medium", medium)
				db := s.open(t)
				if last != nil {
					last.verify(db)
				}
				if i == *killRounds {
					require.NoError(t, s.stop(syscall.SIGTERM))
					requireClean(t, data)
					return
				}
				last = &round{t: t, server: s, db: db, copies: filepath.Join(dir, "copies"), seed: random.Uint64()}
				last.run(time.Duration(random.IntN(300)) * time.Millisecond)
				db.Close()
				if i%2 == 1 { // in the other rounds the server itself recovers
					requireClean(t, data)
				}
			}
		})
	}
}

const (
	accounts, tellers = 50, 3
	batchRows         = 10
)

// round is one life of the server. Each counter is of acknowledged work.
type round struct {
	t      *testing.T
	server *server
	db     *sql.DB
	copies string
	seed   uint64

	transfers               [tellers]atomic.Int64
	batches, steps, backups atomic.Int64
}

// definitionSteps is a cycle of DDL, with what describeScratch gives after each step.
var definitionSteps = []struct{ text, after string }{
	{"CREATE TABLE scratch (id INT PRIMARY KEY, v INT)", "scratch 2 1 0"},
	{"INSERT INTO scratch WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 900) SELECT i, -i FROM n", "scratch 2 1 900"},
	{"CREATE INDEX v ON scratch (v)", "scratch 2 2 900"},
	{"ALTER TABLE scratch MODIFY v BIGINT, ADD w VARCHAR(20) DEFAULT 'w' FIRST", "scratch 3 2 900"},
	{"RENAME TABLE scratch TO scratched", "scratched 3 2 900"},
	{"TRUNCATE scratched", "scratched 3 2 0"},
	{"DROP TABLE scratched", ""},
}

// run starts the load, and kills the server a while after all of it is under way.
func (r *round) run(while time.Duration) {
	must(r.t, r.db, "DROP TABLE IF EXISTS account, ledger, batch, scratch, scratched",
		"CREATE TABLE account (id INT PRIMARY KEY, balance INT, KEY (balance))",
		"CREATE TABLE ledger (teller INT, n INT, account INT, amount INT, PRIMARY KEY (teller, n, account))",
		"CREATE TABLE batch (id INT PRIMARY KEY AUTO_INCREMENT, n INT, filler VARCHAR(2000), KEY (n))",
		"INSERT INTO account VALUES "+values(accounts, func(i int) string { return fmt.Sprintf("(%d, 0)", i) }))
	require.NoError(r.t, os.RemoveAll(r.copies))

	var workers sync.WaitGroup
	var killed atomic.Bool
	var counters []*atomic.Int64
	repeat := func(done *atomic.Int64, work func(n int64, random *rand.Rand) error) {
		counters = append(counters, done)
		random := rand.New(rand.NewPCG(r.seed, uint64(len(counters))))
		workers.Go(func() {
			for {
				if err := work(done.Load(), random); err != nil {
					if refusal := new(mysql.MySQLError); !killed.Load() || errors.As(err, &refusal) {
						r.t.Errorf("%v\n%s", err, r.server.logged())
					}
					return
				}
				done.Add(1)
			}
		})
	}
	for teller := range tellers {
		repeat(&r.transfers[teller], func(n int64, random *rand.Rand) error { return r.transfer(teller, n, random) })
	}
	repeat(&r.batches, func(n int64, random *rand.Rand) error {
		_, err := r.db.Exec("INSERT INTO batch (n, filler) VALUES " + values(batchRows, func(int) string {
			return fmt.Sprintf("(%d, '%s')", n, strings.Repeat("x", random.IntN(2000)))
		}))
		return err
	})
	repeat(&r.steps, func(n int64, _ *rand.Rand) error {
		_, err := r.db.Exec(definitionSteps[int(n)%len(definitionSteps)].text)
		return err
	})
	repeat(&r.backups, func(n int64, _ *rand.Rand) error {
		if out, err := exec.Command("incll", "backup", "--server", r.server.address, "--to", r.copyDir(n)).CombinedOutput(); err != nil {
			return fmt.Errorf("backup: %w: %s", err, out)
		}
		return nil
	})

	for _, done := range counters {
		require.Eventually(r.t, func() bool { return done.Load() > 0 || r.t.Failed() }, time.Minute, 5*time.Millisecond)
	}
	time.Sleep(while)
	killed.Store(true)
	require.ErrorContains(r.t, r.server.stop(syscall.SIGKILL), "killed")
	workers.Wait()
}

func values(n int, row func(i int) string) string {
	rows := make([]string, n)
	for i := range rows {
		rows[i] = row(i)
	}
	return strings.Join(rows, ", ")
}

func (r *round) copyDir(n int64) string { return filepath.Join(r.copies, fmt.Sprint(n)) }

func (r *round) transfer(teller int, n int64, random *rand.Rand) error {
	tx, err := r.db.Begin()
	if err != nil {
		return err
	}
	defer func() { _ = tx.Rollback() }() // after a commit it does nothing
	// The lower account comes first, so that tellers do not deadlock.
	low, amount := random.IntN(accounts-1), random.IntN(200)-100
	for _, account := range []int{low, low + 1 + random.IntN(accounts-1-low)} {
		if _, err := tx.Exec("UPDATE account SET balance = balance + ? WHERE id = ?", amount, account); err != nil {
			return err
		}
		if _, err := tx.Exec("INSERT INTO ledger VALUES (?, ?, ?, ?)", teller, n, account, amount); err != nil {
			return err
		}
		amount = -amount
	}
	return tx.Commit()
}

// verify compares the restarted server, and the last backup, with the counters.
// Work that was in flight may have happened or not.
func (r *round) verify(db *sql.DB) {
	t := r.t
	requireWhole(t, db)
	for teller := range tellers {
		acknowledged := r.transfers[teller].Load()
		require.Contains(t, []int64{acknowledged, acknowledged + 1}, one[int64](t, db, "SELECT COUNT(*) DIV 2 FROM ledger WHERE teller = ?", teller))
	}
	batches := r.batches.Load()
	require.Contains(t, []int64{batches, batches + 1}, one[int64](t, db, "SELECT COUNT(DISTINCT n) FROM batch"))
	steps := int(r.steps.Load())
	require.Contains(t, []string{definitionSteps[(steps-1)%len(definitionSteps)].after, definitionSteps[steps%len(definitionSteps)].after}, describeScratch(t, db))

	copies, err := os.ReadDir(r.copies)
	require.NoError(t, err)
	require.Len(t, copies, int(r.backups.Load()), "a failed backup must leave nothing")
	newest := r.copyDir(r.backups.Load() - 1)
	requireClean(t, newest)
	copied, err := sql.Open("incll", "file:"+newest+"?database=test")
	require.NoError(t, err)
	defer copied.Close()
	requireWhole(t, copied)
}

// requireWhole checks what holds between any two transactions.
func requireWhole(t *testing.T, db *sql.DB) {
	t.Helper()
	require.Equal(t, accounts, one[int](t, db, "SELECT COUNT(*) FROM account"))
	for _, faults := range []string{
		"SELECT id FROM account WHERE balance <> (SELECT COALESCE(SUM(amount), 0) FROM ledger WHERE account = id)",
		"SELECT teller FROM ledger GROUP BY teller, n HAVING COUNT(*) <> 2 OR SUM(amount) <> 0",
		"SELECT teller FROM ledger GROUP BY teller HAVING COUNT(*) <> 2 * (MAX(n) + 1)",
		fmt.Sprint("SELECT n FROM batch GROUP BY n HAVING COUNT(*) <> ", batchRows),
	} {
		require.Zero(t, one[int](t, db, "SELECT COUNT(*) FROM ("+faults+") AS faults"), faults)
	}
}

// describeScratch returns the name, and the counts of columns, indexes and rows.
func describeScratch(t *testing.T, db *sql.DB) string {
	const where = " WHERE table_schema = 'test' AND table_name LIKE 'scratch%'"
	name := one[sql.NullString](t, db, "SELECT GROUP_CONCAT(table_name) FROM information_schema.tables"+where)
	if !name.Valid {
		return ""
	}
	return fmt.Sprintf("%s %d %d %d", name.String, one[int](t, db, "SELECT COUNT(*) FROM information_schema.columns"+where),
		one[int](t, db, "SELECT COUNT(*) FROM information_schema.statistics"+where), one[int](t, db, "SELECT COUNT(*) FROM "+name.String))
}

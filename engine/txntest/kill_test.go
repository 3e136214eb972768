package txntest

import (
	"bufio"
	"database/sql"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	osexec "os/exec"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/go-sql-driver/mysql"

	"github.com/inclldb/incll/engine"
)

// serveVariable makes the test binary a server on the folder that it names.
const serveVariable = "TXNTEST_SERVE"

func TestMain(m *testing.M) {
	dir := os.Getenv(serveVariable)
	if dir == "" {
		_ = mysql.SetLogger(&mysql.NopLogger{}) // it reports every killed connection
		m.Run()
		return
	}
	_, address, err := serve(dir, engine.Options{})
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	fmt.Println(address)
	_, _ = io.Copy(io.Discard, os.Stdin) // until the test dies, if it does not kill us first
}

func startProcess(t *testing.T, dir string) (srv *server, kill func()) {
	child := osexec.Command(os.Args[0])
	child.Env, child.Stderr = append(os.Environ(), serveVariable+"="+dir), os.Stderr
	_, err := child.StdinPipe()
	must(t, err)
	out, err := child.StdoutPipe()
	must(t, err)
	must(t, child.Start())
	kill = sync.OnceFunc(func() {
		_ = child.Process.Kill()
		_ = child.Wait()
	})
	t.Cleanup(kill)
	address, err := bufio.NewReader(out).ReadString('\n')
	must(t, err)
	return &server{dsn: rootAt(strings.TrimSpace(address))}, kill
}

func TestBankSurvivesSIGKILL(t *testing.T) {
	for name, parent := range map[string]string{"disk": "", "tmpfs": "/dev/shm"} {
		t.Run(name, func(t *testing.T) {
			dir, err := os.MkdirTemp(parent, "bank")
			if err != nil {
				t.Skipf("no folder there: %v", err)
			}
			t.Cleanup(func() { must(t, os.RemoveAll(dir)) })
			b := &bank{}
			for round := range 3 {
				srv, kill := startProcess(t, dir)
				if round == 0 {
					exec(t, srv.open(t, ""), "create database bank")
					openBank(t, srv.open(t, "bank"))
					exec(t, srv.open(t, "bank"), "create table ticket (id int auto_increment primary key)")
				}
				db := srv.open(t, "bank")
				b.verify(t, db)
				b.workUntilKilled(t, db, kill, int64(100+70*round))
			}
			b.verify(t, startEngine(t, dir, engine.Options{}).open(t, "bank"))
		})
	}
}

// bank is what its clients have been told.
type bank struct {
	mu           sync.Mutex
	acknowledged []string // ids in the ledger
	lastTicket   int64
}

// workUntilKilled has 16 clients transfer. A quarter of them use epoch
// durability, and count a transfer as acknowledged once they have waited for it.
func (b *bank) workUntilKilled(t *testing.T, db *sql.DB, kill func(), transfers int64) {
	var done, started atomic.Int64
	clients(t, db, 16, func(conn *sql.Conn, rng *rand.Rand) (err error) {
		lazy := started.Add(1)%4 == 0
		if lazy {
			_, err = conn.ExecContext(t.Context(), "set incll_durability = 'epoch'")
		}
		for err == nil {
			var id int64
			if id, err = transfer(t.Context(), conn, rng); err == nil && lazy {
				if rng.IntN(3) > 0 {
					continue
				}
				_, err = queryRows(t.Context(), conn, "select incll_sync()")
			}
			if err == nil {
				b.mu.Lock()
				b.acknowledged = append(b.acknowledged, fmt.Sprint(id))
				b.mu.Unlock()
				if done.Add(1) == transfers {
					kill()
				}
			}
		}
		if done.Load() < transfers {
			return err
		}
		return nil
	})
}

func (b *bank) verify(t *testing.T, db *sql.DB) {
	must(t, audit(t.Context(), db))
	ledger, err := queryRows(t.Context(), db, "select id from ledger")
	must(t, err)
	for _, id := range b.acknowledged {
		if !slices.Contains(ledger, id) {
			t.Fatalf("the acknowledged transfer %s is lost", id)
		}
	}
	// No row is left to show which ticket came last.
	result, err := db.Exec("insert into ticket values (null)")
	must(t, err)
	exec(t, db, "delete from ticket")
	id, err := result.LastInsertId()
	if err != nil || id <= b.lastTicket {
		t.Fatalf("ticket %d (%v) came after ticket %d", id, err, b.lastTicket)
	}
	b.lastTicket = id
}

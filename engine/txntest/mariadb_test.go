package txntest

import (
	"flag"
	"os"
	osexec "os/exec"
	"os/user"
	"path/filepath"
	"syscall"
	"testing"
	"time"
)

var withMariaDB = flag.Bool("mariadb", false, "confirm the scripts on a MariaDB server started for the purpose")

func TestScriptsOnMariaDB(t *testing.T) {
	if !*withMariaDB {
		t.Skip("needs -mariadb: it checks the scripts, not incll")
	}
	me, err := user.Current()
	must(t, err)
	dir, err := os.MkdirTemp("", "mariadb") // short enough for a socket
	must(t, err)
	t.Cleanup(func() { must(t, os.RemoveAll(dir)) })
	socket := filepath.Join(dir, "socket")
	common := []string{"--no-defaults", "--datadir=" + filepath.Join(dir, "data"), "--user=" + me.Username, "--innodb-log-file-size=8M"}
	if out, err := osexec.Command("mariadb-install-db", append(common, "--auth-root-authentication-method=normal", "--skip-test-db")...).CombinedOutput(); err != nil {
		t.Fatalf("mariadb-install-db: %v\n%s", err, out)
	}
	daemon := osexec.Command("mariadbd", append(common, "--skip-networking", "--socket="+socket)...)
	must(t, daemon.Start())
	t.Cleanup(func() {
		must(t, daemon.Process.Signal(syscall.SIGTERM))
		must(t, daemon.Wait())
	})

	srv := &server{dsn: "root@unix(" + socket + ")/", reference: true}
	admin := srv.open(t, "")
	for deadline := time.Now().Add(time.Minute); admin.Ping() != nil; time.Sleep(100 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("MariaDB did not start")
		}
	}
	t.Log("MariaDB", outcome(t.Context(), admin, "select version()"))
	srv.waiting = func(t *testing.T) (n int) {
		must(t, admin.QueryRow(`select variable_value + (select count(*) from information_schema.processlist where state like 'Waiting for table%')
			from information_schema.global_status where variable_name = 'Innodb_row_lock_current_waits'`).Scan(&n))
		return n
	}
	runScripts(t, srv)
}

// Command plugin mounts incll in a go-mysql-server of its own, beside another
// database. It then connects to itself, and copies from that one to incll in a
// transaction.
//
//	go run -tags gms_pure_go ./examples/plugin DIR
package main

import (
	"crypto/rand"
	dbsql "database/sql"
	"errors"
	"fmt"
	"log"
	"net"
	"os"

	sqle "github.com/dolthub/go-mysql-server"
	"github.com/dolthub/go-mysql-server/server"
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"
	_ "github.com/go-sql-driver/mysql"

	"github.com/inclldb/incll/engine"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: plugin DIR")
	}
	if err := run(os.Args[1]); err != nil {
		log.Fatal(err)
	}
}

func run(dir string) (err error) {
	e, err := engine.Open(dir, engine.Options{})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, e.Close()) }()

	// The analyzer and the sessions carry transactions and locks to the tables.
	own := sqle.New(engine.NewAnalyzer(analyzer.NewBuilder(provider{e.Provider()})), nil)
	defer own.Close()

	// Without an account, go-mysql-server lets anybody in.
	password := rand.Text()
	accounts := own.Analyzer.Catalog.MySQLDb
	editor := accounts.Editor()
	accounts.AddSuperUser(editor, "root", "localhost", password)
	editor.Close()

	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	s, err := server.NewServer(server.Config{Listener: listener}, own, sql.NewContext, e.SessionBuilder(), nil)
	if err != nil {
		return err
	}
	stopped := make(chan error)
	go func() { stopped <- s.Start() }()
	defer func() { err = errors.Join(err, s.Close(), <-stopped) }()

	return record(fmt.Sprintf("root:%s@tcp(%s)/", password, listener.Addr()))
}

func record(source string) error {
	db, err := dbsql.Open("mysql", source+"?multiStatements=true")
	if err != nil {
		return err
	}
	defer db.Close()
	_, err = db.Exec(`
		CREATE DATABASE IF NOT EXISTS history;
		CREATE TABLE IF NOT EXISTS history.runs (id SERIAL PRIMARY KEY, pid BIGINT);
		BEGIN;
		INSERT INTO history.runs (pid) SELECT pid FROM host.process;
		COMMIT`)
	if err != nil {
		return err
	}
	var runs int
	if err := db.QueryRow("SELECT COUNT(*) FROM history.runs").Scan(&runs); err != nil {
		return err
	}
	fmt.Println("runs recorded:", runs)
	return nil
}

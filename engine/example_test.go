package engine_test

import (
	dbsql "database/sql"
	"fmt"
	"log"
	"net"

	sqle "github.com/dolthub/go-mysql-server"
	"github.com/dolthub/go-mysql-server/server"
	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/analyzer"
	_ "github.com/go-sql-driver/mysql"

	"github.com/inclldb/incll/engine"
	"github.com/inclldb/incll/index"
)

// A go-mysql-server of your own serves the engine's databases, transactions
// included. It has no accounts here; examples/plugin gives it one, and mounts
// another database beside them.
func ExampleNewAnalyzer() {
	e, err := engine.Open("", engine.Options{Medium: index.Memory})
	if err != nil {
		log.Fatal(err)
	}
	defer e.Close()

	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		log.Fatal(err)
	}
	own := sqle.New(engine.NewAnalyzer(analyzer.NewBuilder(e.Provider())), nil)
	s, err := server.NewServer(server.Config{Listener: listener}, own, sql.NewContext, e.SessionBuilder(), nil)
	if err != nil {
		log.Fatal(err)
	}
	defer s.Close()
	go func() { _ = s.Start() }() // it returns nil, at Close

	db, err := dbsql.Open("mysql", fmt.Sprintf("root@tcp(%s)/?multiStatements=true", listener.Addr()))
	if err != nil {
		log.Fatal(err)
	}
	defer db.Close()
	_, err = db.Exec(`CREATE DATABASE d; CREATE TABLE d.t (n INT); INSERT INTO d.t VALUES (1);
		BEGIN; DELETE FROM d.t; ROLLBACK`)
	if err != nil {
		log.Fatal(err)
	}
	var rows int
	if err := db.QueryRow("SELECT COUNT(*) FROM d.t").Scan(&rows); err != nil {
		log.Fatal(err)
	}
	fmt.Println("rows:", rows)
	// Output: rows: 1
}

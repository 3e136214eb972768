package driver_test

import (
	"database/sql"
	"errors"
	"fmt"
	"log"

	"github.com/inclldb/incll/engine/driver"
)

func Example() {
	db, err := sql.Open("incll", ":memory:") // or "file:DIR?database=NAME"
	if err != nil {
		log.Fatal(err)
	}
	defer db.Close()
	if _, err := db.Exec("CREATE TABLE users (id SERIAL PRIMARY KEY, name VARCHAR(40) UNIQUE)"); err != nil {
		log.Fatal(err)
	}

	for _, name := range []string{"Ada", "ADA"} {
		_, err := db.Exec("INSERT INTO users (name) VALUES (?)", name)
		if e, ok := errors.AsType[*driver.Error](err); ok && e.Number == 1062 {
			fmt.Println(name, "is taken")
		} else if err != nil {
			log.Fatal(err)
		}
	}

	var name string
	if err := db.QueryRow("SELECT name FROM users WHERE id = ?", 1).Scan(&name); err != nil {
		log.Fatal(err)
	}
	fmt.Println("user 1 is", name)
	// Output:
	// ADA is taken
	// user 1 is Ada
}

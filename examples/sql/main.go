// Command sql embeds incll behind database/sql. Each run adds an order to the
// store in DIR.
//
//	go run -tags gms_pure_go ./examples/sql DIR
package main

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log"
	"os"
	"time"

	_ "github.com/inclldb/incll/engine/driver"
)

const schema = `
CREATE TABLE IF NOT EXISTS stock (item VARCHAR(40) PRIMARY KEY, remaining INT NOT NULL CHECK (remaining >= 0));
CREATE TABLE IF NOT EXISTS orders (
	id     BIGINT AUTO_INCREMENT PRIMARY KEY,
	item   VARCHAR(40) NOT NULL,
	placed DATETIME NOT NULL,
	FOREIGN KEY (item) REFERENCES stock (item)
);
INSERT IGNORE INTO stock VALUES ('teapot', 100)`

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: sql DIR")
	}
	if err := run(context.Background(), os.Args[1]); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, dir string) (err error) {
	db, err := sql.Open("incll", "file:"+dir+"?database=shop")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, db.Close()) }()

	if _, err := db.ExecContext(ctx, schema); err != nil {
		return err
	}
	id, err := order(ctx, db, "teapot")
	if err != nil {
		return err
	}

	var placed time.Time
	var remaining int
	err = db.QueryRowContext(ctx, "SELECT placed, remaining FROM orders JOIN stock USING (item) WHERE id = ?", id).Scan(&placed, &remaining)
	if err != nil {
		return err
	}
	fmt.Printf("order %d placed at %s; %d left\n", id, placed.Format(time.RFC3339), remaining)
	return nil
}

// order takes an item from stock and records the order, or does neither.
func order(ctx context.Context, db *sql.DB, item string) (id int64, err error) {
	tx, err := db.BeginTx(ctx, nil)
	if err != nil {
		return 0, err
	}
	defer func() { _ = tx.Rollback() }() // does nothing after Commit

	if _, err := tx.ExecContext(ctx, "UPDATE stock SET remaining = remaining - 1 WHERE item = ?", item); err != nil {
		return 0, err
	}
	inserted, err := tx.ExecContext(ctx, "INSERT INTO orders (item, placed) VALUES (?, ?)", item, time.Now())
	if err != nil {
		return 0, err
	}
	if id, err = inserted.LastInsertId(); err != nil {
		return 0, err
	}
	return id, tx.Commit() // durable once this returns
}

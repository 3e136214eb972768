// Command sqlite compares embedded incll with mattn/go-sqlite3 in WAL mode,
// both through database/sql and at equal durability. The two alternate, every
// read and write is verified, and the table gives medians. It needs cgo.
//
//	go run -C bench -tags gms_pure_go ./sqlite -dir DIR
package main

import (
	"database/sql"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"slices"
	"time"

	_ "github.com/inclldb/incll/engine/driver"
	_ "github.com/mattn/go-sqlite3"
)

var (
	parent     = flag.String("dir", ".", "folder on the disk to measure")
	rows       = flag.Int("rows", 1_000_000, "rows in the table")
	rounds     = flag.Int("rounds", 5, "measurements of each workload")
	duration   = flag.Duration("duration", 2*time.Second, "length of one measurement")
	durability = flag.String("durability", "commit", "commit, beside synchronous=FULL; or epoch, beside synchronous=NORMAL")
)

// peer is one of the two databases.
type peer struct {
	driver, source string
	db             *sql.DB
}

func main() {
	flag.Parse()
	if err := run(); err != nil {
		log.Fatal(err)
	}
}

func run() (err error) {
	synchronous, ok := map[string]string{"commit": "FULL", "epoch": "NORMAL"}[*durability]
	if !ok || *rows < 2 || *rounds < 1 || *duration <= 0 {
		return errors.New("-durability is commit or epoch, -rows at least 2, -rounds and -duration positive")
	}
	dir, err := os.MkdirTemp(*parent, "bench-sqlite")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)

	peers := [2]*peer{
		{driver: "incll", source: "file:" + filepath.Join(dir, "incll") + "?durability=" + *durability},
		// Its cache holds the whole table, and its writers wait for each other.
		{driver: "sqlite3", source: "file:" + filepath.Join(dir, "sqlite.db") +
			"?_journal_mode=WAL&_cache_size=-1048576&_busy_timeout=60000&_txlock=immediate&_mutex=no&_synchronous=" + synchronous},
	}
	for _, p := range peers {
		log.Printf("loading %d rows into %s", *rows, p.driver)
		if p.db, err = sql.Open(p.driver, p.source); err != nil {
			return err
		}
		defer func() { err = errors.Join(err, p.db.Close()) }()
		p.db.SetMaxIdleConns(writers)
		if err := load(p.db); err != nil {
			return fmt.Errorf("%s: %w", p.driver, err)
		}
	}

	fmt.Printf("| operations/s, %d rows | incll, `%s` | SQLite, WAL, `%s` | ratio |\n|---|--:|--:|--:|\n", *rows, *durability, synchronous)
	for _, w := range workloads {
		var rates [len(peers)][]float64
		for round := range *rounds {
			for turn := range peers {
				i := (round + turn) % len(peers)
				rate, err := w.measure(peers[i])
				if err != nil {
					return fmt.Errorf("%s: %s: %w", peers[i].driver, w.name, err)
				}
				rates[i] = append(rates[i], rate)
			}
		}
		ours, theirs := median(rates[0]), median(rates[1])
		fmt.Printf("| %s | %.0f | %.0f | %.2f |\n", w.name, ours, theirs, ours/theirs)
	}
	return nil
}

func median(values []float64) float64 {
	slices.Sort(values)
	return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
}

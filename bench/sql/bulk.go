package main

import (
	"bytes"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"time"
)

const (
	dumpTable = "CREATE TABLE `events` (`id` int NOT NULL AUTO_INCREMENT, `account` int NOT NULL, `kind` smallint NOT NULL, " +
		"`amount` decimal(12,2) NOT NULL, `at` datetime NOT NULL, `note` varchar(120) DEFAULT NULL, PRIMARY KEY (`id`)) ENGINE=InnoDB;\n"
	dumpStatementSize = 1 << 20 // mariadb-dump's
	scanKinds         = 30
)

// writeDump writes a table as mariadb-dump would, and returns what the scan must find in it.
func writeDump(path string, rows int) (scanCents int64, err error) {
	f, err := os.Create(path)
	if err != nil {
		return 0, err
	}
	defer func() { err = errors.Join(err, f.Close()) }()
	r := rand.New(rand.NewPCG(1, 1))
	b := bytes.NewBufferString("/*!40101 SET NAMES utf8mb4 */;\n/*!40014 SET UNIQUE_CHECKS=0, FOREIGN_KEY_CHECKS=0 */;\n" +
		"/*!40101 SET SQL_MODE='NO_AUTO_VALUE_ON_ZERO' */;\n" + dumpTable + "LOCK TABLES `events` WRITE;\n")
	for id := 1; id <= rows; {
		b.WriteString("INSERT INTO `events` VALUES ")
		for separator := ""; id <= rows && b.Len() < dumpStatementSize; id, separator = id+1, "," {
			kind, cents, note := r.IntN(100), r.Int64N(100_000), "NULL"
			if r.IntN(10) > 0 {
				note = "'" + letters(r, 40, 120) + "'"
			}
			if kind < scanKinds {
				scanCents += cents
			}
			at := time.Unix(1_600_000_000+r.Int64N(100_000_000), 0).UTC().Format(time.DateTime)
			fmt.Fprintf(b, "%s(%d,%d,%d,%s,'%s',%s)", separator, id, r.IntN(rows), kind, money(cents), at, note)
		}
		b.WriteString(";\n")
		if _, err := b.WriteTo(f); err != nil {
			return 0, err
		}
	}
	_, err = f.WriteString("UNLOCK TABLES;\n")
	return scanCents, err
}

func letters(r *rand.Rand, least, most int) string {
	b := make([]byte, least+r.IntN(most-least+1))
	for i := range b {
		b[i] = 'a' + byte(r.IntN(26))
	}
	return string(b)
}

func money(cents int64) string { return fmt.Sprintf("%d.%02d", cents/100, cents%100) }

func timed(f func() error) (sample, error) {
	start := time.Now()
	err := f()
	return sample{seconds: time.Since(start).Seconds()}, err
}

func bulkSuite(c *config) suite {
	dump := filepath.Join(c.dir, "dump.sql")
	var scanCents int64
	load := func(ctx context.Context, s *server) (sample, error) {
		if err := s.recreate(ctx, "bulk"); err != nil {
			return sample{}, err
		}
		client := exec.CommandContext(ctx, "mariadb", "--no-defaults", "-h", host, "-P", s.port, "-u", "root", "-e", "source "+dump, "--abort-source-on-error", "bulk")
		client.Env = append(os.Environ(), "MYSQL_PWD="+s.password)
		return timed(func() error { _, err := output(client); return err })
	}
	return suite{
		prepare: func(ctx context.Context, s *server) (err error) {
			if scanCents, err = writeDump(dump, c.rows); err == nil {
				_, err = load(ctx, s)
			}
			return err
		},
		cases: []measurement{
			{"load a dump", load},
			{"index build", func(ctx context.Context, s *server) (sample, error) {
				result, err := timed(func() error { return s.exec(ctx, "bulk", "CREATE INDEX by_account ON events (account)") })
				return result, errors.Join(err, s.exec(ctx, "bulk", "DROP INDEX by_account ON events"))
			}},
			{"scan with filter and SUM", func(ctx context.Context, s *server) (result sample, err error) {
				var sum sql.NullFloat64
				err = s.with("bulk", func(db *sql.DB) error {
					if err := db.PingContext(ctx); err != nil {
						return err
					}
					result, err = timed(func() error {
						return db.QueryRowContext(ctx, "SELECT SUM(amount) FROM events WHERE kind < ?", scanKinds).Scan(&sum)
					})
					return err
				})
				if want := float64(scanCents) / 100; err == nil && sum.Float64 != want {
					err = fmt.Errorf("the sum is %f, not %f", sum.Float64, want)
				}
				return result, err
			}},
		},
	}
}

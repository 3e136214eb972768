// Command sql starts MariaDB and incll side by side and prints how they compare.
//
//	cd bench && go run ./sql [flags]
//
// Both servers keep their data under one folder, and so sync to one disk. Runs
// alternate between them and the table gives medians. It needs mariadbd,
// mariadb-install-db, the mariadb client and sysbench.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/signal"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"time"
)

type config struct {
	dir, incll, durability string
	rows, runs, warehouses int
	items                  int
	posts, queries         int
	scale                  float64
	seed                   uint64
	duration, limit        time.Duration
	threads                []int
	only                   *regexp.Regexp
	suites                 []string
}

// A sample is one run's result: a rate with its 99th percentile, or a time.
type sample struct {
	rate, p99Millis, seconds float64
	overLimit                bool // the statement was killed after seconds
	answer                   answer
}

// A suite is some measurements over one set of data.
type suite struct {
	prepare func(context.Context, *server) error
	cases   []measurement
	// summary, if not empty, names a row with the cases' geometric mean. A case
	// of such a suite that fails gets a row that says so, and the others go on.
	summary string
}

var suiteMakers = map[string]func(*config) suite{
	"sysbench": sysbenchSuite, "tpcc": tpccSuite, "bulk": bulkSuite, "restart": restartSuite,
	"everyday": everydaySuite, "tpch": tpchSuite,
}

type measurement struct {
	name string
	run  func(context.Context, *server) (sample, error)
}

func main() {
	log.SetFlags(log.Ltime)
	var c config
	flag.StringVar(&c.dir, "dir", "/var/tmp", "`folder` on the disk to measure; a temporary folder is made in it")
	flag.StringVar(&c.incll, "incll", "", "incll `binary` (default: build it from this tree)")
	flag.StringVar(&c.durability, "durability", "commit", "commit, or epoch beside innodb_flush_log_at_trx_commit=0")
	flag.IntVar(&c.rows, "rows", 1_000_000, "rows of the sysbench table and of the dump")
	flag.IntVar(&c.runs, "runs", 3, "runs of each case on each server")
	flag.IntVar(&c.warehouses, "warehouses", 4, "TPC-C warehouses")
	flag.IntVar(&c.items, "items", 100_000, "TPC-C items; customers and orders shrink with it")
	flag.DurationVar(&c.duration, "time", 5*time.Second, "length of a run, in whole seconds")
	flag.IntVar(&c.posts, "posts", 200_000, "posts in the forum of the everyday statements")
	flag.Float64Var(&c.scale, "scale", 1, "scale of the TPC-H-shaped data; 1 is 6 million line items")
	flag.IntVar(&c.queries, "queries", 300, "random queries that the search for cliffs tries")
	flag.Uint64Var(&c.seed, "seed", 1, "seed of those queries")
	flag.DurationVar(&c.limit, "limit", time.Minute, "time after which a single query is killed")
	threads := flag.String("threads", "1,4,64", "client thread counts")
	only := flag.String("only", "", "run the cases whose name matches this `regexp`, such as 'point_select|tpcc prepared|^(load|index|scan)'")
	suites := flag.String("suites", "sysbench,tpcc,bulk,restart", "the suites to run; there are also everyday, tpch and cliffs")
	flag.Parse()
	if err := c.parse(*threads, *only, *suites); err != nil {
		log.Fatal(err)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := compare(ctx, &c)
	stop()
	if err != nil {
		log.Fatal(err)
	}
}

func (c *config) parse(threads, only, suites string) (err error) {
	for field := range strings.SplitSeq(threads, ",") {
		n, err := strconv.Atoi(field)
		if err != nil || n < 1 {
			return fmt.Errorf("-threads: %q is not a positive number", field)
		}
		c.threads = append(c.threads, n)
	}
	c.suites = strings.Split(suites, ",")
	for _, name := range c.suites {
		if suiteMakers[name] == nil && name != cliffsSuite {
			return fmt.Errorf("-suites: there is no suite %q", name)
		}
	}
	switch {
	case c.posts < 1000 || c.scale < 0.01 || c.limit <= 0:
		return errors.New("-posts must be at least 1000, -scale at least 0.01, and -limit positive")
	case c.durability != "commit" && c.durability != "epoch":
		return errors.New("-durability must be commit or epoch")
	case c.duration < time.Second || min(c.rows, c.runs, c.warehouses) < 1 || c.items < 1000:
		return errors.New("-time must be at least 1s, -items at least 1000, and -rows, -runs and -warehouses at least 1")
	}
	c.only, err = regexp.Compile(only)
	return err
}

func compare(ctx context.Context, c *config) (err error) {
	if c.dir, err = os.MkdirTemp(c.dir, "incll-bench-"); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(c.dir)) }()
	var servers []*server
	for _, start := range []func(context.Context, *config) (*server, error){startIncll, startMariaDB} {
		s, err := start(ctx, c)
		if err != nil {
			return err
		}
		defer s.stop()
		servers = append(servers, s)
	}

	fmt.Printf("Durability %s, medians of %d runs, %d rows for sysbench and bulk work. A ratio above 1 favours incll.\n\n", c.durability, c.runs, c.rows)
	fmt.Println("| case | incll | MariaDB | ratio | incll p99 | MariaDB p99 |\n|---|--:|--:|--:|--:|--:|")
	var flaws []error // which the table shows too
	for _, name := range c.suites {
		var flaw error
		if name == cliffsSuite {
			flaw, err = findCliffs(ctx, c, servers)
		} else {
			flaw, err = suiteMakers[name](c).run(ctx, c, servers)
		}
		if err != nil {
			return err
		}
		flaws = append(flaws, flaw)
	}
	return errors.Join(flaws...)
}

// eachClient calls add for every protocol and thread count.
func (c *config) eachClient(workload string, add func(name string, prepared bool, threads int)) {
	for _, threads := range c.threads {
		add(fmt.Sprintf("%s prepared, %d threads", workload, threads), true, threads)
		add(fmt.Sprintf("%s text, %d threads", workload, threads), false, threads)
	}
}

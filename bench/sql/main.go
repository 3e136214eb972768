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
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"
)

type config struct {
	dir, incll, durability string
	rows, runs, warehouses int
	items                  int
	duration               time.Duration
	threads                []int
	only                   *regexp.Regexp
}

// A sample is one run's result: a rate with its 99th percentile, or a time.
type sample struct {
	rate, p99Millis, seconds float64
}

// A suite is some measurements over one set of data.
type suite struct {
	prepare func(context.Context, *server) error
	cases   []measurement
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
	threads := flag.String("threads", "1,4,64", "client thread counts")
	only := flag.String("only", "", "run the cases whose name matches this `regexp`, such as 'point_select|tpcc prepared|^(load|index|scan)'")
	flag.Parse()
	if err := c.parse(*threads, *only); err != nil {
		log.Fatal(err)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := compare(ctx, &c)
	stop()
	if err != nil {
		log.Fatal(err)
	}
}

func (c *config) parse(threads, only string) (err error) {
	for field := range strings.SplitSeq(threads, ",") {
		n, err := strconv.Atoi(field)
		if err != nil || n < 1 {
			return fmt.Errorf("-threads: %q is not a positive number", field)
		}
		c.threads = append(c.threads, n)
	}
	switch {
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

	fmt.Printf("%d rows, durability %s, medians of %d runs. A ratio above 1 favours incll.\n\n", c.rows, c.durability, c.runs)
	fmt.Println("| case | incll | MariaDB | ratio | incll p99 | MariaDB p99 |\n|---|--:|--:|--:|--:|--:|")
	for _, s := range []suite{sysbenchSuite(c), tpccSuite(c), bulkSuite(c), restartSuite(c)} {
		s.cases = slices.DeleteFunc(s.cases, func(m measurement) bool { return !c.only.MatchString(m.name) })
		if len(s.cases) == 0 {
			continue
		}
		for _, srv := range servers {
			log.Printf("%s: preparing for %s", srv.name, s.cases[0].name)
			if err := s.prepare(ctx, srv); err != nil {
				return fmt.Errorf("%s: %w", srv.name, err)
			}
		}
		for _, m := range s.cases {
			if err := m.report(ctx, servers, c.runs); err != nil {
				return err
			}
		}
	}
	return nil
}

func (m measurement) report(ctx context.Context, servers []*server, runs int) error {
	var samples [2][]sample
	for run := range runs {
		for turn := range servers {
			i := (run + turn) % len(servers) // neither always follows the other's background work
			s, err := m.run(ctx, servers[i])
			if err != nil {
				return fmt.Errorf("%s, %s: %w", servers[i].name, m.name, err)
			}
			samples[i] = append(samples[i], s)
		}
	}
	ours, theirs := median(samples[0]), median(samples[1])
	if ours.seconds > 0 {
		fmt.Printf("| %s | %.3f s | %.3f s | %.2f | | |\n", m.name, ours.seconds, theirs.seconds, theirs.seconds/ours.seconds)
	} else {
		fmt.Printf("| %s | %.0f/s | %.0f/s | %.2f | %.2f ms | %.2f ms |\n", m.name, ours.rate, theirs.rate, ours.rate/theirs.rate, ours.p99Millis, theirs.p99Millis)
	}
	return nil
}

func median(samples []sample) sample {
	of := func(field func(sample) float64) float64 {
		var values []float64
		for _, s := range samples {
			values = append(values, field(s))
		}
		slices.Sort(values)
		return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
	}
	return sample{
		rate:      of(func(s sample) float64 { return s.rate }),
		p99Millis: of(func(s sample) float64 { return s.p99Millis }),
		seconds:   of(func(s sample) float64 { return s.seconds }),
	}
}

// eachClient calls add for every protocol and thread count.
func (c *config) eachClient(workload string, add func(name string, prepared bool, threads int)) {
	for _, threads := range c.threads {
		add(fmt.Sprintf("%s prepared, %d threads", workload, threads), true, threads)
		add(fmt.Sprintf("%s text, %d threads", workload, threads), false, threads)
	}
}

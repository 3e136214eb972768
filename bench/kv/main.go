// Command kv runs the YCSB workloads on incll's tree beside other Go stores.
//
// No store waits for the disk in a put. What each would lose in a power cut:
//
//	incll    the last epoch or two; it checkpoints every 64 ms
//	pebble   whatever of its log the kernel had not written: it never syncs it
//	badger   likewise
//	bbolt    possibly the whole file: it never syncs, and relies on write order
//	btree    everything: it is volatile
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"time"

	"github.com/inclldb/incll/index"
	"github.com/inclldb/incll/internal/ycsb"
)

type subject interface {
	ycsb.Subject
	io.Closer
}

var openers = map[string]func(dir string) (subject, error){
	"incll":  func(dir string) (subject, error) { return ycsb.OpenStore(dir, ycsb.InCLL, index.Auto) },
	"pebble": openPebble,
	"badger": openBadger,
	"bbolt":  openBolt,
	"btree":  openBTree,
}

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "kv:", err)
		os.Exit(1)
	}
}

func run() (err error) {
	var plan ycsb.Plan
	data := flag.String("data", os.TempDir(), "folder in which to make the stores")
	stores := flag.String("stores", "incll,pebble,badger,bbolt,btree", "stores to compare; ratios are against the first")
	workloads := flag.String("workloads", "A,B,C,E,insert", "workloads")
	distributions := flag.String("distributions", "uniform,zipfian", "key distributions")
	threads := flag.Int("threads", 2, "threads")
	asJSON := flag.Bool("json", false, "print one JSON object a line")
	flag.IntVar(&plan.Keys, "keys", 5_000_000, "keys")
	flag.IntVar(&plan.KeySize, "key-size", 8, "bytes in a key; keys above 8 share long prefixes")
	flag.IntVar(&plan.Rounds, "rounds", 3, "turns for each store, of which the median counts")
	flag.DurationVar(&plan.Turn, "turn", time.Second, "length of a turn")
	flag.Parse()
	plan.Threads = []int{*threads}
	if plan.Workloads, err = ycsb.ParseWorkloads(strings.Split(*workloads, ",")); err != nil {
		return err
	}
	if plan.Distributions, err = ycsb.ParseDistributions(strings.Split(*distributions, ",")); err != nil {
		return err
	}

	dir, err := os.MkdirTemp(*data, "kv-")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	var subjects []ycsb.Subject
	for name := range strings.SplitSeq(*stores, ",") {
		if openers[name] == nil {
			return fmt.Errorf("unknown store %q", name)
		}
		s, openErr := openers[name](filepath.Join(dir, name))
		if openErr != nil {
			return openErr
		}
		defer func() { err = errors.Join(err, s.Close()) }()
		subjects = append(subjects, s)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	out := ycsb.NewPrinter(os.Stdout, *asJSON)
	return errors.Join(ycsb.Run(ctx, plan, subjects, out.Print), out.Flush())
}

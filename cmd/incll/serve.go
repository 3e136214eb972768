package main

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/spf13/cobra"

	"github.com/inclldb/incll/cmd/incll/internal/ballast"
	"github.com/inclldb/incll/engine"
)

type serveConfig struct {
	data    string
	engine  engine.Options
	network networkConfig
	logs    logConfig
	metrics string
}

func newServeCommand() *cobra.Command {
	var c serveConfig
	o, maxPacket := &c.engine, size(engine.DefaultMaxPacket)
	o.MaxTransactionSize = 2 << 30
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Serve a database to MySQL clients",
		Long: "Recover the database, making it if need be, and serve it until SIGINT or SIGTERM.\n\n" +
			"The first start takes root's password from " + rootPasswordVariable + ", or makes one and saves it\n" +
			"in " + rootFileName + " in the database's folder. Every start prints the command that connects.",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if o.MaxPacket = int(maxPacket); o.StatementCache == 0 {
				o.StatementCache = -1
			}
			return serve(cmd, c)
		},
	}
	addDataFlag(cmd, &c.data)
	f := cmd.Flags()
	f.SortFlags = false
	c.network.addFlags(f)
	f.Var(&o.Durability, "durability", "when a commit is acknowledged: commit (once durable) or epoch (at once)")
	f.DurationVar(&o.EpochLength, "epoch", 64*time.Millisecond, "the time from a write to its checkpoint; with --durability epoch, a crash loses at most four times this")
	f.Var(&o.Medium, "medium", "how data is made durable: auto, file, shm, pmem or memory")
	f.Var((*size)(&o.MaxSize), "max-size", "the most that the arena may grow to (default no limit)")
	f.Var((*size)(&o.MemoryLimit), "memory-limit", "on the file medium, the most private memory for the arena (default no limit)")
	f.Var((*size)(&o.MaxTransactionSize), "max-transaction-size", "the most memory for one transaction's writes and locks")
	f.Var((*size)(&o.MaxHeap), "max-heap", "the memory for statements and transactions, past which the oldest statement is interrupted (default half of all)")
	f.Var(&maxPacket, "max-allowed-packet", "the largest packet from a client")
	f.IntVar(&o.MaxConnections, "max-connections", engine.DefaultMaxConnections, "the most clients at once")
	f.IntVar(&o.MaxPrepared, "max-prepared-statements", engine.DefaultMaxPrepared, "the most prepared statements of all clients")
	f.DurationVar(&o.LoginTimeout, "login-timeout", engine.DefaultLoginTimeout, "the time that a client has to log in")
	f.DurationVar(&o.MaxExecutionTime, "max-execution-time", 0, "the longest that a SELECT may run (default no limit)")
	f.IntVar(&o.StatementCache, "statement-cache", engine.DefaultStatementCache, "compiled statements to keep; 0 turns compiling off")
	f.StringVar(&o.FileDir, "file-dir", "", "the `folder` for LOAD_FILE, INTO OUTFILE and LOAD DATA without LOCAL (default none: they are off)")
	f.DurationVar(&o.SlowQueryTime, "slow-query-time", 0, "log statements that take longer (default none)")
	c.logs.addFlags(f)
	f.StringVar(&c.metrics, "metrics", "", "the `host:port` of a Prometheus endpoint, /metrics (default none)")
	return cmd
}

func serve(cmd *cobra.Command, c serveConfig) (err error) {
	ctx, stop := untilSignal(cmd)
	defer stop()
	if c.engine.MaxHeap = cmp.Or(c.engine.MaxHeap, usableMemory()/2); c.engine.MaxHeap > 0 {
		c.engine.MaxHeap += ballast.Size()
	}

	log, err := c.logs.start(cmd.ErrOrStderr())
	if err != nil {
		return err
	}
	options, err := c.network.serverOptions()
	if err != nil {
		return err
	}
	c.engine.Logger = log
	e, err := engine.Open(c.data, c.engine)
	if err != nil {
		return err
	}
	defer func() {
		if err = errors.Join(err, e.Close()); err == nil {
			log.Info("stopped")
		}
	}()
	logOpening(log, c, e)

	listeners, err := c.network.listen()
	if err != nil {
		return err
	}
	defer closeAll(listeners)
	if err := ensureRoot(e, c.data); err != nil {
		return err
	}
	if c.metrics != "" {
		endpoint, err := serveMetrics(c.metrics, e, log)
		if err != nil {
			return err
		}
		defer endpoint.Close()
	}
	if _, err := e.Serve(options, listeners...); err != nil {
		return err
	}
	for _, l := range listeners {
		log.Info("listening", "address", l.Addr().String(), "tls", options.TLS != nil)
	}
	fmt.Fprintln(cmd.OutOrStdout(), connectCommand(c.data, listeners[0].Addr()))
	<-ctx.Done()
	return nil
}

func logOpening(log *slog.Logger, c serveConfig, e *engine.Engine) {
	s := e.Stats()
	if r := s.Recovery; r.Crashed {
		log.Info("recovered from a crash", "failed_epoch", r.FailedEpoch, "logged_nodes", r.LoggedNodes, "journal_batches", r.Batches)
	}
	log.Info("opened", "data", c.data, "medium", s.Medium.String(), "survives", s.Medium.Survives(),
		"durability", c.engine.Durability.String(), "seconds", s.Recovery.Duration.Seconds())
}

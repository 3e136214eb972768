package main

import (
	"context"
	"database/sql"
	"fmt"
	"os/exec"
	"time"
)

// restartSuite kills each server under sysbench's writes, and reports the time
// from starting its process again to the first login that reads a row.
func restartSuite(c *config) suite {
	return suite{prepare: sysbenchSuite(c).prepare, cases: []measurement{{"restart after SIGKILL", func(ctx context.Context, s *server) (sample, error) {
		if err := killUnderLoad(ctx, c, s); err != nil {
			return sample{}, err
		}
		took, err := restart(ctx, s)
		if err != nil {
			return sample{}, err
		}
		return sample{seconds: took.Seconds()}, s.with("sbtest", func(db *sql.DB) error {
			var rows int
			if err := db.QueryRowContext(ctx, "SELECT COUNT(*) FROM sbtest1").Scan(&rows); err != nil || rows == c.rows {
				return err
			}
			return fmt.Errorf("%d rows after the crash, not %d", rows, c.rows)
		})
	}}}}
}

func killUnderLoad(ctx context.Context, c *config, s *server) error {
	var err error
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		_, err = c.sysbench(ctx, s, "--threads=4", "--time=0", "oltp_write_only", "run")
	}()
	select {
	case <-ended:
		return fmt.Errorf("the load ended before the kill: %w", err)
	case <-time.After(c.duration):
	}
	s.stop()
	<-ended // it fails, having lost its server
	return nil
}

func restart(ctx context.Context, s *server) (time.Duration, error) {
	db, err := s.open("sbtest")
	if err != nil {
		return 0, err
	}
	defer db.Close()
	process, exited := exec.Command(s.process.Path, s.process.Args[1:]...), make(chan struct{})
	process.Env = s.process.Env
	began := time.Now()
	if err := process.Start(); err != nil {
		return 0, err
	}
	s.process, s.exited = process, exited
	go func() {
		_ = process.Wait() // ProcessState has the outcome
		close(exited)
	}()
	for {
		var k int
		if err = db.QueryRowContext(ctx, "SELECT k FROM sbtest1 WHERE id = 1").Scan(&k); err == nil {
			return time.Since(began), nil
		}
		select {
		case <-time.After(time.Millisecond):
		case <-exited:
			return 0, fmt.Errorf("it did not start again (%v): %w", process.ProcessState, err)
		case <-ctx.Done():
			return 0, err
		}
	}
}

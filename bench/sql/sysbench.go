package main

import (
	"context"
	"fmt"
	"os/exec"
	"regexp"
	"strconv"
)

var sysbenchFigures = regexp.MustCompile(`(?s)transactions:\s+\d+\s+\(([\d.]+) per sec.*99th percentile:\s+([\d.]+)`)

func (c *config) sysbench(ctx context.Context, s *server, args ...string) (string, error) {
	return output(exec.CommandContext(ctx, "sysbench", append([]string{
		"--db-driver=mysql", "--mysql-host=" + host, "--mysql-port=" + s.port, "--mysql-user=root",
		"--mysql-password=" + s.password, "--mysql-db=sbtest", fmt.Sprint("--table-size=", c.rows),
	}, args...)...))
}

// sysbenchSuite reports transactions a second. oltp_insert comes last because it grows the table.
func sysbenchSuite(c *config) suite {
	all := suite{prepare: func(ctx context.Context, s *server) error {
		if err := s.recreate(ctx, "sbtest"); err != nil {
			return err
		}
		_, err := c.sysbench(ctx, s, "oltp_read_write", "prepare")
		return err
	}}
	for _, workload := range []string{"point_select", "read_only", "read_write", "write_only", "update_index", "update_non_index", "insert"} {
		c.eachClient(workload, func(name string, prepared bool, threads int) {
			mode := map[bool]string{true: "auto", false: "disable"}[prepared]
			all.cases = append(all.cases, measurement{name, func(ctx context.Context, s *server) (sample, error) {
				out, err := c.sysbench(ctx, s, "--db-ps-mode="+mode, "--percentile=99", fmt.Sprint("--threads=", threads),
					fmt.Sprint("--time=", int(c.duration.Seconds())), "oltp_"+workload, "run")
				if err != nil {
					return sample{}, err
				}
				figures := sysbenchFigures.FindStringSubmatch(out)
				if figures == nil {
					return sample{}, fmt.Errorf("no figures in sysbench's output:\n%s", out)
				}
				var result sample
				if result.rate, err = strconv.ParseFloat(figures[1], 64); err == nil {
					result.p99Millis, err = strconv.ParseFloat(figures[2], 64)
				}
				return result, err
			}})
		})
	}
	return all
}

package main

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log"
	"math/rand/v2"
	"strings"
	"time"
)

const (
	cliffsSuite = "cliffs"
	// A cliff is a query on which incll takes more than so many times as long.
	cliffFactor = 5
)

// findCliffs times random queries on both servers, and prints those that are
// cliffs, fail or give other rows. Each of those is a flaw.
func findCliffs(ctx context.Context, c *config, servers []*server) (flaw, err error) {
	var dbs [2]*sql.DB
	for i, s := range servers {
		log.Printf("%s: preparing for the search for cliffs", s.name)
		if err := s.load(ctx, "cliffs", cliffSchema(), fillCliffTables, "ANALYZE TABLE "+strings.Join(cliffTables, ", ")); err != nil {
			return nil, fmt.Errorf("%s: %w", s.name, err)
		}
		if dbs[i], err = s.open("cliffs"); err != nil {
			return nil, err
		}
		defer dbs[i].Close()
	}
	var results []comparison
	var flawed int
	for n := range uint64(c.queries) {
		query := (&queryMaker{Rand: rand.New(rand.NewPCG(c.seed, n))}).query()
		result, err := compareQuery(ctx, dbs, c.limit, query)
		if errors.Is(err, errStuck) || ctx.Err() != nil {
			return nil, errors.Join(err, ctx.Err())
		}
		name := "`" + query + "`"
		if err != nil {
			flawed++
			fmt.Printf("| %s: %v | fails | | | | |\n", name, err)
			continue
		}
		if results = append(results, result); result.isCliff() || result.flaw(name) != nil {
			flawed++
			result.print(name)
		}
	}
	if printSummary(fmt.Sprint("random queries of seed ", c.seed), results); flawed > 0 {
		flaw = fmt.Errorf("%d of %d random queries are cliffs, fail or give other rows", flawed, c.queries)
	}
	return flaw, nil
}

func (c comparison) isCliff() bool { return c.ratio() < 1.0/cliffFactor }

// compareQuery takes each server's best time. It repeats a quick query that
// looks like a cliff, since one run of that may be noise.
func compareQuery(ctx context.Context, dbs [2]*sql.DB, limit time.Duration, query string) (best comparison, err error) {
	const maxRuns, quick = 5, 0.1
	for run := 0; run == 0 || run < maxRuns && best.isCliff() && best.ours.seconds < quick; run++ {
		for i, kept := range []*sample{&best.ours, &best.theirs} {
			s, err := timeQuery(ctx, dbs[i], limit, query)
			if err != nil {
				return best, fmt.Errorf("%s: %w", []string{"incll", "MariaDB"}[i], err)
			}
			if run == 0 || s.seconds < kept.seconds {
				*kept = s
			}
		}
	}
	return best, nil
}

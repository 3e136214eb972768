package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math"
	"slices"
	"strings"
)

// run measures the chosen cases of a suite and prints a row for each. A flaw is
// a case that failed or gave other rows than MariaDB.
func (s suite) run(ctx context.Context, c *config, servers []*server) (flaw, err error) {
	s.cases = slices.DeleteFunc(s.cases, func(m measurement) bool { return !c.only.MatchString(m.name) })
	if len(s.cases) == 0 {
		return nil, nil
	}
	for _, srv := range servers {
		log.Printf("%s: preparing for %s", srv.name, s.cases[0].name)
		if err := s.prepare(ctx, srv); err != nil {
			return nil, fmt.Errorf("%s: %w", srv.name, err)
		}
	}
	var results []comparison
	for _, m := range s.cases {
		result, err := m.compare(ctx, servers, c.runs)
		switch {
		case err != nil && (s.summary == "" || errors.Is(err, errStuck) || ctx.Err() != nil):
			return nil, err
		case err != nil:
			fmt.Printf("| %s | fails | | | | |\n", m.name)
			flaw = errors.Join(flaw, err)
		default:
			result.print(m.name)
			results, flaw = append(results, result), errors.Join(flaw, result.flaw(m.name))
		}
	}
	if s.summary != "" {
		printSummary(s.summary, results)
	}
	return flaw, nil
}

// A comparison is the medians of one case.
type comparison struct{ ours, theirs sample }

func (m measurement) compare(ctx context.Context, servers []*server, runs int) (comparison, error) {
	var samples [2][]sample
	for run := range runs {
		for turn := range servers {
			i := (run + turn) % len(servers) // neither always follows the other's background work
			if run > 0 && samples[i][0].overLimit {
				continue
			}
			s, err := m.run(ctx, servers[i])
			if err != nil {
				return comparison{}, fmt.Errorf("%s, %s: %w", servers[i].name, m.name, err)
			}
			samples[i] = append(samples[i], s)
		}
	}
	return comparison{median(samples[0]), median(samples[1])}, nil
}

// median has the first sample's answer.
func median(samples []sample) sample {
	of := func(field func(sample) float64) float64 {
		var values []float64
		for _, s := range samples {
			values = append(values, field(s))
		}
		slices.Sort(values)
		return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
	}
	m := samples[0]
	m.rate = of(func(s sample) float64 { return s.rate })
	m.p99Millis = of(func(s sample) float64 { return s.p99Millis })
	m.seconds = of(func(s sample) float64 { return s.seconds })
	return m
}

// ratio is above 1 if incll is the faster.
func (c comparison) ratio() float64 {
	if c.ours.seconds > 0 {
		return c.theirs.seconds / c.ours.seconds
	}
	return c.ours.rate / c.theirs.rate
}

func (c comparison) flaw(name string) error {
	if c.ours.answer == c.theirs.answer || c.ours.overLimit || c.theirs.overLimit {
		return nil
	}
	return fmt.Errorf("%s: incll's %d rows are not MariaDB's %d", name, c.ours.answer.rows, c.theirs.answer.rows)
}

func (c comparison) print(name string) {
	if c.flaw(name) != nil {
		name += " (other rows)"
	}
	if c.ours.seconds > 0 {
		fmt.Printf("| %s | %s | %s | %.3g | | |\n", name, c.ours.time(), c.theirs.time(), c.ratio())
		return
	}
	fmt.Printf("| %s | %.0f/s | %.0f/s | %.3g | %.2f ms | %.2f ms |\n", name, c.ours.rate, c.theirs.rate, c.ratio(), c.ours.p99Millis, c.theirs.p99Millis)
}

func (s sample) time() string {
	switch {
	case s.overLimit:
		return fmt.Sprintf("over %.0f s", s.seconds)
	case s.seconds < 0.01:
		return fmt.Sprintf("%.2f ms", s.seconds*1000)
	}
	return fmt.Sprintf("%.3f s", s.seconds)
}

// printSummary counts a killed statement as taking the limit, and says how many were.
func printSummary(name string, results []comparison) {
	var logs float64
	var total comparison
	least, killed := math.Inf(1), 0
	for _, c := range results {
		logs, least = logs+math.Log(c.ratio()), min(least, c.ratio())
		total.ours.seconds, total.theirs.seconds = total.ours.seconds+c.ours.seconds, total.theirs.seconds+c.theirs.seconds
		if c.ours.overLimit || c.theirs.overLimit {
			killed++
		}
	}
	notes, times := []string{fmt.Sprintf("geometric mean of %d", len(results)), fmt.Sprintf("least %.3g", least)}, " | "
	if killed > 0 {
		notes = append(notes, fmt.Sprintf("%d cut off at the limit", killed))
	}
	if total.ours.seconds > 0 {
		times = total.ours.time() + " | " + total.theirs.time()
	}
	fmt.Printf("| **%s** (%s) | %s | **%.3g** | | |\n", name, strings.Join(notes, ", "), times, math.Exp(logs/float64(len(results))))
}

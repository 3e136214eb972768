package main

import (
	"context"
	"database/sql"
	"errors"
	"math/rand/v2"
	"time"
)

// tpccSuite reports transactions a second, of all five kinds, and checks the data after every run.
func tpccSuite(c *config) suite {
	all := suite{prepare: c.loadTPCC}
	c.eachClient("tpcc", func(name string, prepared bool, threads int) {
		all.cases = append(all.cases, measurement{name, func(ctx context.Context, s *server) (result sample, err error) {
			err = s.with("tpcc", func(db *sql.DB) error {
				if result, err = c.runTPCC(ctx, db, prepared, threads); err != nil {
					return err
				}
				return checkTPCC(ctx, db)
			})
			return result, err
		}})
	})
	return all
}

func (c *config) runTPCC(ctx context.Context, db *sql.DB, prepared bool, threads int) (sample, error) {
	seed := uint64(time.Now().UnixNano())
	return c.drive(ctx, db, prepared, threads, func(i int, own *client) func() error {
		t := &terminal{config: c, client: own, Rand: rand.New(rand.NewPCG(uint64(i), seed)), w: 1 + i%c.warehouses}
		return t.transact
	})
}

// A terminal is one client of the warehouse w.
type terminal struct {
	*config
	*client
	*rand.Rand
	w int
}

var errUnknownItem = errors.New("unknown item")

// transact runs one transaction of the mix, again for as long as it loses a deadlock.
func (t *terminal) transact() error {
	run := t.stockLevel
	switch n := t.IntN(100); {
	case n < 45:
		run = t.newOrder
	case n < 88:
		run = t.payment
	case n < 92:
		run = t.orderStatus
	case n < 96:
		run = t.delivery
	}
	for {
		t.err = nil
		t.exec("BEGIN")
		run(1 + t.IntN(districts))
		t.exec("COMMIT")
		if t.err == nil {
			return nil
		}
		if _, err := t.conn.ExecContext(background, "ROLLBACK"); err != nil || t.err == errUnknownItem {
			return err
		}
		if !isDeadlock(t.err) {
			return t.err
		}
	}
}

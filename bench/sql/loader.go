package main

import (
	"context"
	"database/sql"
	"fmt"
	"math/rand/v2"
	"strings"
)

// loader gathers rows into multi-row INSERTs and remembers the first error.
type loader struct {
	ctx   context.Context
	db    *sql.DB
	table string
	rows  []string
	err   error
}

func (l *loader) add(table, format string, args ...any) {
	if table != l.table || len(l.rows) == 1000 {
		l.flush()
	}
	l.table, l.rows = table, append(l.rows, "("+fmt.Sprintf(format, args...)+")")
}

func (l *loader) flush() {
	if len(l.rows) > 0 && l.err == nil {
		_, l.err = l.db.ExecContext(l.ctx, "INSERT INTO "+l.table+" VALUES "+strings.Join(l.rows, ","))
	}
	l.rows = l.rows[:0]
}

// load makes a database from its schema and the rows that fill adds, and then
// runs the last statements. Every server gets the same random numbers.
func (s *server) load(ctx context.Context, database string, schema []string, fill func(l *loader, r *rand.Rand), last ...string) error {
	if err := s.recreate(ctx, database); err != nil {
		return err
	}
	if err := s.exec(ctx, database, schema...); err != nil {
		return err
	}
	return s.with(database, func(db *sql.DB) error {
		l := &loader{ctx: ctx, db: db}
		fill(l, rand.New(rand.NewPCG(2, 2)))
		l.flush()
		for _, statement := range last {
			if l.err == nil {
				_, l.err = db.ExecContext(ctx, statement)
			}
		}
		return l.err
	})
}

func oneOf[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

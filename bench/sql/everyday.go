package main

import (
	"context"
	"database/sql"
	_ "embed"
	"math/rand/v2"
	"regexp"
	"strings"
	"time"
)

//go:embed everyday.sql
var everydayScript string

// A namedStatement is a part of a script: a line "-- name", and the text up to the next.
type namedStatement struct{ name, text string }

func namedStatements(script string) (all []namedStatement) {
	for _, part := range strings.Split("\n"+script, "\n-- ")[1:] {
		name, text, _ := strings.Cut(part, "\n")
		all = append(all, namedStatement{name, strings.TrimSuffix(strings.TrimSpace(text), ";")})
	}
	return all
}

// everydaySuite reports statements a second on a forum. Each statement is
// selective by an index, and each write is rolled back, so that the data stays
// the same and no figure is the disk's.
func everydaySuite(c *config) suite {
	f := forum{posts: c.posts}
	all := suite{summary: "everyday", prepare: func(ctx context.Context, s *server) error {
		return s.load(ctx, "forum", forumSchema, f.fill, "ANALYZE TABLE users, boards, threads, posts, thread_tags, votes, inbox")
	}}
	for _, statement := range namedStatements(everydayScript) {
		run := f.statement(statement.text)
		c.eachClient(statement.name, func(name string, prepared bool, threads int) {
			all.cases = append(all.cases, measurement{name, func(ctx context.Context, s *server) (result sample, err error) {
				err = s.with("forum", func(db *sql.DB) error {
					result, err = c.runEveryday(ctx, db, prepared, threads, run)
					return err
				})
				return result, err
			}})
		})
	}
	return all
}

func (c *config) runEveryday(ctx context.Context, db *sql.DB, prepared bool, threads int, run forumStatement) (sample, error) {
	var first answer
	err := withClient(ctx, db, prepared, func(own *client) error {
		r := rand.New(rand.NewPCG(0, 0))
		for range 5 {
			first.add(run(own, r, true))
		}
		return own.err
	})
	if err != nil {
		return sample{}, err
	}
	result, err := c.drive(ctx, db, prepared, threads, func(i int, own *client) func() error {
		r := rand.New(rand.NewPCG(uint64(i), 1))
		return func() error {
			if run(own, r, false); isDeadlock(own.err) {
				own.err = nil
			}
			return own.err
		}
	})
	result.answer = first
	return result, err
}

// A forumStatement runs with random values. It returns the rows of a query, and
// if asked, the number that a write changed.
type forumStatement func(c *client, r *rand.Rand, count bool) [][]string

// A parameter in a statement's text, such as :user, says what to draw for it.
var parameter = regexp.MustCompile(`:(user|thread|post|tag|board|day)\b`)

func (f forum) statement(text string) forumStatement {
	kinds, query := parameter.FindAllString(text, -1), parameter.ReplaceAllString(text, "?")
	writes := !strings.HasPrefix(query, "SELECT") && !strings.HasPrefix(query, "WITH") && !strings.HasPrefix(query, "(")
	return func(c *client, r *rand.Rand, count bool) (rows [][]string) {
		args := make([]any, len(kinds))
		for i, kind := range kinds {
			args[i] = f.draw(r, kind)
		}
		if !writes {
			return c.query(query, args...)
		}
		c.exec("BEGIN")
		if c.exec(query, args...); count {
			rows = c.query("SELECT ROW_COUNT()")
		}
		c.exec("ROLLBACK")
		return rows
	}
}

func (f forum) draw(r *rand.Rand, kind string) any {
	if kind == ":day" {
		return f.postedAt(1 + r.IntN(f.posts)).Format(time.DateOnly)
	}
	return 1 + r.IntN(map[string]int{":user": f.users(), ":thread": f.threads(), ":post": f.posts, ":tag": forumTags, ":board": forumBoards}[kind])
}

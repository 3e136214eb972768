package main

import (
	"fmt"
	"math/rand/v2"
	"time"
)

const (
	forumBoards = 200
	forumTags   = 500
)

var forumSchema = []string{
	`CREATE TABLE users (id int PRIMARY KEY, name varchar(30) NOT NULL, country char(2) NOT NULL, karma int NOT NULL,
		invited_by int, settings json, UNIQUE KEY (name), KEY (invited_by))`,
	`CREATE TABLE boards (id int PRIMARY KEY, parent_id int, title varchar(40) NOT NULL, KEY (parent_id))`,
	`CREATE TABLE threads (id int PRIMARY KEY, board_id int NOT NULL, user_id int NOT NULL, title varchar(80) NOT NULL,
		state enum('open', 'closed', 'hidden') NOT NULL, views int NOT NULL, created_at datetime NOT NULL, KEY (board_id, created_at), KEY (user_id))`,
	`CREATE TABLE posts (id int PRIMARY KEY, thread_id int NOT NULL, user_id int NOT NULL, reply_to int, score int NOT NULL,
		created_at datetime NOT NULL, body text NOT NULL, KEY (thread_id, created_at), KEY (user_id), KEY (reply_to), KEY (created_at))`,
	`CREATE TABLE thread_tags (thread_id int, tag_id int, PRIMARY KEY (thread_id, tag_id), KEY (tag_id))`,
	`CREATE TABLE votes (post_id int, user_id int, weight decimal(4,2) NOT NULL, PRIMARY KEY (post_id, user_id), KEY (user_id))`,
	`CREATE TABLE inbox (user_id int, post_id int, seen int NOT NULL DEFAULT 0, PRIMARY KEY (user_id, post_id))`,
	`CREATE VIEW signed_posts AS SELECT p.id, p.thread_id, p.user_id, p.score, p.created_at, u.name FROM posts p JOIN users u ON u.id = p.user_id`,
	`CREATE VIEW thread_sizes AS SELECT thread_id, COUNT(*) AS posts, MAX(created_at) AS last_at FROM posts GROUP BY thread_id`,
}

// A forum is the data of the everyday statements.
type forum struct{ posts int }

func (f forum) users() int   { return f.posts / 20 }
func (f forum) threads() int { return f.posts / 10 }

func (forum) postedAt(post int) time.Time {
	return time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC).Add(time.Duration(post) * 7 * time.Minute)
}

// favouring returns a number from 1 to n, the small ones more often.
func favouring(r *rand.Rand, n int) int { return 1 + r.IntN(1+r.IntN(n)) }

// earlier returns an id below id, or NULL for the first and once in so many times.
func earlier(r *rand.Rand, id, nullOdds int) string {
	if id == 1 || r.IntN(nullOdds) == 0 {
		return "NULL"
	}
	return fmt.Sprint(1 + r.IntN(id-1))
}

func (f forum) fill(l *loader, r *rand.Rand) {
	for id := 1; id <= f.users(); id++ {
		l.add("users", `%d,'%s%d','%s',%d,%s,'{"theme":"%s","follows":[%d,%d,%d]}'`, id, letters(r, 4, 10), id, letters(r, 1, 1)+"x",
			r.IntN(5000), earlier(r, id, 5), oneOf(r, "dark", "light"), favouring(r, f.users()), favouring(r, f.users()), favouring(r, f.users()))
	}
	for id := 1; id <= forumBoards; id++ {
		l.add("boards", "%d,%s,'%s'", id, earlier(r, id, 20), letters(r, 8, 30))
	}
	for id := 1; id <= f.threads(); id++ {
		l.add("threads", "%d,%d,%d,'%s','%s',%d,'%s'", id, favouring(r, forumBoards), favouring(r, f.users()), letters(r, 20, 70),
			oneOf(r, "open", "open", "open", "closed", "hidden"), r.IntN(100_000), f.postedAt(id*10-9).Format(time.DateTime))
	}
	last := map[int]int{} // post, by thread
	for id := 1; id <= f.posts; id++ {
		thread, replyTo := max(1, min(id/10, f.threads())-r.IntN(50)), "NULL"
		if last[thread] != 0 && r.IntN(3) > 0 {
			replyTo = fmt.Sprint(last[thread])
		}
		last[thread] = id
		l.add("posts", "%d,%d,%d,%s,%d,'%s','%s'", id, thread, favouring(r, f.users()), replyTo, r.IntN(60)-10, f.postedAt(id).Format(time.DateTime), letters(r, 40, 300))
	}
	for id := 1; id <= f.threads(); id++ {
		for tag := favouring(r, forumTags); tag <= forumTags; tag += 1 + r.IntN(forumTags) {
			l.add("thread_tags", "%d,%d", id, tag)
		}
	}
	for id := 1; id <= f.posts; id++ {
		for user := 1 + r.IntN(2*f.users()); user <= f.users(); user += 1 + r.IntN(f.users()) {
			l.add("votes", "%d,%d,%s", id, user, money(r.Int64N(300)))
		}
	}
	for id := 1; id <= f.posts; id += 4 {
		l.add("inbox", "%d,%d,%d", favouring(r, f.users()), id, r.IntN(2))
	}
}

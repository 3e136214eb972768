package main

import (
	"fmt"
	"math/rand/v2"
	"strings"
)

const cliffRows = 100_000

var cliffTables = []string{"t1", "t2", "t3"}

// cliffSchema gives each table an index on every type, and a view.
func cliffSchema() (schema []string) {
	for _, t := range cliffTables {
		schema = append(schema,
			`CREATE TABLE `+t+` (id int PRIMARY KEY, ref int, big bigint NOT NULL, kind smallint NOT NULL, step int NOT NULL,
				price decimal(10,2), mass double, born date, name varchar(20) NOT NULL, n int,
				KEY (ref), UNIQUE KEY (big), KEY (kind, step), KEY (price), KEY (mass), KEY (born), KEY (name))`,
			`CREATE VIEW `+t+`_view AS SELECT * FROM `+t+` WHERE kind <> 7`)
	}
	return schema
}

func fillCliffTables(l *loader, r *rand.Rand) {
	for _, t := range cliffTables {
		for id := 1; id <= cliffRows; id++ {
			ref := fmt.Sprint(1 + r.IntN(cliffRows))
			if r.IntN(50) == 0 {
				ref = "NULL"
			}
			l.add(t, "%d,%s,%d,%d,%d,%s,%d.5,'%s','%s',%d", id, ref, int64(id)*7919%1_000_003, favouring(r, 200), r.IntN(1000),
				money(r.Int64N(5_000_000)), r.IntN(cliffRows), day(r.IntN(10_000)), letters(r, 4, 12), r.IntN(100))
		}
	}
}

// A queryMaker makes one random query whose rows do not depend on the plan. Some
// index makes each part of it selective, so a good plan is always quick.
type queryMaker struct {
	*rand.Rand
	aliases int
}

// table returns a table, view or derived table with a new alias, and that alias.
func (q *queryMaker) table() (text, alias string) {
	q.aliases++
	text, alias = oneOf(q.Rand, cliffTables...), fmt.Sprint("a", q.aliases)
	switch q.IntN(8) {
	case 0:
		text += "_view"
	case 1:
		text = fmt.Sprintf("(SELECT * FROM %s WHERE n <> %d)", text, q.IntN(100))
	}
	return text + " " + alias, alias
}

// seek returns a condition that an index of the table a makes selective.
func (q *queryMaker) seek(a string) string {
	id, kind := 1+q.IntN(cliffRows), 1+q.IntN(200)
	return strings.ReplaceAll(oneOf(q.Rand,
		fmt.Sprintf("$.id = %d", id),
		fmt.Sprintf("$.id BETWEEN %d AND %d", id, id+q.IntN(100)),
		fmt.Sprintf("$.ref IN (%d, %d, %d)", id, id/2, id/3),
		fmt.Sprintf("$.ref <=> %d", id),
		fmt.Sprintf("$.big > %d AND $.big < %d", 10*id, 10*id+500),
		fmt.Sprintf("$.kind = %d AND $.step < %d", kind, q.IntN(50)),
		fmt.Sprintf("($.kind, $.step) IN ((%d, %d), (3, %d))", kind, q.IntN(1000), q.IntN(1000)),
		fmt.Sprintf("$.price BETWEEN %d AND %d.5", id/2, id/2+10),
		fmt.Sprintf("$.mass >= %d AND $.mass < %d", id, id+30),
		fmt.Sprintf("$.born = '%s'", day(q.IntN(10_000))),
		fmt.Sprintf("$.born > DATE '%s' - INTERVAL 3 DAY", day(9_995)),
		fmt.Sprintf("$.name LIKE '%s%%'", letters(q.Rand, 3, 3)),
	), "$", a)
}

// link returns a condition by which an index of inner finds the rows for outer.
func (q *queryMaker) link(inner, outer string) string {
	return fmt.Sprintf(oneOf(q.Rand, "%s.id = %s.ref", "%s.ref = %s.id", "%s.id = %s.id + 1", "%s.price = %s.price",
		"%s.name = %s.name", "%[1]s.kind = %[2]s.kind AND %[1]s.step = %[2]s.step"), inner, outer)
}

// filter returns a condition on the rows of a, which may hold subqueries.
func (q *queryMaker) filter(a string, depth int) string {
	if depth == 0 || q.IntN(3) == 0 {
		return fmt.Sprintf(oneOf(q.Rand, "%s.n < %d", "%s.n <> %d", "%s.step > %d", "COALESCE(%s.ref, 0) %% 100 > %d"), a, q.IntN(100))
	}
	table, b := q.table()
	rest := fmt.Sprintf("FROM %s WHERE %s AND %s", table, q.link(b, a), q.filter(b, depth-1))
	return oneOf(q.Rand,
		"EXISTS (SELECT 1 "+rest+")",
		"NOT EXISTS (SELECT 1 "+rest+")",
		fmt.Sprintf("%s.n > (SELECT MAX(%s.n) %s)", a, b, rest),
		fmt.Sprintf("%s.n >= ALL (SELECT %s.n %s)", a, b, rest),
		fmt.Sprintf("%s.id NOT IN (SELECT %s.id FROM %s WHERE %s)", a, b, table, q.seek(b)),
		fmt.Sprintf("(%s.n < 10 OR %[1]s.ref IN (SELECT %s.id FROM %s WHERE %[2]s.n < 50))", a, b, table))
}

// selective returns a condition that leaves few rows of a.
func (q *queryMaker) selective(a string) string {
	switch table, b := q.table(); q.IntN(6) {
	case 0:
		return fmt.Sprintf("(%s OR %s)", q.seek(a), q.seek(a))
	case 1:
		return fmt.Sprintf("%s.%s IN (SELECT %s.ref FROM %s WHERE %s)", a, oneOf(q.Rand, "id", "ref"), b, table, q.seek(b))
	}
	return q.seek(a)
}

// rows returns a query for a few rows of the columns id, kind and n.
func (q *queryMaker) rows() string {
	from, a := q.table()
	where, last := q.selective(a), a
	for range q.IntN(4) {
		table, b := q.table()
		if on := q.link(b, oneOf(q.Rand, a, last)); q.IntN(3) == 0 {
			from += fmt.Sprintf(" LEFT JOIN %s ON %s", table, on)
		} else {
			from += fmt.Sprintf(" JOIN %s ON %s", table, on)
		}
		last = b
	}
	if q.IntN(2) == 0 {
		where += " AND " + q.filter(oneOf(q.Rand, a, last), 2)
	}
	n := last + ".n"
	if table, b := q.table(); q.IntN(5) == 0 {
		n = fmt.Sprintf("(SELECT COUNT(*) FROM %s WHERE %s)", table, q.link(b, a))
	}
	return fmt.Sprintf("SELECT %s.id AS id, %[1]s.kind AS kind, %s AS n FROM %s WHERE %s", a, n, from, where)
}

// ordered returns a query that an index's order and a limit make cheap.
func (q *queryMaker) ordered() string {
	table, a := q.table()
	other, b := q.table()
	key, direction := a+"."+oneOf(q.Rand, "id", "big"), oneOf(q.Rand, "", " DESC")
	return oneOf(q.Rand,
		fmt.Sprintf("SELECT %s.id FROM %s WHERE %s ORDER BY %s%s LIMIT 20", a, table, q.filter(a, 0), key, direction),
		fmt.Sprintf("SELECT %s.id, %s.n FROM %s LEFT JOIN %s ON %[2]s.id = %[1]s.ref ORDER BY %[5]s%s LIMIT 20", a, b, table, other, key, direction),
		fmt.Sprintf("SELECT MIN(%s.born), MAX(%[1]s.price) FROM %s %[1]s", a, oneOf(q.Rand, cliffTables...)),
		fmt.Sprintf("SELECT kind, MAX(step) FROM %s GROUP BY kind", oneOf(q.Rand, cliffTables...)))
}

func (q *queryMaker) query() string {
	switch q.IntN(10) {
	case 0:
		return q.ordered()
	case 1:
		return q.rows() + oneOf(q.Rand, " UNION ", " UNION ALL ", " EXCEPT ") + q.rows()
	case 2:
		return "SELECT kind, COUNT(*), SUM(n) FROM (" + q.rows() + ") d GROUP BY kind" + oneOf(q.Rand, "", " HAVING COUNT(*) > 1")
	case 3:
		return "SELECT id, RANK() OVER (ORDER BY n), SUM(n) OVER (PARTITION BY kind) FROM (" + q.rows() + ") d"
	case 4:
		table, a := q.table()
		return fmt.Sprintf("WITH c AS (%s) SELECT c.id, %s.n FROM %s JOIN c ON %[2]s.ref = c.id", q.rows(), a, table)
	case 5:
		return q.rows() + " ORDER BY 3 DESC, 1 LIMIT 10"
	}
	return q.rows()
}

package compile_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
)

// A columnKind is a column type with values that it holds, and odd ones that try its edges.
type columnKind struct {
	declaration string
	plain, odd  []string
	numeric     bool
	prefixed    bool // its index needs a length
}

var (
	smallInts = []string{"0", "1", "2", "3", "4", "5", "7", "100"}
	oddInts   = []string{"-1", "127", "128", "200", "300", "70000", "2147483648", "-2147483649", "9223372036854775807", "18446744073709551615", "2.5", "3.0", "'4'", "'4x'", "1e0", "TRUE", "NULL"}
	words     = []string{"'a'", "'A'", "'á'", "'ab'", "'b'", "'b '", "''", "'it''s'", `'x\ny'`, "'я中'", `"q"`}
	oddWords  = []string{"'abcdefghijklmnop'", "5", "1.5", "NULL", "x'61'", `'a\\b'`, "_binary 'A'", "'😀'"}
	cents     = []string{"0", "1.50", "2.25", "-3.10", "7", "99.99", "0.5"}
	oddCents  = []string{"1.505", "1.500", "100000", "'2.25'", "1.5e0", "-0.0", "NULL", "'x'"}
	times     = []string{"'2020-01-01 00:00:00'", "'2020-01-01'", "'2021-06-30 12:34:56'", "'1999-12-31 23:59:59'"}
	oddTimes  = []string{"'2020-01-01 00:00:00.600000'", "'2021-6-30 12:34:56'", "'2020-02-30'", "'0000-00-00'", "'1960-01-01'", "20200101", "'soon'", "NULL"}

	columnKinds = []columnKind{
		{declaration: "INT", plain: append(smallInts, "-5"), odd: oddInts, numeric: true},
		{declaration: "INT", plain: smallInts, odd: oddInts, numeric: true},
		{declaration: "TINYINT", plain: append(smallInts, "-128"), odd: oddInts, numeric: true},
		{declaration: "BIGINT", plain: append(smallInts, "5000000000"), odd: oddInts, numeric: true},
		{declaration: "INT UNSIGNED", plain: smallInts, odd: oddInts, numeric: true},
		{declaration: "BIGINT UNSIGNED", plain: smallInts, odd: oddInts, numeric: true},
		{declaration: "DECIMAL(6,2)", plain: cents, odd: oddCents, numeric: true},
		{declaration: "DECIMAL(24,2)", plain: cents, odd: oddCents, numeric: true},
		{declaration: "DOUBLE", plain: []string{"0", "1.5", "2.25e0", "-4"}, odd: oddCents, numeric: true},
		{declaration: "VARCHAR(8)", plain: words, odd: oddWords},
		{declaration: "CHAR(4) COLLATE utf8mb4_0900_bin", plain: words, odd: oddWords},
		{declaration: "VARCHAR(8) CHARACTER SET latin1", plain: words[:8], odd: oddWords},
		{declaration: "TEXT", plain: words, odd: oddWords, prefixed: true},
		{declaration: "VARBINARY(8)", plain: append(words, "0x00ff", "_binary 'z'"), odd: oddWords},
		{declaration: "BINARY(2)", plain: []string{"'ab'", "0x0001", "'zz'"}, odd: words},
		{declaration: "DATETIME", plain: times, odd: oddTimes},
		{declaration: "TIMESTAMP(6)", plain: times, odd: oddTimes},
		{declaration: "DATE", plain: []string{"'2020-01-01'", "'2021-06-30'", "'1969-07-20'"}, odd: append(times, oddTimes...)},
		{declaration: "ENUM('z','a','m')", plain: []string{"'z'", "'a'", "'m'"}, odd: []string{"'A'", "2", "'no'", "''", "NULL"}},
		{declaration: "TIME", plain: []string{"'01:02:03'", "'-10:00:00'"}, odd: oddInts},
	}
)

type genColumn struct {
	name string
	columnKind
	nullable bool
}

type genTable struct {
	name    string
	columns []genColumn // the first two are id and ref
}

// A generator makes a schema and statements for it. form decides their shapes and
// pick their values, so that replaying form gives a shape again with other values.
type generator struct {
	form, pick *rand.Rand
	tables     []genTable
}

func oneOf[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

func (g *generator) chance(percent int) bool { return g.form.IntN(100) < percent }

func (g *generator) list(most int, separator string, item func() string) string {
	items := make([]string, 1+g.form.IntN(most))
	for i := range items {
		items[i] = item()
	}
	return strings.Join(items, separator)
}

func (g *generator) schema() (statements []string) {
	ids := columnKind{declaration: "INT", odd: oddInts, numeric: true}
	for id := range 40 {
		ids.plain = append(ids.plain, fmt.Sprint(id))
	}
	for i := range 3 {
		t := genTable{name: fmt.Sprint("t", i), columns: []genColumn{{"id", ids, false}, {"ref", ids, true}}}
		parts := []string{"id INT NOT NULL" + oneOf(g.form, "", " AUTO_INCREMENT"), "ref INT"}
		for j := range 5 {
			c := genColumn{fmt.Sprint("c", j), oneOf(g.form, columnKinds...), g.chance(60)}
			part := c.name + " " + c.declaration
			if !c.nullable {
				part += " NOT NULL"
			}
			if !c.prefixed && g.chance(60) {
				part += " DEFAULT " + c.plain[0]
			}
			if c.numeric && g.chance(15) {
				part += " CHECK (" + c.name + " <> 7)"
			}
			t.columns, parts = append(t.columns, c), append(parts, part)
		}
		parts = append(parts, oneOf(g.form, "PRIMARY KEY (id)", "PRIMARY KEY (id)", "UNIQUE KEY (id)"), "KEY (ref)")
		for range 3 {
			var key []string
			for _, j := range g.form.Perm(len(t.columns))[:1+g.form.IntN(3)] {
				if key = append(key, t.columns[j].name); t.columns[j].prefixed {
					key[len(key)-1] += "(1)"
				}
			}
			kind := "KEY"
			if len(key) == 3 && g.chance(50) {
				kind = "UNIQUE KEY"
			}
			parts = append(parts, kind+" ("+strings.Join(key, ", ")+")")
		}
		if i > 0 && g.chance(40) {
			parts = append(parts, "FOREIGN KEY (ref) REFERENCES t0 (id)"+oneOf(g.form, "", " ON DELETE CASCADE", " ON DELETE SET NULL"))
		}
		g.tables = append(g.tables, t)
		statements = append(statements, "CREATE TABLE "+t.name+" ("+strings.Join(parts, ", ")+")")
	}
	return statements
}

// value marks what it returns, so that the value can be sent in the text or as an argument.
func (g *generator) value(c genColumn) string {
	v := oneOf(g.pick, c.plain...)
	if n := g.pick.IntN(100); n < 3 {
		v = oneOf(g.pick, c.odd...)
	} else if n < 12 && c.nullable {
		v = "NULL"
	}
	return "«" + v + "»"
}

func (g *generator) expression(columns []genColumn, c genColumn) string {
	switch n := g.form.IntN(10); {
	case c.numeric && n < 6:
		other := oneOf(g.form, columns...)
		right := g.value(c)
		if other.numeric && g.chance(40) {
			right = other.name
		}
		return c.name + oneOf(g.form, " + ", " - ", " * ", " + ", " % ", " / ") + right
	case n < 8:
		return "COALESCE(" + c.name + ", " + g.value(c) + ")"
	case n < 9:
		return "CASE WHEN " + g.predicate(columns, 0) + " THEN " + c.name + " ELSE " + g.value(c) + " END"
	}
	return oneOf(g.form, "LOWER(", "LENGTH(") + c.name + ")"
}

func (g *generator) predicate(columns []genColumn, depth int) string {
	c := oneOf(g.form, columns...)
	if c.declaration == "TIME" { // go-mysql-server fails on these in joins and lists
		c = columns[0]
	}
	operator := oneOf(g.form, " = ", " = ", " = ", " < ", " <= ", " > ", " >= ", " <> ")
	switch n := g.form.IntN(100); {
	case n < 40:
		return c.name + operator + g.value(c)
	case n < 44:
		return g.value(c) + operator + c.name
	case n < 54:
		return c.name + oneOf(g.form, " IN (", " IN (", " NOT IN (") + g.list(5, ", ", func() string { return g.value(c) }) + ")"
	case n < 62:
		return c.name + " BETWEEN " + g.value(c) + " AND " + g.value(c)
	case n < 68:
		return c.name + oneOf(g.form, " IS NULL", " IS NOT NULL")
	case n < 72 && strings.Contains(c.declaration, "CHAR"):
		return c.name + " LIKE «" + oneOf(g.pick, "'a%'", "'A_'", "'%b'", "'b'", "'я%'", "''") + "»"
	case n < 76 && c.numeric:
		return c.name + operator + g.value(c) + " + «1»"
	case n < 82 && (c.numeric || strings.Contains(c.declaration, "CHAR")):
		return g.expression(columns, c) + operator + g.value(c)
	case n < 85:
		return c.name + operator + oneOf(g.form, columns...).name
	case n < 88:
		return "(" + columns[0].name + ", " + c.name + ") IN (" + g.list(4, ", ", func() string { return "(" + g.value(columns[0]) + ", " + g.value(c) + ")" }) + ")"
	case n < 90:
		return "(" + g.list(3, " OR ", func() string {
			return c.name + oneOf(g.form, " BETWEEN "+g.value(c)+" AND ", " BETWEEN "+g.value(c)+" AND ", operator) + g.value(c)
		}) + ")"
	case n < 92:
		return "(" + c.name + " = " + g.value(c) + " OR " + c.name + " = " + g.value(c) + ")"
	case depth > 0:
		return oneOf(g.form, "(", "NOT (") + g.predicate(columns, depth-1) + oneOf(g.form, " OR ", " AND ") + g.predicate(columns, depth-1) + ")"
	}
	return c.name + operator + g.value(c)
}

func (g *generator) where(columns []genColumn) string {
	return " WHERE " + g.list(2, " AND ", func() string { return g.predicate(columns, 2) })
}

// totalOrder ends with the given keys, so that the order of the rows is settled.
func (g *generator) totalOrder(columns []genColumn, keys ...string) string {
	direction := oneOf(g.form, "", " DESC")
	var items []string
	for range g.form.IntN(3) {
		items = append(items, oneOf(g.form, columns...).name+oneOf(g.form, direction, direction, " DESC"))
	}
	for _, key := range keys {
		items = append(items, key+direction)
	}
	return " ORDER BY " + strings.Join(items, ", ")
}

func (g *generator) limit() string { return fmt.Sprint(" LIMIT «", g.pick.IntN(6), "»") }

func (g *generator) query() (text string, ordered bool) {
	var from string
	var columns []genColumn
	var keys []string
	for i := range oneOf(g.form, 1, 1, 1, 2, 2, 3) {
		t, alias := oneOf(g.form, g.tables...), fmt.Sprint("a", i)
		if i > 0 {
			from += oneOf(g.form, " JOIN ", " LEFT JOIN ")
		}
		from += t.name + " " + alias
		for _, c := range t.columns {
			c.name = alias + "." + c.name
			columns = append(columns, c)
		}
		if keys = append(keys, alias+".id"); i > 0 {
			from += fmt.Sprintf(" ON %s.%s = a%d.%s", alias, oneOf(g.form, "id", "ref"), g.form.IntN(i), oneOf(g.form, "id", "ref"))
			if g.chance(20) {
				from += " AND " + alias + ".id" + oneOf(g.form, " < ", " >= ") + "a0.ref" + oneOf(g.form, "", " - «3»")
			}
			if g.chance(30) {
				// go-mysql-server misplaces a condition here on an earlier left-joined table.
				from += " AND " + g.predicate(columns[len(columns)-len(t.columns):], 0)
			}
		}
	}
	from = " FROM " + from
	if g.chance(90) {
		from += g.where(columns)
	}
	inline := strings.NewReplacer("«", "", "»", "")
	// Of strings that the collation holds equal, either may stand for its group.
	exact := func() genColumn {
		for {
			if c := oneOf(g.form, columns...); !strings.Contains(c.declaration, "VARCHAR") && !c.prefixed {
				return c
			}
		}
	}
	aggregate := func() string {
		c := exact()
		if c.numeric && g.chance(50) {
			return oneOf(g.form, "SUM("+c.name+")", "AVG("+c.name+")", "SUM("+c.name+" * "+columns[0].name+")")
		}
		return oneOf(g.form, "COUNT(*)", "COUNT("+c.name+")", "COUNT(DISTINCT "+c.name+")", "MIN("+c.name+")", "MAX("+c.name+")")
	}
	switch n := g.form.IntN(100); {
	case n < 15:
		return "SELECT " + g.list(2, ", ", aggregate) + from, true
	case n < 27:
		by := exact().name
		text = "SELECT " + by + ", COUNT(*) AS n, " + aggregate() + from + " GROUP BY " + by + oneOf(g.form, "", " HAVING n > «1»")
		return text + oneOf(g.form, " ORDER BY 1", " ORDER BY n DESC, "+by), true
	case n < 35:
		return "SELECT DISTINCT " + g.list(2, ", ", func() string { return exact().name }) + from, false
	}
	text = "SELECT " + oneOf(g.form, "*", "", "")
	for i := 0; text == "SELECT " || i > 0 && g.chance(60); i++ {
		c := oneOf(g.form, columns...)
		values := g.pick
		g.pick = g.form // literals here are a part of the shape
		text += strings.Repeat(", ", min(i, 1)) + oneOf(g.form, c.name, c.name, c.name+fmt.Sprint(" AS x", i), inline.Replace(g.expression(columns, c)))
		g.pick = values
	}
	if text += from; g.chance(60) {
		text, ordered = text+g.totalOrder(columns, keys...), true
		text += oneOf(g.form, "", g.limit(), g.limit()+" OFFSET «2»")
	}
	return text + oneOf(g.form, "", "", "", " FOR UPDATE", " FOR SHARE"), ordered
}

func (g *generator) assignments(t genTable, inUpsert bool) string {
	return g.list(3, ", ", func() string {
		c := oneOf(g.form, t.columns[g.form.IntN(2):]...)
		if inUpsert && g.chance(50) {
			return c.name + " = VALUES(" + c.name + ")"
		}
		return c.name + " = " + oneOf(g.form, g.value(c), g.value(c), g.expression(t.columns, c))
	})
}

func (g *generator) insert(t genTable) string {
	var columns []genColumn
	var names []string
	verb := oneOf(g.form, "INSERT", "INSERT", "INSERT IGNORE", "REPLACE", "upsert")
	for i, c := range t.columns {
		// An upsert that is handed back halfway has used up the values that it generated.
		if i == 0 && verb == "upsert" {
			c.plain, c.odd = c.plain[1:], []string{"'4'", "2.5", "2147483648"}
		}
		if g.chance(90) || i == 0 && verb == "upsert" {
			columns, names = append(columns, c), append(names, c.name)
		}
	}
	rows := make([]string, oneOf(g.pick, 1, 1, 2, 3))
	for i := range rows {
		var values []string
		for _, c := range columns {
			values = append(values, g.value(c))
		}
		rows[i] = "(" + strings.Join(values, ",") + ")"
	}
	text := " INTO " + t.name + " (" + strings.Join(names, ", ") + ") VALUES " + strings.Join(rows, ", ")
	if verb == "upsert" {
		return "INSERT" + text + " ON DUPLICATE KEY UPDATE " + g.assignments(t, true)
	}
	return verb + text
}

// statement also says whether the order of the rows that it returns is settled.
func (g *generator) statement() (text string, ordered bool) {
	t := oneOf(g.form, g.tables...)
	// Which row fails first, and so the error, depends on the order of the changes.
	order := g.totalOrder(t.columns, "id") + oneOf(g.form, "", g.limit())
	switch n := g.form.IntN(100); {
	case n < 55:
		return g.query()
	case n < 75:
		return g.insert(t), true
	case n < 82:
		return "UPDATE " + t.name + " SET " + g.assignments(t, false) + " WHERE id = " + g.value(t.columns[0]), true
	case n < 90:
		return "UPDATE " + t.name + " SET " + g.assignments(t, false) + g.where(t.columns) + order, true
	case n < 94:
		return "DELETE FROM " + t.name + g.where(t.columns) + g.totalOrder(t.columns, "id") + g.limit(), true
	}
	return oneOf(g.pick, "BEGIN", "start transaction", "COMMIT", "COMMIT;", "ROLLBACK"), true
}

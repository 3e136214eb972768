package main

import (
	"context"
	"database/sql"
	"fmt"
	"math/rand/v2"
)

// The workload has TPC-C's tables, transactions and mix, but no keying or
// thinking time and fewer filler columns. Its figures are not TPC-C results.

const districts = 10

var tpccTables = []string{
	`CREATE TABLE warehouse (w_id smallint NOT NULL PRIMARY KEY, w_name varchar(10), w_address varchar(80), w_tax decimal(4,4), w_ytd decimal(12,2))`,
	`CREATE TABLE district (d_w_id smallint NOT NULL, d_id tinyint NOT NULL, d_name varchar(10), d_address varchar(80), d_tax decimal(4,4),
		d_ytd decimal(12,2), d_next_o_id int, PRIMARY KEY (d_w_id, d_id), FOREIGN KEY (d_w_id) REFERENCES warehouse (w_id))`,
	`CREATE TABLE customer (c_w_id smallint NOT NULL, c_d_id tinyint NOT NULL, c_id int NOT NULL, c_first varchar(16), c_last varchar(16),
		c_address varchar(80), c_since datetime, c_credit char(2), c_discount decimal(4,4), c_balance decimal(12,2), c_ytd_payment decimal(12,2),
		c_payment_cnt int, c_delivery_cnt int, c_data text, PRIMARY KEY (c_w_id, c_d_id, c_id), KEY by_name (c_w_id, c_d_id, c_last, c_first),
		FOREIGN KEY (c_w_id, c_d_id) REFERENCES district (d_w_id, d_id))`,
	`CREATE TABLE history (h_c_w_id smallint, h_c_d_id tinyint, h_c_id int, h_w_id smallint, h_d_id tinyint, h_date datetime, h_amount decimal(6,2), h_data varchar(24))`,
	`CREATE TABLE item (i_id int NOT NULL PRIMARY KEY, i_name varchar(24), i_price decimal(5,2), i_data varchar(50))`,
	`CREATE TABLE stock (s_w_id smallint NOT NULL, s_i_id int NOT NULL, s_quantity smallint, s_dist varchar(240), s_ytd int, s_order_cnt int,
		s_remote_cnt int, s_data varchar(50), PRIMARY KEY (s_w_id, s_i_id))`,
	`CREATE TABLE orders (o_w_id smallint NOT NULL, o_d_id tinyint NOT NULL, o_id int NOT NULL, o_c_id int, o_entry_d datetime, o_carrier_id tinyint,
		o_ol_cnt tinyint, PRIMARY KEY (o_w_id, o_d_id, o_id), KEY by_customer (o_w_id, o_d_id, o_c_id, o_id),
		FOREIGN KEY (o_w_id, o_d_id, o_c_id) REFERENCES customer (c_w_id, c_d_id, c_id))`,
	`CREATE TABLE new_order (no_w_id smallint NOT NULL, no_d_id tinyint NOT NULL, no_o_id int NOT NULL, PRIMARY KEY (no_w_id, no_d_id, no_o_id),
		FOREIGN KEY (no_w_id, no_d_id, no_o_id) REFERENCES orders (o_w_id, o_d_id, o_id))`,
	`CREATE TABLE order_line (ol_w_id smallint NOT NULL, ol_d_id tinyint NOT NULL, ol_o_id int NOT NULL, ol_number tinyint NOT NULL, ol_i_id int,
		ol_supply_w_id smallint, ol_delivery_d datetime, ol_quantity tinyint, ol_amount decimal(6,2), ol_dist_info char(24),
		PRIMARY KEY (ol_w_id, ol_d_id, ol_o_id, ol_number), FOREIGN KEY (ol_w_id, ol_d_id, ol_o_id) REFERENCES orders (o_w_id, o_d_id, o_id))`,
}

// customers is the number in a district.
func (c *config) customers() int { return c.items * 3 / 100 }

func lastName(n int) string {
	syllables := [...]string{"BAR", "OUGHT", "ABLE", "PRI", "PRES", "ESE", "ANTI", "CALLY", "ATION", "EING"}
	return syllables[n/100] + syllables[n/10%10] + syllables[n%10]
}

func (c *config) loadTPCC(ctx context.Context, s *server) error {
	return s.load(ctx, "tpcc", tpccTables, func(l *loader, r *rand.Rand) {
		for i := 1; i <= c.items; i++ {
			l.add("item", "%d,'%s',%s,'%s'", i, letters(r, 14, 24), money(100+r.Int64N(9900)), letters(r, 26, 50))
		}
		for w := 1; w <= c.warehouses; w++ {
			l.add("warehouse", "%d,'%s','%s',0.%04d,%d", w, letters(r, 6, 10), letters(r, 40, 80), r.IntN(2000), districts*c.customers()*10)
			for i := 1; i <= c.items; i++ {
				l.add("stock", "%d,%d,%d,'%s',0,0,0,'%s'", w, i, 10+r.IntN(91), letters(r, 240, 240), letters(r, 26, 50))
			}
			for d := 1; d <= districts; d++ {
				loadDistrict(l, r, c, w, d)
			}
		}
	})
}

func loadDistrict(l *loader, r *rand.Rand, c *config, w, d int) {
	const when = "'2020-01-01 12:00:00'"
	n := c.customers()
	delivered := n * 7 / 10
	l.add("district", "%d,%d,'%s','%s',0.%04d,%d,%d", w, d, letters(r, 6, 10), letters(r, 40, 80), r.IntN(2000), n*10, n+1)
	for id := 1; id <= n; id++ {
		credit := "GC"
		if r.IntN(10) == 0 {
			credit = "BC"
		}
		l.add("customer", "%d,%d,%d,'%s','%s','%s',%s,'%s',0.%04d,-10,10,1,0,'%s'", w, d, id,
			letters(r, 8, 16), lastName(id%(n/3)%1000), letters(r, 40, 80), when, credit, r.IntN(5000), letters(r, 300, 500))
	}
	for id := 1; id <= n; id++ {
		l.add("history", "%d,%d,%d,%d,%d,%s,10,'%s'", w, d, id, w, d, when, letters(r, 12, 24))
	}
	lines := make([]int, n+1)
	for i, customer := range r.Perm(n) {
		carrier := "NULL"
		if i < delivered {
			carrier = fmt.Sprint(1 + r.IntN(10))
		}
		lines[i+1] = 5 + r.IntN(11)
		l.add("orders", "%d,%d,%d,%d,%s,%s,%d", w, d, i+1, customer+1, when, carrier, lines[i+1])
	}
	for o := delivered + 1; o <= n; o++ {
		l.add("new_order", "%d,%d,%d", w, d, o)
	}
	for o, count := range lines {
		for number := 1; number <= count; number++ {
			date, cents := when, int64(0)
			if o > delivered {
				date, cents = "NULL", 1+r.Int64N(999_999)
			}
			l.add("order_line", "%d,%d,%d,%d,%d,%d,%s,5,%s,'%s'", w, d, o, number, 1+r.IntN(c.items), w, date, money(cents), letters(r, 24, 24))
		}
	}
}

// In each condition, the two queries must give the same rows.
var consistencyConditions = []struct{ name, left, right string }{
	{"a warehouse's takings are its districts'",
		"SELECT w_id, w_ytd FROM warehouse", "SELECT d_w_id, SUM(d_ytd) FROM district GROUP BY d_w_id"},
	{"a district's next order follows its last",
		"SELECT d_w_id*100+d_id, d_next_o_id-1 FROM district", "SELECT o_w_id*100+o_d_id, MAX(o_id) FROM orders GROUP BY o_w_id, o_d_id"},
	{"new orders have no gaps",
		"SELECT no_w_id*100+no_d_id, MAX(no_o_id)-MIN(no_o_id)+1 FROM new_order GROUP BY no_w_id, no_d_id",
		"SELECT no_w_id*100+no_d_id, COUNT(*) FROM new_order GROUP BY no_w_id, no_d_id"},
	{"orders have as many lines as they say",
		"SELECT o_w_id*100+o_d_id, SUM(o_ol_cnt) FROM orders GROUP BY o_w_id, o_d_id",
		"SELECT ol_w_id*100+ol_d_id, COUNT(*) FROM order_line GROUP BY ol_w_id, ol_d_id"},
	{"the orders without a carrier are the new orders",
		"SELECT o_w_id*100+o_d_id, SUM(o_id) FROM orders WHERE o_carrier_id IS NULL GROUP BY o_w_id, o_d_id",
		"SELECT no_w_id*100+no_d_id, SUM(no_o_id) FROM new_order GROUP BY no_w_id, no_d_id"},
	{"a district's takings are its history's",
		"SELECT d_w_id*100+d_id, d_ytd FROM district", "SELECT h_w_id*100+h_d_id, SUM(h_amount) FROM history GROUP BY h_w_id, h_d_id"},
	{"customers owe what was delivered less what they paid",
		"SELECT c_w_id, SUM(c_balance+c_ytd_payment) FROM customer GROUP BY c_w_id",
		"SELECT ol_w_id, SUM(ol_amount) FROM order_line WHERE ol_delivery_d IS NOT NULL GROUP BY ol_w_id"},
}

func checkTPCC(ctx context.Context, db *sql.DB) error {
	for _, condition := range consistencyConditions {
		var sides [2]string
		for i, query := range []string{condition.left, condition.right} {
			rows, err := db.QueryContext(ctx, query)
			if err != nil {
				return err
			}
			figures := map[int]string{}
			for rows.Next() {
				var key int
				var figure float64
				if err := rows.Scan(&key, &figure); err != nil {
					return err
				}
				figures[key] = fmt.Sprintf("%.2f", figure)
			}
			if err := rows.Err(); err != nil {
				return err
			}
			sides[i] = fmt.Sprint(figures)
		}
		if sides[0] != sides[1] {
			return fmt.Errorf("it is not true that %s:\n%s\n%s", condition.name, sides[0], sides[1])
		}
	}
	return nil
}

package main

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"time"
)

var tpchTables = []string{
	`CREATE TABLE region (r_regionkey int PRIMARY KEY, r_name char(25) NOT NULL)`,
	`CREATE TABLE nation (n_nationkey int PRIMARY KEY, n_name char(25) NOT NULL, n_regionkey int NOT NULL)`,
	`CREATE TABLE supplier (s_suppkey int PRIMARY KEY, s_name char(25) NOT NULL, s_address varchar(40) NOT NULL, s_nationkey int NOT NULL,
		s_phone char(15) NOT NULL, s_acctbal decimal(15,2) NOT NULL, s_comment varchar(101) NOT NULL)`,
	`CREATE TABLE customer (c_custkey int PRIMARY KEY, c_name varchar(25) NOT NULL, c_address varchar(40) NOT NULL, c_nationkey int NOT NULL,
		c_phone char(15) NOT NULL, c_acctbal decimal(15,2) NOT NULL, c_mktsegment char(10) NOT NULL, c_comment varchar(117) NOT NULL)`,
	`CREATE TABLE part (p_partkey int PRIMARY KEY, p_name varchar(55) NOT NULL, p_mfgr char(25) NOT NULL, p_brand char(10) NOT NULL,
		p_type varchar(25) NOT NULL, p_size int NOT NULL, p_container char(10) NOT NULL, p_retailprice decimal(15,2) NOT NULL)`,
	`CREATE TABLE partsupp (ps_partkey int, ps_suppkey int, ps_availqty int NOT NULL, ps_supplycost decimal(15,2) NOT NULL,
		ps_comment varchar(199) NOT NULL, PRIMARY KEY (ps_partkey, ps_suppkey))`,
	`CREATE TABLE orders (o_orderkey int PRIMARY KEY, o_custkey int NOT NULL, o_orderstatus char(1) NOT NULL, o_totalprice decimal(15,2) NOT NULL,
		o_orderdate date NOT NULL, o_orderpriority char(15) NOT NULL, o_shippriority int NOT NULL, o_comment varchar(79) NOT NULL)`,
	`CREATE TABLE lineitem (l_orderkey int, l_linenumber int, l_partkey int NOT NULL, l_suppkey int NOT NULL, l_quantity decimal(15,2) NOT NULL,
		l_extendedprice decimal(15,2) NOT NULL, l_discount decimal(15,2) NOT NULL, l_tax decimal(15,2) NOT NULL, l_returnflag char(1) NOT NULL,
		l_linestatus char(1) NOT NULL, l_shipdate date NOT NULL, l_commitdate date NOT NULL, l_receiptdate date NOT NULL,
		l_shipinstruct char(25) NOT NULL, l_shipmode char(10) NOT NULL, l_comment varchar(44) NOT NULL, PRIMARY KEY (l_orderkey, l_linenumber))`,
}

// tpchIndexes are on the foreign keys, and are built after the load.
var tpchIndexes = []string{
	"CREATE INDEX by_region ON nation (n_regionkey)",
	"CREATE INDEX by_nation ON supplier (s_nationkey)",
	"CREATE INDEX by_nation ON customer (c_nationkey)",
	"CREATE INDEX by_supplier ON partsupp (ps_suppkey)",
	"CREATE INDEX by_customer ON orders (o_custkey)",
	"CREATE INDEX by_part ON lineitem (l_partkey, l_suppkey)",
	"CREATE INDEX by_supplier ON lineitem (l_suppkey)",
	"ANALYZE TABLE region, part, nation, supplier, customer, partsupp, orders, lineitem",
}

var regions = [][]string{
	{"AFRICA", "GHANA", "KENYA", "MALI", "NAMIBIA", "TUNISIA"},
	{"AMERICA", "BRAZIL", "CANADA", "CHILE", "MEXICO", "PERU"},
	{"ASIA", "INDIA", "JAPAN", "KOREA", "NEPAL", "VIETNAM"},
	{"EUROPE", "FRANCE", "GERMANY", "ITALY", "NORWAY", "POLAND"},
	{"OCEANIA", "AUSTRALIA", "FIJI", "NAURU", "SAMOA", "TONGA"},
}

const nations = 25

// A wholesaler is the data of the TPC-H-shaped suite.
type wholesaler struct{ scale float64 }

func (w wholesaler) times(n float64) int { return int(n * w.scale) }
func (w wholesaler) suppliers() int      { return w.times(10_000) }
func (w wholesaler) customers() int      { return w.times(150_000) }
func (w wholesaler) parts() int          { return w.times(200_000) }

// supplier returns the i'th of a part's four suppliers.
func (w wholesaler) supplier(part, i int) int { return 1 + (part+i*(w.suppliers()/4))%w.suppliers() }

func retailCents(part int) int64 { return 90_000 + int64(part)*7919%120_000 }

// comment returns filler, which once in so many times holds two words in order.
func comment(r *rand.Rand, size, odds int, first, second string) string {
	if r.IntN(odds) == 0 {
		return letters(r, 5, 15) + " " + first + " " + letters(r, 5, 15) + " " + second
	}
	return letters(r, size/3, size)
}

// party returns the columns that suppliers and customers share, from the address to the balance.
func party(r *rand.Rand) string {
	nation := r.IntN(nations)
	return fmt.Sprintf("'%s',%d,'%d-%03d-%03d-%04d',%s-999.99", letters(r, 10, 40), nation, 10+nation, r.IntN(1000), r.IntN(1000), r.IntN(10_000), money(r.Int64N(1_100_000)))
}

func (w wholesaler) fill(l *loader, r *rand.Rand) {
	for region, names := range regions {
		l.add("region", "%d,'%s'", region, names[0])
		for i, name := range names[1:] {
			l.add("nation", "%d,'%s',%d", 5*region+i, name, region)
		}
	}
	for id := 1; id <= w.suppliers(); id++ {
		l.add("supplier", "%d,'Supplier#%09[1]d',%s,'%s'", id, party(r), comment(r, 100, 100, "customer", "complaints"))
	}
	for id := 1; id <= w.customers(); id++ {
		l.add("customer", "%d,'Customer#%09[1]d',%s,'%s','%s'", id, party(r), oneOf(r, "BUILDING", "FARMING", "HEALTH", "MACHINERY", "RETAIL"), letters(r, 30, 116))
	}
	w.fillParts(l, r)
	lines := &loader{ctx: l.ctx, db: l.db}
	for id := 1; id <= w.times(1_500_000) && lines.err == nil; id++ {
		w.addOrder(l, lines, r, id)
	}
	if lines.flush(); l.err == nil {
		l.err = lines.err
	}
}

func (w wholesaler) fillParts(l *loader, r *rand.Rand) {
	colours := []string{"green", "forest"}
	for len(colours) < 90 {
		colours = append(colours, letters(r, 4, 9))
	}
	for id := 1; id <= w.parts(); id++ {
		name := make([]string, 5)
		for i := range name {
			name[i] = oneOf(r, colours...)
		}
		maker := 1 + r.IntN(5)
		l.add("part", "%d,'%s','Maker#%d','Brand#%d%d','%s %s %s',%d,'%s %s',%s", id, strings.Join(name, " "), maker, maker, 1+r.IntN(5),
			oneOf(r, "BASIC", "SMALL", "MEDIUM", "LARGE", "ECONOMY", "PROMO"), oneOf(r, "CAST", "FORGED", "PLATED", "POLISHED", "ROLLED"),
			oneOf(r, "BRASS", "COPPER", "NICKEL", "STEEL", "ZINC"), 1+r.IntN(50),
			oneOf(r, "SM", "MED", "LG", "XL", "BULK"), oneOf(r, "BAG", "BOX", "CAN", "CASE", "DRUM", "JAR", "PACK", "TUB"), money(retailCents(id)))
	}
	for id := 1; id <= w.parts(); id++ {
		for i := range 4 {
			l.add("partsupp", "%d,%d,%d,%s,'%s'", id, w.supplier(id, i), 1+r.IntN(9999), money(100+r.Int64N(99_900)), letters(r, 50, 198))
		}
	}
}

// day counts from 1992. Orders are placed until August 1998, and today is in June 1995.
func day(n int) string { return time.Date(1992, 1, 1+n, 0, 0, 0, 0, time.UTC).Format(time.DateOnly) }

const orderDays, today = 2406, 1263

func (w wholesaler) addOrder(orders, lines *loader, r *rand.Rand, id int) {
	placed, count, shipped := r.IntN(orderDays), 1+r.IntN(7), 0
	var total int64
	for n := 1; n <= count; n++ {
		part, quantity, ships := 1+r.IntN(w.parts()), 1+r.Int64N(50), placed+1+r.IntN(121)
		arrives, returned, status := ships+1+r.IntN(30), "N", "O"
		if arrives <= today {
			returned = oneOf(r, "R", "A")
		}
		if ships <= today {
			status, shipped = "F", shipped+1
		}
		total += quantity * retailCents(part)
		lines.add("lineitem", "%d,%d,%d,%d,%d,%s,%s,%s,'%s','%s','%s','%s','%s','%s','%s','%s'", id, n, part, w.supplier(part, r.IntN(4)),
			quantity, money(quantity*retailCents(part)), money(r.Int64N(11)), money(r.Int64N(9)), returned, status,
			day(ships), day(placed+30+r.IntN(61)), day(arrives), oneOf(r, "BY HAND", "CASH ON DELIVERY", "NONE", "LEAVE AT DOOR"),
			oneOf(r, "AIR", "COURIER", "MAIL", "PICKUP", "RAIL", "SHIP", "TRUCK"), letters(r, 10, 43))
	}
	status := "P"
	switch shipped {
	case 0:
		status = "O"
	case count:
		status = "F"
	}
	// A third of the customers never order.
	customer := 3*r.IntN(w.customers()/3) + 1 + r.IntN(2)
	orders.add("orders", "%d,%d,'%s',%s,'%s','%s',0,'%s'", id, customer, status, money(total), day(placed),
		oneOf(r, "1-URGENT", "2-HIGH", "3-MEDIUM", "4-LOW", "5-NONE"), comment(r, 78, 100, "special", "requests"))
}

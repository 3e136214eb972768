package main

import (
	"fmt"
	"math"
	"slices"
	"strconv"
)

// skewed is TPC-C's NURand: a number from 0 to n-1, some far likelier than others.
func (t *terminal) skewed(mask, n int) int { return (t.IntN(mask+1) | t.IntN(n)) % n }

// number reads a cell that must hold one.
func (t *terminal) number(cell string) float64 {
	f, err := strconv.ParseFloat(cell, 64)
	if t.err == nil {
		t.err = err
	}
	return f
}

func (t *terminal) integer(cell string) int { return int(t.number(cell)) }

func (t *terminal) cents(cell string) int64 { return int64(math.Round(t.number(cell) * 100)) }

// warehouse is the terminal's own, or with the given chance any.
func (t *terminal) warehouse(percent int) int {
	if t.IntN(100) < percent {
		return 1 + t.IntN(t.warehouses)
	}
	return t.w
}

// customer picks one by number or, more often, by name.
func (t *terminal) customer(w, d int) int {
	if t.IntN(100) < 40 {
		return 1 + t.skewed(1023, t.customers())
	}
	name := lastName(t.skewed(255, min(1000, t.customers()/3)))
	rows := t.query("SELECT c_id FROM customer WHERE c_w_id = ? AND c_d_id = ? AND c_last = ? ORDER BY c_first", w, d, name)
	if len(rows) == 0 {
		return 0 // the next statement reports it
	}
	return t.integer(rows[(len(rows)-1)/2][0])
}

func (t *terminal) newOrder(d int) {
	customer := 1 + t.skewed(1023, t.customers())
	items := make([]int, 5+t.IntN(11))
	for i := range items {
		items[i] = 1 + t.skewed(8191, t.items)
	}
	if t.IntN(100) == 0 {
		items[0] = t.items + 1
	}
	slices.Sort(items)

	t.row("SELECT c_discount, c_last, c_credit, w_tax FROM customer, warehouse WHERE w_id = ? AND c_w_id = w_id AND c_d_id = ? AND c_id = ?", t.w, d, customer)
	order := t.integer(t.row("SELECT d_next_o_id, d_tax FROM district WHERE d_w_id = ? AND d_id = ? FOR UPDATE", t.w, d)[0])
	t.exec("UPDATE district SET d_next_o_id = ? + 1 WHERE d_w_id = ? AND d_id = ?", order, t.w, d)
	t.exec("INSERT INTO orders (o_w_id, o_d_id, o_id, o_c_id, o_entry_d, o_ol_cnt) VALUES (?, ?, ?, ?, NOW(), ?)", t.w, d, order, customer, len(items))
	t.exec("INSERT INTO new_order VALUES (?, ?, ?)", t.w, d, order)
	for i, item := range items {
		found := t.query("SELECT i_price, i_name, i_data FROM item WHERE i_id = ?", item)
		if len(found) == 0 {
			if t.err == nil {
				t.err = errUnknownItem
			}
			return
		}
		supplier, quantity, remote := t.warehouse(1), 1+t.IntN(10), 0
		if supplier != t.w {
			remote = 1
		}
		stock := t.row("SELECT s_quantity, s_dist, s_data FROM stock WHERE s_w_id = ? AND s_i_id = ? FOR UPDATE", supplier, item)
		left := t.integer(stock[0]) - quantity
		if t.err != nil {
			return
		}
		if left < 10 {
			left += 91
		}
		t.exec("UPDATE stock SET s_quantity = ?, s_ytd = s_ytd + ?, s_order_cnt = s_order_cnt + 1, s_remote_cnt = s_remote_cnt + ? WHERE s_w_id = ? AND s_i_id = ?",
			left, quantity, remote, supplier, item)
		t.exec("INSERT INTO order_line VALUES (?, ?, ?, ?, ?, ?, NULL, ?, ?, ?)",
			t.w, d, order, i+1, item, supplier, quantity, float64(t.cents(found[0][0])*int64(quantity))/100, stock[1][24*(d-1):24*d])
	}
}

func (t *terminal) payment(d int) {
	amount := money(100 + t.Int64N(499_901))
	t.exec("UPDATE warehouse SET w_ytd = w_ytd + CAST(? AS DECIMAL(6,2)) WHERE w_id = ?", amount, t.w)
	warehouse := t.row("SELECT w_name, w_address FROM warehouse WHERE w_id = ?", t.w)
	t.exec("UPDATE district SET d_ytd = d_ytd + CAST(? AS DECIMAL(6,2)) WHERE d_w_id = ? AND d_id = ?", amount, t.w, d)
	district := t.row("SELECT d_name, d_address FROM district WHERE d_w_id = ? AND d_id = ?", t.w, d)

	w := t.warehouse(15)
	id := t.customer(w, d)
	customer := t.row("SELECT c_credit, c_first, c_last, c_address, c_since, c_discount, c_balance FROM customer WHERE c_w_id = ? AND c_d_id = ? AND c_id = ? FOR UPDATE", w, d, id)
	t.exec("UPDATE customer SET c_balance = c_balance - CAST(? AS DECIMAL(6,2)), c_ytd_payment = c_ytd_payment + CAST(? AS DECIMAL(6,2)), c_payment_cnt = c_payment_cnt + 1 "+
		"WHERE c_w_id = ? AND c_d_id = ? AND c_id = ?", amount, amount, w, d, id)
	if customer[0] == "BC" {
		data := fmt.Sprint(id, d, w, t.w, " ", amount, " ") + t.row("SELECT c_data FROM customer WHERE c_w_id = ? AND c_d_id = ? AND c_id = ? FOR UPDATE", w, d, id)[0]
		t.exec("UPDATE customer SET c_data = ? WHERE c_w_id = ? AND c_d_id = ? AND c_id = ?", data[:min(len(data), 500)], w, d, id)
	}
	t.exec("INSERT INTO history VALUES (?, ?, ?, ?, ?, NOW(), ?, ?)", w, d, id, t.w, d, amount, warehouse[0]+"    "+district[0])
}

func (t *terminal) orderStatus(d int) {
	id := t.customer(t.w, d)
	t.row("SELECT c_balance, c_first, c_last FROM customer WHERE c_w_id = ? AND c_d_id = ? AND c_id = ?", t.w, d, id)
	order := t.row("SELECT o_id, o_carrier_id, o_entry_d FROM orders WHERE o_w_id = ? AND o_d_id = ? AND o_c_id = ? ORDER BY o_id DESC LIMIT 1", t.w, d, id)
	t.query("SELECT ol_i_id, ol_supply_w_id, ol_quantity, ol_amount, ol_delivery_d FROM order_line WHERE ol_w_id = ? AND ol_d_id = ? AND ol_o_id = ?", t.w, d, t.integer(order[0]))
}

func (t *terminal) delivery(int) {
	carrier := 1 + t.IntN(10)
	for d := 1; d <= districts; d++ {
		oldest := t.query("SELECT no_o_id FROM new_order WHERE no_w_id = ? AND no_d_id = ? ORDER BY no_o_id LIMIT 1 FOR UPDATE", t.w, d)
		if len(oldest) == 0 {
			continue
		}
		order := t.integer(oldest[0][0])
		t.exec("DELETE FROM new_order WHERE no_w_id = ? AND no_d_id = ? AND no_o_id = ?", t.w, d, order)
		t.exec("UPDATE orders SET o_carrier_id = ? WHERE o_w_id = ? AND o_d_id = ? AND o_id = ?", carrier, t.w, d, order)
		customer := t.row("SELECT o_c_id FROM orders WHERE o_w_id = ? AND o_d_id = ? AND o_id = ?", t.w, d, order)
		t.exec("UPDATE order_line SET ol_delivery_d = NOW() WHERE ol_w_id = ? AND ol_d_id = ? AND ol_o_id = ?", t.w, d, order)
		total := t.row("SELECT SUM(ol_amount) FROM order_line WHERE ol_w_id = ? AND ol_d_id = ? AND ol_o_id = ?", t.w, d, order)
		t.exec("UPDATE customer SET c_balance = c_balance + CAST(? AS DECIMAL(12,2)), c_delivery_cnt = c_delivery_cnt + 1 WHERE c_w_id = ? AND c_d_id = ? AND c_id = ?",
			money(t.cents(total[0])), t.w, d, t.integer(customer[0]))
	}
}

func (t *terminal) stockLevel(d int) {
	next := t.integer(t.row("SELECT d_next_o_id FROM district WHERE d_w_id = ? AND d_id = ?", t.w, d)[0])
	t.row("SELECT COUNT(DISTINCT s_i_id) FROM order_line, stock WHERE ol_w_id = ? AND ol_d_id = ? AND ol_o_id < ? AND ol_o_id >= ? - 20 "+
		"AND s_w_id = ? AND s_i_id = ol_i_id AND s_quantity < ?", t.w, d, next, next, t.w, 10+t.IntN(11))
}

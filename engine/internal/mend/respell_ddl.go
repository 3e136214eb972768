package mend

// respellDefinition mends the CREATE, ALTER or DROP that starts at start.
func (d *draft) respellDefinition(start int) {
	if d.match(start, "ALTER") && d.match(d.seek(start, "VIEW|TABLE|EVENT|DATABASE|USER"), "VIEW") {
		d.set(start, "CREATE OR REPLACE")
		return
	}
	stop := d.seek(start, ";")
	switch {
	case d.match(start, "CREATE|ALTER TABLE"), d.match(start, "CREATE TEMPORARY TABLE"):
		for i := start; i < stop; i++ {
			d.respellTablePart(i, d.match(start, "ALTER"))
		}
		if i := d.seek(start, "PARTITION"); d.match(start, "CREATE") && d.match(i, "PARTITION BY") {
			d.drop(i, d.seek(i, "AS|SELECT")) // the library keeps no partitioning either
		}
	case d.match(start, "CREATE|DROP INDEX"), d.match(start, "CREATE _ INDEX"):
		if on := d.seek(start, "ON"); on+2 < stop {
			d.drop(d.seek(on+2, "ALGORITHM|LOCK"), stop)
		}
	}
}

func (d *draft) respellTablePart(i int, alter bool) {
	switch {
	case d.match(i, "YEAR ( 4 )"):
		d.drop(i+1, i+4)
	case d.match(i, "TIME ( 0|1|2|3|4|5 )"):
		d.set(i+2, "6") // the only precision that the library has
	case d.match(i, "KEY|INDEX|UNIQUE USING BTREE|HASH ("):
		d.drop(i+1, i+3)
	case d.match(i, ") PERSISTENT"):
		d.set(i+1, "STORED")
	case d.match(i, "( LIKE"):
		d.drop(i, i+1)
		d.drop(d.past(i)-1, d.past(i))
	case alter && d.match(i, "DEFAULT CHARSET"):
		d.set(i+1, "CHARACTER SET")
	case alter && d.match(i, "ADD ("):
		d.spreadColumns(i + 1)
	case alter && d.match(i, "ADD COLUMN ("):
		d.spreadColumns(i + 2)
	}
}

// spreadColumns turns the list in ADD (a INT, b INT) into one ADD each.
func (d *draft) spreadColumns(open int) {
	d.drop(open, open+1)
	i := d.seek(open+1, ",")
	for ; d.match(i, ","); i = d.seek(i+1, ",") {
		d.set(i, ", ADD ")
	}
	d.drop(i, i+1)
}

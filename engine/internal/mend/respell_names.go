package mend

// Words that MySQL allows as bare names, and the library reserves.
const (
	freeWords = "COPY|ENCRYPTED|EXCLUSIVE|INPLACE|NEXT|NOW|OFF|PLAN|SHARED|SUBSTR|SUBSTRING|SYSTEM_TIME|TRANSACTIONAL|VECTOR|YES|" +
		"BIT_AND|BIT_OR|BIT_XOR|GROUP_CONCAT|" + statistics
	// freeAliases are refused only as a table's alias without AS.
	freeAliases = "ACCOUNT|ATTRIBUTE|COMMENT|FILE|FIRST|FORMAT|NONE|PASSWORD|PROCESS|SUPER|VERSIONS|VIEW"
)

// quoteNames quotes keywords that seem to be names. That is a guess, and so is
// made only for a statement that parses no other way.
func (d *draft) quoteNames() (changed bool) {
	for i, t := range d.tokens {
		isCall := d.match(i+1, "(") && !d.match(i-1, "TABLE|INTO|EXISTS|REFERENCES|ON")
		switch {
		case t.kind != word:
			continue
		case t.is(freeWords) && !isCall && !d.match(i-2, "ALGORITHM|LOCK =") && !d.match(i-1, "EXPLAIN"),
			d.match(i-2, "FROM|JOIN _ "+freeAliases),
			d.namesDatabase(i):
			d.set(i, "`"+t.text+"`")
			changed = true
		}
	}
	return changed
}

// namesDatabase finds the place where the library accepts no keyword at all.
func (d *draft) namesDatabase(i int) bool {
	name := 2
	switch {
	case d.match(0, "USE"):
		name = 1
	case d.match(0, "SHOW CREATE DATABASE|SCHEMA"):
		name = 3
	case !d.match(0, "CREATE|DROP DATABASE|SCHEMA"):
		return false
	}
	if d.match(name, "IF") {
		name = d.seek(name, "EXISTS") + 1
	}
	return i == name
}

package compile

import (
	"math"
	"slices"

	"github.com/inclldb/incll/internal/keycodec"
	"github.com/inclldb/incll/internal/table"
)

// A path is a way to read a table through one index: equalities on its leading
// columns, then perhaps a range on the next.
type path struct {
	index   *table.Index
	steps   []step
	ranged  *keycodec.Column
	spans   []span // of ranged
	point   bool   // the steps spell whole keys of a unique index
	ordered bool   // rows come in the order that was asked for
	reverse bool
	implied []*condition // true of every row that the path yields
	rows    float64      // a guess at how many
}

// A step extends the keys so far by each choice of a term.
type step struct {
	term     *term
	keys     []*keycodec.Column
	operands []int // for each of keys, its place in a choice
}

func (p *path) bounded() bool { return len(p.steps) > 0 || p.ranged != nil }

// A slotSet is a set of the statement's tables.
type slotSet uint

func (s slotSet) has(slot int) bool { return s&(1<<slot) != 0 }

func (cond *condition) slots() slotSet { return slotsOf(cond.reads) }

func slotsOf(columns []*column) (set slotSet) {
	for _, col := range columns {
		set |= 1 << col.slot
	}
	return set
}

// Paths are costed by their form alone. A plan outlives the sizes of its tables
// and must suit all values, so statistics would mislead as often as help; they
// speak through the index that go-mysql-server chose.
const (
	tableRows       = 1e6
	equalityRows    = 100 // under one column; each further one divides by 3
	rangeShare      = 0.1
	filterShare     = 0.3
	hintedShare     = 0.5
	orderedShare    = 0.9
	limitedShare    = 0.3
	limitedScanRows = 1000
	maxProbes       = 1 << 14
)

// keyColumns returns what the index's entries are ordered by.
func keyColumns(ix *table.Index) (all []*keycodec.Column) {
	for _, part := range []*table.Index{ix, ix.Table.Primary} {
		for i := range part.Key.Columns {
			all = append(all, &part.Key.Columns[i])
		}
		if ix.IsPrimary() {
			break
		}
	}
	return all
}

func (s *source) place(t *term, key *keycodec.Column) int {
	return slices.IndexFunc(t.columns, func(col *column) bool { return col.slot == s.slot && col.index == key.Source })
}

// pathThrough builds the best use of ix with these terms.
func (s *source) pathThrough(ix *table.Index, terms []*term) *path {
	p := &path{index: ix, rows: tableRows}
	keys, own := keyColumns(ix), len(ix.Key.Columns)
	unique := ix.Unique || ix.IsPrimary()
	if unique {
		keys = keys[:own]
	}
	bound, probes, nulls := 0, 1, false
	for bound < len(keys) {
		var best step
		for _, t := range terms {
			if t.relation != equal || probes*len(t.choices) > maxProbes || probes > 1 && len(t.choices) > 1 && bound >= own {
				continue
			}
			candidate := step{term: t}
			for _, key := range keys[bound:] {
				at := s.place(t, key)
				if at < 0 {
					break
				}
				candidate.keys, candidate.operands = append(candidate.keys, key), append(candidate.operands, at)
			}
			if n := len(candidate.keys); n > len(best.keys) || n > 0 && n == len(best.keys) && len(t.choices) < len(best.term.choices) {
				best = candidate
			}
		}
		if best.term == nil {
			break
		}
		nulls = nulls || best.term.matchesNull()
		whole := len(slices.Compact(slices.Sorted(slices.Values(best.operands)))) == len(best.term.columns)
		if whole && !slices.ContainsFunc(best.keys, func(k *keycodec.Column) bool { return k.Prefix > 0 }) {
			p.imply(best.term)
		}
		p.steps, bound, probes = append(p.steps, best), bound+len(best.keys), probes*len(best.term.choices)
	}
	if p.point = unique && own > 0 && bound == own && !nulls; p.point {
		p.rows = float64(probes)
		return p
	}
	if bound > 0 {
		p.rows = float64(probes) * (2 + equalityRows/math.Pow(3, float64(bound-1)))
	}
	if bound < len(keys) {
		s.addRange(p, keys[bound], terms)
	}
	return p
}

func (p *path) imply(t *term) {
	if t.owner.exact {
		p.implied = append(p.implied, t.owner)
	}
}

func (s *source) addRange(p *path, key *keycodec.Column, terms []*term) {
	var ends span
	var used []*term
	for _, t := range terms {
		end := &ends.lower
		if t.relation&less != 0 {
			end = &ends.upper
		}
		if t.relation == equal || s.place(t, key) < 0 || *end != nil {
			continue
		}
		if t.spans != nil {
			p.spans, used = t.spans, []*term{t}
			break
		}
		*end, used = t, append(used, t)
		p.spans = []span{ends}
	}
	for _, t := range used {
		p.ranged, p.rows = key, max(p.rows*rangeShare, 2)
		if key.Prefix == 0 {
			p.imply(t)
		}
	}
}

// ordering is what a statement would gain from rows in some order.
type ordering struct {
	keys    []sortKey
	limited bool // it stops after some rows
}

// checkOrder notes whether the path yields rows in the order of keys.
func (s *source) checkOrder(p *path, keys []sortKey) {
	if len(keys) == 0 || slices.ContainsFunc(keys, func(k sortKey) bool { return k.column == nil || k.column.slot != s.slot }) {
		return
	}
	var fixed []int // columns that are the same in every row
	for _, step := range p.steps {
		for _, key := range step.keys {
			if len(step.term.choices) == 1 && key.Prefix == 0 {
				fixed = append(fixed, key.Source)
			}
		}
	}
	isFixed := func(k sortKey) bool { return slices.Contains(fixed, k.column.index) }
	keys = slices.DeleteFunc(slices.Clone(keys), isFixed)
	reverse := len(keys) > 0 && keys[0].descending
	for _, key := range keyColumns(p.index) {
		switch {
		case len(keys) == 0 || slices.Contains(fixed, key.Source):
		case key.Prefix > 0 || key.Source != keys[0].column.index || keys[0].descending != reverse:
			return
		default:
			fixed = append(fixed, key.Source)
			keys = slices.DeleteFunc(keys, isFixed)
		}
	}
	// Once the primary key is settled no two rows tie, and later keys do not matter.
	if len(keys) == 0 || !s.table.Keyless() {
		p.ordered, p.reverse = true, reverse
	}
}

// bestPath chooses how to read s after the tables in placed.
func (s *source) bestPath(conditions []*condition, placed slotSet, order ordering) (best *path, cost float64) {
	var terms []*term
	for _, cond := range conditions {
		for _, t := range cond.terms {
			waits := func(choice []*operand) bool {
				return slices.ContainsFunc(choice, func(o *operand) bool { return o.needs&^placed != 0 })
			}
			if !slices.ContainsFunc(t.choices, waits) {
				terms = append(terms, t)
			}
		}
	}
	for _, ix := range s.table.Indexes() {
		if ix.Key == nil {
			continue
		}
		p := s.pathThrough(ix, terms)
		s.checkOrder(p, order.keys)
		price := p.rows
		switch {
		case p.ordered && order.limited && !p.point:
			price = max(min(price*limitedShare, limitedScanRows), 1.5)
		case p.ordered:
			price *= orderedShare
		}
		if ix == s.hint && (p.bounded() || p.ordered) {
			price *= hintedShare
		}
		if !p.bounded() && !ix.IsPrimary() && (!p.ordered || !order.limited && ix != s.hint) {
			continue
		}
		if best == nil || price < cost {
			best, cost = p, price
		}
	}
	return best, cost
}

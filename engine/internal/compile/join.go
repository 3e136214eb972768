package compile

import (
	"math"
	"slices"
)

// arrange orders the tables, chooses their paths and gives each condition to
// the first table at which it can be tested. It reports whether rows then come
// in the order asked for.
func (c *compiler) arrange(where []*condition, order ordering) (_ stage, ordered bool) {
	where = c.simplifyOuterJoins(where)
	var best []*source
	var bestPaths []*path
	least := math.Inf(1)
	for _, first := range c.machine.sources {
		if sequence, paths, cost := c.sequenceFrom(first, where, order); cost < least {
			best, bestPaths, least = sequence, paths, cost
		}
	}
	if !c.require(best != nil) {
		return nil, false
	}
	var placed slotSet
	for i, s := range best {
		s.path, placed = bestPaths[i], placed|1<<s.slot
		s.matches = c.residual(s, s.on)
		var due []*condition
		where = slices.DeleteFunc(slices.Clone(where), func(cond *condition) bool {
			if cond.slots()&^placed == 0 {
				due = append(due, cond)
			}
			return cond.slots()&^placed == 0
		})
		s.filters = c.residual(s, due)
	}
	if len(best) == 1 {
		return best[0], best[0].ordered
	}
	return &join{order: best}, best[0].ordered
}

// simplifyOuterJoins makes inner joins of those whose rows of NULLs could never
// pass the WHERE clause, which frees the order of the tables.
func (c *compiler) simplifyOuterJoins(where []*condition) []*condition {
	for _, s := range slices.Backward(c.machine.sources) {
		rejectsNulls := func(cond *condition) bool {
			return slices.ContainsFunc(cond.terms, func(t *term) bool { return slotsOf(t.columns).has(s.slot) && !t.matchesNull() })
		}
		if s.outer && slices.ContainsFunc(where, rejectsNulls) {
			where, s.outer, s.on = append(where, s.on...), false, nil
		}
	}
	return where
}

func (t *term) matchesNull() bool {
	return slices.ContainsFunc(slices.Concat(t.choices...), func(o *operand) bool { return o.matchNull })
}

// sequenceFrom adds, each time, the table that is cheapest to look up next.
func (c *compiler) sequenceFrom(first *source, where []*condition, order ordering) (sequence []*source, paths []*path, total float64) {
	var placed slotSet
	rows := 1.0
	for len(sequence) < len(c.machine.sources) {
		var next *source
		var nextPath *path
		least := math.Inf(1)
		for _, s := range c.machine.sources {
			earlier := slotSet(1)<<s.slot - 1
			if placed.has(s.slot) || placed == 0 && s != first || s.outer && earlier&^placed != 0 {
				continue
			}
			usable := where
			if s.outer {
				usable = s.on
			}
			// Without an index to look rows up in, the general path's hash join is the better.
			if p, cost := s.bestPath(usable, placed, order); cost < least && (placed == 0 || len(p.steps) > 0) {
				next, nextPath, least = s, p, cost
			}
		}
		if next == nil {
			return nil, nil, math.Inf(1)
		}
		total += rows * least
		rows *= least
		for _, cond := range where {
			if cond.slots()&^placed == 1<<next.slot && !slices.Contains(nextPath.implied, cond) {
				rows *= filterShare
			}
		}
		sequence, paths, placed, order = append(sequence, next), append(paths, nextPath), placed|1<<next.slot, ordering{}
	}
	return sequence, paths, total
}

// residual returns the tests of the conditions that the table's path does not imply.
func (c *compiler) residual(s *source, conditions []*condition) (tests []func() truth) {
	for _, cond := range conditions {
		if slices.Contains(s.implied, cond) {
			// The path still needs the other tables' side of it.
			c.reads = append(c.reads, slices.DeleteFunc(slices.Clone(cond.reads), func(col *column) bool { return col.slot == s.slot })...)
			continue
		}
		tests, c.reads = append(tests, cond.test), append(c.reads, cond.reads...)
		// go-mysql-server makes ranges of more kinds of condition. If it may have
		// made one of this, it reads and locks fewer rows than this plan would.
		if len(c.machine.sources) == 1 && s.hint != nil && !s.point && len(cond.terms) == 0 {
			next := 0
			if s.hint == s.index {
				for _, step := range s.steps {
					next += len(step.keys)
				}
			}
			c.require(next >= len(s.hint.Key.Columns) || s.hint != s.index && len(s.steps) > 0 || s.ranged != nil ||
				!s.hintIsBounded || !slices.Contains(cond.reads, s.columns[s.hint.Columns[next]]))
		}
	}
	return tests
}

// A join is nested loops over its tables.
type join struct {
	order []*source
	level int
}

func (j *join) open() {
	j.level = 0
	j.order[0].open()
}

func (j *join) next() bool {
	for j.level >= 0 {
		switch {
		case !j.order[j.level].next():
			j.level--
		case j.level == len(j.order)-1:
			return true
		default:
			j.level++
			j.order[j.level].open()
		}
	}
	return false
}

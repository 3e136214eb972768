//go:build crashsim

package index

import (
	"fmt"
	"maps"
	"slices"
)

// A state is what a store should hold.
type state struct {
	trees map[TreeID]model // provisional and dropped ones too
	kept  map[TreeID]bool
}

// A change is one operation of a write.
type change struct {
	epoch      Epoch
	kind       opKind
	tree       TreeID
	key, value string

	existed bool // what the key had before
	before  string
}

// durable returns a copy of what a restart keeps of s.
func (s state) durable() state {
	twin := state{map[TreeID]model{}, maps.Clone(s.kept)}
	for id := range s.kept {
		twin.trees[id] = maps.Clone(s.tree(id))
	}
	return twin
}

func (s state) tree(id TreeID) model {
	if s.trees[id] == nil {
		s.trees[id] = model{}
	}
	return s.trees[id]
}

func (s state) apply(c change) {
	switch c.kind {
	case opPut:
		s.tree(c.tree)[c.key] = c.value
	case opDelete:
		delete(s.tree(c.tree), c.key)
	case opKeep:
		s.kept[c.tree] = true
	case opDrop:
		delete(s.kept, c.tree)
	}
}

// A past is the writes of one life. No two writers share a key, so the order in
// which they returned serves as the order in which they were made.
type past struct {
	opened  state
	changes []change
}

// before returns the state of a store that rolls back the epoch failed.
func (p *past) before(failed Epoch) state {
	s := p.opened.durable()
	for _, c := range p.changes {
		if c.epoch < failed {
			s.apply(c)
		}
	}
	return s
}

// matches compares a store with a state and checks it.
func matches(s *Store, want state) error {
	ids, err := s.Trees()
	if kept := slices.Sorted(maps.Keys(want.kept)); err != nil || !slices.Equal(ids, kept) {
		return fmt.Errorf("the trees are %v, %v; want %v", ids, err, kept)
	}
	w := s.NewWorker()
	defer w.Close()
	for _, id := range ids {
		tree, err := s.Tree(id)
		if err != nil {
			return err
		}
		m, seen := want.tree(id), 0
		var wrong error
		err = w.Scan(tree, Range{}, func(key, value []byte) bool {
			if v, ok := m[string(key)]; !ok || v != string(value) || seen == len(m) {
				wrong = fmt.Errorf("tree %d has %q = %.20q; want %.20q, %v", id, key, value, v, ok)
			}
			seen++
			return wrong == nil
		})
		if err != nil || wrong != nil || seen != len(m) {
			return fmt.Errorf("tree %d has %d of %d keys: %v, %v", id, seen, len(m), wrong, err)
		}
	}
	_, err = s.Check()
	return err
}

package txn

import (
	"errors"
	"flag"
	"fmt"
	"iter"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/inclldb/incll/index"
	"github.com/inclldb/incll/internal/lock"
	"github.com/inclldb/incll/internal/ordmap"
)

var modelSeeds = flag.Uint64("txn.seeds", 40, "how many seeds the model test runs")

type state map[string]string // "" is a deletion

// modelTxn is a transaction as the plainest code would keep it.
type modelTxn struct {
	real     *Txn
	snapshot state
	writes   [][2]string
	marks    []modelMark
	// guarded lists the locking reads that nobody else may invalidate.
	guarded []guardedRead
}

type modelMark struct {
	real   Mark
	writes int
}

type guardedRead struct {
	span ordmap.Span
	rows []string // as committed
}

type model struct {
	*fixture
	rng       *rand.Rand
	keys      int
	committed state
	replayed  state // built from OnCommit
	txns      []*modelTxn
	reached   map[string]int
}

// TestModel interleaves transactions on one goroutine, with no waiting, and
// compares every read with copies of the whole state.
func TestModel(t *testing.T) {
	reached := map[string]int{}
	for seed := range *modelSeeds {
		t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) {
			m := &model{rng: rand.New(rand.NewPCG(seed, 0)), keys: []int{8, 60, 900}[seed%3], committed: state{}, replayed: state{}, reached: reached}
			m.fixture = newFixture(t, Options{Durability: index.Durability(seed % 2), OnCommit: m.replay})
			for i := range 4 {
				tx := m.begin()
				tx.RowTimeout, tx.Isolation = 0, Isolation(i/3)
				m.txns = append(m.txns, &modelTxn{real: tx})
			}
			for range 600 {
				m.step(m.txns[m.rng.IntN(len(m.txns))])
			}
			if !maps.Equal(m.committed, m.replayed) {
				t.Errorf("OnCommit gave %v, want %v", m.replayed, m.committed)
			}
		})
	}
	for _, what := range []string{"busy", "duplicate", "old snapshot", "guarded", "undo", "long scan"} {
		if reached[what] == 0 {
			t.Errorf("never reached: %s", what)
		}
	}
}

func (m *model) replay(_ index.Epoch, changes iter.Seq[Change]) {
	for c := range changes {
		if before, ok := m.replayed[string(c.Key)]; ok != c.Existed || before != string(c.Before) {
			m.Errorf("change %+v follows %q", c, before)
		}
		m.replayed.apply([][2]string{{string(c.Key), string(c.After)}})
	}
}

func (s state) apply(writes [][2]string) state {
	for _, w := range writes {
		if s[w[0]] = w[1]; w[1] == "" {
			delete(s, w[0])
		}
	}
	return s
}

func (s state) rows(span ordmap.Span) (rows []string) {
	for k, v := range s {
		if span.Contains([]byte(k)) {
			rows = append(rows, k+"="+v)
		}
	}
	if slices.Sort(rows); span.Reverse {
		slices.Reverse(rows)
	}
	return rows
}

func (m *model) key() []byte { return fmt.Appendf(nil, "%03d", m.rng.IntN(m.keys)) }

// view picks a way to read, and returns what it must see.
func (m *model) view(tx *modelTxn) (Read, state) {
	r, base, writes := Read{Lock: []Lock{Snapshot, Snapshot, Snapshot, Latest, ForShare, ForUpdate}[m.rng.IntN(6)]}, m.committed, tx.writes
	if len(tx.marks) > 0 && m.rng.IntN(2) == 0 {
		mark := tx.marks[m.rng.IntN(len(tx.marks))]
		r.AsOf, writes = mark.real, writes[:mark.writes]
	}
	if r.Lock == Snapshot {
		if tx.snapshot == nil {
			tx.snapshot = maps.Clone(m.committed)
		}
		if base = tx.snapshot; !maps.Equal(base, m.committed) {
			m.reached["old snapshot"]++
		}
	}
	return r, maps.Clone(base).apply(writes)
}

func (m *model) busy(err error) bool {
	if errors.Is(err, lock.ErrBusy) {
		m.reached["busy"]++
		return true
	}
	m.ok(err)
	return false
}

func (m *model) step(tx *modelTxn) {
	switch op := m.rng.IntN(20); {
	case op < 6:
		for range 1 + m.rng.IntN(1+m.keys/8) {
			m.write(tx)
		}
	case op < 9:
		m.get(tx)
	case op < 13:
		m.scanRange(tx)
	case op == 13:
		tx.marks = append(tx.marks, modelMark{tx.real.Mark(), len(tx.writes)})
	case op == 14 && len(tx.marks) > 0:
		tx.marks = tx.marks[:1+m.rng.IntN(len(tx.marks))]
		mark := tx.marks[len(tx.marks)-1]
		tx.real.RollbackTo(mark.real)
		m.reached["undo"] += len(tx.writes) - mark.writes
		// An undone insert gives up its key, which a read of it leaned on.
		tx.writes, tx.guarded = tx.writes[:mark.writes], nil
	case op == 15:
		m.m.sweep()
		if tx.real.EndStatement(); tx.real.Isolation == ReadCommitted {
			tx.snapshot = nil
		}
	case op == 16:
		tx.real.Rollback()
		*tx = modelTxn{real: tx.real}
	case op > 16:
		m.ok(tx.real.Commit(m.Context()))
		m.committed.apply(tx.writes)
		*tx = modelTxn{real: tx.real}
		for _, other := range m.txns {
			for _, g := range other.guarded {
				m.reached["guarded"]++
				if now := m.committed.rows(g.span); !slices.Equal(now, g.rows) {
					m.Fatalf("a commit changed the locked range %+v from %v to %v", g.span, g.rows, now)
				}
			}
		}
	}
}

func (m *model) write(tx *modelTxn) {
	key, value := m.key(), fmt.Sprint(m.rng.Uint32())
	var err error
	switch m.rng.IntN(3) {
	case 0:
		err = tx.real.Put(m.Context(), m.tree, key, []byte(value))
	case 1:
		mark := tx.real.Mark()
		value, err = "", tx.real.Delete(m.Context(), m.tree, key)
		if err == nil && tx.real.Mark() == mark && m.committed[string(key)] == "" {
			return // it neither wrote nor locked a key that is not there
		}
	default:
		existing, duplicate, err := tx.real.Insert(m.Context(), m.tree, key, []byte(value), ForShare+Lock(m.rng.IntN(2)))
		if m.busy(err) {
			return
		}
		want := m.committed[string(key)]
		for _, w := range tx.writes {
			if w[0] == string(key) {
				want = w[1]
			}
		}
		if string(existing) != want || duplicate != (want != "") {
			m.Fatalf("Insert(%s) = %q, %v; want %q", key, existing, duplicate, want)
		}
		if duplicate {
			m.reached["duplicate"]++
			return
		}
	}
	if !m.busy(err) {
		tx.writes = append(tx.writes, [2]string{string(key), value})
	}
}

func (m *model) guard(tx *modelTxn, r Read, span ordmap.Span) {
	if r.Locking() && tx.real.Isolation == RepeatableRead {
		tx.guarded = append(tx.guarded, guardedRead{span, m.committed.rows(span)})
	}
}

func (m *model) get(tx *modelTxn) {
	r, want := m.view(tx)
	keys := [][]byte{m.key(), m.key(), m.key()}
	got := make([]string, len(keys))
	if m.busy(tx.real.GetMany(m.Context(), m.tree, keys, r, func(i int, value []byte) { got[i] = string(value) })) {
		return
	}
	for i, key := range keys {
		value, found, err := tx.real.Get(m.Context(), m.tree, key, []byte("+"), r)
		m.ok(err)
		if w := want[string(key)]; got[i] != w || string(value) != "+"+w || found != (w != "") {
			m.Fatalf("%s with %+v: GetMany = %q, Get = %q, %v; want %q", key, r, got[i], value, found, w)
		}
		m.guard(tx, r, ordmap.Span{Start: key, End: successor(nil, key)})
	}
	if r == (Read{}) {
		if n, exact := tx.real.Count(m.tree); exact && n != int64(len(want)) {
			m.Fatalf("Count = %d, want %d", n, len(want))
		}
	}
}

func (m *model) scanRange(tx *modelTxn) {
	r, view := m.view(tx)
	span := ordmap.Span{Reverse: m.rng.IntN(2) == 0}
	if m.rng.IntN(4) > 0 {
		span.Start = m.key()
	}
	if m.rng.IntN(4) > 0 {
		span.End = m.key()
	}
	var c Cursor
	c.Open(m.Context(), tx.real, m.tree, index.Range(span), r)
	c.Expect(1 + m.rng.IntN(20))
	var got []string
	for c.Next() {
		got = append(got, string(c.Key())+"="+string(c.Value()))
		if m.rng.IntN(16) == 0 {
			m.write(tx) // which the cursor must not see
		}
	}
	if m.busy(c.Err()) {
		return
	}
	if want := view.rows(span); !slices.Equal(got, want) {
		m.Fatalf("scan of %+v with %+v = %v, want %v", span, r, got, want)
	}
	if len(got) > 100 {
		m.reached["long scan"]++
	}
	m.guard(tx, r, span)
}

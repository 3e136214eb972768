//go:build crashsim

package txn

import (
	"encoding/binary"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/inclldb/incll/index"
	"github.com/inclldb/incll/internal/testkit/crashsim"
	"github.com/inclldb/incll/persist"
)

var crashSeed = flag.Uint64("crash.seed", 0, "seed of the crash simulation; 0 picks one")

// A bank keeps balances by account in one tree, and accounts by balance in another.
type bank struct {
	*fixture
	byBalance *Tree
	history   []map[uint64]uint64 // the balances after each commit
}

func word(n uint64) []byte { return binary.BigEndian.AppendUint64(nil, n) }

func (b *bank) set(t *Txn, balances map[uint64]uint64, account, balance uint64) {
	b.ok(t.Delete(b.Context(), b.byBalance, append(word(balances[account]), word(account)...)))
	b.ok(t.Put(b.Context(), b.byBalance, append(word(balance), word(account)...), nil))
	b.ok(t.Put(b.Context(), b.tree, word(account), word(balance)))
	balances[account] = balance
}

// Transfers run on a machine that may lose power between any two stores. What
// it keeps must be the state after some commit, and no earlier than the last
// that was acknowledged as durable.
func TestCrashesKeepWholeTransactions(t *testing.T) {
	seed := *crashSeed
	if seed == 0 {
		seed = uint64(time.Now().UnixNano())
	}
	t.Logf("-crash.seed %d", seed)
	for _, medium := range []index.Medium{index.PMem, index.File} {
		t.Run(medium.String(), func(t *testing.T) { crashBank(t, medium, rand.New(rand.NewPCG(seed, 0))) })
	}
}

func crashBank(t *testing.T, medium index.Medium, r *rand.Rand) {
	const accounts = 60
	machine := crashsim.New(medium, r)
	options := index.Options{MaxSize: 16 << 20, EpochLength: time.Hour, Experiment: index.Experiment{System: machine, FoldAt: 64 << 10}}
	persist.Trace = machine
	defer func() { persist.Trace = nil }()
	b := &bank{fixture: newFixtureOn(t, options, Options{})}
	b.byBalance = b.newTree()
	balances, session := map[uint64]uint64{}, b.begin()
	for account := range uint64(accounts) {
		b.set(session, balances, account, 1000)
	}
	b.ok(session.Commit(t.Context()))
	b.history = append(b.history, balances)

	type crash struct {
		machine  *crashsim.Machine
		from, to int // the commits that it may end after
	}
	var crashes []crash
	var durable int
	machine.Hook = func(e crashsim.Event, _ string) error {
		if r.IntN(3) == 0 && (e != crashsim.Store || r.IntN(40) == 0) {
			crashes = append(crashes, crash{machine.LosePower(), durable, len(b.history)})
		}
		return nil
	}
	for range 300 {
		session.Durability = []index.Durability{index.DurableCommit, index.DurableEpoch}[r.IntN(2)]
		balances = maps.Clone(b.history[len(b.history)-1])
		for range 1 + r.IntN(3) {
			from, to := r.Uint64N(accounts), r.Uint64N(accounts)
			amount := r.Uint64N(balances[from] + 1)
			b.set(session, balances, from, balances[from]-amount)
			b.set(session, balances, to, balances[to]+amount)
		}
		if r.IntN(8) == 0 {
			session.Rollback()
			continue
		}
		b.history = append(b.history, balances)
		if b.ok(session.Commit(t.Context())); session.Durability == index.DurableCommit {
			durable = len(b.history) - 1
		}
		machine.RunJob()
	}
	machine.Hook, persist.Trace = nil, nil

	if len(crashes) < 50 {
		t.Fatalf("only %d crashes", len(crashes))
	}
	for _, c := range crashes {
		options.Experiment.System = c.machine
		if err := b.verify(options, b.history[c.from:c.to]); err != nil {
			t.Fatalf("a crash between commits %d and %d: %v", c.from, c.to-1, err)
		}
	}
}

func (b *bank) verify(options index.Options, allowed []map[uint64]uint64) error {
	store, err := index.Open(b.dir, options)
	b.ok(err)
	defer func() { b.ok(store.Close()) }()
	var found [2]map[uint64]uint64
	for i, id := range []index.TreeID{b.tree.index.ID(), b.byBalance.index.ID()} {
		tree, err := store.Tree(id)
		b.ok(err)
		found[i] = map[uint64]uint64{}
		entries, failure := tree.Range(index.Range{})
		for key, value := range entries {
			if i == 1 {
				key, value = key[8:], key[:8]
			}
			found[i][binary.BigEndian.Uint64(key)] += binary.BigEndian.Uint64(value)
		}
		b.ok(failure())
	}
	for _, balances := range allowed {
		if maps.Equal(found[0], balances) && maps.Equal(found[1], balances) {
			_, err := store.Check()
			return err
		}
	}
	return fmt.Errorf("the balances %v and their index %v are those of no such commit", found[0], found[1])
}

package txn

import (
	"context"
	"slices"
	"time"

	"github.com/inclldb/incll/index"
)

// extras is what a commit does besides writing keys. RollbackTo leaves it be.
type extras struct {
	keep, drop []*Tree
	counters   []*Counter
	onInstall  []func()
}

// Keep publishes the provisional tree tr with the commit.
func (t *Txn) Keep(tr *Tree) { t.keep = append(t.keep, tr) }

// Drop retires tr with the commit. The caller keeps its users away by a name lock.
func (t *Txn) Drop(tr *Tree) { t.drop = append(t.drop, tr) }

// OnInstall has f run when the commit is installed, before its locks are released.
func (t *Txn) OnInstall(f func()) { t.onInstall = append(t.onInstall, f) }

func (t *Txn) changesTrees() bool { return len(t.keep)+len(t.drop) > 0 }

func (t *Txn) dirty() bool { return len(t.log) > 0 || t.changesTrees() || len(t.onInstall) > 0 }

func (t *Txn) resetWrites() {
	t.resetLog()
	t.extras = extras{counters: t.counters[:0]}
	if cap(t.scratch) > maxChunk {
		t.scratch = nil
	}
}

// Commit makes the transaction's writes visible, all or none, and ends it. Under
// commit durability it returns once they are durable. If the store refuses
// them the transaction is rolled back.
func (t *Txn) Commit(ctx context.Context) error {
	if t.failure != nil {
		err := t.failure
		t.Rollback()
		return err
	}
	if !t.dirty() {
		t.resetWrites()
		t.release()
		return t.settle()
	}
	if t.changesTrees() || len(t.onInstall) > 0 {
		// Whoever gets the name next must find this commit in its snapshot.
		err := t.Flush(ctx)
		t.Rollback()
		return err
	}
	start := time.Now()
	if err := t.install(); err != nil {
		t.Rollback()
		return err
	}
	t.release()
	err := t.settle()
	t.m.commitTime.Add(int64(time.Since(start)))
	return err
}

// Flush commits the writes so far, like Commit, but keeps every lock. If it
// fails they are discarded.
func (t *Txn) Flush(ctx context.Context) error {
	if t.failure != nil || !t.dirty() {
		return t.failure
	}
	start := time.Now()
	var err error
	if t.changesTrees() {
		err = t.LockTreeSet(ctx)
	}
	if err == nil {
		err = t.install()
	}
	if err != nil {
		t.resetWrites()
		return err
	}
	t.dropSnapshot()
	err = t.settle()
	t.m.commitTime.Add(int64(time.Since(start)))
	return err
}

// Sync waits until everything that this session has committed is durable.
func (t *Txn) Sync() error { return t.waitDurable(t.written) }

func (t *Txn) waitDurable(e index.Epoch) error {
	if e <= t.m.store.DurableEpoch() {
		return nil
	}
	return t.m.store.WaitDurable(e)
}

// awaitEpoch waits for e if t's durability asks for that.
func (t *Txn) awaitEpoch(e index.Epoch) error {
	if t.Durability == index.DurableEpoch {
		return nil
	}
	return t.waitDurable(e)
}

// settle waits for the commits that t made or may have seen, and lets new
// snapshots include them.
func (t *Txn) settle() error {
	m := t.m
	if t.needs == 0 {
		return nil
	}
	needs := t.needs
	t.needs = 0
	epoch := t.needsEpoch(needs)
	if err := t.awaitEpoch(epoch); err != nil {
		return err
	}
	if needs > m.visible.Load() {
		raise(&m.visibleEpoch, uint64(epoch))
		raise(&m.visible, needs)
	}
	m.scheduleSweep()
	return nil
}

// needsEpoch returns an epoch that holds the commits up to seq.
func (t *Txn) needsEpoch(seq uint64) index.Epoch {
	switch {
	case seq == t.committed:
		return t.written
	case seq <= t.m.visible.Load():
		return index.Epoch(t.m.visibleEpoch.Load())
	default:
		return index.Epoch(t.m.lastEpoch.Load())
	}
}

// install applies the write set and gives it its place in the commit order.
func (t *Txn) install() error {
	if err := t.m.store.Err(); err != nil {
		return err
	}
	large := t.logSize > maxChunk
	defer func() {
		if t.batch.Reset(); large {
			t.batch = index.Batch{}
		}
	}()
	for _, c := range t.counters {
		if err := c.store(t.worker); err != nil {
			return err
		}
	}
	c, err := t.gather()
	if err != nil {
		return err
	}
	for _, p := range c.parts {
		p.tree.installing.Add(1)
		p.tree.publish(p.versions)
	}
	t.m.versions.Add(int64(len(c.versions)))

	var born []*Tree
	for _, tr := range t.keep {
		if len(t.drop) > 0 || tr.index.Len() > 0 {
			born = append(born, tr)
		}
		t.batch.Keep(tr.index)
	}
	for _, tr := range t.drop {
		t.batch.Drop(tr.index)
	}
	var epoch index.Epoch
	if t.batch.Len() > 0 {
		epoch, err = t.worker.Apply(&t.batch)
	}
	if err != nil && t.m.store.Err() != nil {
		// The store broke with part of the batch applied, perhaps. A commit
		// that never gets its number stays hidden from every snapshot.
		return err
	}
	// After another failure the before-images equal the tree, and are freed
	// like those of a commit that changed nothing.
	t.sequence(c, epoch, err == nil)
	if err != nil {
		return err
	}

	for _, tr := range born {
		tr.born.Store(t.committed)
	}
	for _, tr := range t.drop {
		t.m.trees.Delete(tr.index.ID())
	}
	for _, f := range t.onInstall {
		f()
	}
	t.m.commits.Add(1)
	t.resetWrites()
	return nil
}

// gather puts each key's final write in the batch, and its before-image in a
// new commit. The keys are locked, so the images cannot go stale.
func (t *Txn) gather() (*commit, error) {
	c := commitPool.Get().(*commit)
	c.seq.Store(noSnapshot)
	keys := 0
	for _, tw := range t.trees {
		keys += tw.keys.Len()
	}
	c.versions = slices.Grow(c.versions, keys)
	t.batch.Grow(keys, int(t.logSize)-writeSize*len(t.log))
	for _, tw := range t.trees {
		if slices.Contains(t.drop, tw.tree) {
			continue
		}
		first, tree := len(c.versions), tw.tree.index
		for it := tw.keys.Seek(nil); it.Valid(); it = it.Next() {
			w := t.resolve(it.Value(), t.limit(0), overlay)
			if w == nil {
				continue
			}
			key, before, existed := it.Key(), t.scratch[:0], false
			if w.flags&fresh == 0 {
				var err error
				if before, existed, err = t.worker.Get(tree, key, before); err != nil {
					return nil, err
				}
				t.scratch = before
			}
			switch {
			case w.flags&deleted == 0:
				t.batch.Put(tree, key, t.value(w))
			case existed:
				t.batch.Delete(tree, key)
			default:
				continue
			}
			c.add(key, before, existed)
		}
		if len(c.versions) > first {
			c.parts = append(c.parts, part{tw.tree, c.versions[first:]})
		}
	}
	return c, nil
}

// add appends a version, within the capacity of c.versions.
func (c *commit) add(key, value []byte, existed bool) {
	if need := len(key) + len(value); cap(c.data)-len(c.data) < need {
		c.data = make([]byte, 0, max(need, min(2*cap(c.data), maxChunk)))
	}
	start := len(c.data)
	c.data = append(append(c.data, key...), value...)
	c.versions = append(c.versions, version{commit: c, data: c.data[start:], keyLen: uint16(len(key)), existed: existed})
}

// sequence is the one place that every commit passes, in order. It hands c
// over to the history.
func (t *Txn) sequence(c *commit, epoch index.Epoch, applied bool) {
	m := t.m
	m.order.Lock()
	defer m.order.Unlock()
	// Parallel installs may finish out of epoch order.
	epoch = max(epoch, index.Epoch(m.lastEpoch.Load()))
	seq := m.last.Load() + 1
	c.seq.Store(seq)
	for _, p := range c.parts {
		p.tree.newest.Store(seq)
		p.tree.installing.Add(-1)
	}
	m.lastEpoch.Store(uint64(epoch))
	m.last.Store(seq)
	t.needs, t.committed, t.written = seq, seq, epoch
	if len(c.versions) == 0 {
		return
	}
	c.live = len(c.versions)
	m.recent = append(m.recent, c)
	if applied && m.options.OnCommit != nil {
		m.options.OnCommit(epoch, func(yield func(Change) bool) { t.changes(c, yield) })
	}
}

func (t *Txn) changes(c *commit, yield func(Change) bool) {
	for _, p := range c.parts {
		for i := range p.versions {
			v := &p.versions[i]
			w := t.lookup(p.tree, v.key(), t.limit(0), overlay)
			if !yield(Change{p.tree.index.ID(), v.key(), v.value(), t.value(w), v.existed, w.flags&deleted == 0}) {
				return
			}
		}
	}
}

package txn

import "github.com/inclldb/incll/index"

// Discard frees a tree that was never published, and forgets counters that were
// never saved. No transaction may go on to commit a write to it.
func (m *Manager) Discard(tr *Tree, counters ...*Counter) error {
	m.trees.Delete(tr.index.ID())
	m.countersMu.Lock()
	for _, c := range counters {
		delete(m.counters, string(c.key))
	}
	m.countersMu.Unlock()
	w := m.store.NewWorker()
	defer w.Close()
	var b index.Batch
	b.Drop(tr.index)
	_, err := w.Apply(&b)
	return err
}

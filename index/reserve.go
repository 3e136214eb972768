package index

import (
	"errors"
	"fmt"

	"github.com/inclldb/incll/index/internal/alloc"
	"github.com/inclldb/incll/persist"
)

// A demand is the most space that a write can take. It is reserved before the
// first change, so that the write cannot fail halfway.
type demand struct {
	bytes int64 // of the arena
	lines int64 // dirtied
	nodes int64 // written to the external log
}

// A load is what a write does to one tree.
type load struct {
	puts, deletes int64
	longPuts      int64 // of keys that may start a layer
	layers        int64 // that the deleted keys may pass through
}

func (l *load) addPut(key []byte) {
	if l.puts++; len(key) > sliceSize {
		l.longPuts++
	}
}

func (l *load) addDelete(key []byte) {
	l.deletes++
	l.layers += int64(len(key)/sliceSize + 1)
}

// A shape is the number of a tree's nodes.
type shape struct{ leaves, interiors int64 }

// anyShape is for writes so small that the tree's true shape would not matter.
var anyShape = shape{1 << 32, 1 << 32}

// newNodes bounds the nodes that the load allocates. A put makes at most one
// leaf. An interior node may split at once if it was full, and after that only
// once for several new children.
func (l load) newNodes(s shape) int64 {
	return l.puts + min(l.puts*maxHeight, s.interiors+l.puts/2+maxHeight)
}

// addLoad adds all but the records.
func (d *demand) addLoad(l load, s shape) {
	ops, fresh := l.puts+l.deletes, l.newNodes(s)
	logged := 2*min(ops, s.leaves+1) + min(l.puts*maxHeight+l.deletes, s.interiors+maxHeight) // with their layers
	freed := l.deletes + min(l.layers*(maxHeight+3), 3*(s.leaves+s.interiors))
	d.bytes += fresh*nodeClass.Cost() + l.longPuts*layerClass.Cost()
	d.nodes += logged
	// Each operation frees a record and changes a leaf, and the tree has a cell.
	d.lines += logged*nodeLines + (fresh+l.longPuts)*(nodeLines+alloc.AllocLines) + (freed+ops)*alloc.FreeLines + ops + 1
	d.lines += min((2*ops+3)*alloc.CellLines, alloc.MaxCellLines) // records old and new; nodes, layers and prefixes
}

// putClasses returns the classes of the records that a put may allocate: its
// own, and that of a new layer's prefix, which is zero if it can have none.
func putClasses(keySize, valueSize int) (own, prefix alloc.Class) {
	if keySize > sliceSize+inlinePrefix+sliceSize {
		prefix = alloc.ClassOf(recordSize(keySize, 0))
	}
	return alloc.ClassOf(recordSize(keySize, valueSize)), prefix
}

func (d *demand) addRecords(keySize, valueSize int) {
	own, prefix := putClasses(keySize, valueSize)
	bytes := own.Cost()
	if prefix != 0 {
		bytes += prefix.Cost()
	}
	d.bytes += bytes
	d.lines += bytes/lineSize + 2*alloc.AllocLines
}

// putDemand is that of a put of any key, less its records.
var putDemand = func() (d demand) {
	d.addLoad(load{puts: 1, longPuts: 1}, anyShape)
	return d
}()

func onePut(key, value []byte) demand {
	d := putDemand
	d.addRecords(len(key), len(value))
	return d
}

func oneDelete(key []byte) (d demand) {
	var l load
	l.addDelete(key[:min(len(key), 32*sliceSize)]) // deeper layers fit in a batch's slack
	d.addLoad(l, anyShape)
	return d
}

func checkSizes(key, value []byte) error {
	if len(key) > MaxKeySize || len(value) > MaxValueSize {
		return fmt.Errorf("%w: a key of %d bytes (at most %d) with a value of %d (at most %d)",
			ErrTooLarge, len(key), MaxKeySize, len(value), MaxValueSize)
	}
	return nil
}

// errArenaFull marks the failure to reserve fresh space, after which free
// objects may still do.
type errArenaFull struct{ error }

func (e errArenaFull) Unwrap() error { return e.error }

// enter takes a lane that has room for the demand.
func (w *Worker) enter(d *demand) error {
	s := w.store
	for refusals := 0; ; {
		l, err := s.clock.Enter(w.hint)
		if err != nil {
			return err
		}
		w.hint = l.Index
		w.hold(l, false)
		if err = l.Reserve(d.lines, d.nodes); err == nil {
			if err = s.heap.Reserve(l, d.bytes); err == nil {
				return nil
			}
			w.leave()
			return errArenaFull{err}
		}
		if err := w.retreat(err, &refusals); err != nil {
			return err
		}
	}
}

// retreat leaves the lane after a refusal, and ends the epoch if that may help:
// a checkpoint drops the log, can empty the journal, and lets freed objects be
// reused. It returns nil if the write should try again.
func (w *Worker) retreat(refusal error, refusals *int) error {
	epoch := w.lane.Epoch
	w.leave()
	if err := w.store.endEpoch(epoch, refusal, refusals); err != nil {
		return err
	}
	// This worker's own pin must not be what keeps objects from being reused.
	w.reader.Unpin()
	if !w.reader.Pin() {
		return ErrClosed
	}
	return nil
}

// endEpoch is the part of retreat that needs neither a lane nor a pin.
func (s *Store) endEpoch(epoch Epoch, refusal error, refusals *int) error {
	const maxRefusals = 2
	switch {
	case errors.Is(refusal, persist.ErrEpochFull):
	case !errors.Is(refusal, ErrFull):
		s.clock.Fail(refusal)
		return s.clock.Err()
	case *refusals == maxRefusals:
		return refusal
	default:
		*refusals++
	}
	return s.clock.Wait(epoch)
}

// enterAlone is enter for an arena that cannot grow. With all other writers
// held, it can count on free objects, and on what it finds in the trees.
func (w *Worker) enterAlone(b *Batch, d *demand) error {
	s := w.store
	for refusals := 0; ; {
		w.hold(s.clock.EnterAlone(), true)
		if err := s.clock.Err(); err != nil {
			return err
		}
		err := w.lane.Reserve(d.lines, d.nodes)
		if err == nil {
			err = w.extendAlone(b.need(s), b.frees(), d)
		}
		if err == nil {
			return nil
		}
		if err := w.retreat(err, &refusals); err != nil {
			return err
		}
	}
}

// extendAlone reserves objects, and then the demand again, since that took room.
func (w *Worker) extendAlone(need *alloc.Need, urgent bool, d *demand) error {
	if err := w.store.heap.ReserveAlone(w.lane, need, urgent); err != nil {
		return err
	}
	return w.lane.Extend(d.lines, d.nodes)
}

// need lists the objects that the batch may allocate if no other writer runs.
func (b *Batch) need(s *Store) *alloc.Need {
	var need alloc.Need
	inserts := map[*Tree]*load{}
	for op, data := range b.all() {
		if op.kind != opPut {
			continue
		}
		own, prefix := putClasses(op.keySize, op.valueSize)
		need[own]++
		key := data[:op.keySize]
		if op.tree.dropped.Load() {
			continue // the batch will be refused
		}
		if _, found := s.get(op.tree, key); found && b.use(op.tree).deletes == 0 {
			continue
		}
		if prefix != 0 {
			need[prefix]++
		}
		if inserts[op.tree] == nil {
			inserts[op.tree] = new(load)
		}
		inserts[op.tree].addPut(key)
	}
	for t, l := range inserts {
		need[nodeClass] += l.newNodes(t.shape())
		need[layerClass] += l.longPuts
	}
	if n := b.changes; n > 0 {
		own, _ := putClasses(directoryKeySize, directoryValueSize)
		need[own] += n
		need[nodeClass] += load{puts: n}.newNodes(s.directory.shape())
	}
	if b.creates {
		need[anchorClass]++
		need[nodeClass]++
	}
	return &need
}

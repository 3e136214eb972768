package index

import (
	"cmp"
	"errors"
	"fmt"
)

// CopyTo writes every kept tree, densely and under the same id, into a new store
// in dir. The copy is consistent only if nothing writes to s meanwhile.
// progress, if not nil, is told the bytes of keys and values copied so far.
func (s *Store) CopyTo(dir string, o Options, progress func(done, total int64)) (err error) {
	ids, err := s.Trees()
	if err != nil {
		return err
	}
	c := copier{progress: progress}
	var trees []*Tree
	for _, id := range ids {
		t, err := s.Tree(id)
		if err != nil {
			return err
		}
		trees, c.total = append(trees, t), c.total+t.Size()
	}
	to, err := Open(dir, o)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, to.Close()) }()
	if held, err := to.Trees(); err != nil || len(held) > 1 || to.Main().Len() > 0 {
		return cmp.Or(err, fmt.Errorf("%s already holds data; copy to an empty folder", dir))
	}
	c.from, c.to = s.NewWorker(), to.NewWorker()
	defer c.from.Close()
	defer c.to.Close()

	// The main tree comes last, since it usually refers to the others.
	var keep Batch
	for _, t := range trees[1:] {
		twin, err := to.CreateTreeWithID(t.id)
		if err != nil {
			return err
		}
		if err := c.copy(t, twin); err != nil {
			return err
		}
		keep.Keep(twin)
	}
	if _, err := c.to.Apply(&keep); err != nil {
		return err
	}
	return c.copy(s.main, to.main)
}

type copier struct {
	from, to              *Worker
	done, reported, total int64
	progress              func(done, total int64)
}

func (c *copier) copy(from, to *Tree) error {
	const reportEvery = 1 << 20
	var putErr error
	scanErr := c.from.Scan(from, Range{}, func(key, value []byte) bool {
		_, putErr = c.to.Put(to, key, value)
		c.done += int64(len(key) + len(value))
		if c.progress != nil && (c.done-c.reported >= reportEvery || c.done == c.total) {
			c.reported = c.done
			c.progress(c.done, c.total)
		}
		return putErr == nil
	})
	return cmp.Or(scanErr, putErr)
}

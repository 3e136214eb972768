package compile

import (
	"sync"
	"sync/atomic"

	sqle "github.com/dolthub/go-mysql-server"
)

const (
	// A program weighs 1, and 1 more for each weightUnit of its buffers and each textUnit of its shape.
	weightUnit = 32 << 10
	textUnit   = 512
	// maxHeld is the size of buffers beyond which compiling again is cheaper than keeping them.
	maxHeld = 256 << 10
)

// Cache holds the compiled statements of one engine.
type Cache struct {
	engine        *sqle.Engine
	schemaVersion func() uint64
	capacity      int

	mu      sync.RWMutex
	entries map[string]*entry
	version uint64 // of the schema, for all entries
	weight  int

	hits, misses, declined, retried, evictions atomic.Uint64
}

// An entry holds the programs of one shape: as many as have been needed at once.
type entry struct {
	key     string
	refused bool        // the shape does not compile
	used    atomic.Bool // since eviction last passed by
	weight  int         // under Cache.mu

	mu   sync.Mutex
	idle []*program
}

// Stats counts what a Cache has done.
type Stats struct {
	Hits      uint64 // statements run by a program that was waiting, and BEGIN, COMMIT and ROLLBACK
	Misses    uint64 // statements run by a program compiled for them
	Declined  uint64 // statements left to the general path
	Retried   uint64 // those of the declined that had begun to run
	Evictions uint64 // shapes dropped for room
	Shapes    int    // now held
}

// NewCache returns a cache with room for about capacity programs of ordinary
// size; with 0, nothing is compiled. schemaVersion must change with every DDL.
func NewCache(engine *sqle.Engine, schemaVersion func() uint64, capacity int) *Cache {
	return &Cache{engine: engine, schemaVersion: schemaVersion, capacity: capacity, entries: map[string]*entry{}}
}

// Stats returns the counts so far.
func (c *Cache) Stats() Stats {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return Stats{c.hits.Load(), c.misses.Load(), c.declined.Load(), c.retried.Load(), c.evictions.Load(), len(c.entries)}
}

// take returns the shape's entry, if it has one, and one of its programs, if any is idle.
func (c *Cache) take(key []byte, version uint64) (e *entry, p *program) {
	c.mu.RLock()
	if version == c.version {
		e = c.entries[string(key)]
	}
	c.mu.RUnlock()
	if e == nil {
		return nil, nil
	}
	if !e.used.Load() {
		e.used.Store(true)
	}
	e.mu.Lock()
	if last := len(e.idle) - 1; last >= 0 {
		p, e.idle[last], e.idle = e.idle[last], nil, e.idle[:last]
	}
	e.mu.Unlock()
	return e, p
}

// add returns the entry of a shape that has just been compiled, or refused.
func (c *Cache) add(key []byte, version uint64, refused bool) *entry {
	c.mu.Lock()
	defer c.mu.Unlock()
	if version > c.version {
		c.entries, c.version, c.weight = map[string]*entry{}, version, 0
	}
	e := c.entries[string(key)]
	if e == nil || version < c.version {
		e = &entry{key: string(key), refused: refused}
		if version == c.version {
			c.entries[e.key] = e
			c.charge(e, 1+len(key)/weightUnit)
		}
	}
	return e
}

// give returns a program to its entry.
func (c *Cache) give(e *entry, p *program) {
	weight := 1 + p.held/weightUnit + len(e.key)/textUnit
	if p.held > maxHeld {
		weight = 0
	}
	if weight != p.weight {
		c.mu.Lock()
		if c.entries[e.key] == e {
			c.charge(e, weight-p.weight)
		}
		c.mu.Unlock()
		p.weight = weight
	}
	if weight > 0 {
		e.mu.Lock()
		e.idle = append(e.idle, p)
		e.mu.Unlock()
	}
}

// charge adds to an entry's weight and makes room: from a random place in the
// map, it evicts the entries that have not been used since it last came by.
func (c *Cache) charge(e *entry, weight int) {
	e.weight += weight
	c.weight += weight
	for c.weight > c.capacity {
		for key, victim := range c.entries {
			if victim.used.Swap(false) {
				continue
			}
			delete(c.entries, key)
			c.evictions.Add(1)
			if c.weight -= victim.weight; c.weight <= c.capacity {
				break
			}
		}
	}
}

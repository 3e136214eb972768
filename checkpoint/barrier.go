package checkpoint

import "github.com/inclldb/incll/persist"

// repairLanes is the number of the paper's transient hashed locks.
const repairLanes = 1 << repairBits

const repairBits = 3

// A Lane is the right to write to the arena, and holds the epoch open. Go has
// no thread-local storage, so per-thread state hangs off the lane instead.
type Lane struct {
	*persist.Lane
	// Index is below [Clock.Lanes] for a writer's lane.
	Index int
	// Epoch is the running epoch.
	Epoch persist.Epoch

	alone bool
	lock  mutex
	_     [persist.LineSize]byte
}

// Alone reports whether the lane came from [Clock.EnterAlone].
func (l *Lane) Alone() bool { return l.alone }

// Lanes returns the number of writers' lanes. It never falls during a store's life.
func (c *Clock) Lanes() int { return c.writers }

// Enter takes a lane, by preference the one with index hint: a writer that
// keeps to one lane shares no cache line with the others.
func (c *Clock) Enter(hint int) (*Lane, error) {
	if c.late.Load() {
		c.catchUp()
	}
	if c.pausing.Load() {
		c.awaitResume()
	}
	l := c.lanes[hint]
	if !l.lock.TryLock() {
		l = c.anyLane(hint)
	}
	if err := c.failure.Load(); err != nil {
		l.lock.Unlock()
		return nil, *err
	}
	c.admit(l)
	return l, nil
}

func (c *Clock) admit(l *Lane) {
	l.Epoch = c.Running()
	if !c.written.Load() {
		c.noteWrite()
	}
}

func (c *Clock) anyLane(hint int) *Lane {
	for i := 1; i < c.writers && !c.pausing.Load(); i++ {
		if l := c.lanes[(hint+i)%c.writers]; l.lock.TryLock() {
			return l
		}
	}
	l := c.lanes[hint]
	l.lock.Lock()
	return l
}

// awaitResume keeps a busy writer from taking its lane back before the barrier
// gets it. Most pauses are shorter than parking a thread and waking it.
func (c *Clock) awaitResume() {
	for range 200 {
		yield()
		if !c.pausing.Load() {
			return
		}
	}
	c.barrier.RLock()
	defer c.barrier.RUnlock()
}

// EnterRepair takes the repair lane for the object at off. An object's own lock
// is no use for its repair, since the crash may have left it taken. The caller
// may hold a writer's lane or none, marks only by [persist.Lane.MarkRepaired], and
// must neither log nor allocate.
func (c *Clock) EnterRepair(off persist.Offset) *Lane {
	l := c.lanes[c.writers+int(uint64(off)*0x9E3779B97F4A7C15>>(64-repairBits))]
	l.lock.Lock()
	c.admit(l)
	return l
}

// Leave gives the lane back. The caller has left the arena consistent.
func (l *Lane) Leave() {
	l.Settle()
	l.lock.Unlock()
}

// EnterAlone takes every writer's lane and returns one of them. Readers go on,
// and may repair. The caller must end with [Clock.LeaveAlone].
func (c *Clock) EnterAlone() *Lane {
	if c.late.Load() {
		c.catchUp()
	}
	c.pauseWriters()
	l := c.lanes[0]
	l.alone = true
	c.admit(l)
	return l
}

// LeaveAlone ends what EnterAlone began.
func (c *Clock) LeaveAlone() {
	c.lanes[0].Settle()
	c.lanes[0].alone = false
	c.resumeWriters()
}

func (c *Clock) pauseWriters() {
	c.barrier.Lock()
	c.pausing.Store(true)
	for _, l := range c.lanes[:c.writers] {
		l.lock.Lock()
	}
}

func (c *Clock) resumeWriters() {
	for _, l := range c.lanes[:c.writers] {
		l.lock.Unlock()
	}
	c.pausing.Store(false)
	c.barrier.Unlock()
}

// pause takes the repair lanes last, so that readers go on while the barrier
// waits for a long install.
func (c *Clock) pause() {
	c.pauseWriters()
	for _, l := range c.lanes[c.writers:] {
		l.lock.Lock()
	}
	c.lanes[0].Epoch = c.Running()
}

func (c *Clock) resume() {
	for _, l := range c.lanes[c.writers:] {
		l.lock.Unlock()
	}
	c.resumeWriters()
}

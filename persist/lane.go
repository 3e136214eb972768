package persist

// A run is a range of lines: the first one's number above a 24-bit count.
type run uint64

const runCountBits = 24

func lineAt(off Offset) run { return run(off/LineSize)<<runCountBits | 1 }

func (r run) first() int64 { return int64(r >> runCountBits) }
func (r run) count() int64 { return int64(r & (1<<runCountBits - 1)) }

// MaxLogSize is the size of the largest node that the external log takes.
const MaxLogSize = 5 * LineSize

// A Lane is one writer's private share of the dirty set and the external log.
type Lane struct {
	arena    *Arena
	tracking bool // false on the Memory medium
	draining bool // true on mapped media
	evicting bool // true if clean pages may be dropped and read from the image again

	dirty    []run
	seen     [256]run // recent entries of dirty, by hash, to keep hot lines from repeating
	repaired []run    // File medium: lines for which nothing was reserved

	// The epoch's claim on log and journal space, in bytes.
	room, used         int64
	lineCost, nodeCost int64

	logged, fences uint64

	segment  []byte // mapped media: the unwritten part of the lane's log segment
	undoLock mutex
	undo     []undoImage // File medium: nodes logged while the copier runs

	_ [LineSize]byte // keeps the next lane off this one's last line
}

// NewLane adds a lane. It must not overlap a Cut or Persist.
func (a *Arena) NewLane() *Lane {
	l := &Lane{arena: a, tracking: a.medium != Memory}
	switch a.medium {
	case PMem, Shm:
		l.draining, l.nodeCost = true, entrySize
	case File:
		l.evicting = a.config.MemoryLimit > 0
		l.lineCost, l.nodeCost = maxLineCost, maxLineCost*MaxLogSize/LineSize
	}
	a.lanes = append(a.lanes, l)
	return l
}

// Reserve makes sure that the lane can mark so many lines and log so many
// nodes more in this epoch. It fails with ErrEpochFull or ErrFull if not;
// a checkpoint cures the first and may cure the second.
func (l *Lane) Reserve(lines, nodes int64) error {
	if l.short(lines, nodes) <= 0 {
		return nil
	}
	if l.arena.backend.epochFull() {
		reached("epoch full")
		return ErrEpochFull
	}
	return l.Extend(lines, nodes)
}

// Extend is Reserve for a write that has begun, and would only get as far again
// in the next epoch. It never fails with ErrEpochFull.
func (l *Lane) Extend(lines, nodes int64) error {
	if short := l.short(lines, nodes); short > 0 {
		return l.arena.backend.grant(l, short)
	}
	return nil
}

func (l *Lane) short(lines, nodes int64) int64 {
	return l.used + lines*l.lineCost + nodes*l.nodeCost - l.room
}

// Owe sets aside reserved room for so many lines that will be marked as the
// epoch ends.
func (l *Lane) Owe(lines int64) { l.used += lines * l.lineCost }

// Mark records that the line at off changes in this epoch. The caller has
// reserved it. Like all the ways to mark, Mark touches the line, so no
// checkpoint can take it from an extent that was never loaded.
func (l *Lane) Mark(off Offset) {
	if l.tracking {
		l.add(lineAt(off))
	}
}

// MarkRange records that the n bytes at off change in this epoch.
func (l *Lane) MarkRange(off Offset, n int) {
	if l.tracking {
		first, last := off/LineSize, (off+Offset(n)-1)/LineSize
		l.add(run(first)<<runCountBits | run(last-first+1))
	}
}

// MarkRepaired records that the line at off has been repaired, in a way that
// would be repeated if a crash lost it. That needs no reservation, so a reader
// can repair on a full disk: the line waits for a checkpoint that has room, and
// [Arena.RepairsPending] says whether any does.
func (l *Lane) MarkRepaired(off Offset) {
	if l.lineCost == 0 {
		l.Mark(off)
		return
	}
	l.arena.Touch(off)
	l.repaired = append(l.repaired, lineAt(off))
}

// MarkTransient records a change that need not survive a crash, such as a lock
// taken and released, but must not be forgotten while the store is open.
func (l *Lane) MarkTransient(off Offset) {
	if l.evicting {
		l.Mark(off)
	}
}

// MarkCached records that the n bytes at off, though this process has not
// changed them, may be newer in the CPU cache than on the medium: a killed
// process leaves its stores there.
func (l *Lane) MarkCached(off Offset, n int) {
	if l.draining {
		l.MarkRange(off, n)
	}
}

func (l *Lane) add(r run) {
	if slot := &l.seen[r*0x9E3779B97F4A7C15>>56]; *slot != r {
		l.arena.TouchRange(Offset(r.first()*LineSize), int(r.count()*LineSize))
		*slot = r
		l.dirty = append(l.dirty, r)
		l.used += r.count() * l.lineCost
	}
}

// Log saves the node at off, a whole number of lines, in the external log. On
// return the node may be changed freely for the rest of the epoch. The caller
// holds the node's lock and logs it at most once an epoch.
func (l *Lane) Log(off Offset, size int) {
	if l.tracking {
		l.logged++
		if l.used += l.nodeCost; l.used > l.room && l.draining {
			// Other writers have grown the tree since this one made its estimate.
			if err := l.Extend(0, 0); err != nil {
				panic(Fault{err})
			}
		}
		l.arena.backend.log(l, off, size)
	}
}

// Settle ends an operation: the caller has made every store that it has marked.
//
// On a mapped medium the lane now and then writes its lines back by itself.
// Writers wait while a checkpoint flushes, so the less is left for it the
// better; the price is one fence for drainAt runs.
func (l *Lane) Settle() {
	switch {
	case l.draining && len(l.dirty) >= drainAt:
		l.drain()
	case l.evicting:
		// What one large write left of its room must not feed many small ones.
		l.room = min(l.room, l.used+grantSize)
	}
}

func (l *Lane) drain() {
	f := l.arena.beginFlush()
	l.writeBack(f)
	f.fence()
	l.fences++
	l.forget()
}

func (l *Lane) writeBack(f flush) {
	var lines int64
	for _, r := range l.dirty {
		f.writeBack(l.arena.mem[r.first()*LineSize:][:r.count()*LineSize])
		lines += r.count()
	}
	l.arena.bytesWritten.Add(lines * LineSize)
}

func (l *Lane) forget() {
	l.dirty = l.dirty[:0]
	clear(l.seen[:])
}

// reset readies the lane for a new epoch.
func (l *Lane) reset() {
	if len(l.dirty) > 0 {
		l.forget()
	}
	if l.logged|l.fences != 0 {
		l.arena.loggedNodes.Add(l.logged)
		l.arena.fences.Add(l.fences)
	}
	l.room, l.used, l.logged, l.fences, l.segment = 0, 0, 0, 0, nil
}

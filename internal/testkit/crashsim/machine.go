// Package crashsim is a simulated computer for a store to crash on. Killing a
// process loses no cache line and no page, so it cannot test a store's ordering.
//
// A [Machine] is a [persist.System] that knows, for every byte, what a program
// would read and what would be left after a power loss:
//
//   - a mapped cache line keeps any prefix of its stores since its last
//     write-back and fence, independently of all others (the paper's PCSO model);
//   - a disk sector written since the file's last sync is kept, dropped or torn;
//   - a failed sync leaves some pages off the disk for good, though they stay in
//     the cache, until they are written again (as on Linux);
//   - a fence completes only the write-backs of its own core, and a thread that
//     is not locked may have changed cores;
//   - a private mapping shows its file as it was when it was mapped or
//     discarded, which is the least that POSIX promises;
//   - a file's size and a folder's names may be old or new until they are synced.
//
// Stores are seen only in builds with the crashsim tag. Without it a Machine is
// still a disk, on which any call can be made to fail.
//
// A Machine and the store on it must be used from one goroutine at a time. With
// the tag, [Machine.Spawn] adds threads, which are preempted between any two
// loads, stores or locks. A seed replays a run exactly.
package crashsim

import (
	"io"
	"io/fs"
	"maps"
	"math/rand/v2"
	"slices"
	"syscall"

	"github.com/inclldb/incll/persist"
)

// An Event is a kind of step that a store takes.
type Event uint8

// The events. Those up to Map are system calls, which can fail.
const (
	Open Event = iota
	Read
	Write
	Sync
	Allocate
	Rename
	Map
	Store
	Fence
)

func (e Event) String() string {
	return [...]string{"open", "read", "write", "sync", "allocate", "rename", "map", "store", "fence"}[e]
}

// A Machine has one folder, whatever name it is given.
type Machine struct {
	// Hook, if not nil, is called before each system call, which fails with
	// the error that it returns, and after each store and fence.
	Hook func(e Event, path string) error
	// Capacity, if not zero, is the most bytes that all files may take.
	Capacity int64
	// Quantum is about how many steps a thread takes in one turn.
	Quantum int
	// SpawnsJobs makes threads of background jobs, which otherwise wait for RunJob.
	SpawnsJobs bool
	// Paths, if not nil, counts the rare paths that the store has taken.
	Paths map[string]int

	medium   persist.Medium
	rand     *rand.Rand
	names    map[string]*file
	unsynced []map[string]*file // the folder at each moment since its last sync
	mappings []*mapping
	locked   bool
	off      bool

	jobs     []func()
	threads  []*thread
	running  *thread
	mainCore core // of the code that runs outside all threads
	left     int  // steps of the running thread's turn
	waits    int  // turns in a row that have ended in waiting
}

// New returns a machine with an empty folder on the given medium.
func New(medium persist.Medium, r *rand.Rand) *Machine {
	return &Machine{Quantum: 100, medium: medium, rand: r, names: map[string]*file{}, unsynced: []map[string]*file{{}}}
}

// LosePower returns a new machine holding one of the states that a power loss
// at this moment could leave. m runs on.
func (m *Machine) LosePower() *Machine {
	after := New(m.medium, m.rand)
	pick := newPicker(m.rand)
	folder := m.unsynced[pick(len(m.unsynced))]
	for _, name := range slices.Sorted(maps.Keys(folder)) {
		after.names[name] = folder[name].afterPowerLoss(pick, m.rand)
	}
	after.unsynced[0] = maps.Clone(after.names)
	return after
}

// Kill returns a new machine as the death of the process would leave this one:
// nothing is lost, and nothing has become durable. m runs on.
func (m *Machine) Kill() *Machine {
	after, twins := New(m.medium, m.rand), map[*file]*file{}
	after.unsynced = nil
	for _, folder := range m.unsynced {
		twin := map[string]*file{}
		for name, f := range folder {
			if twins[f] == nil {
				twins[f] = f.clone()
			}
			twin[name] = twins[f]
		}
		after.unsynced, after.names = append(after.unsynced, twin), maps.Clone(twin)
	}
	return after
}

// A picker chooses one of n versions, oldest first.
type picker func(n int) int

// newPicker gives each crash a temper, since uniform choices would almost never
// lose everything, keep everything, or do either with one exception.
func newPicker(r *rand.Rand) picker {
	temper := r.IntN(6)
	return func(n int) int {
		switch {
		case temper == 0 && r.IntN(16) != 0:
			return 0
		case temper == 1 && r.IntN(16) != 0:
			return n - 1
		case temper == 2:
			return r.IntN(2) * (n - 1)
		}
		return r.IntN(n)
	}
}

// TurnOff makes every further call fail, so that closing the store only frees it.
func (m *Machine) TurnOff() { m.off, m.Hook, m.SpawnsJobs = true, nil, false }

// Reached counts a rare path of the store's.
func (m *Machine) Reached(path string) {
	if m.Paths != nil {
		m.Paths[path]++
	}
}

// Used returns the bytes that all files take.
func (m *Machine) Used() (bytes int64) {
	for _, f := range m.names {
		bytes += f.visible.size
	}
	return bytes
}

// Size returns the size of a file.
func (m *Machine) Size(path string) int64 { return m.names[path].visible.size }

// DropCaches forgets the pages that a failed sync left only in the cache.
func (m *Machine) DropCaches() {
	for _, f := range m.names {
		f.dropLost()
	}
}

// InUse reports whether a store still holds the lock or a mapping.
func (m *Machine) InUse() bool { return m.locked || len(m.mappings) > 0 }

func (m *Machine) event(e Event, path string) error {
	var err error
	if m.Preempt(); m.off {
		err = syscall.EIO
	} else if m.Hook != nil {
		err = m.Hook(e, path)
	}
	if err != nil {
		return &fs.PathError{Op: e.String(), Path: path, Err: err}
	}
	return nil
}

type closer func()

func (c closer) Close() error {
	c()
	return nil
}

// Lock implements [persist.System].
func (m *Machine) Lock(string, bool) (io.Closer, error) {
	if m.locked {
		return nil, persist.ErrLocked
	}
	m.locked = true
	return closer(func() { m.locked = false }), nil
}

// Open implements [persist.System].
func (m *Machine) Open(path string, create bool) (persist.Handle, error) {
	if err := m.event(Open, path); err != nil {
		return nil, err
	}
	if create {
		m.names[path] = newFile()
		m.folderChanged()
	}
	if m.names[path] == nil {
		return nil, &fs.PathError{Op: "open", Path: path, Err: fs.ErrNotExist}
	}
	return &handle{machine: m, path: path, file: m.names[path]}, nil
}

func (m *Machine) folderChanged() { m.unsynced = append(m.unsynced, maps.Clone(m.names)) }

// Rename implements [persist.System].
func (m *Machine) Rename(from, to string) error {
	if err := m.event(Rename, from); err != nil {
		return err
	}
	m.names[to] = m.names[from]
	delete(m.names, from)
	m.folderChanged()
	return nil
}

// Remove implements [persist.System].
func (m *Machine) Remove(path string) error {
	if err := m.event(Rename, path); err != nil {
		return err
	}
	delete(m.names, path)
	m.folderChanged()
	return nil
}

// SyncDir implements [persist.System].
func (m *Machine) SyncDir(dir string) error {
	if err := m.event(Sync, dir); err != nil {
		return err
	}
	m.unsynced = m.unsynced[len(m.unsynced)-1:]
	return nil
}

// Detect implements [persist.System].
func (m *Machine) Detect(string) (persist.Medium, error) { return m.medium, nil }

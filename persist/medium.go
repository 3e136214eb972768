package persist

import (
	"fmt"
	"slices"
)

// A Medium is a way of making lines durable. A *Medium is a flag value.
type Medium uint8

// The media.
const (
	Auto   Medium = iota // PMem on DAX, Shm on tmpfs, otherwise File
	PMem                 // a synchronous mapping of persistent memory
	Shm                  // a shared mapping, treated as if it were persistent memory
	File                 // private memory over an image file and a journal
	Memory               // no files, no logging, no flushing
)

var mediumNames = []string{"auto", "pmem", "shm", "file", "memory"}

func (m Medium) String() string {
	if int(m) >= len(mediumNames) {
		return fmt.Sprintf("medium(%d)", uint8(m))
	}
	return mediumNames[m]
}

// Set parses the name of a medium.
func (m *Medium) Set(name string) error {
	i := slices.Index(mediumNames, name)
	if i < 0 {
		return fmt.Errorf("unknown medium %q: want auto, pmem, shm, file or memory", name)
	}
	*m = Medium(i)
	return nil
}

// Type names the flag's value in help text.
func (*Medium) Type() string { return "medium" }

// Survives names the worst event that durable data on the medium outlives.
func (m Medium) Survives() string {
	switch m {
	case PMem, File:
		return "power loss"
	case Shm:
		return "process death"
	default:
		return "nothing"
	}
}

// A backend is what differs between media.
type backend interface {
	// resize changes the arena's blocks from Arena.blocks to size. It shrinks
	// only right after persist, and only if Arena.shrunk is set.
	resize(size int64) error
	// mayBeShort reports whether the arena may lack used bytes that were never
	// written, and so be whole though it is too small.
	mayBeShort() bool
	// epochFull reports whether the running epoch has been granted its share.
	epochFull() bool
	// grant adds at least n bytes of log or journal space to l.room.
	grant(l *Lane, n int64) error
	// log saves the lines at off so that a crash in this epoch restores them.
	log(l *Lane, off Offset, size int)
	// cut ends the epoch. All lanes are idle.
	cut(next Boundary) error
	// persist finishes what cut began. Lanes are in use again.
	persist() error
	close() error
}

// volatile is the backend of the Memory medium.
type volatile struct{ arena *Arena }

func (v volatile) resize(size int64) error {
	if a := v.arena; size < a.blocks {
		return a.mapping.Discard(size, a.blocks-size)
	}
	return nil
}

func (volatile) mayBeShort() bool         { return false }
func (volatile) epochFull() bool          { return false }
func (volatile) grant(*Lane, int64) error { return nil }
func (volatile) log(*Lane, Offset, int)   {}
func (volatile) cut(Boundary) error       { return nil }
func (volatile) persist() error           { return nil }
func (volatile) close() error             { return nil }

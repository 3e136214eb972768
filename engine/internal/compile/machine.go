package compile

import (
	"encoding/binary"
	"errors"
	"hash/maphash"

	"github.com/dolthub/go-mysql-server/sql"

	"github.com/inclldb/incll/internal/txn"
)

// errGeneral says that a statement, or this execution of it, belongs to the general path.
var errGeneral = errors.New("the statement cannot be run compiled")

// A machine is the state that a plan's closures share. One execution owns it at a time.
type machine struct {
	ctx       *sql.Context
	txn       *txn.Txn
	read      txn.Read
	values    []value
	valueBase int      // where the values of an INSERT's current row start
	repeats   int      // of an INSERT's rows
	textType  sql.Type // of string literals
	folds     bool     // whether the analyzer would fold this statement's constants

	sources    []*source
	aggregates []any    // of the current group
	starts     []func() // run at the start of each execution

	run   uint64 // counts executions, so that what is derived from values can tell that it is stale
	err   error  // the first failure; closures report here and loops check it
	cause error  // what go-mysql-server said, if that is why err is errGeneral
	held  int    // about the most bytes that the plan's buffers have had to hold
}

func (m *machine) fail(err error) {
	if m.err == nil {
		m.err = err
	}
}

// reject hands the statement to the general path if err is set, so that the
// client gets the error in that path's words and at that path's row.
func (m *machine) reject(err error) {
	if err != nil && m.err == nil {
		m.err, m.cause = errGeneral, err
	}
}

func (m *machine) hold(size int) { m.held = max(m.held, size) }

// saveRows appends the current row of every table.
func (m *machine) saveRows(dst []byte) []byte {
	for _, s := range m.sources {
		dst = append(binary.AppendUvarint(dst, uint64(len(s.row))), s.row...)
	}
	m.hold(len(dst))
	return dst
}

// restoreRows makes saved rows current again, and returns what follows them.
func (m *machine) restoreRows(saved []byte) []byte {
	for _, s := range m.sources {
		size, n := binary.Uvarint(saved)
		if s.row, saved = saved[n:n+int(size)], saved[n+int(size):]; size == 0 {
			s.row = nil
		}
	}
	return saved
}

// A stage yields rows by making them the machine's current ones.
type stage interface {
	open()
	next() bool
}

// keySet numbers distinct keys in the order in which they are first seen.
type keySet struct {
	data  []byte
	ends  []int
	slots []int // open addressing; a key's number plus one
}

var keySeed = maphash.MakeSeed()

func (s *keySet) reset() {
	s.data, s.ends = s.data[:0], append(s.ends[:0], 0)
	clear(s.slots)
}

func (s *keySet) size() int { return len(s.data) + 8*(len(s.ends)+len(s.slots)) }

func (s *keySet) slot(key []byte) *int {
	for i := maphash.Bytes(keySeed, key); ; i++ {
		slot := &s.slots[i&uint64(len(s.slots)-1)]
		if *slot == 0 || string(s.data[s.ends[*slot-1]:s.ends[*slot]]) == string(key) {
			return slot
		}
	}
}

func (s *keySet) add(key []byte) (number int, isNew bool) {
	if 2*len(s.ends) > len(s.slots) {
		s.slots = make([]int, max(16, 2*len(s.slots)))
		for i := 1; i < len(s.ends); i++ {
			*s.slot(s.data[s.ends[i-1]:s.ends[i]]) = i
		}
	}
	slot := s.slot(key)
	if isNew = *slot == 0; isNew {
		s.data = append(s.data, key...)
		*slot, s.ends = len(s.ends), append(s.ends, len(s.data))
	}
	return *slot - 1, isNew
}

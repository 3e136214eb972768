package engine

import (
	"context"
	"io"
	"sync"
	"time"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/go-mysql-server/sql/mysql_db"

	"github.com/inclldb/incll/engine/internal/account"
	"github.com/inclldb/incll/engine/internal/compile"
	"github.com/inclldb/incll/internal/session"
)

// Session is one connection to the database, with its variables, transaction
// and locks. It is for one goroutine at a time, and must be closed.
type Session struct {
	e       *Engine
	q       *sqlEngine
	client  sql.Client
	process process

	// mu is held during each call, so that the engine can close the session.
	mu       sync.Mutex
	closed   bool
	state    *session.Session
	compiled *compile.Session
	ctx      *sql.Context
	result   Result
	prepared preparedStatements
	timeouts timeouts
	// generation changes with each statement that could alter how others
	// parse, bind or are described.
	generation uint64
	openLocal  func(name string) (io.ReadCloser, error)
}

// timeouts caches the session variables of these names.
type timeouts struct{ maxExecution, wait, netWrite time.Duration }

// NewSession returns a session with every privilege, in the given database or,
// if that is empty, in none.
func (e *Engine) NewSession(database string) (*Session, error) {
	s, err := e.newSession(e.nextID(), account.Embedded, "", nil)
	if err != nil {
		return nil, err
	}
	if err := s.use(database); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

func (e *Engine) nextID() uint32 {
	e.mu.Lock()
	defer e.mu.Unlock()
	for e.lastID++; e.lastID == 0 || e.sessions[e.lastID] != nil; {
		e.lastID++
	}
	return e.lastID
}

// newSession registers a session. disconnect, if not nil, is how KILL ends it.
func (e *Engine) newSession(id uint32, client sql.Client, host string, disconnect func()) (*Session, error) {
	q, err := e.started()
	if err != nil {
		return nil, err
	}
	s := &Session{e: e, q: q, client: client}
	s.process = process{id: id, user: client.User, host: host, since: time.Now(), disconnect: disconnect}
	s.mu.Lock()
	defer s.mu.Unlock()
	e.mu.Lock()
	if e.closed {
		e.mu.Unlock()
		return nil, errShutdown
	}
	e.sessions[id] = s
	e.mu.Unlock()
	s.begin()
	return s, nil
}

// begin gives the session the state of a new one.
func (s *Session) begin() {
	s.state = s.e.newCatalogSession(s.q, s.client, s.process.id)
	s.compiled = s.q.cache.NewSession(s.state)
	s.ctx = sql.NewContext(context.Background(),
		sql.WithSession(s.state), sql.WithPid(uint64(s.process.id)), sql.WithMemoryManager(s.q.MemoryManager),
		sql.WithProcessList(processList{s: s}), sql.WithServices(sql.Services{LoadInfile: s.openLocalFile}))
	s.noteSettings()
}

// end rolls back and lets go of all that the session holds.
func (s *Session) end() {
	s.result.abandon()
	if _, err := s.q.LS.ReleaseAll(s.ctx); err != nil {
		s.e.log.Error("releasing named locks", "connection", s.process.id, "error", err)
	}
	s.state.SessionEnd()
	s.e.counts.prepared.Add(-int64(len(s.prepared.named)))
	s.prepared = preparedStatements{}
}

// noteSettings is called after whatever may have changed the session's settings.
func (s *Session) noteSettings() {
	s.generation++
	s.timeouts = timeouts{
		maxExecution: s.duration(varMaxExecution, time.Millisecond),
		wait:         s.duration("wait_timeout", time.Second),
		netWrite:     s.duration("net_write_timeout", time.Second),
	}
	s.process.setSettings(s.state.GetCurrentDatabase(), s.state.Mode())
}

func (s *Session) duration(variable string, unit time.Duration) time.Duration {
	const longest = 1 << 32 // units, so that the product fits
	value, _ := s.state.GetSessionVariable(s.ctx, variable)
	return time.Duration(min(number(value), longest)) * unit
}

// use changes the current database, unless the name is empty.
func (s *Session) use(name string) (err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if name == "" {
		return nil
	}
	if err := s.enter(context.Background(), ""); err != nil {
		return err
	}
	defer s.finish(&err)
	db, err := s.q.Analyzer.Catalog.Database(s.ctx, name)
	if err != nil {
		return err
	}
	if privileged, ok := db.(mysql_db.PrivilegedDatabase); ok {
		db = privileged.Unwrap()
	}
	s.state.SetCurrentDatabase(db.Name())
	s.noteSettings()
	return nil
}

// Reset makes the session as good as new, but for its current database.
func (s *Session) Reset() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.process.ended(); err != nil {
		return err
	}
	database := s.state.GetCurrentDatabase()
	s.end()
	s.begin()
	s.state.SetCurrentDatabase(database)
	s.noteSettings()
	return nil
}

// Close rolls the session's transaction back and ends it.
func (s *Session) Close() {
	s.process.end(errSessionClosed)
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return
	}
	s.closed = true
	s.end()
	s.e.mu.Lock()
	defer s.e.mu.Unlock()
	delete(s.e.sessions, s.process.id)
}

// InTransaction reports whether a transaction is under way.
func (s *Session) InTransaction() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.state.InTransaction()
}

// Context returns the context that go-mysql-server's types want for converting
// the values of a result.
func (s *Session) Context() *sql.Context { return s.ctx }

// SetLocalFiles says how LOAD DATA LOCAL opens a file. Until then it is refused.
func (s *Session) SetLocalFiles(open func(name string) (io.ReadCloser, error)) { s.openLocal = open }

func (s *Session) openLocalFile(name string) (io.ReadCloser, error) {
	if s.openLocal == nil {
		return nil, errNoLocalFiles
	}
	return s.openLocal(name)
}

package engine

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/dolthub/go-mysql-server/sql"
	"github.com/dolthub/vitess/go/mysql"

	"github.com/inclldb/incll/internal/sqltext"
)

// process is the part of a session that others may see and interrupt. Each has
// its own lock, where go-mysql-server's process list has one for all.
type process struct {
	id         uint32
	user, host string
	disconnect func()

	mu       sync.Mutex
	database string
	mode     sqltext.Mode
	running  bool
	text     string
	since    time.Time
	progress map[string]sql.TableProgress
	// ctx serves one statement after another until it is cancelled.
	ctx    context.Context
	cancel context.CancelCauseFunc
	// over is why no more statements may start.
	over error
}

func (p *process) begin(text string, now time.Time) (context.Context, context.CancelCauseFunc, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.over != nil {
		return nil, nil, p.over
	}
	if p.ctx == nil || p.ctx.Err() != nil {
		p.ctx, p.cancel = context.WithCancelCause(context.Background())
	}
	p.running, p.text, p.since = true, text, now
	return p.ctx, p.cancel, nil
}

func (p *process) idle(took time.Duration, reuseContext bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.running, p.text, p.since, p.progress = false, "", p.since.Add(took), nil
	if !reuseContext {
		p.cancel(nil)
	}
}

// interrupt stops the statement that is running, if any.
func (p *process) interrupt(cause error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.running {
		p.cancel(cause)
	}
}

// end stops the statement that is running and refuses all later ones.
func (p *process) end(cause error) {
	p.mu.Lock()
	p.over = cmp.Or(p.over, cause)
	p.mu.Unlock()
	p.interrupt(cause)
}

func (p *process) ended() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.over
}

func (p *process) setSettings(database string, mode sqltext.Mode) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.database, p.mode = database, mode
}

func (p *process) isRunning() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.running
}

func (p *process) describe() sql.Process {
	p.mu.Lock()
	d := sql.Process{
		Connection: p.id, User: p.user, Host: p.host, Database: p.database, Command: sql.ProcessCommandSleep,
		StartedAt: p.since, Query: p.text, Progress: maps.Clone(p.progress),
	}
	if p.running {
		d.Command, d.QueryPid = sql.ProcessCommandQuery, uint64(p.id)
	}
	mode := p.mode
	p.mu.Unlock()
	d.Query = sqltext.HidePassword(d.Query, mode)
	return d
}

// processList is the list as one session sees it: without PROCESS, only its
// user's connections. It keeps the progress of tables but not of partitions,
// which go-mysql-server would report for each row.
type processList struct {
	sql.EmptyProcessList
	s *Session
}

func (l processList) Processes() []sql.Process {
	all := l.s.q.accounts.Allows(l.s.ctx, sql.PrivilegeType_Process)
	var list []sql.Process
	for _, s := range l.s.e.openSessions() {
		if all || s.client.User == l.s.client.User {
			list = append(list, s.process.describe())
		}
	}
	slices.SortFunc(list, func(a, b sql.Process) int { return cmp.Compare(a.Connection, b.Connection) })
	return list
}

func (l processList) AddTableProgress(_ uint64, name string, total int64) {
	p := &l.s.process
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.progress == nil {
		p.progress = map[string]sql.TableProgress{}
	}
	p.progress[name] = sql.TableProgress{Progress: sql.Progress{Name: name, Total: total}}
}

func (l processList) UpdateTableProgress(_ uint64, name string, delta int64) {
	p := &l.s.process
	p.mu.Lock()
	defer p.mu.Unlock()
	if t, ok := p.progress[name]; ok {
		t.Done += delta
		p.progress[name] = t
	}
}

func (l processList) RemoveTableProgress(_ uint64, name string) {
	p := &l.s.process
	p.mu.Lock()
	defer p.mu.Unlock()
	delete(p.progress, name)
}

// kill is KILL. Other users' connections need SUPER.
func (x executor) kill(ctx *sql.Context, id uint32, connection bool) error {
	x.e.mu.Lock()
	victim := x.e.sessions[id]
	x.e.mu.Unlock()
	switch {
	case victim == nil:
		return mysql.NewSQLError(mysql.ERNoSuchThread, "HY000", "Unknown thread id: %d", id)
	case victim.client.User != ctx.Client().User && !x.q.accounts.Allows(ctx, sql.PrivilegeType_Super):
		return mysql.NewSQLError(mysql.ERKillDenied, "HY000", "You are not owner of thread %d", id)
	case !connection:
		victim.process.interrupt(errInterrupted)
		return nil
	}
	victim.process.end(errKilled)
	if victim.process.disconnect != nil {
		victim.process.disconnect()
	} else {
		go victim.Close() // it may be this session, or wait for this one
	}
	return nil
}

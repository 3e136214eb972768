package crashsim

import (
	"iter"
	"slices"
	"time"
)

// A thread is a coroutine. Threads take turns as the machine's random numbers
// say, so a seed replays an interleaving exactly.
type thread struct {
	core
	name   string
	resume func() (struct{}, bool)
	yield  func(struct{}) bool
	asleep int // turns that it misses, as if its core had been taken away
}

// A core holds the write-backs that only its own fence completes.
type core struct {
	flushes []flush
	locks   int // calls of LockThread in force
}

// maxWaits is how many turns in a row can end in waiting before that is a deadlock.
const maxWaits = 1 << 20

// Spawn adds a thread, which runs only within [Machine.Turn].
func (m *Machine) Spawn(name string, f func()) {
	t := &thread{name: name}
	t.resume, _ = iter.Pull(func(yield func(struct{}) bool) {
		t.yield = yield
		f()
	})
	m.threads = append(m.threads, t)
}

// Turn lets some thread run until it is preempted, waits or ends. It reports
// whether there is any thread.
func (m *Machine) Turn() bool {
	if len(m.threads) == 0 {
		return false
	}
	t := m.threads[m.rand.IntN(len(m.threads))]
	if t.asleep > 0 {
		t.asleep--
		return true
	}
	m.running, m.left = t, 1+m.rand.IntN(2*m.Quantum+1)
	if _, more := t.resume(); !more {
		m.threads = slices.DeleteFunc(m.threads, func(u *thread) bool { return u == t })
	}
	m.running = nil
	return true
}

// Running returns the name of the thread that is running, or "" outside them all.
func (m *Machine) Running() string {
	if m.running == nil {
		return ""
	}
	return m.running.name
}

func (m *Machine) core() *core {
	if m.running == nil {
		return &m.mainCore
	}
	return &m.running.core
}

// Preempt is a point at which the running thread may lose its turn.
func (m *Machine) Preempt() {
	t := m.running
	if m.left--; t == nil || m.left > 0 {
		return
	}
	if m.waits = 0; m.rand.IntN(32) == 0 {
		t.asleep = m.rand.IntN(200)
	}
	t.yield(struct{}{})
}

// Wait ends the turn of a thread that needs another to run first.
func (m *Machine) Wait() {
	if m.waits++; m.waits > maxWaits {
		panic("every thread is waiting")
	}
	if m.running == nil {
		m.Turn()
	} else {
		m.running.yield(struct{}{})
	}
}

// LockThread says whether the running thread has to stay on its core.
func (m *Machine) LockThread(locked bool) {
	if locked {
		m.core().locks++
	} else {
		m.core().locks--
	}
}

// InParallel runs work on n threads, and waits for them.
func (m *Machine) InParallel(n int, work func()) {
	if n > 1 {
		m.Reached("parallel replay")
	}
	for range n {
		m.Spawn(m.Running(), func() {
			work()
			n--
		})
	}
	for n > 0 {
		m.Wait()
	}
}

// Go implements [persist.System].
func (m *Machine) Go(job func()) {
	if m.SpawnsJobs {
		if m.Spawn("the background", job); m.rand.IntN(64) == 0 {
			m.threads[len(m.threads)-1].asleep = m.rand.IntN(2000)
		}
	} else {
		m.jobs = append(m.jobs, job)
	}
}

// After is Go for a job with a delay. Any job may start late here.
func (m *Machine) After(_ time.Duration, job func()) {
	m.Go(job)
}

// RunJob runs the oldest background job that is no thread, and reports whether
// there was one.
func (m *Machine) RunJob() bool {
	if len(m.jobs) == 0 {
		return false
	}
	job := m.jobs[0]
	m.jobs = m.jobs[1:]
	job()
	return true
}

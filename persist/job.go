package persist

import "sync/atomic"

// A job is work for the background. Whoever needs its result calls wait, which
// does the work if the background has not begun it.
type job struct {
	lock mutex
	work func() error
	err  error
	done atomic.Bool
}

// start hands the job to the background, and returns it.
func (j *job) start(a *Arena) *job {
	a.Go(func() { _ = j.wait() }) // the next wait reports the error
	return j
}

// wait returns the job's error. A nil job has none.
func (j *job) wait() error {
	if j == nil {
		return nil
	}
	j.lock.Lock()
	defer j.lock.Unlock()
	if !j.done.Load() {
		j.err = j.work()
		j.done.Store(true)
	}
	return j.err
}

package ycsb

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// A Subject is a store under measurement. It starts empty.
type Subject interface {
	Name() string
	NewClient() Client
	// Begin precedes a timed turn, in which each fence is to take so much longer.
	Begin(fenceDelay time.Duration)
	// End follows loading and each turn. It finishes what the turn left in the
	// background, so that the next subject does not pay for it, and adds what
	// it knows to the result.
	End(*Result) error
}

// A Plan is what to measure on one set of keys.
type Plan struct {
	Keys, KeySize int
	Workloads     []Workload
	Distributions []Distribution
	Threads       []int
	FenceDelays   []time.Duration // none means only zero
	Rounds        int
	Turn          time.Duration
	// Progress, if not nil, is told what has been done of what there is to do.
	Progress func(done, total int64)
}

// A Result is one subject's median turn in one setting.
type Result struct {
	Mode         string       `json:"mode"`
	Workload     Workload     `json:"workload"`
	Distribution Distribution `json:"distribution"`
	Keys         int          `json:"keys"`
	KeySize      int          `json:"key_size"`
	Threads      int          `json:"threads"`
	FenceDelayNs int64        `json:"fence_delay_ns"`
	OpsPerSec    float64      `json:"ops_per_sec"`
	// Ratio is the median, over the rounds, of the rate against that of the
	// first subject with the first fence delay in the same round.
	Ratio float64 `json:"ratio"`

	Seconds float64 `json:"seconds"`
	Puts    int64   `json:"puts"`

	// Known for incll only.
	Medium             string  `json:"medium,omitempty"`
	LoggedPerEpoch     float64 `json:"logged_nodes_per_epoch,omitempty"`
	FencesPerPut       float64 `json:"fences_per_put,omitempty"`
	PausedShare        float64 `json:"paused_share,omitempty"`
	MedianPauseUs      float64 `json:"median_pause_us,omitempty"`
	MedianCheckpointUs float64 `json:"median_checkpoint_us,omitempty"`
	BytesPerKey        float64 `json:"arena_bytes_per_key,omitempty"`
	WrittenPerPut      float64 `json:"bytes_written_per_put,omitempty"`
}

// requestsPerThread is enough that a turn seldom comes round to its start, and
// never finds it in the cache.
const requestsPerThread = 1 << 22

type runner struct {
	Plan
	subjects    []Subject
	last        []byte // the greatest key
	inserted    []atomic.Uint64
	done, total int64
}

func (p Plan) validate() error {
	switch {
	case p.Keys < 1 || p.Keys > maxKeys:
		return fmt.Errorf("the number of keys must be from 1 to %d", maxKeys)
	case p.KeySize < 8:
		return errors.New("keys must have at least 8 bytes")
	case len(p.Threads) == 0 || slices.Min(p.Threads) < 1:
		return errors.New("the number of threads must be at least 1")
	case p.Rounds < 1 || p.Turn <= 0:
		return errors.New("there must be at least one round, and a turn must take some time")
	}
	return nil
}

// Run loads the subjects and reports each setting's results as they are ready.
func Run(ctx context.Context, p Plan, subjects []Subject, report func(Result) error) error {
	if err := p.validate(); err != nil {
		return err
	}
	if len(p.FenceDelays) == 0 {
		p.FenceDelays = []time.Duration{0}
	}
	r := &runner{Plan: p, subjects: subjects, inserted: make([]atomic.Uint64, len(subjects))}
	r.total = int64(len(subjects) * (1 + len(p.Workloads)*len(p.Distributions)*len(p.Threads)*len(p.FenceDelays)*p.Rounds))
	for _, s := range subjects {
		if err := r.load(ctx, s); err != nil {
			return fmt.Errorf("loading %s: %w", s.Name(), err)
		}
	}
	for _, w := range p.Workloads {
		for _, d := range p.Distributions {
			for _, threads := range p.Threads {
				if err := r.measure(ctx, Result{Workload: w, Distribution: d, Keys: p.Keys, KeySize: p.KeySize, Threads: threads}, report); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

func (r *runner) advance() {
	if r.done++; r.Progress != nil {
		r.Progress(r.done, r.total)
	}
}

// inParallel runs work on a thread of its own for each of n clients.
func (r *runner) inParallel(s Subject, n int, work func(i int, t *thread) error) ([]*thread, error) {
	threads, errs := make([]*thread, n), make([]error, n)
	var group sync.WaitGroup
	for i := range threads {
		group.Go(func() {
			threads[i] = newThread(s.NewClient(), r.KeySize, r.last)
			defer threads[i].client.Close()
			errs[i] = work(i, threads[i])
		})
	}
	group.Wait()
	return threads, cmp.Or(errs...)
}

// A Loader is a subject that has a quicker way to be filled than one Put at a time.
type Loader interface {
	// NewLoadClient returns a client whose puts may be held back until Close.
	NewLoadClient() Client
}

type loading struct {
	Subject
	loader Loader
}

func (l loading) NewClient() Client { return l.loader.NewLoadClient() }

func (r *runner) load(ctx context.Context, s Subject) error {
	target, n := s, slices.Max(r.Threads)
	if loader, ok := s.(Loader); ok {
		target = loading{s, loader}
	}
	greatest := make([][]byte, n)
	_, err := r.inParallel(target, n, func(i int, t *thread) error {
		var last []byte
		for key := i; key < r.Keys; key += n {
			if err := t.put(uint64(key)); err != nil || t.puts%4096 == 0 && ctx.Err() != nil {
				return cmp.Or(err, ctx.Err())
			}
			if bytes.Compare(t.keys[0], last) > 0 {
				last = bytes.Clone(t.keys[0])
			}
		}
		greatest[i] = last
		return nil
	})
	r.last = slices.MaxFunc(greatest, bytes.Compare)
	r.advance()
	return cmp.Or(err, s.End(new(Result)))
}

// measure gives every subject and fence delay a turn in each round.
func (r *runner) measure(ctx context.Context, setting Result, report func(Result) error) error {
	lists := make([][]request, setting.Threads)
	for i := range lists {
		lists[i] = make([]request, min(requestsPerThread, batchSize*r.Keys))
		requests(lists[i], setting.Workload, setting.Distribution, r.Keys, rand.New(rand.NewPCG(uint64(i), 1)))
	}
	turns := make([][]Result, len(r.subjects)*len(r.FenceDelays))
	for round := range r.Rounds {
		for n := range turns {
			i := (n + round) % len(turns) // nobody always goes first
			result := setting
			result.FenceDelayNs = int64(r.FenceDelays[i%len(r.FenceDelays)])
			if err := cmp.Or(ctx.Err(), r.turn(i/len(r.FenceDelays), lists, &result)); err != nil {
				return fmt.Errorf("%s, workload %s: %w", result.Mode, result.Workload, err)
			}
			turns[i] = append(turns[i], result)
			r.advance()
		}
	}
	for _, own := range turns {
		ratios := make([]float64, len(own))
		for round := range own {
			ratios[round] = own[round].OpsPerSec / turns[0][round].OpsPerSec
		}
		result := slices.SortedFunc(slices.Values(own), func(a, b Result) int { return cmp.Compare(a.OpsPerSec, b.OpsPerSec) })[len(own)/2]
		result.Ratio = median(ratios)
		if err := report(result); err != nil {
			return err
		}
	}
	return nil
}

func (r *runner) turn(subject int, lists [][]request, result *Result) error {
	s := r.subjects[subject]
	result.Mode = s.Name()
	s.Begin(time.Duration(result.FenceDelayNs))
	var stop atomic.Bool
	start := time.Now()
	defer time.AfterFunc(r.Turn, func() { stop.Store(true) }).Stop()
	threads, err := r.inParallel(s, len(lists), func(i int, t *thread) error {
		return t.run(result.Workload, lists[i], r.freshKeys(subject), &stop)
	})
	result.Seconds = time.Since(start).Seconds()
	for _, t := range threads {
		result.OpsPerSec += float64(t.ops) / result.Seconds
		result.Puts += t.puts
	}
	return cmp.Or(err, s.End(result))
}

// freshKeys returns a thread's source of key numbers that the subject has not seen.
func (r *runner) freshKeys(subject int) func() uint64 {
	const block = 4096
	var next, end uint64
	return func() uint64 {
		if next == end {
			end = uint64(r.Keys) + r.inserted[subject].Add(block)
			next = end - block
		}
		next++
		return next - 1
	}
}

func median[T cmp.Ordered](values []T) (middle T) {
	if len(values) == 0 {
		return middle
	}
	return slices.Sorted(slices.Values(values))[len(values)/2]
}

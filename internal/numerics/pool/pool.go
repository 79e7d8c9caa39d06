// Package pool runs short parallel loops on long-lived threads.
package pool

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// spins is how often an idle helper looks for the next loop before it sleeps.
// Loops follow each other within microseconds, and waking a thread takes longer.
const spins = 200

// Pool is a set of threads, the caller of Run being one of them.
type Pool struct {
	wake    []chan struct{}
	helpers sync.WaitGroup

	guard *atomic.Bool
	body  func(thread, item int)
	items int64
	// left counts down the items to claim. Setting it publishes body and items.
	left       atomic.Int64
	_          [56]byte
	unfinished atomic.Int64
}

// New starts threads − 1 helpers.
func New(threads int) *Pool {
	p := &Pool{}
	for thread := 1; thread < threads; thread++ {
		wake := make(chan struct{}, 1)
		p.wake = append(p.wake, wake)
		p.helpers.Go(func() { p.help(thread, wake) })
	}
	return p
}

// Threads is one more than the highest thread number that Run passes on.
func (p *Pool) Threads() int { return len(p.wake) + 1 }

// Guard makes Run skip the items that are left once stop is true; nil lifts that.
func (p *Pool) Guard(stop *atomic.Bool) { p.guard = stop }

func (p *Pool) stopped() bool { return p.guard != nil && p.guard.Load() }

// Run calls body for each item below items, and returns when all are done.
func (p *Pool) Run(items int, body func(thread, item int)) {
	if len(p.wake) == 0 || items <= 1 {
		for item := 0; item < items && !p.stopped(); item++ {
			body(0, item)
		}
		return
	}
	p.body, p.items = body, int64(items)
	p.unfinished.Store(p.items)
	p.left.Store(p.items)
	for _, wake := range p.wake[:min(len(p.wake), items-1)] {
		select {
		case wake <- struct{}{}:
		default:
		}
	}
	p.work(0)
	for p.unfinished.Load() > 0 {
		runtime.Gosched()
	}
}

// work claims runs of items that shrink towards the end of the loop: long runs
// read memory in order, and short ones let the threads finish together.
func (p *Pool) work(thread int) {
	for left := p.left.Load(); left > 0; left = p.left.Load() {
		run := max(1, left/int64(4*p.Threads()))
		if !p.left.CompareAndSwap(left, left-run) {
			continue
		}
		for item := p.items - left; item < p.items-left+run && !p.stopped(); item++ {
			p.body(thread, int(item))
		}
		p.unfinished.Add(-run)
	}
}

func (p *Pool) help(thread int, wake <-chan struct{}) {
	for range wake {
		for idle := 0; idle < spins; idle++ {
			if p.left.Load() > 0 {
				p.work(thread)
				idle = 0
			}
			runtime.Gosched()
		}
	}
}

// Close ends the helpers.
func (p *Pool) Close() {
	for _, wake := range p.wake {
		close(wake)
	}
	p.helpers.Wait()
}

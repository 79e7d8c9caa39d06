// Package pool runs short parallel loops on long-lived threads.
package pool

import (
	"math"
	"runtime"
	"sync"
	"sync/atomic"
)

// Loops follow each other within microseconds, and waking a thread takes longer. Even to yield takes a lock that all threads
// share. So one that waits looks so many times before it yields, and an idle helper yields so many times before it sleeps.
const (
	looks  = 10_000
	yields = 40
)

// Pool is a set of threads, the caller of Run being one of them.
type Pool struct {
	wake    []chan struct{}
	helpers sync.WaitGroup

	guard *atomic.Bool
	body  func(thread, item int)
	// shares has the items that each thread starts on. A thread that always gets the same
	// ones finds them in its cache.
	shares     []share
	loops      atomic.Int64 // counts them, for the helpers to watch
	unfinished atomic.Int64
}

// share is a range of items: the first in the low half, and the end in the high. Its owner
// takes from the front and others from the back. Setting it publishes the body.
type share struct {
	atomic.Uint64
	_ [120]byte
}

// take claims a part of what is left, smaller towards the end so that all finish together.
func (s *share) take(own bool) (first, end uint64) {
	for {
		both := s.Load()
		first, end = both&math.MaxUint32, both>>32
		if first >= end {
			return 0, 0
		}
		run := max(1, (end-first)/8)
		if own && s.CompareAndSwap(both, both+run) {
			return first, first + run
		}
		if !own && s.CompareAndSwap(both, both-run<<32) {
			return end - run, end
		}
	}
}

// New starts threads − 1 helpers.
func New(threads int) *Pool {
	p := &Pool{shares: make([]share, max(1, threads))}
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
	p.body = body
	p.unfinished.Store(int64(items))
	for thread, sharing := 0, min(items, len(p.shares)); thread < sharing; thread++ {
		p.shares[thread].Store(uint64(thread*items/sharing) | uint64((thread+1)*items/sharing)<<32)
	}
	p.loops.Add(1)
	for _, wake := range p.wake[:min(len(p.wake), items-1)] {
		select {
		case wake <- struct{}{}:
		default:
		}
	}
	p.work(0)
	for look := 1; p.unfinished.Load() > 0; look++ {
		if look%looks == 0 {
			runtime.Gosched()
		}
	}
}

// work does a thread's own share, and then what is left of the others'.
func (p *Pool) work(thread int) {
	for offset := range p.shares {
		share := &p.shares[(thread+offset)%len(p.shares)]
		for first, end := share.take(offset == 0); first < end; first, end = share.take(offset == 0) {
			for item := first; item < end && !p.stopped(); item++ {
				p.body(thread, int(item))
			}
			p.unfinished.Add(-int64(end - first))
		}
	}
}

func (p *Pool) help(thread int, wake <-chan struct{}) {
	seen := int64(0)
	for range wake {
		for idle := 1; idle < yields*looks; idle++ {
			if loop := p.loops.Load(); loop != seen {
				p.work(thread)
				seen, idle = loop, 1
			}
			if idle%looks == 0 {
				runtime.Gosched()
			}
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

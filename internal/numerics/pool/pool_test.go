package pool

import (
	"slices"
	"sync/atomic"
	"testing"

	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestEveryItemRunsOnceOnAThreadOfItsOwn(t *testing.T) {
	for _, threads := range []int{1, 2, 7} {
		p := New(threads)
		busy := make([]atomic.Bool, p.Threads())
		for items := range 300 {
			counts := make([]int, items)
			p.Run(items, func(thread, item int) {
				if busy[thread].Swap(true) {
					t.Error("two items share a thread's number")
				}
				counts[item]++
				busy[thread].Store(false)
			})
			if slices.ContainsFunc(counts, func(count int) bool { return count != 1 }) {
				t.Fatalf("%d threads: %v", threads, counts)
			}
		}
		p.Close()
	}
}

func TestAGuardSkipsWhatIsLeft(t *testing.T) {
	for _, threads := range []int{1, 3} {
		var stop atomic.Bool
		var ran atomic.Int64
		p, body := New(threads), func(int, int) { stop.Store(true); ran.Add(1) }
		p.Guard(&stop)
		p.Run(1000, body)
		if ran.Load() < 1 || ran.Load() > int64(threads) {
			t.Errorf("%d threads ran %d items", threads, ran.Load())
		}
		p.Guard(nil)
		ran.Store(0)
		p.Run(1000, body)
		if ran.Load() != 1000 {
			t.Errorf("without the guard, %d items ran", ran.Load())
		}
		p.Close()
	}
}

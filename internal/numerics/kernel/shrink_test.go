package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func sameBits(a, b float64) bool { return math.Float64bits(a) == math.Float64bits(b) }

func TestShrinkAndSplitGiveThePortableBits(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 5))
	for n := range 70 {
		threshold := float64(n % 3)
		y, z := normals(random, n+4), normals(random, n+4)
		copy(y, []float64{0, math.Copysign(0, -1), threshold, -threshold})
		move := &Move{Threshold: threshold, Carry: 0.7, Step: 0.3, Shrink: float64(n%2) / 10, Relaxation: 1 - float64(n%5)/10}
		run := func(set Set) []float64 {
			out := slices.Repeat([]float64{guard}, 2*n+2)
			set.Shrink(out, y[:n], threshold)
			set.Split(out[n+1:], y[:n], z, move)
			return out
		}
		if got, want := run(Available()[0]), run(Generic); !slices.EqualFunc(got, want, sameBits) || got[n] != guard || got[2*n+1] != guard {
			t.Fatalf("n=%d: got %v, want %v", n, got, want)
		}
	}
}

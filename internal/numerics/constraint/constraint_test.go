package constraint

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/drover-hpc/drover/internal/numerics/exact"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
)

// plainMap is S for one particle's push, and what the result spends.
func plainMap(push []float64, round bool, threshold, bound float64) (out []float64, spent float64) {
	for _, u := range push {
		size := math.Abs(u)
		if round {
			size = floats.Norm(push, 2)
		}
		if left := min(bound, size-threshold); left > 0 {
			out = append(out, u/size*left)
		} else {
			out = append(out, 0)
		}
	}
	if round {
		return out, floats.Norm(out, 2)
	}
	return out, floats.Norm(out, 1)
}

func TestTheMapMatchesAPlainOne(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		among := func(name string, values ...float64) float64 { return rapid.SampledFrom(values).Draw(t, name) }
		dim, lanes, round := rapid.IntRange(1, 3).Draw(t, "dim"), rapid.IntRange(1, 20).Draw(t, "lanes"), rapid.Bool().Draw(t, "round")
		c, threshold := Constraint{Norm: Components{}, Bound: among("bound", 0.5, 2, math.Inf(1))}, among("threshold", 0, 0.3, 1)
		if round {
			c.Norm = Euclidean{}
		}
		if rapid.Bool().Draw(t, "led") {
			c.Leaders = rapid.SliceOfN(rapid.SampledFrom([]float64{0, 1}), lanes+3, lanes+3).Draw(t, "leaders")
		}
		values, out := make(Piece, dim), make(Piece, dim)
		for axis := range values {
			values[axis], out[axis] = make([]float64, lanes), make([]float64, lanes)
			for i := range lanes {
				values[axis][i] = float64(rapid.IntRange(-40, 40).Draw(t, "tenths")) / 10
			}
		}
		at := Place{Set: rapid.SampledFrom(kernel.Available()).Draw(t, "set"), First: 3, Weight: 0.5, Scratch: kernel.Aligned(4 * kernel.Block)}
		c.Shrink(at, out, values, threshold)
		total := 0.0
		for i := range lanes {
			var push, got []float64
			for axis := range dim {
				push, got = append(push, values[axis][i]), append(got, out[axis][i])
			}
			if c.Leaders != nil && c.Leaders[3+i] == 0 {
				clear(push)
			}
			want, spent := plainMap(push, round, threshold, c.Bound)
			total += at.Weight * spent
			if !floats.EqualApprox(got, want, 1e-14) || slices.ContainsFunc(got, func(u float64) bool { return u == 0 && math.Signbit(u) }) {
				t.Fatalf("%v became %v, want %v", push, got, want)
			}
		}
		var excess Excess
		var spent exact.Sum
		c.Measure(at, &excess, values, Thresholds{Common: threshold})
		c.Spend(at, &spent, out)
		if measured := excess.Total.Value() - threshold*excess.Count.Value(); math.Abs(measured-total) > 1e-12 || math.Abs(spent.Value()-total) > 1e-12 {
			t.Fatalf("measured %v and spent %v, want %v", measured, spent.Value(), total)
		}
	})
}

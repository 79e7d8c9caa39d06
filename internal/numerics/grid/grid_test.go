package grid_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/drover-hpc/drover/internal/numerics/grid"
)

func graded() grid.Grid {
	return grid.New(grid.Stretch{Until: 0.5, Dt: 0.25}, grid.Stretch{Until: 2.5, Dt: 1})
}

func timesOf(g grid.Grid) (times []float64) {
	for step := range g.Steps() + 1 {
		times = append(times, g.Time(step))
	}
	return times
}

func wantTimes(t *testing.T, g grid.Grid, want ...float64) {
	t.Helper()
	if got := timesOf(g); len(got) != len(want) || !floats.EqualApprox(got, want, 1e-14) {
		t.Errorf("the times are %v, want %v", got, want)
	}
}

func TestUniformStepsAllWeighOne(t *testing.T) {
	g := grid.Uniform(75, 0.2)
	if g.Steps() != 75 || !g.IsUniform() || g.Horizon() != 15 {
		t.Fatalf("%d steps to %v", g.Steps(), g.Horizon())
	}
	for step := range g.Steps() {
		if g.Weight(step) != 1 || g.Time(step) != float64(step)*0.2 {
			t.Errorf("step %d weighs %v, and begins at %v", step, g.Weight(step), g.Time(step))
		}
	}
}

func TestStretchesFollowEachOther(t *testing.T) {
	g := graded()
	wantTimes(t, g, 0, 0.25, 0.5, 1.5, 2.5)
	if g.IsUniform() || g.Unit != 0.625 || g.Weight(0) != 0.4 || g.Longest() != 1 {
		t.Errorf("a mean step of %v, and a longest of %v", g.Unit, g.Longest())
	}
	if g.Dt(-1) != 0 || g.Dt(4) != 0 {
		t.Error("there are steps outside the horizon")
	}
}

func TestThroughFindsTheStretchesAgain(t *testing.T) {
	want := grid.New(grid.Stretch{Until: 0.3, Dt: 0.1}, grid.Stretch{Until: 0.35, Dt: 0.05}, grid.Stretch{Until: 1.75, Dt: 0.7})
	got := grid.Through(timesOf(want))
	wantTimes(t, got, timesOf(want)...)
	if len(got.Stretches) != 3 {
		t.Errorf("the stretches are %v", got.Stretches)
	}
}

func TestFirstDisorder(t *testing.T) {
	for _, c := range []struct {
		times []float64
		want  int
	}{
		{[]float64{0, 1, 3}, -1},
		{[]float64{1, 2}, 0},
		{[]float64{0, 1, 1}, 2},
		{[]float64{0, 2, 1}, 2},
		{[]float64{0, math.NaN(), 1}, 1},
		{[]float64{0, math.Inf(1)}, 1},
	} {
		if got := grid.FirstDisorder(c.times); got != c.want {
			t.Errorf("%v: %d, want %d", c.times, got, c.want)
		}
	}
}

func TestNearestAgreesWithASearchOfAllSteps(t *testing.T) {
	for _, g := range []grid.Grid{grid.Uniform(5, 0.5), graded()} {
		for time := -0.99; time < 4; time += 0.07 {
			if got, want := g.Nearest(time), floats.NearestIdx(timesOf(g), time); got != want {
				t.Errorf("%v: step %d for time %v, want %d", g.Stretches, got, time, want)
			}
		}
	}
}

func TestSplitJoinsStepsOfOneLength(t *testing.T) {
	g := graded().Split([]int{1, 1, 4, 2})
	wantTimes(t, g, 0, 0.25, 0.5, 0.75, 1, 1.25, 1.5, 2, 2.5)
	if want := []grid.Stretch{{Until: 1.5, Dt: 0.25}, {Until: 2.5, Dt: 0.5}}; !slices.Equal(g.Stretches, want) {
		t.Errorf("the stretches are %v", g.Stretches)
	}
}

func TestHalveGoesFurtherAtTheEnds(t *testing.T) {
	wantTimes(t, grid.Uniform(2, 8).Halve(0), 0, 4, 8, 12, 16)
	wantTimes(t, grid.Uniform(2, 8).Halve(2), 0, 1, 2, 4, 8, 12, 14, 15, 16)
}

func TestEndsWithAllowsForRounding(t *testing.T) {
	if !grid.Uniform(3, 0.1).EndsWith(grid.Uniform(1, 0.3)) || grid.Uniform(3, 0.1).EndsWith(grid.Uniform(1, 0.3001)) {
		t.Error("0.1 × 3 is to end with 0.3, and not with 0.3001")
	}
}

func TestOntoKeepsAControlsIntegralOverEachStep(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	draw := func() grid.Grid {
		times := []float64{0, 3}
		for range random.IntN(9) {
			times = append(times, 3*random.Float64())
		}
		slices.Sort(times)
		return grid.Through(times)
	}
	for range 50 {
		from, to := draw(), draw()
		control := make([]float64, from.Steps())
		for n := range control {
			control[n] = random.NormFloat64()
		}
		carried := make([]float64, to.Steps())
		for n, shares := range from.Onto(to) {
			for _, share := range shares {
				carried[share.Step] += share.Of * control[n]
			}
		}
		integralUpTo := func(time float64) (total float64) {
			for n, u := range control {
				total += u * max(0, min(time-from.Time(n), from.Dt(n)))
			}
			return total
		}
		for m, u := range carried {
			want := integralUpTo(to.Time(m+1)) - integralUpTo(to.Time(m))
			if math.Abs(u*to.Dt(m)-want) > 1e-12 {
				t.Fatalf("from %v to %v: step %d has %v, want %v", timesOf(from), timesOf(to), m, u*to.Dt(m), want)
			}
		}
	}
}

func TestOntoAFinerGridCopiesToTheBit(t *testing.T) {
	coarse := grid.Uniform(7, 0.1)
	for n, shares := range coarse.Onto(coarse.Split(slices.Repeat([]int{3}, 7))) {
		if want := []grid.Share{{Step: 3 * n, Of: 1}, {Step: 3*n + 1, Of: 1}, {Step: 3*n + 2, Of: 1}}; !slices.Equal(shares, want) {
			t.Errorf("step %d goes to %v", n, shares)
		}
	}
}

package refine_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/drover-hpc/drover/internal/base/tensor"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/grid"
	"github.com/drover-hpc/drover/internal/numerics/refine"
)

func trapezoid(cost func(float64) float64, from, dt float64, parts int) (total float64) {
	h := dt / float64(parts)
	for k := range parts {
		total += h / 2 * (cost(from+float64(k)*h) + cost(from+float64(k+1)*h))
	}
	return total
}

// priced is the Pricing of exact dynamics whose state cost is a cubic in time, which Simpson's rule integrates exactly.
func priced(g grid.Grid, cost func(float64) float64) refine.Pricing {
	p := refine.Pricing{Grid: g, Integral: tensor.NewDense(g.Steps(), dynamics.IntegralColumns)}
	for n := range g.Steps() {
		from, dt := g.Time(n), g.Dt(n)
		row := p.Integral.At(n)
		row[dynamics.Simpson] = dt / 6 * (cost(from) + 4*cost(from+dt/2) + cost(from+dt))
		row[dynamics.Trapezoid] = trapezoid(cost, from, dt, refine.Substeps)
		p.Cost += trapezoid(cost, from, dt, 1)
		p.Continuous += row[dynamics.Simpson]
	}
	return p
}

func constant(float64) float64 { return 1 }

func want(t *testing.T, what string, got []float64, wanted ...float64) {
	t.Helper()
	if len(got) != len(wanted) || !floats.EqualApprox(got, wanted, 1e-13) {
		t.Errorf("%s: %v, want %v", what, got, wanted)
	}
}

func TestTheRulesErrorIsFoundExactly(t *testing.T) {
	// ∫ t² up to 3 is 9, and the trapezoid rule adds Δt³/6 in each step.
	g := grid.New(grid.Stretch{Until: 1, Dt: 1}, grid.Stretch{Until: 3, Dt: 2})
	m := priced(g, func(time float64) float64 { return time * time }).Measure()
	want(t, "the estimate", m.Estimate, 1.0/6/9, 8.0/6/9)
	want(t, "the costs", []float64{m.Cost, m.Halved, m.Continuous}, 9+1.5, 9+1.5/4, 9)
}

func TestTheRestGoesToTheStepsWithGaps(t *testing.T) {
	p := priced(grid.Uniform(3, 1), constant)
	p.Cost += 0.27
	p.Integral.At(0)[dynamics.Gap] = 1
	p.Integral.At(2)[dynamics.Gap] = 16
	// 4/3 of 0.27, as 1 to 16^¾, of a cost of 3.
	want(t, "the estimate", p.Measure().Estimate, 0.04/3, 0, 0.32/3)
}

func TestAnOptimisedControlLosesByBeingConstant(t *testing.T) {
	// For u = 3t, α ∫ |u − ū|² over a step is α 9 Δt³/12.
	g := grid.New(grid.Stretch{Until: 1, Dt: 1}, grid.Stretch{Until: 5, Dt: 2})
	p := priced(g, constant)
	p.Alpha = 0.1
	p.Integral.At(0)[dynamics.Change] = 4.5 * 4.5
	p.Integral.At(1)[dynamics.Change] = 6 * 6
	want(t, "a given control's estimate", p.Measure().Estimate, 0, 0, 0)
	p.IsOptimised = true
	want(t, "an optimised one's", p.Measure().Estimate, 0.075/5, 0.6/5, 0)
}

func TestTheEstimateIsAShareWhateverTheCost(t *testing.T) {
	g := grid.Uniform(2, 1)
	want(t, "with no cost", priced(g, func(float64) float64 { return 0 }).Measure().Estimate, 0, 0)
	want(t, "with one that is no number", priced(g, func(float64) float64 { return math.NaN() }).Measure().Estimate, 1, 1)
	negative := priced(g, func(time float64) float64 { return time*time - 10 }).Measure()
	want(t, "with a negative one", negative.Estimate, 1.0/6/(20-8.0/3), 1.0/6/(20-8.0/3))
}

func TestMeetsLeavesAMargin(t *testing.T) {
	if e := (refine.Estimate{0.004, 0.005}); e.Meets(0.01) || !e.Meets(0.012) {
		t.Error("an error of 0.009 is to meet 0.012, and not 0.01")
	}
}

func TestBlameGoesToWhereThePushChanges(t *testing.T) {
	coarse := grid.Uniform(2, 1)
	m := refine.Measurement{Grid: coarse.Halve(0), Estimate: refine.Estimate{0.001, 0.002, 0, 0.004}, Changes: []float64{0, 100, 9, 0}}
	// The change of 100 lies between the coarse steps, which can show it.
	smooth, sudden := m.Blame(coarse, 0.1)
	want(t, "smooth", smooth, 0.012, 0.016)
	want(t, "sudden", sudden, 0, 0.072)

	_, sudden = m.Blame(coarse, 0.02)
	want(t, "with all explained", sudden, 0, 0)

	m.Changes = make([]float64, 4)
	_, sudden = m.Blame(coarse, 0.1)
	want(t, "with no change", sudden, 0.036, 0.036)
}

func TestAnEncounterIsChargedToItsStep(t *testing.T) {
	before := refine.Measurement{Continuous: 1.8, Estimate: refine.Estimate{0.01, 0.02}}
	integral := tensor.NewDense(2, dynamics.IntegralColumns)
	integral.At(1)[dynamics.Gap] = 5
	after := before.WithEncounters(integral, 2)
	want(t, "the estimate", after.Estimate, 0.01, 0.12)
	want(t, "the cost", []float64{after.Continuous}, 2)
	want(t, "the earlier estimate", before.Estimate, 0.01, 0.02)
}

func errorLeft(smooth, sudden refine.Estimate, parts []int) (left float64) {
	for n, k := range parts {
		left += smooth[n]/float64(k*k) + sudden[n]/float64(k)
	}
	return left
}

func total(parts []int) (steps int) {
	for _, k := range parts {
		steps += k
	}
	return steps
}

func TestNoOtherPartsLeaveLessWithAsManySteps(t *testing.T) {
	smooth := refine.Estimate{0.08, 0.0001, 0.01}
	sudden := refine.Estimate{0, 0, 0.02}
	parts, left := refine.Parts(smooth, sudden, 0.02, 100)
	want(t, "what is left", []float64{left}, errorLeft(smooth, sudden, parts))
	if !(refine.Estimate{left}).Meets(0.02) || parts[1] != 1 {
		t.Errorf("%v leave %v", parts, left)
	}
	for k := range 6 * 6 * 6 {
		other := []int{1 + k%6, 1 + k/6%6, 1 + k/36}
		if total(other) <= total(parts) && errorLeft(smooth, sudden, other) < left-1e-15 {
			t.Errorf("%v leave less than %v", other, parts)
		}
	}
}

func TestPartsKeepTheirLimits(t *testing.T) {
	smooth := refine.Estimate{0.5, 0.1, 0.02}
	for limit := 3; limit < 18; limit++ {
		if parts, _ := refine.Parts(smooth, nil, 1e-6, limit); total(parts) > limit || total(parts) < limit-1 {
			t.Errorf("%v at a limit of %d", parts, limit)
		}
	}
	if parts, _ := refine.Parts(smooth, nil, 1e-6, 1000); !slices.Equal(parts, []int{6, 6, 6}) {
		t.Errorf("%v, though one refinement cuts a step in six at most", parts)
	}
	if parts, left := refine.Parts(make(refine.Estimate, 2), nil, 0.01, 1000); !slices.Equal(parts, []int{1, 1}) || left != 0 {
		t.Errorf("%v for steps with no error", parts)
	}
}

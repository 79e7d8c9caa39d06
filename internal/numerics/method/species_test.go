package method_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats/scalar"

	"github.com/drover-hpc/drover/internal/numerics/constraint"
	"github.com/drover-hpc/drover/internal/numerics/grid"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
)

// mixedShard has a few with a tight bound, more with none, and a random control.
func mixedShard(t *testing.T, seed uint64) *method.Shard {
	const steps = 4
	goal := method.Goal{
		Size: method.Size{Steps: steps, Dim: 1, Particles: kernel.Block + 300}, Grid: grid.Uniform(steps, 0.5), Bound: math.Inf(1), Radius: math.Inf(1),
		Species: []method.Species{{FirstSlot: 0, Size: 3, Bound: 0.2}, {FirstSlot: kernel.Block, Size: 300, Bound: math.Inf(1)}},
	}
	shard := flocktest.NewShard(t, goal, nil)
	for step, values := range flocktest.Normals(seed, steps, goal.Particles) {
		for block := range shard.Blocks() {
			copy(shard.Part(shard.Control, step, block), values[block*kernel.Block:])
		}
	}
	return shard
}

// project returns Σ_a mean |u| at each step, once the control has been brought to the limits.
func project(t *testing.T, s *method.Shard) (rates []float64) {
	var view [3][]float64
	each := func(visit func(constraint.Place, constraint.Piece)) {
		for item := range s.Goal.Steps * s.Blocks() {
			step, block := item/s.Blocks(), item%s.Blocks()
			visit(s.Place(0, step, block), s.Piece(&view, s.Control, step, block))
		}
	}
	thresholds, err := s.Goal.Projection(func(gauge method.Gauge) (method.Tally, error) {
		if gauge.Steps != nil {
			return s.MeasureSteps(gauge.Steps, s.Control)
		}
		var excess constraint.Excess
		each(func(at constraint.Place, u constraint.Piece) { s.Constraint.Measure(at, &excess, u, gauge.Level) })
		tally := method.NewTally(method.SharedSums, 1)
		tally.AddExcess(&excess)
		return tally, nil
	})
	flocktest.Must(t, err)
	each(func(at constraint.Place, u constraint.Piece) { s.Constraint.Shrink(at, u, u, thresholds.At(at.Step)) })

	rates = make([]float64, s.Goal.Steps)
	for k, u := range s.Control {
		species := s.Goal.SpeciesAt(k % s.Goal.Particles)
		if math.Abs(u) > species.Bound {
			t.Fatalf("a push of %v is beyond its bound, %v", u, species.Bound)
		}
		rates[k/s.Goal.Particles] += math.Abs(u) / float64(species.Size)
	}
	return rates
}

func TestTheProjectionSpendsTheBudgetOverTheSpeciesMeans(t *testing.T) {
	const budget = 0.4
	for seed := range uint64(20) {
		s := mixedShard(t, seed)
		s.Goal.Radius = budget / s.Goal.Weight()
		used := 0.0
		for step, rate := range project(t, s) {
			used += s.Goal.Grid.Dt(step) * rate
		}
		if !scalar.EqualWithinRel(used, budget, 1e-12) {
			t.Errorf("seed %d: %v is used", seed, used)
		}
	}
}

func TestTheProjectionKeepsTheRateOverTheSpeciesMeans(t *testing.T) {
	for seed := range uint64(20) {
		s := mixedShard(t, seed)
		s.Goal.Rate, s.Goal.HasRate = 0.2, true
		for step, rate := range project(t, s) {
			if !scalar.EqualWithinRel(rate, s.Goal.Rate, 1e-12) {
				t.Errorf("seed %d: step %d has a rate of %v", seed, step, rate)
			}
		}
	}
}

package splitting

import (
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/drover-hpc/drover/internal/numerics/constraint"
	"github.com/drover-hpc/drover/internal/numerics/exact"
	"github.com/drover-hpc/drover/internal/numerics/grid"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
)

func sortedThreshold(y []float64, radius float64) float64 {
	magnitudes := make([]float64, len(y))
	for i, value := range y {
		magnitudes[i] = -math.Abs(value)
	}
	theta, total := 0.0, 0.0
	for i, magnitude := range slices.Sorted(slices.Values(magnitudes)) {
		total -= magnitude
		theta = max(theta, (total-radius)/float64(i+1))
	}
	return theta
}

func soft(value, threshold float64) float64 {
	return math.Copysign(max(0, math.Abs(value)-threshold), value)
}

func project(y []float64, radius float64) (u []float64) {
	theta := sortedThreshold(y, radius)
	for _, value := range y {
		u = append(u, soft(value, theta))
	}
	return u
}

// plainSplitting is the three equations and nothing else.
func plainSplitting(y []float64, gradient func(u []float64) []float64, goal method.Goal, s, relaxation float64, iterations int) []float64 {
	for range iterations {
		u := project(y, goal.Radius)
		for i, g := range gradient(u) {
			w := soft(2*u[i]-y[i]-s*g, s*goal.Beta)
			y[i] += relaxation * (w - u[i])
		}
	}
	return project(y, goal.Radius)
}

// bowl is the state cost Σ (u − centre)², with its gradient scaled by slope.
func bowl(centre []float64, slope float64) method.SweepFunc {
	return func(sweep method.Sweep) (cost exact.Sum, _ error) {
		for i, u := range sweep.Control {
			cost.Add((u - centre[i]) * (u - centre[i]))
			sweep.Work[i] = slope * 2 * (u - centre[i])
		}
		return cost, nil
	}
}

func run(m Method, shard *method.Shard, stopping method.Stopping) (method.Status, method.Point, error) {
	s, err := m.Start(m.Passes(shard), shard.Goal)
	for err == nil && stopping.Status(s.Progress()) == method.Running {
		_, err = s.Advance()
	}
	if err != nil {
		return "", method.Point{}, err
	}
	status := stopping.Status(s.Progress())
	answer, err := s.Settle(status)
	return status, answer, err
}

var ties = rapid.SampledFrom([]float64{0, 0, 1, -1, 0.1, -0.1, 2.5})

func TestFusedPassesMatchThePlainEquations(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		size := method.Size{Steps: rapid.IntRange(1, 3).Draw(t, "steps"), Dim: rapid.IntRange(1, 3).Draw(t, "dim"), Particles: rapid.IntRange(1, 300).Draw(t, "particles")}
		n, among := size.Rows()*size.Particles, func(name string, values ...float64) float64 { return rapid.SampledFrom(values).Draw(t, name) }
		values := rapid.SliceOfN(rapid.OneOf(ties, rapid.Float64Range(-3, 3)), n, n)
		y, centre, iterations := values.Draw(t, "y"), values.Draw(t, "centre"), rapid.IntRange(0, 5).Draw(t, "iterations")
		goal := method.Goal{Size: size, Grid: grid.Uniform(size.Steps, 0.5), Scale: 1, Bound: math.Inf(1), Alpha: among("alpha", 0, 0.3), Beta: among("beta", 0, 0.1, 2), Radius: float64(n) * among("radius", 0, 0.1, 1, math.Inf(1))}
		s, relaxation := among("s", 0.05, 0.3), among("relaxation", 0.5, 1, 1.4)
		shard := flocktest.NewShard(t, goal, bowl(centre, 1))
		copy(shard.Control, y)
		_, answer, err := run(Method{s / goal.Weight(), relaxation}, shard, method.Stopping{Tolerance: -1, MaxIterations: iterations})
		if errors.Is(err, method.ErrDiverged) {
			t.Skip("it began at a cost of next to nothing")
		}
		gradient := func(u []float64) (g []float64) {
			for i := range u {
				g = append(g, 2*goal.Alpha*u[i]+2*(u[i]-centre[i]))
			}
			return g
		}
		u := plainSplitting(y, gradient, goal, s, relaxation, iterations)
		cost := goal.Weight() * (math.Pow(floats.Distance(u, centre, 2), 2) + goal.Alpha*floats.Dot(u, u) + goal.Beta*floats.Norm(u, 1))
		z := floats.SubTo(make([]float64, n), u, gradient(u))
		price := max(goal.Beta, sortedThreshold(z, goal.Radius))
		for i := range z {
			z[i] = soft(z[i], price)
		}
		residual := floats.Distance(u, z, 2) / math.Sqrt(float64(n))
		if err != nil || !floats.EqualApprox(append(shard.Control, answer.Cost, answer.Residual), append(u, cost, residual), 1e-10) {
			t.Fatalf("%+v, %v; want cost %v and residual %v", answer, err, cost, residual)
		}
	})
}

func TestProjectionMatchesSortingFromAnyGuess(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		y := rapid.SliceOfN(rapid.OneOf(ties, rapid.Float64Range(-10, 10)), 1, 700).Draw(t, "y")
		radius := rapid.SampledFrom([]float64{0, 1e-18, 1e-3, 0.3, 0.999, 1, 2}).Draw(t, "fraction") * floats.Norm(y, 1)
		guess := math.Abs(rapid.OneOf(ties, rapid.Float64Range(0, 12)).Draw(t, "guess"))
		shard := flocktest.NewShard(t, method.Goal{Size: method.Size{Steps: 1, Dim: 1, Particles: len(y)}, Grid: grid.Uniform(1, 1), Radius: radius, Bound: math.Inf(1)}, nil)
		copy(shard.Control, y)
		s := &solver{goal: shard.Goal, space: Method{}.Passes(shard)}
		tally, _ := s.space.Apply(propose{Level: guess})
		got, err := s.goal.Thresholds(0, constraint.Thresholds{Common: guess}, tally, s.measure)
		if want := sortedThreshold(y, radius); err != nil || !(math.Abs(got.Common-want) <= 1e-11) {
			t.Fatalf("threshold %v, %v; want %v", got, err, want)
		}
		s.Point.Thresholds = got
		if _, err := s.Settle(method.Converged); err != nil || floats.Norm(shard.Control, 1) > radius+1e-10 || radius == 0 && floats.Norm(shard.Control, 1) != 0 {
			t.Fatalf("norm %v exceeds the radius %v", floats.Norm(shard.Control, 1), radius)
		}
	})
}

func TestEndings(t *testing.T) {
	solveBowl := func(slope, lambda float64) (method.Status, method.Point, error) {
		goal := method.Goal{Size: method.Size{Steps: 4, Dim: 1, Particles: 1}, Grid: grid.Uniform(4, 1), Beta: 0.2, Radius: math.Inf(1), Bound: math.Inf(1), Scale: 1}
		return run(Method{lambda, 1}, flocktest.NewShard(t, goal, bowl([]float64{1, 1, 1, 1}, slope)), method.Stopping{Tolerance: 1e-10, MaxIterations: 5000})
	}
	for _, lambda := range []float64{0, 0.3} {
		if status, answer, err := solveBowl(1, lambda); err != nil || status != method.Converged || math.Abs(answer.Used-3.6) > 1e-9 {
			t.Errorf("step %v: %+v, %v", lambda, answer, err)
		}
	}
	if status, _, err := solveBowl(-1, 0); err != nil || status != method.Stalled {
		t.Errorf("an uphill gradient ended as %q, %v", status, err)
	}
	if _, _, err := solveBowl(1, 5); !errors.Is(err, method.ErrDiverged) {
		t.Errorf("a long fixed step ended with %v", err)
	}
}

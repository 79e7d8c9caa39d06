package splitting

import (
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/drover-hpc/drover/internal/numerics/arena"
	"github.com/drover-hpc/drover/internal/numerics/exact"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/pool"
)

func arraysAt(y []float64, sweep SweepFunc) *Arrays {
	a := NewArrays(1, len(y), 0, sweep, kernel.Available()[0], pool.New(1), &arena.Arena{})
	copy(a.Y, y)
	return a
}

func sortedThreshold(y []float64, radius float64) float64 {
	magnitudes := make([]float64, len(y))
	for i, value := range y {
		magnitudes[i] = math.Abs(value)
	}
	slices.Sort(magnitudes)
	slices.Reverse(magnitudes)
	theta, total := 0.0, 0.0
	for i, magnitude := range magnitudes {
		total += magnitude
		theta = max(theta, (total-radius)/float64(i+1))
	}
	return theta
}

func TestProjectionMatchesSortingFromAnyGuess(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		ties := rapid.SampledFrom([]float64{0, 0, 1, -1, 0.1, -0.1, 2.5})
		y := rapid.SliceOfN(rapid.OneOf(ties, rapid.Float64Range(-10, 10)), 1, 700).Draw(t, "y")
		radius := rapid.SampledFrom([]float64{0, 1e-18, 1e-3, 0.3, 0.999, 1, 2}).Draw(t, "fraction") * floats.Norm(y, 1)
		guess := math.Abs(rapid.OneOf(ties, rapid.Float64Range(0, 12)).Draw(t, "guess"))
		a := arraysAt(y, nil)
		tally, _ := a.Apply(Op{Kind: Propose, Cut: guess})
		got, err := threshold(a, radius, 0, guess, tally)
		if want := sortedThreshold(y, radius); err != nil || !(math.Abs(got-want) <= 1e-11) {
			t.Fatalf("threshold %v, %v; want %v", got, err, want)
		}
		if a.Settle(got); floats.Norm(a.Y, 1) > radius+1e-10 || radius == 0 && floats.Norm(a.Y, 1) != 0 {
			t.Fatalf("norm %v exceeds the radius %v", floats.Norm(a.Y, 1), radius)
		}
	})
}

// bowl is the cost Σ (u − 1)², with its gradient scaled by slope.
func bowl(slope float64) SweepFunc {
	return func(work []float64) (cost exact.Sum, _ error) {
		for i, u := range work {
			cost.Add((u - 1) * (u - 1))
			work[i] = slope * 2 * (u - 1)
		}
		return cost, nil
	}
}

func solveBowl(slope, lambda float64) (*Solver, error) {
	s, err := Start(arraysAt(make([]float64, 4), bowl(slope)), Settings{
		Beta: 0.2, Radius: math.Inf(1), Weight: 1, Size: 4, Variance: 1,
		Lambda: lambda, Relaxation: 1, Tolerance: 1e-10, MaxIterations: 5000,
	})
	for err == nil && s.StatusOf(s.State) == Running {
		_, err = s.Advance()
	}
	return s, err
}

func TestEndings(t *testing.T) {
	for _, lambda := range []float64{0, 0.3} {
		if s, err := solveBowl(1, lambda); err != nil || s.StatusOf(s.State) != Converged || math.Abs(s.Point.Used-3.6) > 1e-9 {
			t.Errorf("step %v: %+v, %v", lambda, s.Point, err)
		}
	}
	if s, err := solveBowl(-1, 0); err != nil || s.StatusOf(s.State) != Stalled {
		t.Errorf("an uphill gradient ended as %q, %v", s.StatusOf(s.State), err)
	}
	if _, err := solveBowl(1, 5); !errors.Is(err, ErrDiverged) {
		t.Errorf("a long fixed step ended with %v", err)
	}
}

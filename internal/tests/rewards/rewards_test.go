package rewards

import (
	"errors"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/drover-hpc/drover/coordinator"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/exact"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/setup"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/problem"
)

// parabola is the cost constant + linear v + square v², on the first axis. It does not tell its curvature.
type parabola struct{ constant, linear, square float64 }

// added is what the next solve is charged, so these tests do not run in parallel.
var added parabola

func TestMain(m *testing.M) {
	setup.Extend(func(_ *problem.Problem, members *setup.Members) error {
		members.Objective = append(members.Objective, dynamics.Charge{Cost: added, Weight: 1})
		return nil
	})
	m.Run()
}

func (parabola) Traits() dynamics.CostTraits { return dynamics.CostTraits{Reach: math.Inf(1)} }

func (c parabola) Add(particles *dynamics.View, weight float64, total *exact.Sum) {
	for _, v := range particles.Row(dynamics.Velocity, 0) {
		total.Add(weight * (c.constant + c.linear*v + c.square*v*v))
	}
}

func (c parabola) Drive(particles *dynamics.View, weight float64, out *dynamics.Rates) {
	onQ := out.Of(dynamics.Velocity, 0)
	for lane, v := range particles.Row(dynamics.Velocity, 0) {
		onQ[lane] += weight * (c.linear + 2*c.square*v)
	}
}

const horizon = 3

var solvers = []string{"auto", "newton", "feedback", "splitting"}

func try(t *testing.T, cost parabola, settings ...string) (*coordinator.Result, error) {
	t.Helper()
	p, err := problem.Load(flocktest.Path("examples", "micro.toml"), append([]string{"time.horizon=3", "cost.budget=inf"}, settings...)...)
	flocktest.Must(t, err)
	added = cost
	return coordinator.Solve(t.Context(), p, coordinator.Options{})
}

func solve(t *testing.T, cost parabola, settings ...string) (*coordinator.Result, []float64) {
	t.Helper()
	result, err := try(t, cost, settings...)
	flocktest.Must(t, err)
	control, err := result.Control()
	flocktest.Must(t, err)
	return result, control
}

func TestAConstantChangesNeitherTheControlNorTheWork(t *testing.T) {
	for _, solver := range solvers {
		for _, limit := range []string{"cost.budget=inf", "cost.budget_rate=1"} {
			plain, want := solve(t, parabola{}, "solver.method="+solver, limit)
			for _, offset := range []float64{plain.Cost, plain.UncontrolledCost, 10 * plain.UncontrolledCost} {
				got, control := solve(t, parabola{constant: -offset / horizon}, "solver.method="+solver, limit)
				distance := floats.Distance(control, want, math.Inf(1))
				if got.Status != "converged" || got.Solver != plain.Solver || 4*got.Sweeps > 5*plain.Sweeps || distance > 1e-3 || math.Abs(got.Cost+offset-plain.Cost) > 1e-9 {
					t.Errorf("%s, %s, less %v: %s at %v after %d sweep pairs by %s, and %v away; without, %d",
						solver, limit, offset, got.Status, got.Cost, got.Sweeps, got.Solver, distance, plain.Sweeps)
				}
			}
		}
	}
}

func TestAFixedStepMayRiseFromACostOfZero(t *testing.T) {
	settings := []string{"solver.step=150", "solver.max_iterations=2"}
	plain, _ := solve(t, parabola{}, settings...)
	got, _ := solve(t, parabola{constant: -plain.UncontrolledCost / horizon}, settings...)
	if got.History[1].Cost <= 0 || got.Iterations != 2 {
		t.Errorf("%+v", got.History)
	}
}

func TestTheStepsOfACostOfZeroAreConfirmed(t *testing.T) {
	plain, _ := solve(t, parabola{}, "time.accuracy=0.01")
	got, _ := solve(t, parabola{constant: -plain.Cost / horizon}, "time.accuracy=0.01")
	if got.TimeStatus != "confirmed" || got.Steps > 2*plain.Steps || math.Abs(got.Cost) > 0.03*plain.Cost {
		t.Errorf("%s on %d steps at %v; without the constant, %d steps at %v", got.TimeStatus, got.Steps, got.Cost, plain.Steps, plain.Cost)
	}
	fixed, _ := solve(t, parabola{})
	got, _ = solve(t, parabola{constant: -*fixed.ContinuousCost / horizon})
	if got.ContinuousCost == nil || math.Abs(*got.ContinuousCost) > 0.03*fixed.Cost {
		t.Errorf("the cost in continuous time is %v", got.ContinuousCost)
	}
}

func TestACostThatTellsNoCurvatureIsSolved(t *testing.T) {
	for _, alpha := range []string{"cost.alpha=0", "cost.alpha=0.01"} {
		want, _ := solve(t, parabola{}, alpha, "cost.target_velocity=[1]")
		for _, solver := range solvers {
			got, _ := solve(t, parabola{linear: -2, square: 1}, alpha, "cost.velocity_weight=0", "solver.method="+solver)
			if got.Status != "converged" || strings.Contains(got.Solver, "then") || math.Abs(got.Cost+horizon-want.Cost) > 1e-9 {
				t.Errorf("%s, %s: %s at %v, want %v", solver, alpha, got.Status, got.Cost, want.Cost-horizon)
			}
		}
	}
}

func TestARewardThatCancelsAtRestStillConverges(t *testing.T) {
	settings := []string{"cost.velocity_weight=0", "model.strength=0"}
	free, _ := solve(t, parabola{linear: 1}, append(settings, "cost.budget=0")...)
	got, _ := solve(t, parabola{constant: -free.Cost / horizon, linear: 1}, settings...)
	if got.Status != "converged" || got.Cost > -1 {
		t.Errorf("%s at %v, with the residual %v", got.Status, got.Cost, got.Residual)
	}
}

func TestARewardWithoutEndNamesWhatSettlesIt(t *testing.T) {
	for _, solver := range solvers {
		_, err := try(t, parabola{square: -2}, "solver.method="+solver)
		if !errors.Is(err, method.ErrDiverged) || !strings.Contains(err.Error(), "falls without bound") || !strings.Contains(err.Error(), "control.max") {
			t.Errorf("%s: %v", solver, err)
		}
		// This one falls too slowly to be sure of.
		slow, err := try(t, parabola{linear: 1}, "cost.alpha=0", "solver.method="+solver)
		if !errors.Is(err, method.ErrDiverged) && (err != nil || !strings.Contains(slow.Advice, "a reward outgrows")) {
			t.Errorf("%s, where pushes cost less than they gain: %v", solver, err)
		}
		if got, _ := solve(t, parabola{square: -2}, "control.max=1", "solver.method="+solver); got.Status != "converged" {
			t.Errorf("%s with a bound: %s", solver, got.Status)
		}
	}
}

package seams

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/diff/fd"

	"github.com/drover-hpc/drover/coordinator"
	"github.com/drover-hpc/drover/internal/output/report"
	"github.com/drover-hpc/drover/internal/rundir"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/problem"
)

func newProblem(members int64, scheme problem.Scheme, particles int) *problem.Problem {
	p := problem.Default()
	p.Seed = members
	p.Time = problem.Time{Horizon: 1, Dt: 0.125, Scheme: scheme}
	p.Cost.Alpha = 0.2
	p.Cost.Terminal = 0.5
	p.Initial.Positions = flocktest.Normals(1, particles, 2)
	p.Initial.Velocities = flocktest.Normals(2, particles, 2)
	return p
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.15g, want %.15g", what, got, want)
	}
}

func solve(t *testing.T, p *problem.Problem, options coordinator.Options) (*coordinator.Result, []float64) {
	t.Helper()
	result, err := coordinator.Solve(t.Context(), p, options)
	flocktest.Must(t, err)
	control, err := result.Control()
	flocktest.Must(t, err)
	return result, control
}

var schemes = []problem.Scheme{problem.Euler, problem.Heun}

func TestTheGradientAndTheCostOfNewMembers(t *testing.T) {
	const particles, h = 7, 1e-5
	for _, scheme := range schemes {
		p := newProblem(withTrap|withObstacle, scheme, particles)
		p.Cost.Beta = 0
		p.StartControl = flocktest.Normals(3, 1, p.Time.Steps()*particles*2)[0]
		result, err := coordinator.Simulate(t.Context(), p, coordinator.Options{Gradient: true})
		flocktest.Must(t, err)
		costOf := func(control []float64) float64 {
			cost, _ := plain{Problem: p}.cost(control)
			return cost
		}
		near(t, "the cost", result.Cost, costOf(p.StartControl), 1e-12)
		continuous, _ := plain{Problem: p, substeps: 200}.cost(p.StartControl)
		near(t, "the cost as dt shrinks", *result.ContinuousCost, continuous, 0.01*math.Abs(continuous))
		gradient, err := result.Gradient()
		flocktest.Must(t, err)
		for k, slope := range fd.Gradient(nil, costOf, p.StartControl, &fd.Settings{Formula: fd.Central, Step: h}) {
			near(t, fmt.Sprint(scheme, " gradient ", k), gradient[k], slope*particles/p.Time.Dt, 1e-7)
		}
	}
}

func TestNewMembersAreOptimisedAndReported(t *testing.T) {
	flocktest.SkipIfShort(t)
	for _, solver := range flocktest.Sample(t, problem.Newton, problem.Splitting, problem.Feedback) {
		p := newProblem(withTrap|withObstacle, problem.Heun, 7)
		p.Solver.Method = solver
		directory := t.TempDir()
		result, control := solve(t, p, coordinator.Options{Dir: directory})
		want, final := plain{Problem: p}.cost(control)
		near(t, "the reported cost", result.Cost, want, 1e-12)
		near(t, "the optimised cost", result.History[len(result.History)-1].Cost, want, 1e-12)
		if result.Status != "converged" || result.Solver != string(solver) || want >= min(0, result.UncontrolledCost) {
			t.Errorf("%s by %s, at %v against %v", result.Status, result.Solver, want, result.UncontrolledCost)
		}
		for k := range control {
			for _, change := range []float64{-1e-3, 1e-3} {
				other := slices.Clone(control)
				other[k] += change
				if cost, _ := (plain{Problem: p}).cost(other); cost < want {
					t.Fatalf("a change of %v in control %d costs less", change, k)
				}
			}
		}

		timeline, err := rundir.ReadNumbers(nil, filepath.Join(directory, rundir.TimelineFile), "cost_obstacle", "uncontrolled_cost_obstacle")
		flocktest.Must(t, err)
		near(t, "the obstacle's last cost", timeline["cost_obstacle"][p.Time.Steps()], obstacleCost(final, p.Time.Horizon), 1e-12)
		run, err := report.Load(nil, directory)
		flocktest.Must(t, err)
		flocktest.Must(t, report.Write(nil, directory, []*report.Run{run}, nil))
		page, err := os.ReadFile(filepath.Join(directory, rundir.ReportFile))
		flocktest.Must(t, err)
		if line := fmt.Sprintf("%.6g, against %.6g uncontrolled", want, result.UncontrolledCost); !strings.Contains(string(page), line) {
			t.Errorf("the report does not say %q", line)
		}
		if line := fmt.Sprintf("makes %.6g of the cost", result.NamedCosts[0].Cost); !strings.Contains(string(page), line) || !strings.Contains(string(page), "Parts of the cost") {
			t.Errorf("the report does not show the obstacle")
		}
	}
}

func TestARewardIsAChargeBelowZero(t *testing.T) {
	p := newProblem(withReward, problem.Euler, 7)
	p.Cost.Alpha = 2
	p.Cost.VelocityWeight = new(0.0)
	p.Cost.PositionWeight = 1e-300
	p.Cost.TargetPosition = &problem.Vector{-5, 5}
	result, _ := solve(t, p, coordinator.Options{})
	if result.Status != "converged" || !(result.Cost < result.UncontrolledCost && result.UncontrolledCost < 0) {
		t.Errorf("%s at %v, against %v", result.Status, result.Cost, result.UncontrolledCost)
	}
	near(t, "its part", result.NamedCosts[0].Cost, result.CostAlignment, 1e-12)
	if !slices.Equal(result.PositionDistance.Target, []float64{-5, 5}) {
		t.Errorf("the problem's own target is shown as %v", result.PositionDistance.Target)
	}
}

// In a consensus problem a variance that grows from nothing is an unstable step. In a trap it is not.
func TestAFlockAtRestInATrapDoesNotDiverge(t *testing.T) {
	p := newProblem(withTrap, problem.Euler, 7)
	for _, v := range p.Initial.Velocities {
		clear(v)
	}
	result, control := solve(t, p, coordinator.Options{})
	want, _ := plain{Problem: p}.cost(control)
	near(t, "the cost", result.Cost, want, 1e-12)
	if result.Status != "converged" || !(result.Cost < 0.9*result.UncontrolledCost) {
		t.Errorf("%s at %v, against %v", result.Status, result.Cost, result.UncontrolledCost)
	}
}

func TestNewMembersReachAnAccuracy(t *testing.T) {
	p := newProblem(withTrap|withObstacle, problem.Euler, 7)
	p.Time.Accuracy = 0.002
	result, _ := solve(t, p, coordinator.Options{})
	fine := newProblem(withTrap|withObstacle, problem.Heun, 7)
	fine.Time.Dt = 1.0 / 256
	want, _ := solve(t, fine, coordinator.Options{})
	near(t, "the cost", result.Cost, want.Cost, p.Time.Accuracy*math.Abs(want.Cost))
	if result.TimeStatus != "confirmed" || result.Steps <= p.Time.Steps() {
		t.Errorf("%s on %d steps", result.TimeStatus, result.Steps)
	}
}

func TestAThinFeatureIsNotPassedUnnoticed(t *testing.T) {
	for _, members := range []int64{withWall, withUnknownWall} {
		for _, accuracy := range []float64{0, 0.01} {
			p := newProblem(members, problem.Euler, 2)
			p.Time.Accuracy = accuracy
			p.Initial.Positions = [][]float64{{0, 0}, {0, 1}}
			p.Initial.Velocities = [][]float64{{2, 0}, {2, 0}}
			result, err := coordinator.Simulate(t.Context(), p, coordinator.Options{})
			flocktest.Must(t, err)
			near(t, "the cost as dt shrinks", *result.ContinuousCost, 0.5, 0.005)
			if accuracy > 0 {
				near(t, "the cost", result.Cost, 0.5, 0.005)
			}
		}
	}
}

func TestAMemberCanRefuseAFlock(t *testing.T) {
	p := newProblem(withWall, problem.Euler, 2)
	p.Initial.Positions = [][]float64{{0}, {1}}
	p.Initial.Velocities = [][]float64{{2}, {1}}
	if _, err := coordinator.Check(p, coordinator.Options{}); !errors.Is(err, problem.ErrInvalid) || !strings.Contains(err.Error(), "a wall needs two") {
		t.Errorf("got %v", err)
	}
}

var everyMode = []coordinator.Options{
	{Threads: 1},
	{Threads: 3, Exchange: "lookahead"},
	{Workers: 3, Exchange: "step", Projection: "gather"},
	{Workers: 4, Exchange: "lookahead", Projection: "reduce"},
}

func batched(members int64, scheme problem.Scheme) *problem.Problem {
	p := newProblem(members, scheme, 700)
	p.Interaction = problem.Interaction{Method: problem.Batch, Batch: 50, Accuracy: p.Interaction.Accuracy}
	p.Solver.MaxIterations = 3
	return p
}

func TestNewMembersGiveTheSameBitsInEveryMode(t *testing.T) {
	for _, scheme := range schemes {
		p := batched(withTrap|withObstacle, scheme)
		want, control := solve(t, p, everyMode[0])
		cost, _ := plain{Problem: p}.cost(control)
		near(t, "the cost", want.Cost, cost, 1e-12)
		for _, options := range everyMode[1:] {
			if got, _ := solve(t, p, options); got.ControlDigest != want.ControlDigest || got.Cost != want.Cost {
				t.Errorf("%s differs with %+v", scheme, options)
			}
		}
	}
}

func TestANewMethodTakesPartInTheSweeps(t *testing.T) {
	for _, scheme := range flocktest.Sample(t, schemes...) {
		p := batched(withTrap|withLaw, scheme)
		want, _ := plain{Problem: p, gain: 8 * firstGain}.cost(nil)
		digests := map[string]bool{}
		for _, options := range everyMode {
			options.Dir, options.Resume = t.TempDir(), true
			p.Solver.MaxIterations = 1
			solve(t, p, options)
			p.Solver.MaxIterations = 3
			result, _ := solve(t, p, options)
			near(t, "the reported cost", result.Cost, want, 1e-12)
			near(t, "the method's cost", result.History[3].Cost, want, 1e-12)
			digests[result.ControlDigest] = true
			if result.TimedSweeps != 2 {
				t.Errorf("%d sweep pairs after the resume", result.TimedSweeps)
			}
		}
		if len(digests) != 1 {
			t.Errorf("%s: %d controls", scheme, len(digests))
		}
	}
}

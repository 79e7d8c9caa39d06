package coordinator_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"strings"
	"testing"

	"github.com/drover-hpc/drover/coordinator"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/problem"
)

func simulate(t *testing.T, p *problem.Problem, options coordinator.Options) *coordinator.Result {
	t.Helper()
	result, err := coordinator.Simulate(t.Context(), p, options)
	flocktest.Must(t, err)
	return result
}

// finalOfTwo is the relative position and velocity of two particles that start together.
func finalOfTwo(t *testing.T, speed float64, settings ...string) (x, v float64) {
	dir := t.TempDir()
	simulate(t, fromTable(t, fmt.Sprintf("x,vx\n0,0\n0,%v\n", speed), settings...), coordinator.Options{Dir: dir})
	final, _ := flocktest.ReadArray(t, filepath.Join(dir, "final.npy"))
	return final[2] - final[0], final[3] - final[1]
}

func TestTheSchemesHaveTheirOrders(t *testing.T) {
	for scheme, order := range map[string]float64{"euler": 1, "heun": 2} {
		drift := func(dt string) float64 { // of v + arctan x, which is constant
			x, v := finalOfTwo(t, 1, "time.scheme="+scheme, "time.horizon=2", "time.dt="+dt)
			return v + math.Atan(x) - 1
		}
		near(t, scheme+"'s order", math.Log2(drift("0.02")/drift("0.01")), order, 0.03)
	}
}

func TestClosedFormsToTheAccuracyAskedFor(t *testing.T) {
	flocktest.SkipIfShort(t)
	for _, accuracy := range []float64{1e-2, 1e-4} {
		asked := fmt.Sprint("time.accuracy=", accuracy)
		x, _ := finalOfTwo(t, 1, asked, "time.horizon=60", "time.dt=1")
		near(t, "the final distance", x, math.Tan(1), accuracy*math.Tan(1))
		x, v := finalOfTwo(t, 2, asked, "time.horizon=400", "time.dt=1")
		near(t, "the final speed", v, 2-math.Atan(x), accuracy*v)

		for _, alpha := range []float64{0.01, 1} {
			const strength, variance = 2.0, 1.0
			p := fromTable(t, "x,vx\n0,1\n5,-1\n", asked, "model.weight=1", "model.strength=2", "cost.beta=0", "cost.budget=inf", fmt.Sprint("cost.alpha=", alpha), "time.horizon=6")
			want := alpha * (math.Sqrt(strength*strength+1/alpha) - strength) * variance
			near(t, "the cost under a constant weight", solve(t, p, coordinator.Options{}).Cost, want, accuracy*want)
		}
	}
	_, v := finalOfTwo(t, 0.3, "model.strength=0", "model.propulsion=1.6", "model.friction=0.5", "time.dt=0.1")
	near(t, "a lone particle's speed", v, math.Sqrt(1.6/0.5), 1e-9)
}

func TestTheContinuousOptimumInFewSteps(t *testing.T) {
	flocktest.SkipIfShort(t)
	settings := []string{"initial.particles=2000", "interaction.method=mesh"}
	near(t, "what the paper's control really costs", *solve(t, example(t, "mean-field-1d", settings...), coordinator.Options{}).ContinuousCost, 0.4820, 0.02*0.4820)
	fine := solve(t, example(t, "mean-field-1d", append(settings, "time.accuracy=0.01")...), coordinator.Options{})
	near(t, "the cost", fine.Cost, 0.4365, 0.004365)
	if fine.Steps > 120 || fine.Status != "converged" {
		t.Errorf("%s on %d steps", fine.Status, fine.Steps)
	}
}

func TestTheContinuousCostIsThatOfAFineReplay(t *testing.T) {
	flocktest.SkipIfShort(t)
	for _, name := range []string{"scaled", "formula", "mill", "leaders", "euclidean", "heun", "graded"} {
		for _, stiffness := range []string{"seed=1", "model.strength=12"} {
			coarse := solve(t, general(t, name, stiffness), coordinator.Options{Dir: t.TempDir(), ControlFormat: "sparse"})
			fine := simulate(t, general(t, name, stiffness, "time.dt=0.0025", "time.scheme=heun", "solver.start="+coarse.Dir), coordinator.Options{})
			near(t, name+" as dt shrinks", *coarse.ContinuousCost, fine.Cost, 0.03*fine.Cost)
			near(t, "what is spent", fine.BudgetUsed, coarse.BudgetUsed, 1e-12)
		}
	}
}

func TestAControlOnAnotherGrid(t *testing.T) {
	graded := solve(t, general(t, "graded"), coordinator.Options{Dir: t.TempDir()})
	start := "solver.start=" + graded.Dir
	if same := simulate(t, general(t, "graded", start), coordinator.Options{}); same.ControlDigest != graded.ControlDigest {
		t.Error("its own grid changed the control")
	}
	own, coarse := controlOf(t, graded), controlOf(t, simulate(t, general(t, "graded", start, "time.dt=0.1"), coordinator.Options{Workers: 2}))
	for i := range 18 {
		near(t, "the mean of two steps", coarse[i], (own[i]+own[18+i])/2, 1e-12)
	}
	options, log := logged(coordinator.Options{})
	kept := simulate(t, general(t, "graded", start, "time.dt=0.5", "time.accuracy=1e-4"), options)
	if kept.ControlDigest != graded.ControlDigest || !strings.Contains(log.String(), "keeps the steps of its control") {
		t.Errorf("time.accuracy gave %d steps, and said %s", kept.Steps, log)
	}
	near(t, "its replay as dt shrinks", *kept.ContinuousCost, *graded.ContinuousCost, 2e-3*kept.Cost)
	refused(t, general(t, "heun", start), coordinator.Options{}, "its control ends at time 1.5")
}

func TestAccuracyResumesAtEveryIteration(t *testing.T) {
	flocktest.Long(t)
	t.Parallel()
	for _, solver := range []string{"newton", "splitting"} {
		p := general(t, "leaders", "time.accuracy=1e-4", "time.dt=0.4", "solver.tolerance=1e-7", "solver.method="+solver)
		want := solve(t, p, coordinator.Options{Dir: t.TempDir()})
		options, breaks := coordinator.Options{Dir: t.TempDir(), Resume: true, ControlFormat: "none"}, 0
		for ; ; breaks++ {
			ctx, cancel := context.WithCancel(t.Context())
			options.Progress, options.Workers = func(coordinator.Progress) { cancel() }, breaks%3
			got, err := coordinator.Solve(ctx, p, options)
			cancel()
			if errors.Is(err, coordinator.ErrInterrupted) && breaks < 300 {
				continue
			}
			flocktest.Must(t, err)
			if got.ControlDigest != want.ControlDigest || got.Sweeps != want.Sweeps || breaks < 5 || got.Steps <= 3 {
				t.Fatalf("%s: %d pairs on %d steps after %d breaks, want %d on %d", solver, got.Sweeps, got.Steps, breaks, want.Sweeps, want.Steps)
			}
			break
		}
		options.ControlFormat = "dense"
		if len(controlOf(t, solve(t, p, options))) != want.Steps*18 {
			t.Error("the control that was added has another size")
		}
		stored, err := problem.Load(filepath.Join(want.Dir, "problem.toml"))
		flocktest.Must(t, err)
		if solve(t, stored, coordinator.Options{}).ControlDigest != want.ControlDigest {
			t.Error("the stored problem gives another control")
		}
	}
}

func TestLimitsSayWhatWasReached(t *testing.T) {
	flocktest.SkipIfShort(t)
	options, log := logged(coordinator.Options{})
	result := solve(t, general(t, "heun", "time.accuracy=1e-5", "time.max_steps=20"), options)
	if result.Steps > 20 || result.Steps < 16 || result.TimeError < 1e-4 || result.Status != "converged" || !strings.Contains(log.String(), "step limit") {
		t.Errorf("%s on %d steps, at %v: %s", result.Status, result.Steps, result.TimeError, log)
	}
	want := solve(t, general(t, "heun", "time.accuracy=1e-3"), coordinator.Options{})
	options = coordinator.Options{Dir: t.TempDir(), Resume: true}
	for limit := range want.Iterations + 1 {
		result = solve(t, general(t, "heun", "time.accuracy=1e-3", fmt.Sprint("solver.max_iterations=", limit)), options)
		if result.Iterations != limit || (result.Status == "converged") != (limit == want.Iterations) {
			t.Fatalf("%s after %d iterations of %d", result.Status, result.Iterations, limit)
		}
	}
	if result.ControlDigest != want.ControlDigest {
		t.Error("raising the limit step by step gave another control")
	}
}

package coordinator_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/hashicorp/go-hclog"

	"github.com/drover-hpc/drover/coordinator"
	"github.com/drover-hpc/drover/internal/base/disk"
	"github.com/drover-hpc/drover/internal/output/export"
	"github.com/drover-hpc/drover/internal/rundir"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/problem"
)

// impulsive is a problem whose best control is one brief push at time 0.
func impulsive(t *testing.T, overrides ...string) *problem.Problem {
	t.Helper()
	p, err := problem.Parse("impulse", strings.NewReader(`
		time = { horizon = 2.0, dt = 0.5, accuracy = 0.01 }
		model.strength = 0.1
		cost.budget = 0.05
		initial.particles = 300
		initial.cluster = [{ position = { center = [0.0], spread = 1.0 }, velocity = { spread = 1.0 } }]`), overrides...)
	flocktest.Must(t, err)
	return p
}

// stored copies a fixture, which stands for what users have: never write one anew.
func stored(t *testing.T, format, name string, overrides ...string) (*problem.Problem, coordinator.Options) {
	t.Helper()
	directory := t.TempDir()
	flocktest.Must(t, os.CopyFS(directory, os.DirFS(flocktest.Path("testdata", format, name))))
	p, err := problem.Load(filepath.Join(directory, "problem.toml"), overrides...)
	flocktest.Must(t, err)
	return p, coordinator.Options{Dir: directory, Resume: true, Kernel: "generic"}
}

func TestAnImpulseIsWithinTheAccuracy(t *testing.T) {
	flocktest.SkipIfShort(t)
	const optimum = 1.34712
	for _, tolerance := range []string{"1e-8", "0.1"} {
		got := solve(t, impulsive(t, "solver.tolerance="+tolerance), coordinator.Options{})
		near(t, "the cost, by its own account", got.Cost, optimum, got.TimeError*optimum)
		if got.TimeError > 0.01 || got.TimeStatus != "confirmed" || got.Steps > 16 {
			t.Errorf("%s at %v on %d steps", got.TimeStatus, got.TimeError, got.Steps)
		}
	}
	// Without forces or α, each of two particles is stopped at once, for β times its speed.
	dirac := fromTable(t, "x,vx\n0,1\n5,-1\n", "model.strength=0", "cost.alpha=0", "cost.beta=0.5", "cost.budget=inf", "time.horizon=2", "time.accuracy=1e-4")
	const want = 0.5 - 0.5*0.5/(4*2)
	near(t, "the cost of a true impulse", solve(t, dirac, coordinator.Options{}).Cost, want, 1e-4*want)
}

func TestAPushThatPaysOnlyForAnInstantIsFound(t *testing.T) {
	for dt, beta := range map[float64]float64{1: 1.5, 0.5: 1.75, 0.25: 1.875, 0.1: 1.95} {
		accuracy := dt * dt / 50
		p := fromTable(t, "x,vx\n0,1\n5,-1\n", "model.strength=0", "cost.alpha=0", "cost.budget=inf", "time.horizon=1",
			fmt.Sprint("cost.beta=", beta), fmt.Sprint("time.dt=", dt), fmt.Sprint("time.accuracy=", accuracy))
		near(t, fmt.Sprint("the cost at β = ", beta), solve(t, p, coordinator.Options{}).Cost, 1-(1-beta/2)*(1-beta/2), accuracy)
	}
}

func TestAnEncounterBetweenTheStepsIsFound(t *testing.T) {
	flocktest.SkipIfShort(t)
	passing := func(settings ...string) *problem.Problem {
		return fromTable(t, "x,vx\n-0.537,1\n0.537,-1\n", append(settings, "model.weight=exp(-r^2)", "model.strength=50", "model.length=0.01", "cost.beta=100", "time.horizon=4")...)
	}
	want := simulate(t, passing("time.dt=0.0005", "time.scheme=heun"), coordinator.Options{}).Cost
	near(t, "the solve's cost", solve(t, passing("time.accuracy=0.01"), coordinator.Options{}).Cost, want, 0.01*want)
	near(t, "the simulation's", simulate(t, passing("time.accuracy=0.01"), coordinator.Options{}).Cost, want, 0.01*want)
}

func TestAGradientThatOverflowsIsDivergence(t *testing.T) {
	p := impulsive(t, "seed=203", "initial.particles=24", "model.kappa=0.5", "model.propulsion=1", "model.friction=0.3", "time.horizon=8", "time.dt=4", "cost.budget=inf",
		"solver.method=newton")
	if _, err := coordinator.Solve(t.Context(), p, coordinator.Options{Dir: t.TempDir()}); !strings.Contains(fmt.Sprint(err), "diverged after iteration 0; lower time.dt") {
		t.Error(err)
	}
}

func TestARunThatMissedItsAccuracyWarnsAndGoesOn(t *testing.T) {
	flocktest.SkipIfShort(t)
	want := solve(t, impulsive(t, "solver.tolerance=1e-3"), coordinator.Options{})
	options := coordinator.Options{Dir: t.TempDir(), Resume: true}
	for limit := range want.Iterations {
		for _, isFinished := range []bool{false, true} {
			options, log := logged(options)
			got := solve(t, impulsive(t, "solver.tolerance=1e-3", fmt.Sprint("solver.max_iterations=", limit)), options)
			if got.Status != "max_iterations" || got.AlreadyFinished != isFinished || !strings.Contains(log.String(), "higher solver.max_iterations") {
				t.Fatalf("%s after %d iterations: %s", got.Status, limit, log)
			}
		}
	}
	sameRun(t, solve(t, impulsive(t, "solver.tolerance=1e-3"), options), want)

	options.Dir = t.TempDir()
	limited := solve(t, impulsive(t, "time.max_steps=7"), options)
	if again := solve(t, impulsive(t, "time.max_steps=7"), options); limited.TimeStatus != "max_steps" || !again.AlreadyFinished {
		t.Errorf("%s, and finished is %v", limited.TimeStatus, again.AlreadyFinished)
	}
	near(t, "the cost with more steps allowed", solve(t, impulsive(t), options).Cost, want.Cost, 1e-6)
}

func TestStoredRunsUnderTimeAccuracy(t *testing.T) {
	p, options := stored(t, "format-2", "missed")
	if got := solve(t, p, options); got.Status != "max_iterations" {
		t.Errorf("one that missed its accuracy is %s", got.Status)
	}
	p, options = stored(t, "format-2", "missed", "solver.max_iterations=500")
	sameRun(t, solve(t, p, options), solve(t, p, coordinator.Options{Kernel: "generic"}))

	for _, name := range []string{"refined", "unconfirmed"} {
		p, options = stored(t, "format-2", name)
		options, log := logged(options)
		options.ControlFormat = "sparse"
		first := solve(t, p, options)
		if !first.AlreadyFinished || len(first.Added) != 1 || !strings.Contains(log.String(), "only estimated") {
			t.Errorf("%s: %s", name, log)
		}
		p.Solver.Tolerance = 1e-13
		further := solve(t, p, options)
		near(t, name+" taken further", further.Cost, solve(t, p, coordinator.Options{}).Cost, p.Time.Accuracy*further.Cost)
		if further.TimeStatus != "confirmed" || further.History[first.Iterations] != first.History[first.Iterations] {
			t.Errorf("%s: %s, or the checkpoint was not used", name, further.TimeStatus)
		}
	}

	p, options = stored(t, "format-3", "confirming", "solver.max_iterations=500")
	options, log := logged(options)
	near(t, "the resumed cost", solve(t, p, options).Cost, solve(t, p, coordinator.Options{Kernel: "generic"}).Cost, 1e-9)
	if !strings.Contains(log.String(), "resuming from a checkpoint") {
		t.Error(log)
	}
}

func TestWantOfMemoryStopsASolveAndDoesNotChangeIt(t *testing.T) {
	flocktest.SkipIfShort(t)
	p := impulsive(t, "initial.particles=40000", "interaction.batch=2", "time.accuracy=0.02")
	want := solve(t, p, coordinator.Options{})
	needs, err := coordinator.Check(p, coordinator.Options{})
	flocktest.Must(t, err)
	t.Setenv("SLURM_MEM_PER_NODE", fmt.Sprint(needs.TotalMemory>>20+1))
	options := coordinator.Options{Dir: t.TempDir(), Resume: true}
	got, err := coordinator.Solve(t.Context(), p, options)
	if text := fmt.Sprint(err); !errors.Is(err, problem.ErrInvalid) || !strings.Contains(text, "of memory") || !strings.Contains(text, "for the 14 steps") || got.Status != "interrupted" {
		t.Fatal(err)
	}
	if a, _ := coordinator.Check(p, coordinator.Options{}); len(a.Warnings) != 1 {
		t.Errorf("check says %q", a.Warnings)
	}
	t.Setenv("SLURM_MEM_PER_NODE", "")
	sameRun(t, solve(t, p, options), want)
}

func TestARunsControlReplaysAtItsCostInEveryForm(t *testing.T) {
	settings := []string{"cost.alpha=0", "cost.beta=1", "cost.budget=inf"}
	options := coordinator.Options{Dir: t.TempDir(), Resume: true}
	run := solve(t, impulsive(t, settings...), options)
	options.ControlFormat = "sparse"
	solve(t, impulsive(t, settings...), options)
	elsewhere := t.TempDir()
	var exported strings.Builder
	flocktest.Must(t, export.Run{Summary: &run.Summary, Dir: run.Dir}.Write(&exported))
	flocktest.Must(t, errors.Join(
		os.WriteFile(filepath.Join(elsewhere, "run.mat"), []byte(exported.String()), 0o600),
		os.WriteFile(filepath.Join(elsewhere, "moved.csv"), []byte(contents(t, run.Dir)["control.csv"]), 0o600),
		os.Symlink(filepath.Join(run.Dir, "control.csv"), filepath.Join(elsewhere, "link")),
	))
	for i, start := range []string{run.Dir, run.Dir + "/control.csv", run.Dir + "/control.npy", elsewhere + "/run.mat", elsewhere + "/link"} {
		options, log := logged(coordinator.Options{Workers: i % 3})
		replay := simulate(t, impulsive(t, append(settings, "solver.start="+start)...), options)
		near(t, start, replay.Cost, run.Cost, 1e-12)
		if replay.Steps != run.Steps || strings.Contains(log.String(), "WARN") {
			t.Errorf("%s: %d steps, not %d: %s", start, replay.Steps, run.Steps, log)
		}
		averaged := simulate(t, impulsive(t, append(settings, "solver.start="+start, "time.accuracy=0")...), coordinator.Options{})
		near(t, "what it spends on the problem's own steps", averaged.BudgetUsed, run.BudgetUsed, 1e-12)
	}
	options, log := logged(coordinator.Options{})
	simulate(t, impulsive(t, "solver.start="+elsewhere+"/moved.csv"), options)
	if !strings.Contains(log.String(), "does not say how long its steps are") {
		t.Error(log)
	}
}

// trigger is a log that calls back for each line.
type trigger func(line string)

func (f trigger) Write(line []byte) (int, error) {
	f(string(line))
	return len(line), nil
}

func TestAStopBetweenGridsOrAtTheEndReturnsTheLastAnswer(t *testing.T) {
	flocktest.SkipIfShort(t)
	t.Parallel()
	p := impulsive(t, "initial.particles=600", "interaction.method=all-pairs")
	check := func(when string, got *coordinator.Result, err error) {
		t.Helper()
		if !errors.Is(err, context.Canceled) || got == nil || got.Status != "interrupted" {
			t.Fatalf("%s: %v, and %+v", when, err, got)
		}
		var steps problem.Grid
		for _, s := range got.Grid {
			steps = append(steps, problem.Stretch(s))
		}
		replay := new(*p)
		replay.Time, replay.StartControl = problem.Time{Scheme: problem.Heun, Grid: &steps}, controlOf(t, got)
		near(t, "the cost "+when, simulate(t, replay, coordinator.Options{}).Cost, got.Cost, 1e-12)
	}
	for _, options := range flocktest.Sample(t, []coordinator.Options{{}, {Workers: 2, Projection: "gather"}, {Workers: 3, Projection: "reduce"}}...) {
		// A line comes before the workers move to a grid, and one after.
		for stop := 2; stop <= 9; stop++ {
			ctx, cancel := context.WithCancel(t.Context())
			lines := 0
			options.Logger = hclog.New(&hclog.LoggerOptions{Output: trigger(func(string) {
				lines++
				if lines == stop {
					cancel()
				}
			})})
			got, err := coordinator.Solve(ctx, p, options)
			cancel()
			check(fmt.Sprint("at line ", stop), got, err)
		}
	}
	for _, accuracy := range []float64{0, 0.01} {
		p.Time.Accuracy, p.Time.Scheme = accuracy, problem.Heun
		want := solve(t, p, coordinator.Options{})
		ctx, cancel := context.WithCancel(t.Context())
		options := coordinator.Options{Dir: t.TempDir(), Resume: true, Workers: 2}
		undo := disk.Intercept(options.Dir, func(_, path string, operation func() error) error {
			if filepath.Base(path) == rundir.InitialFile {
				cancel()
			}
			return operation()
		})
		got, err := coordinator.Solve(ctx, p, options)
		undo()
		cancel()
		check("among the results", got, err)
		if !slices.Equal(controlOf(t, got), controlOf(t, want)) {
			t.Error("that is not the answer")
		}
		sameRun(t, solve(t, p, options), want)
	}
}

func TestTheContinuousCostMayBeSkippedAndAdded(t *testing.T) {
	if skipped := solve(t, small(t), coordinator.Options{ContinuousCost: "never"}); skipped.ContinuousCost != nil {
		t.Error("it was not skipped")
	}
	options := coordinator.Options{Dir: t.TempDir(), Resume: true, ContinuousCost: "never"}
	solve(t, small(t), options)
	options.ContinuousCost = "always"
	if added := solve(t, small(t), options); *added.ContinuousCost != *solve(t, small(t), coordinator.Options{}).ContinuousCost {
		t.Error("another one was added")
	}
}

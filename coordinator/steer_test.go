package coordinator_test

import (
	"context"
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/drover-hpc/drover/coordinator"
	"github.com/drover-hpc/drover/internal/rundir"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/problem"
)

func steer(t *testing.T, p *problem.Problem, options coordinator.Options) *coordinator.Result {
	t.Helper()
	result, err := coordinator.Steer(t.Context(), p, options)
	flocktest.Must(t, err)
	return result
}

// shortLoop has ten steps, and two blocks of particles.
func shortLoop(t *testing.T, overrides ...string) *problem.Problem {
	t.Helper()
	return example(t, "noisy", append([]string{
		"initial.particles=300", "interaction.method=batch", "interaction.batch=9", "time.horizon=1", "steer.window=0.4",
	}, overrides...)...)
}

// steerUntil stops the run at the first report that isFarEnough, if there is one.
func steerUntil(t *testing.T, p *problem.Problem, options coordinator.Options, isFarEnough func(coordinator.Progress) bool) {
	t.Helper()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	options.Progress = func(p coordinator.Progress) {
		if isFarEnough(p) {
			cancel()
		}
	}
	_, err := coordinator.Steer(ctx, p, options)
	if !errors.Is(err, coordinator.ErrInterrupted) {
		flocktest.Must(t, err)
	}
}

func atStep(step int) func(coordinator.Progress) bool {
	return func(p coordinator.Progress) bool { return p.Step >= step }
}

// Under a constant weight K, each deviation from the mean obeys w ← (1 − ΔtK) w + Δt u + σ √Δt ξ.
func TestALinearFlockCostsWhatRiccatiSays(t *testing.T) {
	flocktest.SkipIfShort(t)
	t.Parallel()
	const dt, keeps, alpha, sigma, steps, particles, dim = 0.1, 0.9, 0.05, 0.3, 60, 3000, 2
	p := example(t, "noisy", "initial.particles=3000", "model.kappa=0", "cost.beta=0")
	got := steer(t, p, coordinator.Options{Dir: t.TempDir()})
	timeline, err := rundir.ReadNumbers(nil, filepath.Join(got.Dir, "timeline.csv"))
	flocktest.Must(t, err)
	variance := timeline["variance"][0]
	var closed, left, ofNoise, ofNoiseLeft float64 // the prices of a unit of variance with feedback and without, and what the noise costs
	for range steps {
		const growth = sigma * sigma * dt * dim * (1 - 1.0/particles)
		ofNoise += closed * growth
		ofNoiseLeft += left * growth
		closed = dt + keeps*keeps*closed*alpha/(alpha+dt*closed)
		left = dt + keeps*keeps*left
	}
	near(t, "the closed loop's cost", got.Cost, closed*variance+ofNoise, 0.02*got.Cost)
	near(t, "the open loop's", *got.Steering.OpenLoopCost, closed*variance+ofNoiseLeft, 0.02*got.Cost)
	near(t, "that of no control", got.UncontrolledCost, left*variance+ofNoiseLeft, 0.02*got.UncontrolledCost)
}

func TestOneIterationIsAsGoodAsASolvedPlan(t *testing.T) {
	flocktest.SkipIfShort(t)
	t.Parallel()
	quick := steer(t, example(t, "noisy", "initial.particles=150"), coordinator.Options{})
	solved := steer(t, example(t, "noisy", "initial.particles=150", "steer.iterations=50"), coordinator.Options{NoOpenLoop: true})
	near(t, "the cost", quick.Cost, solved.Cost, 0.03*solved.Cost)
	loop := quick.Steering
	if pairs := float64(quick.Sweeps-loop.FirstSweeps) / float64(loop.Plans-1); pairs > 2.5 || solved.Sweeps < 2*quick.Sweeps || quick.Cost > *loop.OpenLoopCost/2 {
		t.Errorf("%v pairs a plan; %d and %d in all; the costs are %v and %v", pairs, quick.Sweeps, solved.Sweeps, quick.Cost, *loop.OpenLoopCost)
	}
}

// The rest of an optimal control is optimal, if each plan knows the time and what is left of the budget.
func TestWithoutNoiseTheLoopFollowsTheOptimum(t *testing.T) {
	t.Parallel()
	p := small(t, "initial.particles=40", "interaction.method=all-pairs", "solver.max_iterations=200", "solver.tolerance=1e-8", "steer.iterations=20", "cost.budget=0.1",
		`model.force=["sin(3*t + x)"]`, `cost.running="(x - t)^2"`, "cost.terminal=2")
	optimum, loop := solve(t, p, coordinator.Options{}), steer(t, p, coordinator.Options{})
	near(t, "the open loop's cost", *loop.Steering.OpenLoopCost, optimum.Cost, 1e-12)
	near(t, "the closed loop's", loop.Cost, optimum.Cost, 1e-6*optimum.Cost)
	near(t, "what it spends", loop.BudgetUsed, 0.1, 1e-6)
}

func TestAReplicateHasOneNoiseInBothCommands(t *testing.T) {
	t.Parallel()
	steered := steer(t, shortLoop(t), coordinator.Options{Dir: t.TempDir(), Replicates: 3})
	p := shortLoop(t)
	p.StartControl = controlOf(t, solve(t, p, coordinator.Options{}))
	open := simulate(t, p, coordinator.Options{Replicates: 3}).Replicates
	got := steered.Replicates
	if got.UncontrolledCost != open.UncontrolledCost || math.Abs(got.OpenLoopCost.Mean-open.Cost.Mean) > 1e-9 || got.Cost.StandardError == 0 {
		t.Errorf("steering gives %+v and %+v, and simulating %+v", got, got.OpenLoopCost, open)
	}
	if single := steer(t, shortLoop(t), coordinator.Options{}); !slices.Equal(controlOf(t, single), controlOf(t, steered)) {
		t.Error("the control is not that of the first replicate")
	}
}

func TestADoubtfulLoopWarns(t *testing.T) {
	flocktest.SkipIfShort(t)
	t.Parallel()
	for want, settings := range map[string][]string{
		"":                                {"time.horizon=3", "steer.window=1"},
		"the closed loop never pushes":    {"steer.window=0.1", "cost.beta=50"},
		"more than the open loop's":       {"steer.window=0.2", "cost.beta=0.3", "model.noise=0.01"},
		"the first plan did not converge": {"solver.max_iterations=1"},
		"the open loop did not converge":  {"solver.max_iterations=2"},
	} {
		options, log := logged(coordinator.Options{})
		doubts := rundir.Doubts(&steer(t, shortLoop(t, settings...), options).Summary)
		if !strings.Contains(log.String(), want) || (doubts == nil) != (want == "") {
			t.Errorf("with %v, want %q:\n%s", settings, want, log)
		}
	}
}

func TestOnlyTheSameKindOfRunResumes(t *testing.T) {
	t.Parallel()
	options := coordinator.Options{Dir: t.TempDir(), Resume: true, NoOpenLoop: true, Replicates: 2}
	for _, stop := range []int{3, math.MaxInt} {
		steerUntil(t, shortLoop(t), options, atStep(stop))
		refused(t, shortLoop(t), coordinator.Options{Dir: options.Dir, Resume: true}, "that run steers, and this one solves")
		_, err := coordinator.Steer(t.Context(), shortLoop(t), coordinator.Options{Dir: options.Dir, Resume: true})
		if !errors.Is(err, problem.ErrInvalid) || !strings.Contains(err.Error(), "the replicates are 2 there and 1 here") {
			t.Error(err)
		}
	}
	if _, err := os.Stat(filepath.Join(options.Dir, "checkpoints")); err == nil {
		t.Error("the finished run keeps checkpoints")
	}
	options.TrajectoryEvery = 5
	amended := steer(t, shortLoop(t), options)
	got, err := amended.Trajectory()
	flocktest.Must(t, err)
	want, err := steer(t, shortLoop(t), coordinator.Options{NoOpenLoop: true, TrajectoryEvery: 5}).Trajectory()
	flocktest.Must(t, err)
	if !amended.AlreadyFinished || !slices.Equal(got, want) {
		t.Error("the trajectory that was added is not the run's")
	}
}

func TestADamagedLedgerIsNeverTrusted(t *testing.T) {
	t.Parallel()
	for name, damage := range map[string]func(path string) error{
		"cut short": func(path string) error { return os.Truncate(path, 5000) },
		"gone":      os.Remove,
	} {
		options := coordinator.Options{Dir: t.TempDir(), Resume: true, NoOpenLoop: true}
		steerUntil(t, shortLoop(t), options, atStep(4))
		files, _ := filepath.Glob(filepath.Join(options.Dir, "checkpoints", "applied", "*"))
		flocktest.Must(t, damage(files[0]))
		_, err := coordinator.Steer(t.Context(), shortLoop(t), options)
		if err == nil || !strings.Contains(err.Error(), "is damaged") || !strings.Contains(err.Error(), filepath.Dir(files[0])) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestAStoredLoopGoesOn(t *testing.T) {
	t.Parallel()
	p, options := stored(t, "format-6", "steered")
	options.Replicates = 2
	options, log := logged(options)
	resumed, whole := steer(t, p, options), steer(t, p, coordinator.Options{Kernel: "generic", Replicates: 2})
	near(t, "the resumed cost", resumed.Cost, whole.Cost, 1e-9)
	near(t, "the mean", resumed.Replicates.Cost.Mean, whole.Replicates.Cost.Mean, 1e-9)
	near(t, "the open loop's", resumed.Replicates.OpenLoopCost.Mean, whole.Replicates.OpenLoopCost.Mean, 1e-9)
	if !strings.Contains(log.String(), "resuming from a checkpoint: step=3") {
		t.Error(log)
	}
}

// unstable has a flock that its own force drives away from the target, and that one iteration for each plan only just holds.
var unstable = []string{
	"initial.particles=40", "interaction.method=all-pairs", `model.force=["2*vx", "0"]`, "cost.target_velocity=[0, 0]", "time.horizon=12", "steer.window=0.7",
}

func TestOneIterationHoldsAnUnstableFlock(t *testing.T) {
	flocktest.SkipIfShort(t)
	t.Parallel()
	options := coordinator.Options{NoOpenLoop: true}
	quick := steer(t, example(t, "noisy", unstable...), options)
	solved := steer(t, example(t, "noisy", append(slices.Clone(unstable), "steer.iterations=10")...), options)
	near(t, "the cost", quick.Cost, solved.Cost, 0.1*solved.Cost)
	const doubt = "plans were far from solved"
	if !strings.Contains(strings.Join(quick.Doubts, ""), doubt) || strings.Contains(strings.Join(solved.Doubts, ""), doubt) {
		t.Errorf("the doubts are %q with one iteration, and %q with ten", quick.Doubts, solved.Doubts)
	}
}

func TestAStepThatNoPushCanPayInWarns(t *testing.T) {
	t.Parallel()
	const coarseLater = "time.grid=[{until=0.5, dt=0.1}, {until=2, dt=0.5}]"
	for _, c := range []struct {
		at       string
		settings []string
	}{
		{"0.5", []string{coarseLater}},
		{"0.3", []string{"steer.every=4"}},
		{"", []string{"steer.every=3"}},
		{"", []string{"steer.every=10", "steer.window=1"}},
		{"", []string{coarseLater, "time.scheme=heun"}},
		{"", []string{coarseLater, "cost.terminal=1"}},
		{"", []string{coarseLater, `cost.final="vx^2"`}},
	} {
		settings := append([]string{"initial.particles=20", "interaction.method=all-pairs"}, c.settings...)
		if c.settings[0] == coarseLater {
			settings = append(settings, "time.horizon=2")
		}
		options, log := logged(coordinator.Options{NoOpenLoop: true})
		steer(t, shortLoop(t, settings...), options)
		if strings.Contains(log.String(), "the step at time "+c.at) != (c.at != "") {
			t.Errorf("with %v:\n%s", c.settings, log)
		}
	}
}

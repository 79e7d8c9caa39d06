package coordinator_test

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/drover-hpc/drover/coordinator"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/problem"
)

func hard(t *testing.T, name string, overrides ...string) *problem.Problem {
	t.Helper()
	p, err := problem.Load(flocktest.Path("testdata", "reference", "hard", name+".toml"), overrides...)
	flocktest.Must(t, err)
	return p
}

func awkward(t *testing.T, name string) *problem.Problem {
	t.Helper()
	p, err := problem.Load(filepath.Join("testdata", name+".toml"))
	flocktest.Must(t, err)
	return p
}

func TestHardProblemsReachTheBestKnownCost(t *testing.T) {
	flocktest.SkipIfShort(t)
	t.Parallel()
	var known map[string]float64
	text, err := os.ReadFile(flocktest.Path("testdata", "reference", "hard", "costs.json"))
	flocktest.Must(t, err)
	flocktest.Must(t, json.Unmarshal(text, &known))
	for name, cost := range known {
		converges := name == "five-drones" || name == "round-leaders"
		if !converges && !flocktest.AllCases() {
			continue
		}
		got := solve(t, hard(t, name), coordinator.Options{ContinuousCost: "never"})
		if got.Cost > 1.05*cost || converges && (got.Status != "converged" || got.Sweeps > 40) {
			t.Errorf("%s: %s at %v after %d sweep pairs, want %v", name, got.Status, got.Cost, got.Sweeps, cost)
		}
	}
}

func TestATightBudgetIsMetWithoutALongDetour(t *testing.T) {
	flocktest.SkipIfShort(t)
	for _, norm := range []string{"l1", "euclidean"} {
		p := example(t, "mean-field-2d", "initial.particles=1500", "cost.budget=0.3", "control.norm="+norm, "solver.method=feedback")
		if got := solve(t, p, coordinator.Options{ContinuousCost: "never"}); got.Status != "converged" || got.Sweeps > 22 {
			t.Errorf("%s: %s after %d sweep pairs", norm, got.Status, got.Sweeps)
		}
	}
}

func TestAnAnswerJustShortOfTheBudgetHasItsPrice(t *testing.T) {
	want := solve(t, example(t, "micro", "cost.budget=0.3"), coordinator.Options{})
	p := example(t, "micro", "cost.budget=0.3", "solver.max_iterations=0")
	p.StartControl = controlOf(t, want)
	floats.Scale(0.9999, p.StartControl)
	near(t, "the price", solve(t, p, coordinator.Options{}).BudgetPrice, want.BudgetPrice, 1e-3*want.BudgetPrice)
}

// The feedback method's own residual is the closed loop's, and the one that is reported must not be.
func TestTheReportedResidualIsThatOfThePlainGradient(t *testing.T) {
	for _, iterations := range []string{"4", "500"} {
		p := hard(t, "five-drones", "control.max=inf", "solver.method=feedback", "solver.max_iterations="+iterations)
		got := solve(t, p, coordinator.Options{})
		p.StartControl = controlOf(t, got)
		gradient, err := simulate(t, p, coordinator.Options{Gradient: true}).Gradient()
		flocktest.Must(t, err)
		want := floats.Norm(gradient, 2) / math.Sqrt(float64(len(gradient))*got.UncontrolledCost/p.Time.Horizon)
		near(t, "the residual after "+iterations, got.Residual, want, 1e-5*want)
	}
}

// lawCost is that of the plain law on particles that do not interact, in 1D under Euler's scheme.
func lawCost(p *problem.Problem, x, v []float64, k float64) (cost float64) {
	x, v = slices.Clone(x), slices.Clone(v)
	n, dt, left := float64(len(x)), p.Time.Dt, p.Cost.Budget
	for range p.Time.Steps() {
		meanX, meanV := floats.Sum(x)/n, floats.Sum(v)/n
		u := make([]float64, len(x))
		for _, i := range p.Control.Particles {
			u[i] = max(-p.Control.Max, min(p.Control.Max, -k*(v[i]-meanV)-k*k*(x[i]-meanX)/4))
		}
		if spent := dt * floats.Norm(u, 1) / n; spent > left {
			floats.Scale(left/spent, u)
		}
		left = max(0, left-dt*floats.Norm(u, 1)/n)
		for i := range x {
			state := (v[i]-meanV)*(v[i]-meanV) + p.Cost.PositionWeight*(x[i]-meanX)*(x[i]-meanX)
			cost += dt / n * (state + p.Cost.Alpha*u[i]*u[i] + p.Cost.Beta*math.Abs(u[i]))
			x[i] += dt * v[i]
			v[i] += dt * u[i]
		}
	}
	return cost
}

func TestThePlainLawIsTheBestOfThree(t *testing.T) {
	x, v := []float64{0, 1, 3}, []float64{1, -2, 0.5}
	for _, budget := range []string{"inf", "0.6"} {
		p := fromTable(t, "x,vx\n0,1\n1,-2\n3,0.5\n", "model.strength=0", "cost.position_weight=0.3", "control.max=1.5", "control.particles=[0,1]",
			"cost.budget="+budget, "time.horizon=4", "solver.max_iterations=1")
		costs := []float64{lawCost(p, x, v, 0.25), lawCost(p, x, v, 1), lawCost(p, x, v, 4)}
		got := solve(t, p, coordinator.Options{})
		near(t, "the law's cost", got.PlainLaw.Cost, floats.Min(costs), 1e-12)
		near(t, "its gain", got.PlainLaw.Gain, []float64{0.25, 1, 4}[floats.MinIdx(costs)], 0)
	}
}

func TestOnlyANamedMethodEndsAboveThePlainLaw(t *testing.T) {
	flocktest.SkipIfShort(t)
	for method, isWorse := range map[string]bool{"auto": false, "feedback": false, "newton": true} {
		options, log := logged(coordinator.Options{Workers: 2, Projection: "gather", ContinuousCost: "never"})
		got := solve(t, hard(t, "mill-to-flock", "solver.max_iterations=2", "time.horizon=2", "solver.method="+method), options)
		if (got.Cost > got.PlainLaw.Cost*(1+1e-9)) != isWorse || strings.Contains(log.String(), "a plain feedback law costs") != isWorse {
			t.Errorf("%s: %v against %v; %s", method, got.Cost, got.PlainLaw.Cost, log)
		}
	}
}

func TestAChaoticFlockDoesNotEndAboveThePlainLaw(t *testing.T) {
	flocktest.SkipIfShort(t)
	for _, limit := range []string{"control.max=0.1", "cost.budget=5"} {
		for _, seed := range flocktest.Sample(t, 0, 1, 2) {
			p := example(t, "morse", fmt.Sprint("seed=", seed), "time.horizon=60", "initial.particles=20", "control.max=0.1", limit, "solver.max_iterations=1")
			got := solve(t, p, coordinator.Options{ContinuousCost: "never"})
			if got.Cost > got.PlainLaw.Cost*(1+1e-9) {
				t.Errorf("%s, seed %d: %v against %v", limit, seed, got.Cost, got.PlainLaw.Cost)
			}
		}
	}
}

// The batches' gradient vanishes at a control that costs more than the law.
func TestAnAnswerByThePlainLawIsNotCalledConverged(t *testing.T) {
	got := solve(t, awkward(t, "uphill-batches"), coordinator.Options{ContinuousCost: "never"})
	near(t, "the cost", got.Cost, got.PlainLaw.Cost, 1e-12*got.Cost)
	if got.Status != "stalled" || !strings.Contains(got.Advice, "interaction.batch") {
		t.Errorf("%s at a residual of %v: %s", got.Status, got.Residual, got.Advice)
	}
}

func TestAFragileAnswerIsWarnedOf(t *testing.T) {
	agreed := solve(t, fromTable(t, "x,vx\n0,2\n1,2\n3,2\n", "model.propulsion=1", "model.friction=0.25"), coordinator.Options{})
	near(t, "the fragility of a flock that costs nothing", *agreed.Fragility, 0, 1e-6)
	flocktest.SkipIfShort(t)
	for horizon, isFragile := range map[string]bool{"1": false, "60": true} {
		options, log := logged(coordinator.Options{ContinuousCost: "never"})
		p := hard(t, "mill-to-flock", "control.particles=[0]", "cost.velocity_weight=0", "cost.position_weight=1", "cost.target_position=[0,0]", "solver.max_iterations=0", "time.horizon="+horizon)
		got := solve(t, p, options)
		if (*got.Fragility > 0.01) != isFragile || strings.Contains(log.String(), "the answer is fragile") != isFragile {
			t.Errorf("over %s it moves by %v; %s", horizon, *got.Fragility, log)
		}
	}
}

// Most changes of the last bits move this flock's cost by over 1%, but some by less.
func TestFragilityDoesNotHangOnOneDraw(t *testing.T) {
	flocktest.Long(t)
	got := solve(t, hard(t, "mill-to-flock", "time.horizon=10", "control.max=0.3", "solver.max_iterations=20"), coordinator.Options{ContinuousCost: "never"})
	if *got.Fragility <= 0.01 {
		t.Errorf("it moves by %v", *got.Fragility)
	}
}

func TestAnUnconvergedEndHasAdviceThatFits(t *testing.T) {
	flocktest.SkipIfShort(t)
	t.Parallel()
	rough := solve(t, hard(t, "mill-to-flock", "time.horizon=2"), coordinator.Options{ContinuousCost: "never"})
	if rough.Status != "stalled" || *rough.LateGain > 1e-3 || !strings.Contains(rough.Advice, "control.max") || regexp.MustCompile("batch|tolerance").MatchString(rough.Advice) {
		t.Errorf("%s after a gain of %v: %s", rough.Status, *rough.LateGain, rough.Advice)
	}
	exact := solve(t, example(t, "micro", "solver.tolerance=0", "solver.max_iterations=5000"), coordinator.Options{})
	if exact.Status != "stalled" || !strings.Contains(exact.Advice, "solver.tolerance = 1e-") {
		t.Errorf("%s: %s", exact.Status, exact.Advice)
	}
	batched := solve(t, hard(t, "morse-2", "interaction.method=batch", "interaction.batch=2", "time.horizon=1"), coordinator.Options{ContinuousCost: "never"})
	if !strings.Contains(batched.Advice, "interaction.batch") || strings.Contains(batched.Advice, "control.max") {
		t.Errorf("%s: %s", batched.Status, batched.Advice)
	}
	early := solve(t, hard(t, "morse-1", "solver.method=newton", "solver.max_iterations=10"), coordinator.Options{ContinuousCost: "never"})
	before := slices.IndexFunc(early.History, func(row coordinator.Iteration) bool { return 5*(row.Sweeps-1) > 4*(early.Sweeps-1) }) - 1
	near(t, "the gain in the last fifth", *early.LateGain, 1-early.Cost/early.History[before].Cost, 1e-9)
}

// Each turn passes an overspent iterate whose priced cost no answer reaches.
func TestTurnsThatRepeatThemselvesStall(t *testing.T) {
	flocktest.SkipIfShort(t)
	got := solve(t, awkward(t, "swinging-price"), coordinator.Options{ContinuousCost: "never"})
	if got.Status != "stalled" || !strings.Contains(got.Advice, `solver.method = "auto"`) {
		t.Errorf("%s after %d sweep pairs: %s", got.Status, got.Sweeps, got.Advice)
	}
}

// With a tolerance of 0 every method has its turns, and the solve starts again.
func TestTurnsGiveTheSameBitsInEveryMode(t *testing.T) {
	flocktest.SkipIfShort(t)
	for _, settings := range flocktest.Sample(t, nil, []string{"control.norm=euclidean", "time.scheme=heun", "control.max=1"}) {
		p := example(t, "mean-field-2d", append(settings, "initial.particles=520", "interaction.batch=3", "time.horizon=0.3", "cost.budget=0.05", "solver.tolerance=0")...)
		want := solve(t, p, coordinator.Options{Threads: 1})
		if want.Status != "stalled" || !strings.Contains(want.Solver, "feedback, then splitting") {
			t.Errorf("%s by %s", want.Status, want.Solver)
		}
		modes := []coordinator.Options{{Workers: 2, Projection: "gather", Exchange: "lookahead"}, {Workers: 3, Projection: "reduce", Exchange: "step"}, {Threads: 2, Projection: "gather"}}
		directory := flocktest.QuickDirectory(t)
		var got *coordinator.Result
		for k := range 6 {
			options := modes[k%len(modes)]
			options.Dir, options.Resume = directory, true
			p.Solver.MaxIterations = want.Iterations*(k+1)/5 + 1
			got = solve(t, p, options)
		}
		if got.ControlDigest != want.ControlDigest || got.Sweeps != want.Sweeps || got.Solver != want.Solver {
			t.Errorf("%v: %d sweep pairs by %s, want %d by %s", settings, got.Sweeps, got.Solver, want.Sweeps, want.Solver)
		}
	}
}

func TestAStoredPortfolioGoesOn(t *testing.T) {
	flocktest.SkipIfShort(t)
	p, options := stored(t, "format-4", "second-start", "solver.max_iterations=500")
	options, log := logged(options)
	near(t, "the resumed cost", solve(t, p, options).Cost, solve(t, p, coordinator.Options{Kernel: "generic"}).Cost, 1e-9)
	if !strings.Contains(log.String(), "resuming from a checkpoint") {
		t.Error(log)
	}
}

package coordinator_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/drover-hpc/drover/coordinator"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/problem"
)

var rateSolvers = []string{"newton", "feedback", "splitting"}

func TestTheRateMatchesItsReference(t *testing.T) {
	checkReferenceModel(t, "rate", "auto", "feedback", "splitting")
}

// efforts is mean_i ‖u_i‖ at each step.
func efforts(t *testing.T, p *problem.Problem, result *coordinator.Result) (means []float64) {
	t.Helper()
	norm := 1.0
	if p.Control.Norm == problem.Euclidean {
		norm = 2
	}
	for step := range slices.Chunk(controlOf(t, result), result.Particles*result.Dimension) {
		total := 0.0
		for push := range slices.Chunk(step, result.Dimension) {
			total += floats.Norm(push, norm)
		}
		means = append(means, total/float64(result.Particles))
	}
	return means
}

// checkMeetsRate wants the largest effort to be the rate, and all other limits kept.
func checkMeetsRate(t *testing.T, what string, p *problem.Problem, result *coordinator.Result) {
	t.Helper()
	checkConstraints(t, p, result)
	if most, rate := floats.Max(efforts(t, p, result)), p.Cost.Rate(); !(most <= rate*(1+1e-12)) || most < 0.5*rate {
		t.Errorf("%s: the largest effort is %v, at a rate of %v", what, most, rate)
	}
}

// loners are particles on a line that do not interact, and should stand still. Only the first four may be pushed.
type loners struct {
	*problem.Problem
	speeds, steps []float64
}

// leastKeeping bisects for the least threshold, from a floor, at which a falling function is within a limit.
func leastKeeping(floor, limit float64, spent func(threshold float64) float64) float64 {
	low, high := floor, floor+10
	for range 55 {
		if middle := (low + high) / 2; spent(middle) > limit {
			low = middle
		} else {
			high = middle
		}
	}
	return high
}

func (l loners) shrink(y []float64, threshold float64) (u []float64, effort float64) {
	u = make([]float64, len(y))
	for _, i := range l.Control.Particles {
		u[i] = math.Copysign(min(l.Control.Max, max(0, math.Abs(y[i])-threshold)), y[i])
	}
	return u, floats.Norm(u, 1) / float64(len(u))
}

func (l loners) project(y [][]float64, floor float64) (u [][]float64) {
	common := leastKeeping(floor, l.Cost.Budget, func(threshold float64) (spent float64) {
		for n, dt := range l.steps {
			_, effort := l.shrink(y[n], threshold)
			spent += dt * min(effort, l.Cost.Rate())
		}
		return spent
	})
	for n := range y {
		pushes, _ := l.shrink(y[n], leastKeeping(common, l.Cost.Rate(), func(threshold float64) float64 {
			_, effort := l.shrink(y[n], threshold)
			return effort
		}))
		u = append(u, pushes)
	}
	return u
}

// optimum is by projected gradient steps.
func (l loners) optimum() []float64 {
	const length = 0.5
	u := slices.Repeat([][]float64{make([]float64, len(l.speeds))}, len(l.steps))
	for range 200 {
		v := [][]float64{l.speeds}
		for n, dt := range l.steps {
			v = append(v, floats.AddScaledTo(make([]float64, len(l.speeds)), v[n], dt, u[n]))
		}
		y, q := make([][]float64, len(u)), make([]float64, len(l.speeds))
		for n, dt := range slices.Backward(l.steps) {
			y[n] = floats.ScaleTo(make([]float64, len(q)), 1-2*length*l.Cost.Alpha, u[n])
			floats.AddScaled(y[n], -length, q)
			floats.AddScaled(q, 2*dt, v[n])
		}
		u = l.project(y, length*l.Cost.Beta)
	}
	return slices.Concat(u...)
}

func TestEveryMethodFindsThePlainOptimumUnderARate(t *testing.T) {
	for _, limits := range [][]string{{"cost.budget=inf"}, {"cost.budget=0.33"}, {"cost.budget=0.4", "control.max=1.1"}, {"cost.budget=inf", "cost.beta=0"}} {
		p := fromTable(t, "x,vx\n0,1\n1,-2\n3,0.5\n4,1.4\n5,3\n", append([]string{
			"model.strength=0", "cost.target_velocity=[0]", "cost.alpha=0.2", "cost.budget_rate=0.5", "control.particles=[0,1,2,3]", "solver.tolerance=1e-10",
		}, limits...)...)
		p.Time = problem.Time{Grid: &problem.Grid{{Until: 0.4, Dt: 0.1}, {Until: 1.6, Dt: 0.2}}}
		want := loners{p, []float64{1, -2, 0.5, 1.4, 3}, []float64{0.1, 0.1, 0.1, 0.1, 0.2, 0.2, 0.2, 0.2, 0.2, 0.2}}.optimum()
		for _, solver := range rateSolvers {
			p.Solver.Method = problem.SolverMethod(solver)
			got := solve(t, p, coordinator.Options{})
			what := fmt.Sprint(solver, limits)
			checkMeetsRate(t, what, p, got)
			near(t, what+": the distance from the optimum", floats.Distance(controlOf(t, got), want, math.Inf(1)), 0, 1e-7)
			if got.Status != "converged" || got.Solver != solver || (got.BudgetPrice > 0) != (p.Cost.Budget < 1) {
				t.Errorf("%s: %s by %s, with the budget's price %v", what, got.Status, got.Solver, got.BudgetPrice)
			}
		}
	}
}

// A budget of 0.6 is spent in six whole steps, so that it has a range of prices.
func TestARateTakesFewPairs(t *testing.T) {
	for _, budget := range []string{"inf", "0.6", "0.55"} {
		for _, solver := range []string{"newton", "feedback"} {
			got := solve(t, referenceModel(t, "rate", "control.norm=l1", "cost.budget_rate=1", "cost.budget="+budget, "solver.method="+solver), coordinator.Options{})
			if got.Status != "converged" || got.Sweeps > 35 {
				t.Errorf("%s with the budget %s: %s after %d sweep pairs", solver, budget, got.Status, got.Sweeps)
			}
		}
	}
}

func TestEveryEndKeepsTheRate(t *testing.T) {
	flocktest.SkipIfShort(t)
	ends := [][]string{
		{"solver.max_iterations=0"}, {"solver.max_iterations=1"}, {"solver.max_iterations=4", "control.max=3"},
		{"solver.max_iterations=3", "time.scheme=heun", "cost.alpha=0"}, {"solver.tolerance=0", "solver.max_iterations=120"},
		{"time.accuracy=0.01", "solver.max_iterations=12"},
	}
	for _, solver := range [][]string{{"solver.method=auto"}, {"solver.method=feedback", "control.norm=euclidean"}, {"solver.method=splitting"}, {"solver.step=20"}} {
		for _, end := range ends {
			p := referenceModel(t, "rate", slices.Concat([]string{"control.norm=l1", "cost.budget_rate=0.8"}, solver, end)...)
			for k := range 12 * 9 * 2 {
				p.StartControl = append(p.StartControl, 3*math.Sin(float64(k))*math.Exp(-float64(k)/30))
			}
			checkMeetsRate(t, fmt.Sprint(solver, end), p, solve(t, p, coordinator.Options{}))
		}
	}
}

func TestThePlainLawKeepsTheRate(t *testing.T) {
	// Whatever the gain, the law brakes at the rate for four steps, and the budget then lasts for half a step.
	p := fromTable(t, "x,vx\n0,9\n1,-9\n", "model.strength=0", "time.horizon=3", "time.dt=0.5", "cost.alpha=0", "cost.beta=0", "cost.budget_rate=1", "cost.budget=2.25")
	speeds := []float64{9, 8.5, 8, 7.5, 7, 6.75}
	near(t, "the law's cost", solve(t, p, coordinator.Options{}).PlainLaw.Cost, 0.5*floats.Dot(speeds, speeds), 1e-11)
}

func TestARateOfZeroAllowsNoPush(t *testing.T) {
	for _, solver := range rateSolvers {
		p := referenceModel(t, "rate", "control.norm=l1", "cost.budget_rate=0", "solver.method="+solver)
		p.StartControl = slices.Repeat([]float64{1}, 12*9*2)
		if got := solve(t, p, coordinator.Options{}); got.Status != "converged" || got.BudgetUsed != 0 {
			t.Errorf("%s: %s, with %v used", solver, got.Status, got.BudgetUsed)
		}
	}
}

func TestARateHoldsOverMoreStepsThanATallyTakes(t *testing.T) {
	flocktest.SkipIfShort(t)
	for _, solver := range rateSolvers {
		p := fromTable(t, "x,vx\n0,9\n1,-9\n", "time.horizon=1.1", "time.dt=0.001", "cost.budget=inf", "cost.budget_rate=1", "solver.max_iterations=2", "solver.method="+solver)
		p.StartControl = slices.Repeat([]float64{-2, 2}, 1100)
		got := solve(t, p, coordinator.Options{ContinuousCost: "never"})
		checkMeetsRate(t, solver, p, got)
		near(t, solver+": a late effort", efforts(t, p, got)[1050], 1, 1e-9)
	}
}

func TestARateGivesTheSameBitsOnAnyWorkersAndAcrossStops(t *testing.T) {
	flocktest.SkipIfShort(t)
	t.Parallel()
	for _, settings := range [][]string{{"solver.method=newton"}, {"solver.method=splitting"}, {"solver.method=feedback", "time.scheme=heun", "control.max=4"}} {
		p := small(t, append(settings, "initial.particles=600", "time.horizon=0.8", "cost.budget_rate=0.7", "cost.budget=0.3", "solver.max_iterations=9")...)
		want, directory := solve(t, p, coordinator.Options{Threads: 1}), flocktest.QuickDirectory(t)
		for attempt := 0; ; attempt++ {
			ctx, cancel := context.WithCancel(t.Context())
			got, err := coordinator.Solve(ctx, p, coordinator.Options{
				Dir: directory, Resume: true, Workers: (attempt + 3) % 4, Projection: []string{"reduce", "reduce", "gather"}[attempt%3], Exchange: []string{"lookahead", "step"}[attempt%2],
				Progress: func(progress coordinator.Progress) {
					switch {
					case progress.Iteration < 3:
					case attempt == 0:
						cancel()
					case attempt < 5:
						time.AfterFunc(time.Duration(attempt)*400*time.Microsecond, cancel)
					}
				},
			})
			cancel()
			if got != nil {
				checkMeetsRate(t, fmt.Sprint(settings, attempt), p, got)
			}
			if !errors.Is(err, coordinator.ErrInterrupted) {
				flocktest.Must(t, err)
				sameRun(t, got, want)
				break
			}
		}
	}
}

func TestSimulateWarnsOfAControlAboveTheRate(t *testing.T) {
	p := referenceModel(t, "rate")
	p.StartControl = controlOf(t, solve(t, p, coordinator.Options{}))
	for rate, isExceeded := range map[float64]bool{1.5: false, 1.499: true} {
		p.Cost.BudgetRate = &rate
		options, log := logged(coordinator.Options{})
		simulate(t, p, options)
		if strings.Contains(log.String(), "exceeds cost.budget_rate") != isExceeded {
			t.Errorf("at the rate %v:\n%s", rate, log)
		}
	}
}

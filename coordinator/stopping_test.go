package coordinator_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/drover-hpc/drover/coordinator"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/problem"
)

func TestAnUnconvergedSolveAnswersNearItsBestCost(t *testing.T) {
	flocktest.SkipIfShort(t)
	climbing := func(iterations int, more ...string) *problem.Problem {
		return example(t, "mean-field-1d", append(more, "initial.particles=1500", "interaction.batch=20", fmt.Sprint("solver.max_iterations=", iterations))...)
	}
	directory, recalled := t.TempDir(), 0
	for iterations := 5; iterations <= 12; iterations++ {
		best, last := 1e300, 0.0
		unbroken := solve(t, climbing(iterations, "solver.step=auto"), coordinator.Options{Progress: func(p coordinator.Progress) { best, last = min(best, p.Cost), p.Cost }})
		if unbroken.Cost > 1.001*best || unbroken.Iterations != iterations || (unbroken.AnswerIteration < iterations) != (last > 1.001*best) {
			t.Errorf("after %d iterations the cost is %v, from iteration %d; the best was %v", iterations, unbroken.Cost, unbroken.AnswerIteration, best)
		}
		if unbroken.AnswerIteration < iterations {
			recalled++
		}
		options := coordinator.Options{Dir: directory, Resume: true, Workers: iterations % 3, Projection: []string{"gather", "reduce"}[iterations%2]}
		sameRun(t, solve(t, climbing(iterations, "solver.step=auto"), options), unbroken)
	}
	if recalled == 0 {
		t.Error("the cost never climbed, which shows nothing")
	}

	best, last := 1e300, 0.0
	fixed := solve(t, climbing(4, "solver.step=2000"), coordinator.Options{Progress: func(p coordinator.Progress) { best, last = min(best, p.Cost), p.Cost }})
	near(t, "a fixed step's cost", fixed.Cost, last, 1e-12*last)
	if last < 1.01*best {
		t.Errorf("the fixed step ended at %v, and its best was %v, which shows nothing", last, best)
	}
}

// endless has a first time step of hours.
func endless(t *testing.T) *problem.Problem {
	return example(t, "million", "interaction.method=all-pairs", "time.horizon=0.4", "model.kappa=9")
}

func TestAContextEndsALongSweep(t *testing.T) {
	for name, run := range map[string]func(context.Context, *problem.Problem, coordinator.Options) (*coordinator.Result, error){
		"Solve": coordinator.Solve, "Simulate": coordinator.Simulate,
	} {
		ctx, cancel := context.WithCancel(t.Context())
		options, log := logged(coordinator.Options{Workers: len(name) % 3, Sweeping: func(coordinator.SweepProgress) { cancel() }})
		_, err := run(ctx, endless(t), options)
		cancel()
		if !errors.Is(err, coordinator.ErrInterrupted) || !errors.Is(err, context.Canceled) || !strings.Contains(log.String(), `"mesh"`) {
			t.Errorf("%s: %v\n%s", name, err, log)
		}
	}
	ctx, cancel := context.WithTimeout(t.Context(), 300*time.Millisecond)
	defer cancel()
	_, err := coordinator.Solve(ctx, endless(t), coordinator.Options{})
	if !errors.Is(err, context.DeadlineExceeded) || !errors.Is(err, coordinator.ErrInterrupted) || strings.Contains(err.Error(), "signal") {
		t.Error(err)
	}
}

func TestStopsAtAnyMomentResumeToTheSameBits(t *testing.T) {
	for _, p := range flocktest.Sample(t, small(t, "interaction.batch=200"), small(t, "interaction.batch=200", "solver.method=splitting"), small(t, "interaction.method=mesh")) {
		directory, stops := t.TempDir(), 0
		for attempt := 0; ; attempt++ {
			ctx, cancel := context.WithCancel(t.Context())
			options := coordinator.Options{
				Dir: directory, Resume: true, Workers: attempt % 4, Projection: []string{"reduce", "reduce", "gather"}[attempt%3], Exchange: []string{"step", "lookahead"}[attempt%2],
				Progress: func(coordinator.Progress) { time.AfterFunc(time.Duration(attempt%7)*150*time.Microsecond, cancel) },
			}
			result, err := coordinator.Solve(ctx, p, options)
			cancel()
			if errors.Is(err, coordinator.ErrInterrupted) {
				stops++
				continue
			}
			flocktest.Must(t, err)
			sameRun(t, result, solve(t, p, coordinator.Options{}))
			break
		}
		if stops == 0 {
			t.Error("it never stopped, which shows nothing")
		}
	}
}

func TestCheckEstimatesASweepPair(t *testing.T) {
	slow, err := coordinator.Check(endless(t), coordinator.Options{Threads: 1})
	flocktest.Must(t, err)
	if slow.SweepPair < time.Hour || len(slow.Warnings) != 1 || !strings.Contains(slow.Warnings[0], `"mesh"`) {
		t.Errorf("%v, %q", slow.SweepPair, slow.Warnings)
	}
	for _, summation := range []string{"batch", "mesh"} {
		quick, err := coordinator.Check(small(t, "interaction.method="+summation), coordinator.Options{})
		if err != nil || quick.SweepPair <= 0 || len(quick.Warnings) > 0 {
			t.Errorf("%s: %+v, %v", summation, quick, err)
		}
	}
}

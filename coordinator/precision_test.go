package coordinator_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/drover-hpc/drover/coordinator"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/problem"
)

const inDouble = "solver.precision=double"

// singly is a problem with enough partners for single precision.
func singly(t *testing.T, method string, overrides ...string) *problem.Problem {
	t.Helper()
	if !slices.Contains(kernel.Available(), kernel.AVX2) {
		t.Skip("this processor has no sums in single precision")
	}
	own := []string{"initial.particles=600", "interaction.batch=40", "solver.method=" + method, "solver.tolerance=1e-9", "solver.max_iterations=99"}
	return small(t, append(own, overrides...)...)
}

func eachSingleMethod(t *testing.T, test func(t *testing.T, method string)) {
	t.Parallel()
	for _, method := range []string{"newton", "feedback"} {
		t.Run(method, func(t *testing.T) { test(t, method) })
	}
}

func TestSinglePrecisionReachesTheSameAnswer(t *testing.T) {
	eachSingleMethod(t, func(t *testing.T, method string) {
		for _, law := range []string{"model.kappa=1", "model.kappa=0.7", "model.weight=exp(-r^2/9)"} {
			mixed, double := solve(t, singly(t, method, law), coordinator.Options{}), solve(t, singly(t, method, law, inDouble), coordinator.Options{})
			if mixed.Status != "converged" || mixed.Sweeps > double.Sweeps+3 {
				t.Errorf("%s: %s in %d sweep pairs, against %d", law, mixed.Status, mixed.Sweeps, double.Sweeps)
			}
			near(t, "the cost", mixed.Cost, double.Cost, 1e-9)
			if blur := math.Abs(mixed.History[1].Cost - double.History[1].Cost); mixed.History[0].Cost != double.History[0].Cost || blur == 0 || blur > 1e-6 {
				t.Errorf("%s: the start must be in double precision, and the first trial is off by %g", law, blur)
			}
		}
	})
}

func TestAnEarlyAnswerHasTheFiguresOfDoublePrecision(t *testing.T) {
	eachSingleMethod(t, func(t *testing.T, method string) {
		for _, stop := range []string{"solver.max_iterations=4", "solver.tolerance=1e-4"} {
			early := solve(t, singly(t, method, stop), coordinator.Options{})
			again := singly(t, "splitting", "solver.max_iterations=0")
			again.StartControl = controlOf(t, early)
			truth := solve(t, again, coordinator.Options{})
			near(t, "the cost", early.Cost, truth.Cost, 1e-13)
			near(t, "the residual", early.Residual, truth.Residual, 1e-13)
		}
	})
}

func TestSinglePrecisionKeepsTheBitsOnAnyWorkersAndAcrossEveryResume(t *testing.T) {
	eachSingleMethod(t, func(t *testing.T, method string) {
		p, directory := singly(t, method), t.TempDir()
		whole := solve(t, p, coordinator.Options{Threads: 1})
		ways := []coordinator.Options{{Threads: 3}, {Workers: 2, Projection: "gather", Kernel: "avx2"}, {Workers: 3, Projection: "reduce", Exchange: "lookahead"}}
		for iteration := range whole.Iterations {
			options := ways[iteration%len(ways)]
			options.Dir, options.Resume = directory, true
			interrupt(t, p, options, iteration)
		}
		sameRun(t, solve(t, p, coordinator.Options{Dir: directory, Resume: true}), whole)
	})
}

func TestAFlockFarFromTheOriginLosesNothing(t *testing.T) {
	t.Parallel()
	costs := func(offset float64, overrides ...string) []float64 {
		p := singly(t, "newton", overrides...)
		for _, cluster := range p.Initial.Clusters {
			cluster.Position.Center[0] += offset
			cluster.Velocity.Center[0] += offset / 100
		}
		result := solve(t, p, coordinator.Options{})
		return []float64{result.History[3].Cost, result.Cost, float64(result.Sweeps)}
	}
	far, home := costs(1e5), costs(0)
	for k, tolerance := range []float64{1e-7, 1e-9, 1} {
		near(t, "the far flock's figure", far[k], home[k], tolerance)
	}
}

func TestAChaoticFlockStaysInDoublePrecision(t *testing.T) {
	t.Parallel()
	morse := func(overrides ...string) *coordinator.Result {
		return solve(t, example(t, "morse", append(overrides, "initial.particles=130", "solver.max_iterations=3")...), coordinator.Options{ContinuousCost: "never"})
	}
	sameRun(t, morse(), morse(inDouble))
}

// The fixture stands for what users have stored: never write it anew.
func TestARunThatWasStoredInSinglePrecisionGoesOn(t *testing.T) {
	t.Parallel()
	for _, precision := range []string{"auto", "double"} {
		p, options := stored(t, "format-7", "blurred", "solver.max_iterations=99", "solver.precision="+precision)
		if manifest := contents(t, flocktest.Checkpoints(options.Dir)[0])["manifest.json"]; !strings.Contains(manifest, `"blurred":true`) {
			t.Fatal(manifest)
		}
		options, log := logged(options)
		resumed, whole := solve(t, p, options), solve(t, p, coordinator.Options{})
		if isKept := !strings.Contains(contents(t, options.Dir)["problem.toml"], "precision"); !isKept || strings.Contains(log.String(), "is ignored") != (precision == "double") {
			t.Errorf("the stored precision is kept: %v\n%s", isKept, log)
		}
		if resumed.Status != "converged" || resumed.TimedSweeps >= whole.TimedSweeps {
			t.Errorf("%s after %d more sweep pairs", resumed.Status, resumed.TimedSweeps)
		}
		near(t, "the resumed cost", resumed.Cost, whole.Cost, 1e-9)
	}
}

func TestEveryResidualOfTheHistoryIsWithinAPerCent(t *testing.T) {
	t.Parallel()
	for iterations := range 5 {
		p := small(t, "solver.method=newton", fmt.Sprint("solver.max_iterations=", iterations))
		result := solve(t, p, coordinator.Options{ContinuousCost: "never"})
		near(t, "the residual", result.History[iterations].Residual, result.Residual, 0.01*result.Residual)
	}
}

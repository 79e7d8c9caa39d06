package coordinator_test

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/drover-hpc/drover/coordinator"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/problem"
)

func openProblem(t *testing.T, settings ...string) *problem.Problem {
	t.Helper()
	p, err := problem.ParseOpen("controller", strings.NewReader("time.dt = 0.1\nsteer.window = 0.5"), settings...)
	flocktest.Must(t, err)
	return p
}

func newController(t *testing.T, p *problem.Problem, options coordinator.Options) *coordinator.Controller {
	t.Helper()
	c, err := coordinator.NewController(t.Context(), p, options)
	flocktest.Must(t, err)
	t.Cleanup(c.Close)
	return c
}

func stepOf(t *testing.T, c *coordinator.Controller, x, v [][]float64) []float64 {
	t.Helper()
	u, err := c.Step(x, v)
	flocktest.Must(t, err)
	return slices.Concat(u...)
}

func TestAControllerThatSeesALoopsStatesGivesItsControl(t *testing.T) {
	t.Parallel()
	for _, settings := range flocktest.Sample(t,
		[]string{"cost.budget=0.3", "steer.every=3", `cost.running="(x - t)^2"`},
		[]string{`species=[{name="dogs", particles=[3, 280]}, {name="sheep", rest=true}]`, `pair=[{on="sheep", from="dogs", weight="exp(-r^2)"}]`, "control.species=dogs"},
		[]string{"time.scheme=heun", "control.max=0.5", "cost.budget_rate=0.3", "steer.iterations=3"},
	) {
		p := shortLoop(t, settings...)
		loop := steer(t, p, coordinator.Options{NoOpenLoop: true, TrajectoryEvery: 1})
		trajectory, err := loop.Trajectory()
		flocktest.Must(t, err)
		c := newController(t, p, coordinator.Options{Workers: 2})
		var got []float64
		var x, v [][]float64
		for step := range loop.Steps {
			x, v = nil, nil
			for state := range slices.Chunk(trajectory[step*4*loop.Particles:][:4*loop.Particles], 4) {
				x = append(x, state[:2])
				v = append(v, state[2:])
			}
			got = append(got, stepOf(t, c, x, v)...)
			near(t, "the time", c.State().Time, 0.1*float64(step+1), 1e-12)
		}
		if !slices.Equal(got, controlOf(t, loop)) || loop.BudgetUsed == 0 {
			t.Errorf("with %v the controls differ by %v", settings, floats.Distance(got, controlOf(t, loop), math.Inf(1)))
		}
		near(t, "what it has spent", c.State().BudgetUsed, loop.BudgetUsed, 1e-12)
		if _, err := c.Step(x, v); !errors.Is(err, problem.ErrInvalid) || !strings.Contains(err.Error(), "time.horizon") {
			t.Errorf("beyond the horizon: %v", err)
		}
	}
}

func TestAControllerWithoutEndCountsTheTime(t *testing.T) {
	t.Parallel()
	c := newController(t, openProblem(t, "model.order=1", "model.strength=0", "cost.position_weight=0", "cost.alpha=1e-4", "cost.beta=0",
		`cost.running="(x - sin(t))^2"`, "steer.iterations=20"), coordinator.Options{})
	x := [][]float64{{3}, {-1}}
	for range 200 {
		for particle, u := range stepOf(t, c, x, nil) {
			x[particle][0] += 0.1 * u
		}
	}
	near(t, "the time", c.State().Time, 20, 1e-12)
	near(t, "the first position", x[0][0], math.Sin(20), 0.01)
	near(t, "the second", x[1][0], math.Sin(20), 0.01)
}

func TestAControllerGoesOnAfterABadState(t *testing.T) {
	t.Parallel()
	x, v := [][]float64{{0, 0}, {1, 0}, {0, 2}}, [][]float64{{1, 0}, {-1, 0}, {0, 1}}
	p := openProblem(t, "cost.beta=0.01", "model.propulsion=0.1", "model.friction=0.1")
	c, undisturbed := newController(t, p, coordinator.Options{}), newController(t, p, coordinator.Options{})
	refuses := func(x, v [][]float64, want string) {
		t.Helper()
		if _, err := c.Step(x, v); !errors.Is(err, problem.ErrInvalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want a refusal with %q", err, want)
		}
	}
	for step := range 3 {
		refuses(nil, v, "x must have a row for each particle")
		refuses(x, nil, "v is missing")
		refuses(x, v[:2], "v has 2 particles, and the flock has 3")
		refuses(x, [][]float64{{1, 0}, {0, math.NaN()}, {0, 1}}, "v is NaN for particle 1 along axis 1")
		refuses([][]float64{{0, 0}, {1}, {0, 2}}, v, "x has 1 numbers for particle 1")
		if step > 0 {
			refuses(x[:2], v[:2], "x has 2 particles, and the flock has 3")
		}
		if got, want := stepOf(t, c, x, v), stepOf(t, undisturbed, x, v); !slices.Equal(got, want) || floats.Norm(want, 1) == 0 {
			t.Errorf("step %d: the control is %v, want %v", step, got, want)
		}
	}
	if _, err := c.Step(x, [][]float64{{1e90, 0}, {-1, 0}, {0, 1}}); !errors.Is(err, method.ErrDiverged) {
		t.Errorf("at a speed that friction cannot hold: %v", err)
	}
	near(t, "the time", c.State().Time, 0.3, 1e-12)
	fresh := newController(t, p, coordinator.Options{})
	near(t, "the next control's distance from a first one", floats.Distance(stepOf(t, c, x, v), stepOf(t, fresh, x, v), 2), 0, 1e-9)
	c.Close()
	if _, err := c.Step(x, v); err == nil {
		t.Error("a closed controller steps")
	}
}

func TestAControllerRefusesFilesAndAnAccuracy(t *testing.T) {
	t.Parallel()
	_, err := coordinator.NewController(t.Context(), openProblem(t), coordinator.Options{Dir: t.TempDir()})
	if !errors.Is(err, problem.ErrInvalid) || !strings.Contains(err.Error(), "writes no files") {
		t.Error(err)
	}
	_, err = coordinator.NewController(t.Context(), openProblem(t, "time.accuracy=0.01"), coordinator.Options{})
	if !errors.Is(err, problem.ErrInvalid) || !strings.Contains(err.Error(), "time.accuracy does not go with steering") {
		t.Error(err)
	}
}

func TestAReadingThatIsFarOffLeavesNoPushBehind(t *testing.T) {
	t.Parallel()
	x, calm := [][]float64{{0, 0}, {1, 0}, {0, 2}, {1, 1}}, [][]float64{{0.01, 0}, {-0.01, 0}, {0, 0.01}, {0, 0}}
	for _, speed := range []float64{10, 100, 1e4} {
		c := newController(t, openProblem(t, "steer.window=1"), coordinator.Options{})
		stepOf(t, c, x, calm)
		if u := stepOf(t, c, x, append([][]float64{{speed, 0}}, calm[1:]...)); u[0] >= 0 {
			t.Errorf("a speed of %v gets the push %v", speed, u[0])
		}
		if u := stepOf(t, c, x, calm); floats.Norm(u, 1) != 0 {
			t.Errorf("after a speed of %v the calm flock gets %v", speed, u)
		}
	}
}

func TestAControllerNamesAFormulaThatFailsAtAnyStep(t *testing.T) {
	t.Parallel()
	c := newController(t, openProblem(t, `cost.running="sqrt(x + 10)"`), coordinator.Options{})
	x, v := [][]float64{{0}, {1}, {2}}, [][]float64{{1}, {0}, {-1}}
	// The first of these has another shape, and must not fix that.
	for _, outside := range [][][]float64{{{0}, {-20}}, {{0}, {-20}, {2}}, {{0}, {-20}, {2}}} {
		if _, err := c.Step(outside, v[:len(outside)]); err == nil || !strings.Contains(err.Error(), "cost.running") || !strings.Contains(err.Error(), "particle 1") {
			t.Errorf("at time %v: %v", c.State().Time, err)
		}
		stepOf(t, c, x, v)
	}
}

func TestADoubtfulControllerWarns(t *testing.T) {
	t.Parallel()
	for want, settings := range map[string][]string{
		"":                        {"cost.beta=0.01"},
		"is the last of its plan": {"steer.window=0.1"},
		"never pushes":            {"cost.beta=50"},
	} {
		options, log := logged(coordinator.Options{})
		c := newController(t, openProblem(t, settings...), options)
		x, v := [][]float64{{0}, {1}}, [][]float64{{1}, {-1}}
		for range 20 {
			stepOf(t, c, x, v)
		}
		if !strings.Contains(log.String(), want) || strings.Contains(log.String(), "[WARN]") != (want != "") {
			t.Errorf("with %v, want %q:\n%s", settings, want, log)
		}
	}
}

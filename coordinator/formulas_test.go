package coordinator_test

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/drover-hpc/drover/coordinator"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/problem"
)

func TestWindAgreesWithItsReference(t *testing.T) {
	checkReferenceModel(t, "wind", "auto", "newton", "feedback", "splitting")
}

// alike is particles that all begin at one state, so that they do not interact.
func alike(t *testing.T, x, v float64, overrides ...string) *problem.Problem {
	t.Helper()
	row := fmt.Sprintf("%v,%v\n", x, v)
	return fromTable(t, "x,vx\n"+row+row, append([]string{"time.horizon=1", "time.dt=0.1", "cost.budget_total=inf", "cost.beta=0"}, overrides...)...)
}

func TestFormulasGiveTheSameBitsEverywhere(t *testing.T) {
	t.Parallel()
	p := small(t, `model.force=["0.3*sin(x + t) - 0.05*vx*abs(vx)"]`, "cost.running=exp(-(x - t)^2) - 0.1*tanh(vx)", "cost.final=log(1 + x^2)",
		"time.scheme=heun", "solver.max_iterations=4")
	want := solve(t, p, coordinator.Options{Threads: 1})
	for _, options := range []coordinator.Options{{Threads: 3, Exchange: "lookahead"}, {Workers: 3, Exchange: "lookahead"}, {Workers: 2, Threads: 2, Exchange: "step"}} {
		got := solve(t, p, options)
		if got.ControlDigest != want.ControlDigest || got.Cost != want.Cost || *got.ContinuousCost != *want.ContinuousCost || got.InactiveFraction == 1 {
			t.Errorf("another answer with %+v", options)
		}
	}
}

func TestFormulaCostsInContinuousTime(t *testing.T) {
	// In a trap x = cos t, so the cost is ∫ cos² t dt + sin 1 + 1.
	trap := []string{`model.force=["-x"]`, "cost.running=x^2", "cost.final=t - vx"}
	want := 0.5 + math.Sin(2)/4 + math.Sin(1) + 1
	near(t, "the trap's cost", *simulate(t, alike(t, 1, 0, trap...), coordinator.Options{}).ContinuousCost, want, 5e-3)
	near(t, "that to an accuracy", simulate(t, alike(t, 1, 0, append(trap, "time.accuracy=1e-5")...), coordinator.Options{}).Cost, want, 5e-5)

	// No step ends within the obstacle.
	narrow := simulate(t, alike(t, 0, 1, "cost.running=exp(-((x - 0.425)/0.005)^2)"), coordinator.Options{})
	near(t, "a narrow obstacle's cost", *narrow.ContinuousCost, 0.005*math.SqrtPi, 1e-6)

	// With v′ = u, the least of α ∫ u² dt + (x(1) − 1)² is 3α/(3α + 1).
	steered := solve(t, alike(t, 0, 0, "cost.alpha=0.5", "cost.final=(x - 1)^2", "time.accuracy=1e-4"), coordinator.Options{})
	near(t, "the least final cost", steered.Cost, 0.6, 2e-4)
}

func TestAFormulaThatIsNotFiniteNamesItself(t *testing.T) {
	flocktest.SkipIfShort(t)
	t.Parallel()
	var table strings.Builder
	table.WriteString("id,x,vx\n")
	for i := range 700 {
		x := 5.0
		if i == 300 || i == 600 {
			x = 0.25
		}
		fmt.Fprintf(&table, "bird%d,%v,-1\n", i, x)
	}
	for _, c := range []struct {
		keys []string
		want string
	}{
		{[]string{`model.force=["0*sqrt(x)"]`}, `model.force along x "0*sqrt(x)" is NaN at x = -0.25, for id "bird300" (line 302) at time 0.5`},
		{[]string{`model.force=["0*sqrt(x)"]`, "interaction.method=mesh", "time.scheme=heun"}, `is NaN at x = -0.25, for id "bird300" (line 302) at time 0.5`},
		{[]string{"cost.running=log(x)", "interaction.method=batch"}, `cost.running "log(x)" is -Inf at x = 0, for id "bird300" (line 302) at time 0.25`},
		{[]string{"cost.running=x + 1/(t - 0.5)"}, `is +Inf at x = 4.5, for id "bird0" (line 2) at time 0.5`},
		{[]string{"cost.final=sqrt(x)"}, `cost.final "sqrt(x)" is NaN at x = -0.75, for id "bird300" (line 302) at time 1`},
		{[]string{"cost.running=sqrt(x + 0.5)", "time.horizon=0.75", "cost.terminal=1"}, `has the slope +Inf in x at x = -0.5, for id "bird300" (line 302) at time 0.75`},
		{[]string{`model.force=["sqrt(vx + 1)"]`, "cost.final=x"}, `model.force along x "sqrt(vx + 1)" has the slope +Inf in vx at vx = -1, for id "bird0"`},
	} {
		p := fromTable(t, table.String(), append([]string{"time.horizon=1", "time.dt=0.25"}, c.keys...)...)
		_, alone := coordinator.Solve(t.Context(), p, coordinator.Options{})
		_, shared := coordinator.Solve(t.Context(), p, coordinator.Options{Workers: 3, Threads: 2})
		_, simulated := coordinator.Simulate(t.Context(), p, coordinator.Options{Gradient: true, Dir: t.TempDir()})
		for _, err := range []error{alone, shared, simulated} {
			if !errors.Is(err, method.ErrDiverged) || !strings.Contains(err.Error(), c.want) {
				t.Fatalf("%v: got %v, want %s", c.keys, err, c.want)
			}
		}
		if alone.Error() != shared.Error() {
			t.Errorf("%v, but on three workers %v", alone, shared)
		}
	}
}

func TestAnUnstableStepIsNotBlamedOnTheFormula(t *testing.T) {
	_, err := coordinator.Simulate(t.Context(), alike(t, 30, 0, `model.force=["-x^3"]`, "time.horizon=5"), coordinator.Options{})
	if !errors.Is(err, method.ErrDiverged) || !strings.Contains(err.Error(), "diverged at time 1.1; lower time.dt; if that does not help") {
		t.Error(err)
	}
}

func TestTrialsMayLeaveAFormulasDomain(t *testing.T) {
	// The target lies beyond a barrier, where the plain laws and long trials go.
	barrier := []string{"cost.target_velocity=[3]", "cost.running=-0.5*log(1 - vx)", "cost.terminal=0.1", "solver.max_iterations=2000"}
	var costs []float64
	for _, name := range []string{"auto", "newton", "feedback", "splitting"} {
		result := solve(t, alike(t, 0, 0, append(barrier, "solver.method="+name)...), coordinator.Options{})
		costs = append(costs, result.Cost)
		near(t, "the cost by "+name, result.Cost, costs[0], 1e-5)
		if result.Status != "converged" {
			t.Errorf("%s ends as %s", name, result.Status)
		}
	}
	// Euler's last state costs nothing, but results show it.
	unpriced := solve(t, alike(t, 0, 0, "cost.final=(vx - 3)^2", "cost.running=0*sqrt(1 - vx)", "solver.max_iterations=20"), coordinator.Options{})
	if !(unpriced.Cost < unpriced.UncontrolledCost) {
		t.Errorf("a cost of %v", unpriced.Cost)
	}
}

func TestAFormulaMayFailBetweenTheSteps(t *testing.T) {
	gap := "cost.running=sqrt(abs(x - 0.45) - 0.02)"
	options, log := logged(coordinator.Options{})
	if result := simulate(t, alike(t, 0, 1, gap), options); result.ContinuousCost != nil || !strings.Contains(log.String(), "is NaN at x = 0.4") {
		t.Errorf("%v, and the log %s", result.ContinuousCost, log)
	}
	_, err := coordinator.Simulate(t.Context(), alike(t, 0, 1, gap, "time.accuracy=1e-3"), coordinator.Options{})
	if err == nil || !strings.Contains(err.Error(), "is NaN at x = 0.4") {
		t.Error(err)
	}
}

func TestFormulasThatDoNotFitTheFlockAreRefused(t *testing.T) {
	for key, want := range map[string]string{
		`model.force=["0", "0"]`: "model.force needs a formula for each axis of the 1-dimensional flock, and has 2",
		`model.force=["y"]`:      `model.force along x "y" is no formula of a particle: at character 1: "y" is not x, vx, t, pi or e; the flock has no such axis`,
		"cost.final=x + vz":      `cost.final "x + vz" is no formula of a particle: at character 5`,
	} {
		refused(t, alike(t, 0, 0, key), coordinator.Options{}, want)
	}
}

func TestWarningsOfFormulas(t *testing.T) {
	for key, want := range map[string]string{
		`model.force=["x > 7 ? -1 : 0"]`:                     `model.force along x "x > 7 ? -1 : 0" jumps`,
		"cost.running=t > 0.5 and (x - 40)^2 + vx^2 < 0.01":  "jumps",
		"cost.final=x^2 + 0.01*(vx >= x)":                    "jumps",
		"cost.running=sin(t)":                                "does not depend on a particle's state",
		`model.force=["-400*x"]`:                             "model.force makes a step of 0.1 unstable",
		`model.force=["-50*t*vx"]`:                           "model.force makes a step of 0.1 unstable",
		`model.force=["t < 0.5 ? -x : 3*x"]`:                 "",
		"cost.running=x > 2 ? x^3 - 6*x^2 + 12*x - 8 : 0":    "",
		"cost.running=(x > 2 ? sqrt(x - 2) : 0) + abs(vx)":   "",
		"cost.final=(x == 0 ? 1 : sin(x)/x) + max(0, 1 - x)": "",
	} {
		options, log := logged(coordinator.Options{ContinuousCost: "never"})
		_, err := coordinator.Simulate(t.Context(), alike(t, 1, 0, key), options)
		flocktest.Must(t, err)
		if got := log.String(); !strings.Contains(got, want) || want == "" && strings.Contains(got, "WARN") {
			t.Errorf("%s: want %q in %s", key, want, got)
		}
	}
}

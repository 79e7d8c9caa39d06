package report

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/drover-hpc/drover/coordinator"
	"github.com/drover-hpc/drover/internal/rundir"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/problem"
)

// small has 40 particles and 8 steps.
func small(t *testing.T, keys string, overrides ...string) *problem.Problem {
	p, err := problem.Parse("small.toml", strings.NewReader("time = {horizon = 4, dt = 0.5}\ninitial.particles = 40\n"+keys), overrides...)
	flocktest.Must(t, err)
	return p
}

func replayed(t *testing.T, p *problem.Problem) *Run {
	directory := t.TempDir()
	_, err := coordinator.Simulate(t.Context(), p, coordinator.Options{Dir: directory, Threads: 1})
	flocktest.Must(t, err)
	run, err := Load(nil, directory)
	flocktest.Must(t, err)
	return run
}

func leftAlone(t *testing.T, keys string, overrides ...string) *Run {
	return replayed(t, small(t, keys, overrides...))
}

const opinions = "model = {order = 1, kappa = 0}\ninitial.cluster = [{position = {center = [3], spread = 1}}]"

func factOf(s *rundir.Summary, name string) string {
	for _, fact := range Verdict(s) {
		if fact.Name == name {
			return fact.Value
		}
	}
	return ""
}

func TestAFirstOrderFlockIsObservedByItsPositions(t *testing.T) {
	run := leftAlone(t, opinions)
	x := run.free.arrays["sample_position"].At(0)
	mean := floats.Sum(x) / 40
	variance := floats.Dot(x, x)/40 - mean*mean
	// Each step halves the distances from the mean.
	if got := run.timeline["variance"][1]; math.Abs(got-variance/4) > 1e-12 || math.Abs(run.timeline["mean_x"][8]-mean) > 1e-12 {
		t.Errorf("the variance is %v, want %v; the mean is %v, want %v", got, variance/4, run.timeline["mean_x"], mean)
	}
	start := run.free.span("snapshot_position_range", 0, 0)
	end, last := run.free.span("snapshot_position_range", 3, 0), run.free.arrays["snapshot_density"].At(3, 0)
	if middle := (last[31] + last[32]) * end.Width() / 64; math.Abs(middle-1) > 1e-9 || math.Abs(end.Width()-start.Width()) > 1e-12 {
		t.Errorf("the consensus has %v of the flock in the middle of %v, which began as %v", middle, end, start)
	}
}

func TestRunsOfBothOrdersAreCompared(t *testing.T) {
	runs := []*Run{leftAlone(t, opinions), leftAlone(t, "initial.cluster = ["+lineFlock+"]")}
	figure := varianceFigure(runs)
	if len(figure.Rows) != 2 || figure.Rows[0].Panels[0].Y.Label.Text != "velocity variance V(t)" || figure.Rows[1].Panels[0].Y.Label.Text != "position variance V(t)" {
		t.Errorf("the variances are not set apart: %s", figure.Caption)
	}
	table := Comparison(runs, true)
	if column := slices.Index(table[0], "order"); column < 0 || table[1][column] != "1" || table[2][column] != "2" {
		t.Errorf("the table is %v", table)
	}
}

func TestCostsOfAnySignAreJudged(t *testing.T) {
	for _, c := range []struct {
		cost, uncontrolled, running float64
		want                        string
	}{
		{1, 4, 1, "1, against 4 uncontrolled (25.0%)"},
		{0, 4, 0, "0, against 4 uncontrolled (0.0%)"},
		{0, 0, 0, "0, against 0 uncontrolled"},
		{2, 0, 0, "2, against 0 uncontrolled (higher by 2)"},
		{-2, 0, -3, "-2, against 0 uncontrolled (lower by 2)"},
		{-5, -2, -6, "-5, against -2 uncontrolled (lower by 3)"},
		{-1, 4, -2, "-1, against 4 uncontrolled (lower by 5)"},
		{1, -4, 1, "1, against -4 uncontrolled (higher by 5)"},
		{1, 4, -9, "1, against 4 uncontrolled (lower by 3)"},
	} {
		s := &rundir.Summary{Cost: c.cost, UncontrolledCost: c.uncontrolled, NamedCosts: []rundir.NamedCost{{Name: "running", Cost: c.running}}}
		if got := factOf(s, "cost"); got != c.want {
			t.Errorf("%q, want %q", got, c.want)
		}
	}
	for costs, want := range map[[2]float64]string{
		{0, 0}: "about 0", {0, 2}: "by 2,", {2, 0}: "by 2,", {-1, 2}: "by 3,", {-1, -2}: "by 50%,", {-2, -2.01}: "about -2.01",
	} {
		s := &rundir.Summary{Cost: costs[0], ContinuousCost: &costs[1], NamedCosts: []rundir.NamedCost{{Name: "running"}}}
		if got := factOf(s, "as dt -> 0"); !strings.Contains(got, want) || strings.Contains(got, "moves") != strings.HasPrefix(want, "by") {
			t.Errorf("%v: %q, want %q", costs, got, want)
		}
	}
}

func TestAGoalOfOnesOwnIsNotCalledConsensus(t *testing.T) {
	flock := "initial.cluster = [" + lineFlock + "]"
	for _, c := range []struct {
		keys, weight string
		isOwn        bool
	}{
		{flock, "cost.velocity_weight=0", true}, {flock, "cost.velocity_weight=1", false},
		{opinions, "cost.position_weight=0", true}, {opinions, "cost.position_weight=1", false},
	} {
		run := leftAlone(t, c.keys, c.weight, "cost.running=-2", "cost.final=3")
		title, variance := varianceFigure([]*Run{run}).Title, factOf(run.Summary, "V(T)")
		if strings.Contains(title, "consensus") == c.isOwn || strings.Contains(variance, "does not ask for consensus") != c.isOwn {
			t.Errorf("%s: %q and %q", c.weight, title, variance)
		}
		if got := factOf(run.Summary, "running"); got != "makes -8 of the cost, against -8 uncontrolled" {
			t.Errorf("%s: the running cost %s", c.weight, got)
		}
		table := Comparison([]*Run{run, leftAlone(t, c.keys)}, true)
		if column := slices.Index(table[0], "cost_final"); column < 0 || table[1][column] != "3" || table[2][column] != "0" {
			t.Errorf("the table is %v", table)
		}
	}
}

func TestTheEffortIsSetAgainstItsLimit(t *testing.T) {
	for rate, want := range map[string]string{
		"inf": "",
		"2":   "the effort peaks at 0.5, of 2 allowed; 0.0% of the steps are at the limit",
		"0.5": "the effort peaks at 0.5, of 0.5 allowed; 25.0% of the steps are at the limit",
		"0.2": "the effort peaks at 0.5, which exceeds 0.2; 37.5% of the steps are at the limit or beyond",
	} {
		p := small(t, opinions, "cost.budget_rate="+rate)
		for _, push := range []float64{0.5, -0.5, 0.25, 0, 0, 0, 0, 0} {
			p.StartControl = append(p.StartControl, slices.Repeat([]float64{push}, 40)...)
		}
		run := replayed(t, p)
		if got := factOf(run.Summary, "rate"); got != want || isEmpty(effortFigure([]*Run{run})) != (want == "") {
			t.Errorf("%q, want %q, and a figure with it", got, want)
		}
	}
}

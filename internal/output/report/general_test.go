package report

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/drover-hpc/drover/coordinator"
	"github.com/drover-hpc/drover/internal/numerics/observe"
	"github.com/drover-hpc/drover/internal/output/chart"
	"github.com/drover-hpc/drover/internal/rundir"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/problem"
)

// simulated is two particles that do not interact, left alone.
func simulated(t *testing.T, x, v [][]float64) *Run {
	p := problem.Default()
	p.Model.Strength = new(0.0)
	p.Time = problem.Time{Horizon: 1, Dt: 0.5}
	p.Initial.Positions, p.Initial.Velocities = x, v
	directory := t.TempDir()
	_, err := coordinator.Simulate(t.Context(), p, coordinator.Options{Dir: directory})
	flocktest.Must(t, err)
	run, err := Load(nil, directory)
	flocktest.Must(t, err)
	return run
}

func TestPolarisationAndRotation(t *testing.T) {
	for _, c := range []struct {
		x, v                   [][]float64
		polarisation, rotation []float64 // at the first frame and the last
	}{
		{[][]float64{{11, 0}, {9, 0}}, [][]float64{{0, 1}, {0, -1}}, []float64{0, 0}, []float64{1, math.Sqrt(0.5)}},
		{[][]float64{{0, 0, 1}, {0, 0, -1}}, [][]float64{{3, 0, 0}, {1, 0, 0}}, []float64{1, 1}, []float64{0.5, 0.5 * math.Sqrt(0.5)}},
		{[][]float64{{1, 0}, {0, 0}}, [][]float64{{0, 0}, {0, 0}}, []float64{0, 0}, []float64{0, 0}},
	} {
		arrays := simulated(t, c.x, c.v).free.arrays
		for name, want := range map[string][]float64{observe.PolarisationArray: c.polarisation, observe.RotationArray: c.rotation} {
			if got := arrays[name].Data; math.Abs(got[0]-want[0]) > 1e-14 || math.Abs(got[2]-want[1]) > 1e-14 {
				t.Errorf("%v: the %s is %v, want %v", c.v, name, got, want)
			}
		}
	}
}

func TestAFlockLeftAloneIsDrawnOnce(t *testing.T) {
	run := simulated(t, [][]float64{{1, 0}, {0, 0}}, [][]float64{{0, 1}, {1, 0}})
	for _, figure := range run.figures() {
		svg, err := figure.Render("svg")
		flocktest.Must(t, err)
		if regexp.MustCompile(`>controlled|no control is active`).Match(svg) {
			t.Errorf("%s shows a control", figure.Name)
		}
	}
	if sides := run.player().Sides; len(sides) != 1 {
		t.Errorf("the player has %d sides", len(sides))
	}
}

func TestAFlockIsNotShrunkToADot(t *testing.T) {
	wide, near, dot := []chart.Span{{Low: -10, High: 10}}, []chart.Span{{Low: 2, High: 12}}, []chart.Span{{Low: 0, High: 1}}
	if got := shareSpans(wide, near); got[0][0] != (chart.Span{Low: -10, High: 12}) || got[1][0] != got[0][0] {
		t.Errorf("flocks of a size get %v", got)
	}
	if got := shareSpans(wide, dot); got[0][0] != wide[0] || got[1][0] != dot[0] {
		t.Errorf("a small flock gets %v", got)
	}
}

func TestTargetsAreInViewAndSparsityIsTheLeaders(t *testing.T) {
	for norm, possible := range map[string]int{"l1": 10 * 2 * 2, "euclidean": 10 * 2} {
		run, _ := solved(t, "run", "leaders", "initial.particles=20", "time.horizon=1", "control.clusters=all", "control.particles=[3,4]", "control.norm="+norm)
		active := 0
		for frame := range 10 {
			for _, particle := range []int{3, 4} {
				active += len(slices.DeleteFunc(run.pushSizes(frame, particle), func(size float64) bool { return size == 0 }))
			}
		}
		want := fmt.Sprintf("%.2f%% of the leaders' %d controls are zero", 100*(1-float64(active)/float64(possible)), possible)
		if got := sparsityFact(run.Summary).Value; active == 0 || !strings.HasPrefix(got, want) {
			t.Errorf("%s: %q, want %q", norm, got, want)
		}
		if table := Comparison([]*Run{run}, true); table[1][9] != rundir.FormatNumber(run.PlainLaw.Cost) || table[0][10] != "sparsity" || table[1][10] != rundir.FormatNumber(1-float64(active)/float64(possible)) {
			t.Errorf("%s: the comparison is %v", norm, table)
		}
		stored := *run.Pushes
		run.Pushes = nil
		run.recountPushes()
		if got := pushesOf(run.Summary); got != stored {
			t.Errorf("%s: a run of an earlier release has %+v, want %+v", norm, got, stored)
		}
		if limits := run.pathLimits(run.steered, "position", 0, 1); limits[0].High <= 10 || limits[1].High <= 5 {
			t.Errorf("the target is beyond %v", limits)
		}
	}
}

package report

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/drover-hpc/drover/coordinator"
	"github.com/drover-hpc/drover/internal/output/chart"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/problem"
)

// farm has so many sheep, 30 goats with the same target, and two dogs.
func farm(t *testing.T, dim, sheep int, overrides ...string) *Run {
	text := fmt.Sprintf(`
model.order = 1
time = { horizon = 0.6, dt = 0.1 }
control.species = ["dogs"]
cost.beta = 0.0
solver.max_iterations = 2
initial.cluster = [
  { count = %[1]d, position = { center = [%[2]s], spread = 0.3 } },
  { count = 30, position = { center = [%[2]s], spread = 0.3 } },
  { count = 2, position = { center = [%[2]s], spread = 1 } },
]
species = [
  { name = "sheep", clusters = [1], position_weight = 1, target_position = [%[3]s] },
  { name = 'a,"b"', clusters = [2], position_weight = 1, target_position = [%[3]s] },
  { name = "dogs", clusters = [3] },
]
pair = [{ on = "sheep", from = "dogs", kappa = 0.1 }]`, sheep, strings.Repeat("0,", dim), strings.Repeat("5,", dim))
	p, err := problem.Parse("farm.toml", strings.NewReader(text), overrides...)
	flocktest.Must(t, err)
	directory := t.TempDir()
	_, err = coordinator.Solve(t.Context(), p, coordinator.Options{Dir: directory, Threads: 1, Snapshots: []float64{0}})
	flocktest.Must(t, err)
	run, err := Load(nil, directory)
	flocktest.Must(t, err)
	return run
}

func keyText(key chart.Key) string {
	var names []string
	for _, entry := range key {
		names = append(names, entry.Name)
	}
	return strings.Join(names, "|")
}

func TestKeysListWhatIsDrawn(t *testing.T) {
	flocktest.SkipIfShort(t)
	run := farm(t, 2, 40)
	keys := map[string]string{}
	for _, figure := range run.figures() {
		keys[figure.Name] = keyText(figure.Key)
	}
	for name, want := range map[string]string{
		"species":      `sheep|a,"b"|dogs|t = 0|t = 0.6|target`,
		"trajectories": `sheep|a,"b"|dogs|bold while pushed|target|target`,
		"distance":     `sheep|a,"b"|controlled|uncontrolled`,
		"effort":       `dogs`,
		"marginals-x":  `whole flock|sheep|a,"b"|dogs|a species' mean|one particle`,
		"density-xy":   `whole flock|dogs|pushed, in the colour of its control`,
	} {
		if keys[name] != want {
			t.Errorf("the key of %s is %s, and not %s", name, keys[name], want)
		}
	}
	if ramp := run.marginalsFigure(0).Rows[0].Bars[0].Ramp; !slices.Equal(ramp, chart.Slates) {
		t.Errorf("the whole flock has the colours %x", ramp)
	}
	dogs := side{run, run.steered, ""}.loners(0, [2]int{0, 1})
	if len(dogs) != 2 || dogs[1].colour != chart.SpeciesColour(2) || dogs[1].y != run.steered.track("position", 71, 1)[0] {
		t.Errorf("over the density are %v", dogs)
	}
}

func TestInstantsAreDrawnWhereTheyStandClear(t *testing.T) {
	flocktest.SkipIfShort(t)
	if frames := farm(t, 2, 40, `species.sheep.force=["20", "0"]`).instants(); len(frames) != 5 {
		t.Errorf("a herd that runs is drawn at the frames %v", frames)
	}
}

func TestASharedTargetIsBlack(t *testing.T) {
	flocktest.SkipIfShort(t)
	run := farm(t, 2, 40, "species.2.target_position=[5, 1]")
	if x := run.targetsAlong("position", 0); len(x) != 1 || x[0].colour != black {
		t.Errorf("along x the targets are %v", x)
	}
	if xy := run.targetsAlong("position", 0, 1); len(xy) != 2 || xy[1].colour != chart.SpeciesColour(1) {
		t.Errorf("in the plane the targets are %v", xy)
	}
	if targets := farm(t, 2, 40).playerTargets(); targets[1].Colour != "#000000" {
		t.Errorf("the animation's targets are %v", targets)
	}
}

func TestHistogramsAreDividedAmongTheSpecies(t *testing.T) {
	flocktest.SkipIfShort(t)
	for _, sheep := range []int{40, 3000} { // in the sample whole, or not
		run := farm(t, 1, sheep)
		width := run.steered.span("snapshot_position_range", 0, 0).Width()
		layers := run.layers(run.steered, 0)
		for k, size := range []int{sheep, 30, 2} {
			densities := layers[k].densities
			count := floats.Sum(densities) * width / float64(len(densities)) * float64(run.Particles)
			if math.Abs(count-float64(size)) > 1e-3 || slices.Min(densities) < -1e-6 || layers[k].Colour != chart.SpeciesColour(k) {
				t.Errorf("with %d sheep, %s has %g members in the colour %v", sheep, layers[k].Name, count, layers[k].Colour)
			}
		}
	}
	run := farm(t, 1, 3000, "initial.cluster.2.count=3000")
	if key := keyText(run.snapshotsFigure().Key); key != "the other species|dogs" {
		t.Errorf("two large species give the key %s", key)
	}
}

func TestTheVerdictHasANameAsItIsWritten(t *testing.T) {
	flocktest.SkipIfShort(t)
	facts := Verdict(farm(t, 1, 40).Summary)
	if !slices.ContainsFunc(facts, func(f Fact) bool { return strings.HasPrefix(f.Value, `"a,"b"": size 30;`) }) {
		t.Errorf("the verdict is %v", facts)
	}
}

func TestAComparisonNamesTheSpecies(t *testing.T) {
	flocktest.SkipIfShort(t)
	runs := []*Run{farm(t, 1, 40), farm(t, 1, 40, "species.2.name=goats")}
	last := func(row []string, count int) string { return strings.Join(row[len(row)-count:], "|") }
	table := Comparison(runs, false)
	if heads := last(table[0], 3); heads != `sheep: position_distance|a,"b": position_distance|goats: position_distance` {
		t.Errorf("the table ends with %s", heads)
	}
	if cells, want := last(table[2], 2), fmt.Sprintf("|%.6g", runs[1].Species[1].PositionDistance.Final); cells != want {
		t.Errorf("the second run ends with %s, and not %s", cells, want)
	}
	if heads := last(Comparison(runs, true)[0], 2); heads != "species0_position_distance|species1_position_distance" {
		t.Errorf("the file's table ends with %s", heads)
	}
	figure := comparisonFigures(runs)[0]
	if figure.Name != "compare-distance" || len(figure.Rows) != 3 || figure.Rows[2].Panels[0].Title.Text != "goats" {
		t.Errorf("the first figure is %s, with %d rows", figure.Name, len(figure.Rows))
	}
}

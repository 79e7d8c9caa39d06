package report

import (
	"encoding/json"
	"errors"
	"fmt"
	"html"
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

const dogs, sheep = `</script><b>$x$ & co`, `羊 with a name that is too long for a key`

// herded has 900 sheep with an obstacle and a target, and then two dogs.
func herded(t *testing.T, dim, order int) (*Run, string) {
	text := fmt.Sprintf(`
model.order = %[3]d
time = { horizon = 0.6, dt = 0.2 }
control.species = ['%[1]s']
cost.beta = 0.0
solver.max_iterations = 2
initial.file = "none"
species = [
  { name = '%[1]s', particles = [899, 901] },
  { name = '%[2]s', rest = true, running = "exp(-x^2)", position_weight = 1, target_position = [%[4]s] },
]
pair = [{ on = '%[2]s', from = '%[1]s', potential = "-log(1 + r^2)" }]`, dogs, sheep, order, strings.Repeat("5,", dim))
	p, err := problem.Parse("herd.toml", strings.NewReader(text))
	flocktest.Must(t, err)
	p.Initial = problem.Initial{Positions: flocktest.Normals(1, 902, dim)}
	if order == 2 {
		p.Initial.Velocities = flocktest.Normals(2, 902, dim)
	}
	directory := t.TempDir()
	_, err = coordinator.Solve(t.Context(), p, coordinator.Options{Dir: directory, Threads: 1, Snapshots: []float64{0}})
	flocktest.Must(t, err)
	run, err := Load(nil, directory)
	flocktest.Must(t, err)
	return run, directory
}

func TestSpeciesAreDrawnInEveryShape(t *testing.T) {
	flocktest.SkipIfShort(t)
	for _, c := range [][2]int{{1, 1}, {2, 1}, {3, 2}} {
		run, _ := herded(t, c[0], c[1])
		var unkeyed []string
		for _, figure := range run.figures() {
			if strings.Contains(figure.Title+figure.Caption, "consensus") || !rundir.IsFigure("figures/"+figure.Name+".svg") {
				t.Errorf("%v: %s speaks of consensus, or would be left behind", c, figure.Name)
			}
			if figure.Key == nil {
				unkeyed = append(unkeyed, figure.Name)
			}
			if key := keyText(figure.Key); figure.Name == "phase-space-x" && key != "whole flock|"+dogs {
				t.Errorf("%v: the key of the phase space is %s", c, key)
			}
			if figure.Name != "species" && figure.Name != "trajectories" && figure.Name != "variance" {
				continue
			}
			svg, err := figure.Render("svg")
			if text := string(svg); err != nil || strings.Contains(text, "NaN,") || strings.Contains(text, "<b>") || !strings.Contains(text, html.EscapeString(dogs)) || !strings.Contains(text, "species.2: …") {
				t.Errorf("%v: %s lacks its key, or holds a raw name: %v", c, figure.Name, err)
			}
		}
		want := []string{"activity", "control-marginals", "convergence", "phases"}
		if !slices.Equal(unkeyed, want) || !run.landscape.isDrawn() || len(run.targets("position")) != 1 {
			t.Errorf("%v: %v have no key, and the targets are %v", c, unkeyed, run.targets("position"))
		}
	}
}

func TestThePageKeepsTheSpeciesNamesAsText(t *testing.T) {
	flocktest.SkipIfShort(t)
	run, directory := herded(t, 2, 1)
	flocktest.Must(t, Write(nil, directory, []*Run{run}, nil))
	page, err := os.ReadFile(filepath.Join(directory, rundir.ReportFile))
	flocktest.Must(t, err)
	distance := run.Species[1].PositionDistance
	for _, want := range []string{
		"background: #0072b2\"></span><bdi>" + html.EscapeString(dogs), "<bdi>" + sheep, "running cost of “" + sheep,
		fmt.Sprintf("<td>%.3g (%.3g)</td>", distance.Final, distance.Uncontrolled), fmt.Sprintf("ends %.3g from the target [5 5]", distance.Final),
	} {
		if !strings.Contains(string(page), want) || strings.Contains(string(page), "<b>") {
			t.Errorf("the page lacks %q, or holds a raw name", want)
		}
	}
	if _, err := run.herdFigure().Render("pdf"); err != nil {
		t.Error(err)
	}
	if last := run.player().Groups[1]; !last.IsFollowed || len(last.Members) != 2 {
		t.Errorf("the animation ends with %+v, and not with the dogs", last)
	}

	run.Species = append(run.Species, rundir.Species{Name: "wolves"})
	text, err := json.Marshal(run.Summary)
	flocktest.Must(t, err)
	flocktest.Must(t, os.WriteFile(filepath.Join(directory, rundir.SummaryFile), text, 0o600))
	if _, err := Load(nil, directory); !errors.Is(err, problem.ErrInvalid) || !strings.Contains(err.Error(), "sample_species") {
		t.Errorf("a species that the figure data lack gives %v", err)
	}
}

package report

import (
	"bytes"
	"errors"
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

func solved(t *testing.T, name, example string, overrides ...string) (*Run, string) {
	p, err := problem.Load(flocktest.Path("examples", example+".toml"), append(overrides, "solver.max_iterations=3")...)
	flocktest.Must(t, err)
	directory := filepath.Join(t.TempDir(), name)
	_, err = coordinator.Solve(t.Context(), p, coordinator.Options{Dir: directory, Threads: 1, Snapshots: []float64{0}})
	flocktest.Must(t, err)
	run, err := Load(nil, directory)
	flocktest.Must(t, err)
	return run, directory
}

func TestEdgeCasesDraw(t *testing.T) {
	flocktest.SkipIfShort(t)
	for _, c := range []struct {
		example   string
		overrides []string
		figure    string
	}{
		{"micro", []string{"initial.particles=1", "time.horizon=0.2"}, "phase-space-x"},
		{"mean-field-2d", []string{"initial.particles=1"}, "density-xy"},
		{"micro", []string{"cost.budget=0", "time.horizon=40"}, "control-marginals"},
		{"swarm-3d", []string{"initial.particles=9"}, "density-yz"},
	} {
		run, _ := solved(t, "run", c.example, c.overrides...)
		var names []string
		for _, figure := range run.figures() {
			if !rundir.IsFigure("figures/" + figure.Name + ".svg") {
				t.Errorf("new results would leave %s behind", figure.Name)
			}
			svg, err := figure.Render("svg")
			names = append(names, figure.Name)
			if err != nil || bytes.Contains(svg, []byte("NaN,")) || bytes.Contains(svg, []byte(`NaN"`)) || !bytes.Contains(svg, []byte("</text>")) {
				t.Errorf("%v: %s is not drawn properly: %v", c.overrides, figure.Name, err)
			}
		}
		if !slices.Contains(names, c.figure) {
			t.Errorf("%s is not among %v", c.figure, names)
		}
	}
}

func TestComparisonKeepsNamesAsText(t *testing.T) {
	first, directory := solved(t, "<b>β & co", "micro", "time.horizon=1")
	second, _ := solved(t, "plane", "mean-field-2d", "initial.particles=5")
	flocktest.Must(t, Write(nil, directory, []*Run{first, second}, []string{"png", "svg", "pdf"}))
	for file, want := range map[string]string{
		"report.html": "&lt;b&gt;β &amp; co", "figures/compare-variance.svg": "&lt;b&gt;β &amp; co",
		"figures/compare-variance.pdf": "%PDF", "figures/compare-cost-sparsity.png": "PNG",
	} {
		if text, err := os.ReadFile(filepath.Join(directory, file)); err != nil || !strings.Contains(string(text), want) || strings.Contains(string(text), "<b>β") {
			t.Errorf("%s lacks %q, or holds the raw name: %v", file, want, err)
		}
	}
	flocktest.Must(t, Remove(nil, directory))
	if left, _ := filepath.Glob(filepath.Join(directory, "figures", "*")); left != nil {
		t.Errorf("%v are left", left)
	}
}

func TestDamagedRunsAreRefusedByFile(t *testing.T) {
	for file, content := range map[string]string{
		"figures.npz": "PK", "timeline.csv": "time,variance\n0,1\n", "history.csv": "sweeps,cost,residual\n1,x,1\n", "summary.json": `{"format": 2}`,
	} {
		_, directory := solved(t, "run", "micro", "time.horizon=1")
		flocktest.Must(t, os.WriteFile(filepath.Join(directory, file), []byte(content), 0o600))
		if _, err := Load(nil, directory); !errors.Is(err, problem.ErrInvalid) || !strings.Contains(err.Error(), file) {
			t.Errorf("%s: %v", file, err)
		}
	}
}

func TestAComparisonNamesSummationsThatDiffer(t *testing.T) {
	by := func(summation string) *Run { return &Run{Summary: &rundir.Summary{Method: summation}} }
	same := Comparison([]*Run{by("batch"), by("batch")}, true)
	mixed := Comparison([]*Run{by("batch"), by("mesh")}, true)
	if added := len(same[0]); len(mixed[0]) != added+1 || mixed[0][added] != "summation" || mixed[2][added] != "mesh" {
		t.Errorf("%q, against %q", mixed, same)
	}
}

package coordinator_test

import (
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/drover-hpc/drover/coordinator"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/problem"
)

func startingFrom(t *testing.T, path string) *problem.Problem {
	return referenceModel(t, "opinions", "initial.file="+path, "model.force=[]", "time.horizon=0.2")
}

func startsAt(t *testing.T, result *coordinator.Result, want []float64) {
	t.Helper()
	got, err := result.InitialStates()
	flocktest.Must(t, err)
	if !slices.Equal(got, want) {
		t.Errorf("starts at %v, want %v", got[:min(len(got), 9)], want[:min(len(want), 9)])
	}
}

func TestFirstOrderRunsReadTheirOwnStates(t *testing.T) {
	for dim := 1; dim <= 3; dim++ {
		p, dir := startingFrom(t, "unused"), t.TempDir()
		for i := range 5 {
			p.Initial.Positions = append(p.Initial.Positions, []float64{math.Sin(float64(i)), math.Cos(float64(i)), 0.1 * float64(i)}[:dim])
		}
		given := slices.Concat(p.Initial.Positions...)
		first := simulate(t, p, coordinator.Options{Dir: dir})
		startsAt(t, first, given)
		again, err := problem.Load(filepath.Join(dir, "problem.toml"))
		flocktest.Must(t, err)
		startsAt(t, simulate(t, again, coordinator.Options{}), given)
		startsAt(t, simulate(t, startingFrom(t, filepath.Join(dir, "final.npy")), coordinator.Options{}), finalStates(t, first))
	}
}

func TestWorkersReadTheirPositions(t *testing.T) {
	values := make([]float64, 2*66_000)
	for i := range values {
		values[i] = math.Sin(float64(i))
	}
	p := startingFrom(t, saveArray(t, values, len(values)/2, 2))
	p.Interaction = problem.Interaction{Method: problem.Batch, Batch: 4}
	startsAt(t, simulate(t, p, coordinator.Options{Workers: 2}), values)
}

func TestPositionsAreDrawnWithoutVelocities(t *testing.T) {
	for path, want := range map[string]string{
		modelPath("points9.csv"):               ">line 10<",
		saveArray(t, []float64{1, 3, 3, 5}, 4): ">one by one<",
		saveArray(t, []float64{7}, 1):          ">one by one<",
		saveArray(t, []float64{1, 2, 3}, 1, 3): ">from the side<",
	} {
		assessment, err := coordinator.Check(startingFrom(t, path), coordinator.Options{})
		flocktest.Must(t, err)
		picture, err := assessment.DrawFlock("svg")
		flocktest.Must(t, err)
		if text := string(picture); !strings.Contains(text, want) || strings.Contains(text, "veloc") || strings.Contains(text, "NaN") {
			t.Errorf("the picture of %s lacks %s, or has velocities or NaN", path, want)
		}
	}
}

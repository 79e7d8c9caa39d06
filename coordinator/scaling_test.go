package coordinator_test

import (
	"bytes"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/drover-hpc/drover/coordinator"
	"github.com/drover-hpc/drover/internal/base/disk"
	"github.com/drover-hpc/drover/internal/base/tensor"
	"github.com/drover-hpc/drover/internal/format/npy"
	"github.com/drover-hpc/drover/internal/setup"
	"github.com/drover-hpc/drover/internal/study/scaling"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/problem"
)

func TestForecastTrafficIsThatOfRealRuns(t *testing.T) {
	flocktest.SkipIfShort(t)
	brief := []string{"solver.max_iterations=1", "solver.tolerance=0", "initial.particles=9000"}
	for name, c := range map[string]struct {
		p        *problem.Problem
		exchange string
		counts   []int
	}{
		"step":      {small(t, brief...), "step", []int{2, 3, 12, 64}},
		"lookahead": {small(t, append(brief, "time.scheme=heun", "solver.method=splitting")...), "lookahead", []int{2, 7, 16}},
		"all pairs": {small(t, append(brief, "initial.particles=600", "interaction.method=all-pairs")...), "step", []int{5}},
		"mesh":      {example(t, "mean-field-2d", append(brief, "time.horizon=0.1", "interaction.method=mesh")...), "shared", []int{2, 6}},
	} {
		one := solve(t, c.p, coordinator.Options{Exchange: c.exchange})
		plan, err := setup.New(nil, c.p, nil, nil)
		flocktest.Must(t, err)
		if !flocktest.AllCases() {
			c.counts = c.counts[:1]
		}
		for _, workers := range c.counts {
			many := solve(t, c.p, coordinator.Options{Workers: workers, Exchange: c.exchange, Projection: "reduce"})
			forecast := scaling.Forecast(plan, &one.Summary, one.Particles, workers, many.Stretch)
			for rank, r := range many.Ranks {
				if r.Bytes == 0 || r.Messages != forecast.Messages[rank] || r.Bytes != forecast.Bytes[rank] || many.ControlDigest != one.ControlDigest {
					t.Fatalf("%s, rank %d of %d: %d messages of %d bytes, forecast %d of %d", name, rank, workers, r.Messages, r.Bytes, forecast.Messages[rank], forecast.Bytes[rank])
				}
			}
		}
	}
}

func TestWorkersWriteWhatTheCoordinatorWould(t *testing.T) {
	table := "id,x,vx\n"
	for i := range 600 {
		table += strings.Repeat("=é", 1+i%3) + string(rune('a'+i/26)) + string(rune('a'+i%26)) + "," + []string{"0,1", "1,-2", "2,0.5"}[i%3] + "\n"
	}
	p := fromTable(t, table, "time.horizon=1", "solver.max_iterations=2")
	for _, format := range []string{"dense", "sparse"} {
		options := coordinator.Options{Dir: t.TempDir(), Workers: 3, ControlFormat: format, TrajectoryEvery: 2}
		result := solve(t, p, options)
		digest, unseen := npy.NewDigest(), atomic.Int32{}
		digest.Add(controlOf(t, result))
		if digest.String() != result.ControlDigest {
			t.Error("the digest is not that of the control")
		}
		options.Dir = t.TempDir()
		undo := disk.Intercept(options.Dir, func(name, path string, operation func() error) error {
			if name == "open" && strings.Contains(path, ".staging") && unseen.Add(1)%3 == 1 {
				return fs.ErrNotExist
			}
			return operation()
		})
		solve(t, p, options)
		undo()
		want, got := contents(t, options.Dir), contents(t, result.Dir)
		for _, file := range result.Files {
			if got[file] != want[file] && file != "history.csv" || unseen.Load() != 12 {
				t.Errorf("%s differs, after %d opens", file, unseen.Load())
			}
		}
	}
}

func TestWritesThatGoAstrayAreNotPublished(t *testing.T) {
	// The control has two stripes, one for each worker.
	p := small(t, "initial.particles=70000", "interaction.batch=2", "solver.max_iterations=1", "cost.beta=0", "cost.budget=inf")
	want := solve(t, p, coordinator.Options{})
	for lost := range int32(2) {
		options, log := logged(coordinator.Options{Dir: t.TempDir(), Workers: 2})
		var writes atomic.Int32
		undo := disk.Intercept(options.Dir, func(name, path string, operation func() error) error {
			isLost := name == "write" && filepath.Base(path) == "control.npy" && writes.Add(1) == lost+1
			if isLost || name == "sync" {
				return nil
			}
			return operation()
		})
		got := solve(t, p, options)
		undo()
		if !slices.Equal(controlOf(t, got), controlOf(t, want)) || !strings.Contains(log.String(), "did not reach") {
			t.Errorf("without write %d: %s", lost, log)
		}
	}
}

func saveArray(t *testing.T, values []float64, shape ...int) string {
	var data bytes.Buffer
	path := filepath.Join(t.TempDir(), "array.npy")
	flocktest.Must(t, npy.WriteHeader(&data, npy.Float64, tensor.Shape(shape)))
	flocktest.Must(t, os.WriteFile(path, append(data.Bytes(), npy.Bytes(values)...), 0o600))
	return path
}

func TestWorkersReadTheirOwnParts(t *testing.T) {
	t.Parallel()
	const particles = 70_000
	states, control := flocktest.Normals(1, 1, 2*particles)[0], flocktest.Normals(2, 1, 2*particles)[0]
	problemOf := func() *problem.Problem {
		return example(t, "micro", "initial.file="+saveArray(t, states, particles, 2), "solver.start="+saveArray(t, control, 2, particles),
			"time.horizon=0.4", "interaction.method=batch", "interaction.batch=2")
	}
	for _, hidden := range []bool{false, true} {
		p, stats := problemOf(), atomic.Int32{}
		// The coordinator looks at the control five times, and then each worker does.
		undo := disk.Intercept(p.Solver.Start, func(name, _ string, operation func() error) error {
			if name == "stat" && stats.Add(1) == 6 && hidden {
				return fs.ErrNotExist
			}
			return operation()
		})
		result := simulate(t, p, coordinator.Options{Workers: 3, Dir: t.TempDir()})
		undo()
		if initial, _ := flocktest.ReadArray(t, filepath.Join(result.Dir, "initial.npy")); !slices.Equal(initial, states) || !slices.Equal(controlOf(t, result), control) || stats.Load() < 8 {
			t.Errorf("hidden from a worker: %v; the files differ after %d looks", hidden, stats.Load())
		}
	}
	control[5], control[2*particles-1] = math.NaN(), math.Inf(1)
	refused(t, problemOf(), coordinator.Options{Workers: 3}, "NaN or infinite: 2, the first at index (0, 5)")
	states[2*69_000] = math.NaN()
	refused(t, problemOf(), coordinator.Options{Workers: 3}, "row 69000")
}

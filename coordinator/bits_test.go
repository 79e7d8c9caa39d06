package coordinator_test

import (
	"fmt"
	"math/bits"
	"path/filepath"
	"testing"

	"github.com/drover-hpc/drover/coordinator"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/problem"
)

func TestEveryModeGivesTheSameBits(t *testing.T) {
	t.Parallel()
	plane := []string{"initial.particles=900", "time.horizon=0.25", "interaction.batch=7", "solver.max_iterations=6"}
	for name, p := range map[string]*problem.Problem{
		"batch":       small(t),
		"splitting":   small(t, "solver.method=splitting"),
		"fixed step":  small(t, "solver.step=300", "solver.relaxation=0.8"),
		"all pairs":   small(t, "interaction.method=all-pairs", "initial.particles=520", "solver.max_iterations=4"),
		"mesh":        small(t, "interaction.method=mesh", "solver.max_iterations=6"),
		"2D mesh":     example(t, "mean-field-2d", append(plane, "interaction.method=mesh", "interaction.accuracy=1e-2", "solver.max_iterations=2")...),
		"3D mesh":     example(t, "swarm-3d", "initial.particles=900", "time.horizon=0.3", "model.weight=exp(-r)", "interaction.method=mesh", "interaction.accuracy=1e-2", "solver.max_iterations=2"),
		"general":     small(t, "model.weight=exp(-r^2)", "model.potential=0.1*r^2", "model.friction=0.1", "cost.position_weight=1", "cost.terminal=1", "control.clusters=[1,3]", "control.max=1", "time.scheme=heun", "solver.max_iterations=5"),
		"round":       example(t, "mean-field-2d", append(plane, "control.norm=euclidean", "control.max=3", "cost.target_velocity=[1,0]", "control.particles=[5,300,899]")...),
		"accuracy":    impulsive(t, "initial.particles=1300", "interaction.batch=200"),
		"graded mesh": small(t, "interaction.method=mesh", "model.potential=exp(-r^2)", "time.grid=[{until=0.4,dt=0.1},{until=1.6,dt=0.4}]", "time.scheme=heun", "solver.max_iterations=3"),
		"2D":          example(t, "mean-field-2d", append(plane, "model.kappa=0.75")...),
		"resampled":   example(t, "micro", append(plane, "time.dt=0.05", "initial.file="+flocktest.Path("testdata", "reference", "space17.csv"), "initial.resample=700", "interaction.method=batch")[1:]...),
	} {
		t.Run(name, func(t *testing.T) {
			if name == "3D mesh" || name == "accuracy" {
				flocktest.SkipIfShort(t)
			}
			var want map[string]string
			others := flocktest.Sample(t, []coordinator.Options{
				{Threads: 4, Projection: "gather", Exchange: "lookahead"},
				{Workers: 1, Projection: "reduce"},
				{Workers: 2, Projection: "gather", Exchange: "step", Threads: 2},
				{Workers: 3, Projection: "reduce", Exchange: "lookahead", Threads: 3},
				{Workers: 3, Projection: "gather", Exchange: "shared", Threads: 2},
				{Workers: 7, Projection: "reduce", Exchange: "step"},
				{Workers: 7, Projection: "gather", Exchange: "lookahead"},
			}...)
			for _, options := range append([]coordinator.Options{{Threads: 1}}, others...) {
				options.Dir, options.TrajectoryEvery = t.TempDir(), 3
				result := solve(t, p, options)
				if result.InactiveFraction == 1 {
					t.Fatal("the control is zero, which shows nothing")
				}
				if p.Time.Accuracy > 0 && (result.Steps <= p.Time.Steps() || result.TimeStatus == "max_iterations") {
					t.Fatal("no control was carried to finer steps and back, which shows nothing")
				}
				got := contents(t, options.Dir)
				got["costs"] = fmt.Sprint(result.Cost, *result.ContinuousCost, result.Grid, result.ForceError)
				if want == nil {
					want = got
				}
				for _, file := range []string{"costs", "control.npy", "initial.npy", "final.npy", "trajectory.npy", "timeline.csv", "figures.npz"} {
					if got[file] == "" || got[file] != want[file] {
						t.Errorf("%s differs with %+v", file, options)
					}
				}
			}
		})
	}
}

func TestTheStoredProblemGivesTheSameControl(t *testing.T) {
	directory := t.TempDir()
	want := solve(t, small(t, "interaction.method=auto"), coordinator.Options{Dir: directory})
	stored, err := problem.Load(filepath.Join(directory, "problem.toml"))
	flocktest.Must(t, err)
	if got := solve(t, stored, coordinator.Options{}); got.ControlDigest != want.ControlDigest || stored.Interaction.Method != problem.Batch {
		t.Errorf("another control, by %s", stored.Interaction.Method)
	}
}

func TestKernelsAgree(t *testing.T) {
	p := small(t, "solver.step=300")
	near(t, "the portable kernel's cost", solve(t, p, coordinator.Options{Kernel: "generic"}).Cost, solve(t, p, coordinator.Options{}).Cost, 1e-12)
}

func TestLookaheadMessagesDoNotGrowWithTheSteps(t *testing.T) {
	flocktest.SkipIfShort(t)
	const workers = 8
	for _, horizon := range []int{8, 32} {
		result := solve(t, small(t, fmt.Sprint("time.horizon=", horizon), "solver.max_iterations=2"), coordinator.Options{Workers: workers, Exchange: "lookahead"})
		if got, most := result.Ranks[0].Messages, int64((2*16+1)*bits.TrailingZeros(workers)*result.TimedSweeps); got == 0 || got > most {
			t.Errorf("horizon %d: %d messages, and at most %d are due", horizon, got, most)
		}
	}
}

func TestMeshTrafficDoesNotGrowWithTheFlock(t *testing.T) {
	bytes := func(particles string) int64 {
		p := small(t, "interaction.method=mesh", "solver.max_iterations=1", "initial.particles="+particles)
		return solve(t, p, coordinator.Options{Workers: 2}).Ranks[0].Bytes
	}
	if few, many := bytes("1000"), bytes("20000"); few == 0 || many > 2*few {
		t.Errorf("%d bytes for 1,000 particles, and %d for 20,000", few, many)
	}
}

func TestShardsLargerThanAMessageTravelInChunks(t *testing.T) {
	p := small(t, "initial.particles=140000", "interaction.batch=2", "solver.max_iterations=1")
	if gathered := solve(t, p, coordinator.Options{Workers: 2, Projection: "gather"}); gathered.ControlDigest != solve(t, p, coordinator.Options{}).ControlDigest {
		t.Error("the controls differ")
	}
}

package coordinator_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/drover-hpc/drover/coordinator"
	"github.com/drover-hpc/drover/internal/base/disk"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/problem"
)

func withoutForced(files map[string]string) map[string]string {
	maps.DeleteFunc(files, func(name, _ string) bool { return strings.HasPrefix(name, "checkpoints/forced-") })
	return files
}

func TestAForcedRunReplacesNothingUntilItHasResults(t *testing.T) {
	options := coordinator.Options{Dir: t.TempDir()}
	old, next := small(t), small(t, "cost.beta=0.2")
	solve(t, old, options)
	before := contents(t, options.Dir)
	options.Force = true
	interrupt(t, next, options, 4)
	interrupt(t, small(t, "cost.beta=0.3"), options, 0)
	if !maps.Equal(before, withoutForced(contents(t, options.Dir))) {
		t.Fatal("the old run changed")
	}
	options.Force, options.Resume = false, true
	if !solve(t, old, options).AlreadyFinished {
		t.Error("the old run cannot be taken up")
	}
	resumed := solve(t, next, options)
	sameRun(t, resumed, solve(t, next, coordinator.Options{}))
	if entries, _ := os.ReadDir(filepath.Join(options.Dir, "checkpoints")); len(entries) != 2 || resumed.TimedSweeps > resumed.Sweeps-4 {
		t.Errorf("checkpoints %v, and %d of %d sweep pairs done anew", entries, resumed.TimedSweeps, resumed.Sweeps)
	}
}

func TestCheckpointsMayBeALink(t *testing.T) {
	scratch, options := t.TempDir(), coordinator.Options{Dir: t.TempDir(), Force: true}
	link := filepath.Join(options.Dir, "checkpoints")
	flocktest.Must(t, os.Symlink(scratch, link))
	for _, run := range []func(context.Context, *problem.Problem, coordinator.Options) (*coordinator.Result, error){coordinator.Solve, coordinator.Simulate, coordinator.Solve} {
		_, err := run(t.Context(), small(t), options)
		if target, _ := os.Readlink(link); err != nil || target != scratch {
			t.Fatalf("%v; the link leads to %q", err, target)
		}
	}
	if entries, _ := os.ReadDir(scratch); len(entries) != 1 {
		t.Errorf("the scratch holds %v", entries)
	}
	flocktest.Must(t, os.RemoveAll(scratch))
	refused(t, small(t), options, "is a link to nothing")
}

func TestResultsThatCannotBeIdentifiedAreNotResumedOver(t *testing.T) {
	options := coordinator.Options{Dir: t.TempDir(), Resume: true}
	solve(t, small(t), options)
	flocktest.Must(t, errors.Join(os.RemoveAll(filepath.Join(options.Dir, "checkpoints")), os.WriteFile(filepath.Join(options.Dir, "summary.json"), []byte("{"), 0o600)))
	before := contents(t, options.Dir)
	refused(t, small(t, "cost.beta=0.2"), options, "cost.beta is 0.1 there and 0.2 here")
	refused(t, small(t), options, "is missing or damaged; give Options.Force")
	if !maps.Equal(before, contents(t, options.Dir)) {
		t.Error("the results changed")
	}
}

func TestResumeAddsWhatIsNewlyAskedFor(t *testing.T) {
	asked := coordinator.Options{Dir: t.TempDir(), Verify: true, TrajectoryEvery: 2, ControlFormat: "sparse", Snapshots: []float64{0.4}}
	fresh, want := solve(t, small(t), asked), contents(t, asked.Dir)
	for _, format := range []string{"dense", "none"} {
		asked.Dir, asked.Resume = t.TempDir(), true
		first := solve(t, small(t), coordinator.Options{Dir: asked.Dir, ControlFormat: format, TrajectoryEvery: 3})
		dense := contents(t, asked.Dir)["control.npy"]
		amended, got := solve(t, small(t), asked), contents(t, asked.Dir)
		for _, name := range []string{"control.csv", "trajectory.npy", "figures.npz", "final.npy"} {
			if got[name] != want[name] {
				t.Errorf("after %s: %s differs from that of a run that asked for it", format, name)
			}
		}
		if !slices.Equal(amended.Verification, fresh.Verification) || amended.Seconds != first.Seconds || got["control.npy"] != dense || len(amended.Added) != 4 {
			t.Errorf("after %s: %+v", format, amended)
		}
		for _, again := range []coordinator.Options{asked, {Dir: asked.Dir, Resume: true}} {
			if added := solve(t, small(t), again).Added; added != nil {
				t.Errorf("after %s: %v were added unasked", format, added)
			}
		}
	}
}

func TestASweepsOwnMemoryDoesNotCountAgainstIt(t *testing.T) {
	options := coordinator.Options{Dir: t.TempDir(), Progress: func(coordinator.Progress) { t.Setenv("SLURM_MEM_PER_NODE", "2") }}
	_, err := coordinator.Sweep(t.Context(), []coordinator.Case{{Name: "a", Problem: small(t)}, {Name: "b", Problem: small(t)}}, options)
	flocktest.Must(t, err)
	refused(t, small(t), coordinator.Options{}, "which has 2.1 MB available")
}

func TestASweepIsRefusedBeforeItSolvesAnything(t *testing.T) {
	options := coordinator.Options{Dir: t.TempDir()}
	solve(t, small(t), coordinator.Options{Dir: filepath.Join(options.Dir, "b")})
	results, err := coordinator.Sweep(t.Context(), []coordinator.Case{{Name: "a", Problem: small(t)}, {Name: "b", Problem: small(t)}}, options)
	if len(results) > 0 || !strings.Contains(fmt.Sprint(err), "already holds a run") {
		t.Errorf("%d results, and %v", len(results), err)
	}
}

func TestAResultKnowsItsOwnControl(t *testing.T) {
	t.Chdir(t.TempDir())
	flocktest.Must(t, os.WriteFile("flock.csv", []byte("x,vx\n0,1\n1,0\n"), 0o600))
	p := problem.Default()
	p.Initial.File.Path = "flock.csv"
	solve(t, p, coordinator.Options{Dir: "start"})
	p.Solver.Start, p.Cost = "start", problem.Cost{Alpha: 0.02, Budget: 0.1}
	first := solve(t, p, coordinator.Options{Dir: "run"})
	near(t, "the budget used", first.BudgetUsed, 0.1, 1e-12)
	directory, err := filepath.Abs("run")
	flocktest.Must(t, err)

	t.Chdir(t.TempDir())
	stored, err := problem.Load(filepath.Join(directory, "problem.toml"))
	flocktest.Must(t, err)
	if !slices.Equal(controlOf(t, first), controlOf(t, solve(t, stored, coordinator.Options{}))) {
		t.Error("the stored problem gives another control")
	}
	stored.Cost.Budget = 0.05
	solve(t, stored, coordinator.Options{Dir: directory, Force: true})
	if _, err := first.Control(); !strings.Contains(fmt.Sprint(err), "no longer holds this run's control") {
		t.Error(err)
	}
}

func TestNewResultsRemoveTheFiguresOfTheOld(t *testing.T) {
	options := coordinator.Options{Dir: t.TempDir(), Force: true}
	solve(t, small(t), options)
	flocktest.Must(t, os.Mkdir(filepath.Join(options.Dir, "figures"), 0o700))
	for _, name := range []string{"variance.png", "density-xy.pdf", "mine.png"} {
		flocktest.Must(t, os.WriteFile(filepath.Join(options.Dir, "figures", name), nil, 0o600))
	}
	solve(t, small(t, "cost.beta=0.2"), options)
	if left, _ := os.ReadDir(filepath.Join(options.Dir, "figures")); len(left) != 1 || left[0].Name() != "mine.png" {
		t.Errorf("%v are left", left)
	}
}

func TestResultsThatAReleaseLeftHalfMovedAreSettled(t *testing.T) {
	options := coordinator.Options{Dir: t.TempDir(), Resume: true}
	want, staging := solve(t, small(t), options), filepath.Join(options.Dir, ".staging")
	flocktest.Must(t, os.Mkdir(staging, 0o700))
	for _, name := range []string{"control.npy", "summary.json"} {
		flocktest.Must(t, os.Rename(filepath.Join(options.Dir, name), filepath.Join(staging, name)))
	}
	flocktest.Must(t, os.WriteFile(filepath.Join(staging, "commit.json"), []byte(`{"install":["control.npy","final.npy","summary.json"]}`), 0o600))
	if got := simulate(t, small(t, "solver.start="+filepath.Join(options.Dir, "control.npy")), coordinator.Options{}); got.ControlDigest != want.ControlDigest {
		t.Error("another control")
	}
}

func TestACheckpointNeedsEveryShardInSight(t *testing.T) {
	options := coordinator.Options{Dir: t.TempDir(), Workers: 2, Projection: "reduce"}
	defer disk.Intercept(options.Dir, func(name, path string, operation func() error) error {
		if name == "stat" && filepath.Base(path) == "shard-00001.bin" {
			return os.ErrNotExist
		}
		return operation()
	})()
	_, err := coordinator.Solve(t.Context(), small(t), options)
	if !strings.Contains(fmt.Sprint(err), "which rank 1 wrote") || flocktest.Checkpoints(options.Dir) != nil {
		t.Error(err)
	}
}

package coordinator_test

import (
	"context"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/drover-hpc/drover/coordinator"
	"github.com/drover-hpc/drover/internal/output/report"
	"github.com/drover-hpc/drover/internal/rundir"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/problem"
)

func interrupt(t *testing.T, p *problem.Problem, options coordinator.Options, iteration int) {
	t.Helper()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	options.Progress = func(p coordinator.Progress) {
		if p.Iteration >= iteration {
			cancel()
		}
	}
	if _, err := coordinator.Solve(ctx, p, options); !errors.Is(err, coordinator.ErrInterrupted) {
		t.Fatalf("got %v", err)
	}
}

func sameRun(t *testing.T, got, want *coordinator.Result) {
	t.Helper()
	if got.ControlDigest != want.ControlDigest || got.Sweeps != want.Sweeps || got.Residual != want.Residual || got.Status != want.Status {
		t.Errorf("%s after %d sweep pairs at residual %v; unbroken, %s after %d at %v", got.Status, got.Sweeps, got.Residual, want.Status, want.Sweeps, want.Residual)
	}
}

func TestResumeOnAnyWorkersGivesTheUnbrokenBits(t *testing.T) {
	t.Parallel()
	for _, p := range flocktest.Sample(t, small(t), small(t, "solver.method=splitting"), small(t, "solver.step=300", "solver.relaxation=0.8"), small(t, "interaction.method=mesh")) {
		directory := t.TempDir()
		for i, options := range []coordinator.Options{{Workers: 3, Projection: "reduce"}, {Workers: 2, Projection: "gather"}, {Workers: 7, Projection: "reduce"}, {}} {
			options.Dir, options.Resume = directory, true
			interrupt(t, p, options, 3*i)
			if summary, err := rundir.ReadSummary(nil, directory); err != nil || summary.Status != "interrupted" || summary.Iterations != 3*i {
				t.Fatalf("%+v, %v", summary, err)
			}
		}
		resumed := solve(t, p, coordinator.Options{Dir: directory, Resume: true, Workers: 4, Projection: "reduce"})
		sameRun(t, resumed, solve(t, p, coordinator.Options{}))
		if rows := strings.Count(contents(t, directory)["history.csv"], "\n"); rows != 2+resumed.Iterations || resumed.TimedSweeps > resumed.Sweeps-10 {
			t.Errorf("%d lines of history, and %d sweep pairs after the last resume", rows, resumed.TimedSweeps)
		}
	}
}

func TestResumeOfAFinishedRun(t *testing.T) {
	options := coordinator.Options{Dir: t.TempDir(), Resume: true}
	solve(t, small(t, "solver.max_iterations=5"), options)
	before := contents(t, options.Dir)
	if again := solve(t, small(t, "solver.max_iterations=5"), options); !again.AlreadyFinished || !maps.Equal(before, contents(t, options.Dir)) {
		t.Error("a finished run was run again")
	}
	refused(t, small(t, "solver.max_iterations=5", "cost.beta=0.2"), options, "cost.beta is 0.1 there and 0.2 here")
	sameRun(t, solve(t, small(t), options), solve(t, small(t), coordinator.Options{}))
}

func TestACheckpointOfAnotherProblemIsRefused(t *testing.T) {
	options := coordinator.Options{Dir: t.TempDir(), Resume: true}
	interrupt(t, fromTable(t, "x,vx\n0,1\n1,0\n"), options, 2)
	before := contents(t, options.Dir)
	refused(t, fromTable(t, "x,vx\n0,1\n1,0\n", "time.dt=0.1"), options, "time.dt is 0.2 there and 0.1 here")
	refused(t, fromTable(t, "x,vx\n0,1\n1,0.5\n"), options, "the initial states differ")
	if !maps.Equal(before, contents(t, options.Dir)) {
		t.Error("a refused resume changed the directory")
	}
	// The same flock may have moved, and be spelt another way.
	solve(t, fromTable(t, "0;1\n1;0\n"), options)
}

func TestDamagedCheckpoints(t *testing.T) {
	t.Parallel()
	want := solve(t, small(t), coordinator.Options{})
	flip := func(data []byte) []byte {
		data[len(data)/2] ^= 1
		return data
	}
	for _, c := range flocktest.Sample(t, []struct {
		file   string
		damage func([]byte) []byte
	}{
		{"shard-00001.bin", flip},
		{"manifest.json", flip},
		{"shard-00000.bin", func(data []byte) []byte { return data[:len(data)-3] }},
		{"shard-00001.bin", func([]byte) []byte { return nil }},
		{"shard-00000.bin", func(data []byte) []byte { return slices.Repeat([]byte{0xff}, len(data)) }},
	}...) {
		for _, damaged := range []int{1, 2} {
			options := coordinator.Options{Dir: t.TempDir(), Resume: true, Workers: 2, Projection: "reduce", CheckpointEvery: time.Nanosecond}
			interrupt(t, small(t), options, 4)
			list := flocktest.Checkpoints(options.Dir)
			if len(list) != 2 {
				t.Fatalf("%d checkpoints are kept", len(list))
			}
			for _, directory := range list[:damaged] {
				data, err := os.ReadFile(filepath.Join(directory, c.file))
				flocktest.Must(t, errors.Join(err, os.WriteFile(filepath.Join(directory, c.file), c.damage(data), 0o600)))
			}
			options.CheckpointEvery = 0
			if damaged == 1 {
				sameRun(t, solve(t, small(t), options), want)
			} else {
				refused(t, small(t), options, c.file)
			}
		}
	}
}

func TestARunDirectoryIsGuarded(t *testing.T) {
	options := coordinator.Options{Dir: t.TempDir(), TrajectoryEvery: 1}
	options.Progress = func(p coordinator.Progress) {
		if p.Iteration == 1 {
			refused(t, small(t), coordinator.Options{Dir: options.Dir, Force: true}, "another job is writing")
		}
	}
	solve(t, small(t), options)
	for _, name := range []string{"notes.txt", "control.csv", "checkpoints/mine.txt"} {
		flocktest.Must(t, os.WriteFile(filepath.Join(options.Dir, name), []byte("mine"), 0o600))
	}
	before, force := contents(t, options.Dir), coordinator.Options{Dir: options.Dir, Force: true}
	refused(t, small(t), options, "already holds a run")
	refused(t, small(t, "solver.start="+options.Dir), force, "is an input of this run")
	refused(t, small(t, "solver.start="+flocktest.Path("testdata", "reference", "line20-probe-gradient.npy")), force, "(75, 20, 1); expected (8, 1300, 1)")
	if !maps.Equal(before, contents(t, options.Dir)) {
		t.Fatal("a refused run changed the directory")
	}
	solve(t, example(t, "micro"), force)
	after := contents(t, options.Dir)
	if after["notes.txt"]+after["control.csv"]+after["checkpoints/mine.txt"] != "mineminemine" ||
		after["trajectory.npy"]+after["batches.npy"] != "" || len(flocktest.Checkpoints(options.Dir)) != 1 {
		t.Errorf("after --force: %v", slices.Sorted(maps.Keys(after)))
	}
	flocktest.Must(t, os.WriteFile(filepath.Join(options.Dir, "problem.toml"), []byte("# my own"), 0o600))
	refused(t, small(t), force, "was not written by Drover")
}

func TestSweepWarmStartsAndResumes(t *testing.T) {
	cases := []coordinator.Case{
		{Name: "a", Problem: example(t, "micro")},
		{Name: "same", Problem: example(t, "micro"), Warm: true},
		{Name: "larger", Problem: example(t, "micro", "initial.particles=21"), Warm: true},
	}
	options := coordinator.Options{Dir: t.TempDir(), Resume: true}
	_, err := coordinator.Sweep(t.Context(), cases[:1], options)
	flocktest.Must(t, err)
	results, err := coordinator.Sweep(t.Context(), cases, options)
	flocktest.Must(t, err)
	if !results[0].AlreadyFinished || results[1].Iterations != 0 || results[2].Status != "converged" || results[2].Particles != 21 {
		t.Errorf("%+v\n%+v\n%+v", results[0], results[1], results[2])
	}
}

func TestResumeNeedsNoStartOnceItHasACheckpoint(t *testing.T) {
	start := solve(t, small(t, "solver.max_iterations=2"), coordinator.Options{Dir: t.TempDir()})
	p, options := small(t, "solver.start="+start.Dir), coordinator.Options{Dir: t.TempDir(), Resume: true}
	want := solve(t, p, coordinator.Options{})
	interrupt(t, p, options, 3)
	flocktest.Must(t, os.RemoveAll(start.Dir))
	kept, err := problem.Load(filepath.Join(options.Dir, "problem.toml"))
	flocktest.Must(t, err)
	sameRun(t, solve(t, kept, options), want)
	refused(t, kept, coordinator.Options{Dir: t.TempDir(), Resume: true}, "no such file")
	refused(t, kept, coordinator.Options{}, "no such file")
}

func TestASweepWithoutControlsResumes(t *testing.T) {
	cases := []coordinator.Case{{Name: "a", Problem: small(t)}, {Name: "b", Problem: small(t, "cost.beta=0.2"), Warm: true}}
	for _, finished := range []int{1, 2} {
		options := coordinator.Options{Dir: t.TempDir(), ControlFormat: "none"}
		_, err := coordinator.Sweep(t.Context(), cases[:finished], options)
		flocktest.Must(t, err)
		results, err := coordinator.Sweep(t.Context(), cases, coordinator.Options{Dir: options.Dir, Resume: true})
		flocktest.Must(t, err)
		sameRun(t, results[1], solve(t, cases[1].Problem, coordinator.Options{}))
	}
}

// The fixture stands for what users have stored: never write it anew.
func TestFormat1OpensAndResumes(t *testing.T) {
	flocktest.SkipIfShort(t)
	directory := t.TempDir()
	flocktest.Must(t, os.CopyFS(directory, os.DirFS(flocktest.Path("testdata", "format-1"))))
	run, err := report.Load(nil, directory)
	flocktest.Must(t, err)
	flocktest.Must(t, report.Write(nil, directory, []*report.Run{run}, nil))
	p, err := problem.Load(filepath.Join(directory, "problem.toml"))
	flocktest.Must(t, err)
	options := coordinator.Options{Dir: directory, Resume: true, Kernel: "generic"}
	stored, afresh := solve(t, p, options), solve(t, p, coordinator.Options{Kernel: "generic"})
	if !stored.AlreadyFinished || !floats.EqualApprox(controlOf(t, stored), controlOf(t, afresh), 1e-9) {
		t.Error("the stored problem no longer gives the stored control")
	}
	p.Solver.MaxIterations = 9
	resumed := solve(t, p, options)
	if resumed.TimedSweeps != resumed.Sweeps-stored.Sweeps {
		t.Error("the checkpoint was not used")
	}
	near(t, "the resumed cost", resumed.Cost, solve(t, p, coordinator.Options{Kernel: "generic"}).Cost, 1e-9)
}

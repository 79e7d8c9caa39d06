package coordinator_test

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/drover-hpc/drover/coordinator"
	"github.com/drover-hpc/drover/internal/base/disk"
	"github.com/drover-hpc/drover/internal/output/checkpoint"
	"github.com/drover-hpc/drover/internal/output/store"
	"github.com/drover-hpc/drover/internal/rundir"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/problem"
)

// mishap is what befalls one file operation.
type mishap int

const (
	failure mishap = iota // it fails, before or after taking effect
	kill                  // the process ends there, so nothing after it happens
	signal
)

// saboteur does that to the operation of a number, and watches the checkpoints.
type saboteur struct {
	sync.Mutex
	mishap
	target, count int
	random        *rand.Rand
	cancel        func()
	struck        string
	// newest is the last checkpoint that each run was told is whole.
	newest map[string]string
}

func (s *saboteur) intercept(name, path string, operation func() error) error {
	s.Lock()
	defer s.Unlock()
	if name == "sync" { // a power cut is not simulated, and waiting for the disk would take minutes
		operation = func() error { return nil }
	}
	s.count++
	if s.count == s.target {
		s.struck = name + " " + path
	}
	errno := []syscall.Errno{syscall.EIO, syscall.ESTALE, syscall.ENOSPC, syscall.EACCES}[s.random.IntN(4)]
	switch {
	case s.count == s.target && s.mishap == signal:
		s.cancel()
	case s.count == s.target || s.count > s.target && s.mishap == kill:
		if name == "close" || s.count == s.target && name != "lock" && name != "open" && name != "create" && s.random.IntN(2) == 0 {
			_ = operation()
		}
		return &fs.PathError{Op: name, Path: path, Err: errno}
	}
	err := operation()
	if run, _, inCheckpoints := strings.Cut(path, "/checkpoints/"); err == nil && inCheckpoints && name == "replace" && filepath.Base(path) == checkpoint.ManifestFile {
		s.newest[run] = filepath.Base(filepath.Dir(path))
	}
	return err
}

// errand is a solve or a sweep in a directory, and what is there before it.
type errand struct {
	names    []string // of its runs
	problems []*problem.Problem
	before   string
	options  coordinator.Options
}

func (e errand) run(ctx context.Context, options coordinator.Options) (err error) {
	options.Threads, options.CheckpointEvery, options.Snapshots = 1, time.Nanosecond, []float64{0}
	if len(e.names) == 1 {
		_, err = coordinator.Solve(ctx, e.problems[0], options)
		return err
	}
	cases := make([]coordinator.Case, len(e.names))
	for i := range cases {
		cases[i] = coordinator.Case{Name: e.names[i], Problem: e.problems[i], Warm: true}
	}
	_, err = coordinator.Sweep(ctx, cases, options)
	return err
}

var startPath = regexp.MustCompile(`start = ".*/`)

// results returns a run's finished results, or nil. They must be whole.
func results(t *testing.T, directory string) map[string]string {
	t.Helper()
	summary, err := rundir.ReadSummary(nil, directory)
	if err != nil || summary.Status == rundir.Interrupted {
		return nil
	}
	files := map[string]string{"digest": summary.ControlDigest, "listed": fmt.Sprint(summary.Files)}
	for _, name := range []string{"problem.toml", "control.npy", "control.csv", "final.npy", "trajectory.npy", "timeline.csv", "figures.npz"} {
		if data, err := os.ReadFile(filepath.Join(directory, name)); err == nil {
			files[name] = startPath.ReplaceAllString(string(data), "")
		}
	}
	return files
}

func checkpointNames(directory string) (names []string) {
	for _, found := range slices.Concat(flocktest.Checkpoints(directory), forcedCheckpoints(directory)) {
		names = append(names, filepath.Base(found))
	}
	return names
}

func forcedCheckpoints(directory string) (found []string) {
	manifests, _ := fs.Glob(os.DirFS(directory), "checkpoints/forced-*/*/manifest.json")
	for _, manifest := range manifests {
		found = append(found, filepath.Dir(manifest))
	}
	return found
}

// quickly runs without waiting for the disk.
func quickly(directory string, run func() error) error {
	defer disk.Intercept(directory, (&saboteur{target: -1, random: rand.New(rand.NewPCG(0, 0)), newest: map[string]string{}}).intercept)()
	return run()
}

// sabotage strikes one operation, and reports whether the errand had that many.
func (e errand) sabotage(t *testing.T, want string, s *saboteur) bool {
	options := e.options
	options.Dir = filepath.Join(filepath.Dir(want), "run")
	flocktest.Must(t, errors.Join(os.RemoveAll(options.Dir), os.CopyFS(options.Dir, os.DirFS(e.before))))
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	s.cancel, s.newest = cancel, map[string]string{}
	undo := disk.Intercept(options.Dir, s.intercept)
	outcome := e.run(ctx, options)
	undo()
	fail := func(format string, values ...any) {
		t.Helper()
		t.Fatalf("operation %d, %s, which gave %q: %s", s.target, s.struck, fmt.Sprint(outcome), fmt.Sprintf(format, values...))
	}
	for _, name := range e.names {
		directory, before := filepath.Join(options.Dir, name), filepath.Join(e.before, name)
		old, finished := results(t, before), results(t, filepath.Join(want, name))
		if got := results(t, directory); got != nil && !maps.Equal(got, old) && !maps.Equal(got, finished) {
			fail("%s: the summary stands beside a mixture", name)
		}
		// Half the time the next run is the first to look at the directory.
		if journals, _ := filepath.Glob(filepath.Join(directory, ".staging-*", "commit.json")); journals != nil && s.random.IntN(2) == 0 {
			continue
		}
		flocktest.Must(t, quickly(options.Dir, func() error { return store.Settle(nil, directory) }))
		got, present := results(t, directory), checkpointNames(directory)
		if !maps.Equal(got, finished) && (!maps.Equal(got, old) || outcome == nil) {
			fail("%s: neither the old results nor the new", name)
		}
		needed := []string{s.newest[directory]}
		if earlier := checkpointNames(before); !maps.Equal(got, finished) && earlier != nil && (options.Force || needed[0] == "") {
			needed = append(needed, earlier[0])
		}
		for _, checkpoint := range needed {
			// One that was reported as failed may have become the newest all the same.
			if checkpoint != "" && !slices.Contains(present, checkpoint) {
				fail("%s: checkpoint %s is gone, and %v are left", name, checkpoint, present)
			}
		}
	}
	if outcome != nil {
		switch message := outcome.Error(); {
		case s.mishap == kill && !strings.Contains(message, "same call again"), strings.Contains(message, "with Options.Resume"):
			options.Force, options.Resume = false, true
		case !strings.Contains(message, "same call again"):
			fail("no advice")
		}
		if err := quickly(options.Dir, func() error { return e.run(t.Context(), options) }); err != nil {
			fail("the advice gave %v", err)
		}
	}
	for _, name := range e.names {
		if !maps.Equal(results(t, filepath.Join(options.Dir, name)), results(t, filepath.Join(want, name))) {
			fail("%s: the results differ from an unbroken run's", name)
		}
	}
	return s.struck != ""
}

func TestEveryFileOperationMayFailOrStop(t *testing.T) {
	tiny := func(iterations int, betas ...float64) (problems []*problem.Problem) {
		for _, beta := range betas {
			problems = append(problems, example(t, "micro", "initial.particles=4", "time.horizon=0.6", "solver.tolerance=0",
				fmt.Sprint("cost.beta=", beta), fmt.Sprint("solver.max_iterations=", iterations)))
		}
		return problems
	}
	for kind, names := range map[string][]string{"solve": {"."}, "sweep": {"a", "b"}} {
		prepared := func(problems []*problem.Problem) string {
			options := coordinator.Options{Dir: t.TempDir(), TrajectoryEvery: 1, ControlFormat: "sparse"}
			flocktest.Must(t, errand{names: names, problems: problems}.run(t.Context(), options))
			return options.Dir
		}
		for start, e := range map[string]errand{
			"fresh":   {names, tiny(2, 0.1, 0.2), t.TempDir(), coordinator.Options{}},
			"forced":  {names, tiny(2, 0.1, 0.2), prepared(tiny(1, 0.3, 0.4)), coordinator.Options{Force: true}},
			"resumed": {names, tiny(3, 0.1, 0.2), prepared(tiny(1, 0.1, 0.2)), coordinator.Options{Resume: true}},
		} {
			for befalls, word := range map[mishap]string{failure: "failure", kill: "kill", signal: "signal"} {
				t.Run(kind+"/"+start+"/"+word, func(t *testing.T) {
					t.Parallel()
					e.sabotageEach(t, befalls)
				})
			}
		}
	}
}

// sabotageEach strikes each operation in turn; or, in a sample, one that the seed draws from each run of them.
func (e errand) sabotageEach(t *testing.T, kind mishap) {
	unbroken := e.options
	unbroken.Dir = filepath.Join(flocktest.QuickDirectory(t), "want")
	flocktest.Must(t, os.CopyFS(unbroken.Dir, os.DirFS(e.before)))
	flocktest.Must(t, e.run(t.Context(), unbroken))
	stride := 20
	if flocktest.AllCases() {
		stride = 1
	}
	sample := flocktest.Random(t)
	passed := 0
	for {
		target := passed + 1 + sample.IntN(stride)
		if !e.sabotage(t, unbroken.Dir, &saboteur{mishap: kind, target: target, random: rand.New(rand.NewPCG(10, uint64(target)))}) {
			break
		}
		passed += stride
	}
	if passed < 40 {
		t.Errorf("only about %d operations went through the seam", passed)
	}
}

func TestHangingFileOperationsEndTheJob(t *testing.T) {
	for hung, options := range map[string]coordinator.Options{
		"shard-00001.bin": {Workers: 2, Projection: "reduce"},
		"shard-00000.bin": {},
		"control.npy":     {Workers: 2},
	} {
		options.Dir, options.IOTimeout = t.TempDir(), 500*time.Millisecond
		release := make(chan struct{})
		undo := disk.Intercept(options.Dir, func(name, path string, operation func() error) error {
			if name == "sync" {
				return nil
			}
			if name == "write" && filepath.Base(path) == hung {
				<-release
			}
			return operation()
		})
		_, err := coordinator.Solve(t.Context(), small(t), options)
		undo()
		close(release)
		if text := fmt.Sprint(err); !errors.Is(err, coordinator.ErrRankLost) || !strings.Contains(text, hung) || !strings.Contains(text, "Options.IOTimeout") ||
			hung == "shard-00001.bin" && !strings.Contains(text, "rank 1 on ") {
			t.Errorf("%s: %v", hung, err)
		}
	}
}

func TestFileSystemsWithoutLocks(t *testing.T) {
	for _, errno := range []syscall.Errno{syscall.ENOSYS, syscall.EOPNOTSUPP, syscall.ENOLCK, 524} {
		options, log := logged(coordinator.Options{Dir: t.TempDir()})
		undo := disk.Intercept(options.Dir, func(name, path string, operation func() error) error {
			if name == "lock" {
				return &fs.PathError{Op: "flock", Path: path, Err: errno}
			}
			return operation()
		})
		solve(t, example(t, "micro", "solver.max_iterations=1"), options)
		undo()
		if !strings.Contains(log.String(), "has no locks") {
			t.Errorf("%v: no warning", errno)
		}
	}
}

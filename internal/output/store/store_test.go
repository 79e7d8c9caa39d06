package store_test

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/hashicorp/go-hclog"

	"github.com/drover-hpc/drover/internal/base/disk"
	"github.com/drover-hpc/drover/internal/output/checkpoint"
	"github.com/drover-hpc/drover/internal/output/results"
	"github.com/drover-hpc/drover/internal/output/retention"
	"github.com/drover-hpc/drover/internal/output/store"
	"github.com/drover-hpc/drover/internal/rundir"
	"github.com/drover-hpc/drover/internal/setup"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/problem"
)

var (
	plain  = retention.Flags{}
	force  = retention.Flags{Force: true}
	resume = retention.Flags{Resume: true}
)

// site is a run directory, and what stores have logged there.
type site struct {
	*testing.T
	path string
	log  bytes.Buffer
}

func newSite(t *testing.T) *site { return &site{T: t, path: t.TempDir()} }

func (s *site) tryOpen(flags retention.Flags, overrides ...string) (*store.Store, error) {
	p, err := problem.Load(flocktest.Path("examples", "micro.toml"), overrides...)
	flocktest.Must(s, err)
	plan, err := setup.New(nil, p, nil, nil)
	flocktest.Must(s, err)
	return store.Open(nil, s.path, plan, flags, hclog.New(&hclog.LoggerOptions{Output: &s.log}))
}

func (s *site) open(flags retention.Flags, want retention.Verdict, overrides ...string) *store.Store {
	s.Helper()
	opened, err := s.tryOpen(flags, overrides...)
	flocktest.Must(s, err)
	if opened.Verdict != want {
		s.Fatalf("verdict %d, want %d", opened.Verdict, want)
	}
	flocktest.Must(s, opened.Announce())
	return opened
}

func (s *site) refuses(flags retention.Flags, want string, overrides ...string) {
	s.Helper()
	if _, err := s.tryOpen(flags, overrides...); !errors.Is(err, problem.ErrInvalid) || !strings.Contains(err.Error(), want) {
		s.Errorf("got %v, want a refusal with %q", err, want)
	}
}

func (s *site) holds(name, want string) {
	s.Helper()
	if got, _ := os.ReadFile(filepath.Join(s.path, name)); string(got) != want {
		s.Errorf("%s holds %q, want %q", name, got, want)
	}
}

func text(content string) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := io.WriteString(w, content)
		return err
	}
}

func converged() *rundir.Summary {
	return &rundir.Summary{Format: rundir.Format, Status: "converged", Particles: 100, Dimension: 1, Steps: 75}
}

// finish leaves a run whose history is some text.
func (s *site) finish(history string) {
	run := s.open(plain, retention.Start)
	defer run.Close(false)
	flocktest.Must(s, run.Stage(rundir.HistoryFile, text(history)))
	flocktest.Must(s, run.Commit(retention.Finished, converged()))
}

func manifest(sweeps int) checkpoint.Manifest {
	return checkpoint.Manifest{Sweeps: sweeps, State: []byte("{}"), Arrays: []int{0}, History: []rundir.Iteration{{}}}
}

func save(run *store.Store, sweeps int) error {
	return run.Checkpoint(manifest(sweeps), func(directory string) (int, error) {
		return 1, os.WriteFile(filepath.Join(directory, "shard-00000.bin"), nil, 0o600)
	})
}

func TestResultsAppearOnlyWhenCommitted(t *testing.T) {
	s := newSite(t)
	run := s.open(plain, retention.Start)
	flocktest.Must(t, run.Stage(rundir.HistoryFile, text("first")))
	s.holds(rundir.HistoryFile, "")
	flocktest.Must(t, run.Commit(retention.Finished, converged()))
	run.Close(false)
	s.holds(rundir.HistoryFile, "first")

	run = s.open(resume, retention.Done)
	defer run.Close(false)
	asked := store.Asked{Wanted: results.Wanted{Gradient: true}, Verify: true}
	if got := run.Lacking(asked); !run.Has(rundir.HistoryFile) || !slices.Equal(got, []string{rundir.GradientFile, store.Verification}) {
		t.Errorf("it has %v, and lacks %v", run.Summary.Files, got)
	}
}

func TestADirectoryHasOneWriter(t *testing.T) {
	s := newSite(t)
	run := s.open(plain, retention.Start)
	s.refuses(force, "another job is writing")
	run.Close(true)
	s.open(plain, retention.Start).Close(true)
}

func TestARunIsResumedOnlyAsTheSameProblem(t *testing.T) {
	s := newSite(t)
	s.finish("first")
	s.refuses(plain, "already holds a run")
	s.refuses(resume, "cost.beta is 0.1 there and 0.3 here", "cost.beta=0.3")
	s.open(resume, retention.Done, "solver.max_iterations=7", "solver.tolerance=0.5").Close(false)
	s.holds(rundir.HistoryFile, "first")
}

func TestARunWithAKeyOfALaterReleaseIsNotResumed(t *testing.T) {
	s := newSite(t)
	run := s.open(plain, retention.Start)
	flocktest.Must(t, save(run, 1))
	run.Close(false)
	directory := flocktest.Checkpoints(s.path)[0]
	m, err := checkpoint.Read(nil, directory)
	flocktest.Must(t, err)
	m.Problem = strings.Replace(m.Problem, "[model]\n", "[model]\ntide = 1\n", 1)
	flocktest.Must(t, checkpoint.Commit(nil, directory, m))
	s.refuses(resume, "model.tide")
	s.open(force, retention.Replace).Close(true)
}

func TestAUsersProblemFileIsNotReplaced(t *testing.T) {
	s := newSite(t)
	flocktest.Must(t, os.WriteFile(filepath.Join(s.path, rundir.ProblemFile), []byte("seed = 1\n"), 0o600))
	s.refuses(force, "was not written by Drover")
	s.holds(rundir.ProblemFile, "seed = 1\n")
}

func TestAForcedRunThatGivesUpLeavesTheOldOne(t *testing.T) {
	s := newSite(t)
	s.finish("first")
	run := s.open(force, retention.Replace, "cost.beta=0.3")
	flocktest.Must(t, save(run, 1))
	flocktest.Must(t, run.Stage(rundir.HistoryFile, text("second")))
	run.Close(true)
	s.holds(rundir.HistoryFile, "first")
	s.open(resume, retention.Done).Close(false)
}

func TestSettleFinishesACommitThatWasCutShort(t *testing.T) {
	s := newSite(t)
	s.finish("first")
	run := s.open(force, retention.Replace)
	flocktest.Must(t, run.Stage(rundir.HistoryFile, text("second")))
	undo := disk.Intercept(s.path, func(name, path string, operation func() error) error {
		if name == "rename" {
			return &fs.PathError{Op: name, Path: path, Err: syscall.EIO}
		}
		return operation()
	})
	err := run.Commit(retention.Finished, converged())
	run.Close(false)
	undo()
	if _, errSummary := rundir.ReadSummary(nil, s.path); err == nil || errSummary == nil {
		t.Fatalf("the commit gave %v, and a summary stands beside results that are not in place", err)
	}
	flocktest.Must(t, store.Settle(nil, s.path))
	s.holds(rundir.HistoryFile, "second")
	s.open(resume, retention.Done).Close(false)
}

func TestRestoreGoesBackPastDamageButNotPastAFault(t *testing.T) {
	s := newSite(t)
	run := s.open(plain, retention.Start)
	for sweeps := 1; sweeps <= 3; sweeps++ {
		flocktest.Must(t, save(run, sweeps))
	}
	run.Close(false)
	if kept := flocktest.Checkpoints(s.path); len(kept) != 2 {
		t.Errorf("%v are kept, want the newest two", kept)
	}

	run = s.open(resume, retention.Continue)
	defer run.Close(false)
	restore := func(failsFrom int, cause error) (*checkpoint.Manifest, error) {
		return run.Restore(func(_ string, m checkpoint.Manifest) error {
			if m.Sweeps >= failsFrom {
				return cause
			}
			return nil
		})
	}
	damage := checkpoint.Damaged(errors.New("a wrong checksum"))
	if m, err := restore(4, damage); err != nil || m.Sweeps != 3 {
		t.Errorf("with no damage: %+v, %v", m, err)
	}
	if m, err := restore(3, damage); err != nil || m.Sweeps != 2 || !strings.Contains(s.log.String(), "a wrong checksum") {
		t.Errorf("with the newest damaged: %+v, %v", m, err)
	}
	if _, err := restore(2, damage); !errors.Is(err, problem.ErrInvalid) {
		t.Errorf("with both damaged: %v", err)
	}
	if _, err := restore(3, syscall.EIO); !errors.Is(err, syscall.EIO) {
		t.Errorf("with a fault: %v", err)
	}
}

func TestACheckpointWithoutAllItsShardsDoesNotCount(t *testing.T) {
	s := newSite(t)
	run := s.open(plain, retention.Start)
	defer run.Close(false)
	flocktest.Must(t, save(run, 1))
	err := run.Checkpoint(manifest(2), func(string) (int, error) { return 1, nil })
	if err == nil {
		t.Fatal("it was taken")
	}
	if m, err := run.Restore(func(string, checkpoint.Manifest) error { return nil }); err != nil || m.Sweeps != 1 {
		t.Errorf("%+v, %v", m, err)
	}
}

func TestWhatWorkersWriteIsTakenOnlyIfItIsThere(t *testing.T) {
	for name, c := range map[string]struct {
		receipt results.Receipt
		err     error
		want    string
		warns   bool
	}{
		"all there":  {results.Receipt{Size: 7, Samples: map[int64]byte{2: 'r'}}, nil, "workers", false},
		"too short":  {results.Receipt{Size: 9}, nil, "streamed", true},
		"one astray": {results.Receipt{Size: 7, Samples: map[int64]byte{2: 'x'}}, nil, "streamed", true},
		"unseen":     {results.Receipt{}, results.ErrUnseen, "streamed", false},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t)
			run := s.open(plain, retention.Start)
			defer run.Close(false)
			fill := func(path string) (results.Receipt, error) {
				flocktest.Must(t, os.WriteFile(path, []byte("workers"), 0o600))
				return c.receipt, c.err
			}
			flocktest.Must(t, run.StageResult(results.File{Name: rundir.FinalFile, Fill: fill, Stream: text("streamed")}))
			flocktest.Must(t, run.Commit(retention.Finished, converged()))
			s.holds(rundir.FinalFile, c.want)
			if strings.Contains(s.log.String(), "did not reach") != c.warns {
				t.Errorf("the log is %q", s.log.String())
			}
		})
	}
}

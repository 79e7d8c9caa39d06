package coordinator

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/hashicorp/go-hclog"

	"github.com/drover-hpc/drover/internal/input/invalid"
	"github.com/drover-hpc/drover/internal/numerics/splitting"
	"github.com/drover-hpc/drover/internal/output/checkpoint"
	"github.com/drover-hpc/drover/internal/output/rundir"
	"github.com/drover-hpc/drover/problem"
)

// store is a run's directory. It stays as it was found until the run has
// something whole to put there, even with Force.
type store struct {
	*rundir.Directory
	checkpoints checkpoint.Store
	plan        *plan
	logger      hclog.Logger

	finished  *Summary // set if there is nothing to resume
	replacing bool     // another run's files are still there
	claimed   bool
	newest    string       // the checkpoint that is known to be sound
	deferred  func() error // commits a checkpoint that waits for the results
}

func openStore(path string, p *plan, options Options, inputs ...string) (*store, error) {
	// Workers may have another working directory.
	absolute, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	directory, err := rundir.Lock(path)
	if err != nil {
		return nil, err
	}
	if directory.LockErr != nil {
		options.Logger.Warn("this file system has no locks; see that no other job writes to the run directory", "error", directory.LockErr)
	}
	s := &store{Directory: directory, checkpoints: checkpoint.Store(absolute), plan: p, logger: options.Logger}
	occupied := len(s.Present()) > 0 || len(s.checkpoints.List()) > 0
	switch err = s.CheckInputs(inputs...); {
	case err != nil || !occupied:
	case options.Resume:
		err = invalid.Input(s.inspect())
	case options.Force:
		s.replacing = true
	default:
		err = invalid.Input(fmt.Errorf("%s already holds a run; give --resume to continue it, --force to replace it, or another --out", path))
	}
	if err != nil {
		directory.Unlock()
		return nil, err
	}
	return s, nil
}

// close removes checkpoints that were never finished, and releases the directory.
func (s *store) close() {
	s.checkpoints.Prune(s.checkpoints.List()...)
	s.Unlock()
}

// inspect checks that the results there are of this problem, and whether they are final.
func (s *store) inspect() error {
	if !slices.Contains(s.Present(), rundir.ProblemFile) && len(s.checkpoints.List()) == 0 {
		return fmt.Errorf("%s holds %s but no run to resume; choose another --out", s.Path, s.Present()[0])
	}
	summary, err := rundir.ReadSummary(s.Path)
	text, readErr := os.ReadFile(filepath.Join(s.Path, rundir.ProblemFile))
	switch {
	case errors.Is(err, rundir.ErrFormat):
		return err
	case err != nil || readErr != nil || summary.Status == rundir.Interrupted:
		return nil //nolint:nilerr // without results, the checkpoints say what the run was
	case summary.Status == rundir.Simulated:
		return fmt.Errorf("%s holds a simulation, which cannot be resumed; give --force or another --out", s.Path)
	}
	if _, err := s.compare(string(text), summary.FlockDigest); err != nil {
		return err
	}
	if list := s.checkpoints.List(); len(list) > 0 {
		if m, err := checkpoint.Read(list[0]); err == nil && m.State.Sweeps > summary.Sweeps {
			return nil // the run went on after these results
		}
	}
	solver := s.plan.problem.Solver
	if summary.Residual <= solver.Tolerance || summary.Iterations >= solver.MaxIterations || summary.Status == string(splitting.Stalled) {
		s.finished = summary
	}
	return nil
}

// compare refuses a stored problem that is not the plan's, and names the difference.
func (s *store) compare(text, flockDigest string) (*problem.Problem, error) {
	stored, err := problem.Parse(filepath.Join(s.Path, rundir.ProblemFile), strings.NewReader(text))
	if err != nil {
		return nil, err
	}
	var keys, differences []string
	values := [2]map[string]string{{}, {}}
	for i, p := range []*problem.Problem{stored, s.plan.problem} {
		for _, setting := range p.Settings() {
			if _, known := values[0][setting.Key]; !known {
				keys = append(keys, setting.Key)
			}
			values[i][setting.Key] = setting.Value
		}
	}
	for _, key := range keys {
		// When to stop may change, and a file is known by its content.
		free := slices.Contains([]string{"solver.max_iterations", "solver.tolerance", "solver.start"}, key) ||
			strings.HasPrefix(key, "initial.") && flockDigest+s.plan.flockDigest != ""
		if there, here := values[0][key], values[1][key]; there != here && !free {
			differences = append(differences, fmt.Sprintf("%s is %s there and %s here", key, cmp.Or(there, "unset"), cmp.Or(here, "unset")))
		}
	}
	if flockDigest != s.plan.flockDigest {
		differences = append(differences, "the initial states differ (initial.file, or how it is read)")
	}
	if differences != nil {
		return nil, invalid.Input(fmt.Errorf("%s holds a run of another problem: %s; give --force or another --out",
			s.Path, strings.Join(differences[:min(len(differences), 6)], ", ")))
	}
	return stored, nil
}

// restore loads the newest sound checkpoint. It returns nil if none was ever written.
func (s *store) restore(into space) (*checkpoint.Manifest, error) {
	var damage []error
	for _, directory := range s.checkpoints.List() {
		m, err := checkpoint.Read(directory)
		if errors.Is(err, rundir.ErrFormat) {
			return nil, invalid.Input(err)
		}
		if err == nil {
			stored, mismatch := s.compare(m.Problem, m.Flock)
			if mismatch != nil {
				return nil, mismatch
			}
			if err = into.load(directory, m.Writers); err == nil {
				s.newest, s.plan.problem.Solver.Start = directory, stored.Solver.Start
				return &m, nil
			} else if !errors.Is(err, errDeclined) {
				return nil, err
			}
		}
		s.logger.Warn("a checkpoint is damaged; looking for the one before", "error", err)
		damage = append(damage, err)
	}
	if damage != nil {
		return nil, invalid.Input(fmt.Errorf("every checkpoint in %s is damaged; give --force to start again: %w", s.Path, damage[0]))
	}
	s.logger.Info("no checkpoint to resume from; starting afresh")
	return nil, nil
}

// claim makes the directory this run's, keeping the checkpoint in keep.
func (s *store) claim(keep string) error {
	if s.replacing {
		if err := s.Clear(); err != nil {
			return err
		}
		s.checkpoints.Prune(keep)
		s.replacing = false
	}
	if s.claimed {
		return nil
	}
	s.claimed = true
	return rundir.WriteFile(filepath.Join(s.Path, rundir.ProblemFile), []byte(rundir.ProblemHeading+s.plan.problem.TOML()))
}

// save writes a checkpoint, and keeps the one before it.
func (s *store) save(from space, m checkpoint.Manifest, final bool) error {
	m.Problem, m.Flock = s.plan.problem.TOML(), s.plan.flockDigest
	directory, err := s.checkpoints.Begin()
	if err == nil {
		m.Writers, err = from.save(directory)
	}
	commit := func() error {
		if err := s.claim(directory); err != nil {
			return err
		}
		if err := checkpoint.Commit(directory, m); err != nil {
			return err
		}
		s.checkpoints.Prune(directory, s.newest)
		s.newest = directory
		return nil
	}
	if err == nil && final && s.replacing {
		s.deferred = commit
	} else if err == nil {
		err = commit()
	}
	if err != nil {
		checkpoint.Remove(directory)
		return fmt.Errorf("cannot write a checkpoint, and the last one stands: %w", err)
	}
	return nil
}

// commit puts the staged results in place, and keeps the earlier ones in keep.
func (s *store) commit(keep ...string) error {
	claim := s.deferred
	if claim == nil {
		claim = func() error { return s.claim("") }
	}
	if err := claim(); err != nil {
		return err
	}
	return s.Commit(keep...)
}

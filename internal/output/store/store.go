// Package store holds a run directory for a run, and does to it what package
// retention decides. Whichever file operation fails or is cut short, the old results
// or the new are whole, and the newest sound checkpoint is there.
package store

import (
	"encoding/json"
	"errors"
	"fmt"
	"path/filepath"

	"github.com/hashicorp/go-hclog"

	"github.com/drover-hpc/drover/internal/base/disk"
	"github.com/drover-hpc/drover/internal/base/option"
	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/output/retention"
	"github.com/drover-hpc/drover/internal/rundir"
	"github.com/drover-hpc/drover/internal/setup"
	"github.com/drover-hpc/drover/problem"
)

// Store is a run directory that this process alone may write to.
type Store struct {
	directory
	Verdict retention.Verdict
	// Summary is that of the results that were found, or nil.
	Summary *rundir.Summary

	plan   *setup.Plan
	logger hclog.Logger
	unlock func()
	state  retention.State
	// staged lists the files in the staging directory, which is made anew for each Commit.
	staged  []string
	staging string

	// What the survey learnt besides the state.
	stored       map[int]*problem.Problem // by lineage
	readings     map[string]reading       // by text
	difference   string
	formatErr    error
	newestSweeps int
}

// Open takes the directory, which it makes if need be, and decides what the plan's
// run is to do there. It changes nothing of a run that it finds.
func Open(d *disk.Disk, path string, p *setup.Plan, flags retention.Flags, logger hclog.Logger) (_ *Store, err error) {
	s := &Store{plan: p, logger: logger, stored: map[int]*problem.Problem{}, readings: map[string]reading{}}
	s.directory, err = newDirectory(d, path)
	if err != nil {
		return nil, err
	}
	if err := d.MakeDirectory(s.path); err != nil {
		return nil, usererr.Input(fmt.Errorf("cannot make the run directory: %w", err))
	}
	s.unlock, err = d.Lock(s.at(lockFile))
	switch {
	case errors.Is(err, disk.ErrNoLocks):
		logger.Warn("this file system has no locks; see that no other job writes to the run directory")
		err = nil
	case errors.Is(err, disk.ErrLocked):
		err = usererr.Input(fmt.Errorf("%w: another job is writing to this run directory; wait for it, or choose another %w", usererr.Text(path), option.Dir))
	case err != nil:
		err = fmt.Errorf("cannot write to the run directory: %w", err)
	}
	for _, next := range []func() error{s.settle, s.survey, s.checkInputs} {
		if err == nil {
			err = next()
		}
	}
	if err == nil {
		s.Verdict, s.state.Own = retention.Open(s.state.Holding, flags)
		err = usererr.Input(s.refusal())
	}
	if err != nil {
		s.unlock()
		return nil, err
	}
	return s, nil
}

func (s *Store) refusal() error {
	switch s.Verdict {
	case retention.Occupied:
		return fmt.Errorf("%w already holds a run; give %w to continue it, %w to replace it, or another %w",
			usererr.Text(s.name), option.Resume, option.Force, option.Dir)
	case retention.NewerFormat:
		return s.formatErr
	case retention.HoldsSimulation:
		return fmt.Errorf("%w holds a simulation, which cannot be resumed; give %w or another %w", usererr.Text(s.name), option.Force, option.Dir)
	case retention.HoldsOtherProblem:
		return fmt.Errorf("%w holds a run of another problem: %w; give %w or another %w", usererr.Text(s.name), usererr.Text(s.difference), option.Force, option.Dir)
	case retention.HoldsNoRun:
		return fmt.Errorf("%w holds %w but no run to resume; choose another %w", usererr.Text(s.name), usererr.Text(s.state.Files[0]), option.Dir)
	case retention.Unidentified:
		return fmt.Errorf("%w holds results with no checkpoint, and its %w or %w is missing or damaged; give %w or another %w",
			usererr.Text(s.name), usererr.Text(rundir.SummaryFile), usererr.Text(rundir.ProblemFile), option.Force, option.Dir)
	default:
		return nil
	}
}

// Stored returns the problem of the run that is continued, or nil.
func (s *Store) Stored() *problem.Problem { return s.stored[s.state.Own] }

// Announce leaves word that this run is to replace the one there, so that --resume
// goes on with it from any point.
func (s *Store) Announce() error {
	if s.Verdict != retention.Replace {
		return nil
	}
	text, err := json.Marshal(marker{s.plan.Problem.TOML(), stampOf(s.plan)})
	if err != nil {
		return err
	}
	home := s.at(retention.Home(s.state.Own))
	if err := s.disk.MakeDirectory(home); err != nil {
		return err
	}
	defer s.disk.Sync(filepath.Dir(home))
	return s.disk.WriteFile(filepath.Join(home, markerFile), text)
}

func (s *Store) on(kind retention.EventKind, names ...string) (change retention.Change) {
	change, s.state = s.state.On(retention.Event{Kind: kind, Names: names})
	return change
}

// Close tidies up, and releases the directory. givenUp says that the run is not to be resumed.
func (s *Store) Close(givenUp bool) {
	defer s.unlock()
	kind := retention.Left
	if givenUp {
		kind = retention.GivenUp
	}
	// What cannot be tidied only takes space, until the next run there.
	if s.settle() == nil {
		_ = s.apply(s.on(kind))
		s.TidyLedgers()
		s.disk.RemoveIfEmpty(s.ledgerDirectory())
		s.disk.RemoveIfEmpty(s.at(rundir.CheckpointsDirectory))
	}
}

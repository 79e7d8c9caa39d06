package store

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/drover-hpc/drover/internal/base/disk"
	"github.com/drover-hpc/drover/internal/format/heading"
	"github.com/drover-hpc/drover/internal/input/control"
	"github.com/drover-hpc/drover/internal/output/results"
	"github.com/drover-hpc/drover/internal/output/retention"
	"github.com/drover-hpc/drover/internal/rundir"
)

func (s *Store) problemText() []byte { return []byte(heading.Line + s.plan.Problem.TOML()) }

// HasResults reports whether an account of an interruption would replace results.
func (s *Store) HasResults() bool { return s.state.HasResults() }

// Has reports whether the results that were found include a file.
func (s *Store) Has(name string) bool {
	return slices.Contains(s.state.Written, name) && slices.Contains(s.state.Files, name)
}

// These stand among the names of files for those parts of the summary.
const (
	Verification   = "verification"
	ContinuousCost = "continuous_cost"
)

// Asked is what a user has asked for in so many words.
type Asked struct {
	results.Wanted
	Snapshots, Verify, ContinuousCost bool
}

// Lacking lists what of that the results that were found do not have.
func (s *Store) Lacking(a Asked) (names []string) {
	for name, lacks := range map[string]bool{
		control.DenseFile:     a.ControlFormat == "dense" && !s.Has(control.DenseFile),
		control.SparseFile:    a.ControlFormat == "sparse" && !s.Has(control.SparseFile),
		rundir.TrajectoryFile: a.TrajectoryEvery > 0 && (a.TrajectoryEvery != s.Summary.TrajectoryEvery || !s.Has(rundir.TrajectoryFile)),
		rundir.FiguresFile:    a.Snapshots && !slices.Equal(s.plan.Snapshots, s.Summary.SnapshotSteps),
		rundir.GradientFile:   a.Gradient && !s.Has(rundir.GradientFile),
		Verification:          a.Verify && s.Summary.Verification == nil,
		ContinuousCost:        a.ContinuousCost && s.Summary.ContinuousCost == nil,
	} {
		if lacks {
			names = append(names, name)
		}
	}
	return slices.Sorted(slices.Values(names))
}

// Stage writes a file aside, for Commit to put in place.
func (s *Store) Stage(name string, write func(io.Writer) error) (err error) {
	if s.staged == nil {
		s.staging = newStaging()
		err = s.disk.MakeDirectory(s.at(s.staging))
	}
	if err == nil {
		err = s.disk.Create(s.at(s.staging, name), write)
	}
	if errors.Is(err, disk.ErrFault) {
		return fmt.Errorf("cannot write %s: %w; the results there are untouched", s.shown(name), disk.Cause(err))
	}
	if !slices.Contains(s.staged, name) {
		s.staged = append(s.staged, name)
	}
	return err
}

// StageResult has the workers fill a file if they can, and else streams it.
func (s *Store) StageResult(file results.File) error {
	if file.Fill == nil {
		return s.Stage(file.Name, file.Stream)
	}
	if err := s.Stage(file.Name, func(io.Writer) error { return nil }); err != nil {
		return err
	}
	receipt, err := file.Fill(s.at(s.staging, file.Name))
	if err == nil {
		err = s.verify(file.Name, receipt)
	}
	switch {
	case errors.Is(err, errAstray):
		s.logger.Warn("what a worker wrote did not reach the coordinator's file, so the coordinator writes it; all ranks should share the run directory", "file", s.shown(file.Name))
		// A new file is out of reach of any write that is still on its way.
		if err := s.disk.Remove(s.at(s.staging, file.Name)); err != nil {
			return err
		}
	case !errors.Is(err, results.ErrUnseen):
		return err
	}
	return s.Stage(file.Name, file.Stream)
}

var errAstray = errors.New("the file is not what the workers wrote")

// verify looks in a staged file for a trace of every worker. To read all of it would take
// the coordinator as long as to write it.
func (s *Store) verify(name string, receipt results.Receipt) error {
	file, err := s.disk.Open(s.at(s.staging, name))
	if err != nil {
		return err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	if info.Size() != receipt.Size {
		return errAstray
	}
	for offset, want := range receipt.Samples {
		var got [1]byte
		if _, err := file.ReadAt(got[:], offset); err != nil {
			return err
		}
		if got[0] != want {
			return errAstray
		}
	}
	return nil
}

// Commit puts the staged files and the summary in place, as one step. The event is
// Finished, Steered, Interrupted or Amended.
func (s *Store) Commit(event retention.EventKind, summary *rundir.Summary) error {
	listed := s.staged
	if event == retention.Interrupted || event == retention.Amended {
		listed = slices.Concat(listed, s.state.Written)
	}
	summary.Files = slices.Compact(slices.Sorted(slices.Values(listed)))
	if event != retention.Amended {
		if err := s.Stage(rundir.ProblemFile, func(w io.Writer) error { _, err := w.Write(s.problemText()); return err }); err != nil {
			return err
		}
	}
	if err := s.Stage(rundir.SummaryFile, summary.Write); err != nil {
		return err
	}
	change, after := s.state.On(retention.Event{Kind: event, Names: s.staged})
	text, err := json.Marshal(change)
	if err != nil {
		return err
	}
	s.disk.Sync(s.at(s.staging))
	if err := s.disk.WriteFile(s.at(s.staging, journal), text); err != nil {
		return err
	}
	s.state, s.staged = after, nil
	return s.settle()
}

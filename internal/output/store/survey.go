package store

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/drover-hpc/drover/internal/base/disk"
	"github.com/drover-hpc/drover/internal/base/option"
	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/format/heading"
	"github.com/drover-hpc/drover/internal/numerics/levels"
	"github.com/drover-hpc/drover/internal/output/checkpoint"
	"github.com/drover-hpc/drover/internal/output/retention"
	"github.com/drover-hpc/drover/internal/rundir"
)

// markerFile says which problem a forced lineage is for, before it has a checkpoint.
const markerFile = "problem.json"

type marker struct {
	Problem string `json:"problem"`
	stamp
}

// survey reads what is on disk. A fault fails it, for nothing may be decided on a guess.
func (s *Store) survey() error {
	names, err := s.disk.List(s.path)
	if err != nil {
		return err
	}
	s.state.Files = slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !rundir.IsRunFile(name) })
	if slices.Contains(names, rundir.CheckpointsDirectory) {
		if _, err := s.disk.Stat(s.at(rundir.CheckpointsDirectory)); errors.Is(err, fs.ErrNotExist) {
			return usererr.Input(fmt.Errorf("%s is a link to nothing; mend it or remove it", s.shown(rundir.CheckpointsDirectory)))
		}
	}
	s.state.Figures, err = rundir.Figures(s.disk, s.path)
	if err != nil {
		return err
	}
	inHome, err := s.surveyLineage(0)
	if err != nil {
		return err
	}
	var forced []int
	for _, name := range inHome {
		if number, _ := strconv.Atoi(strings.TrimPrefix(name, rundir.ForcedPrefix)); number > 0 && name == fmt.Sprint(rundir.ForcedPrefix, number) {
			forced = append(forced, number)
		}
	}
	for _, number := range slices.Sorted(slices.Values(forced)) {
		if _, err := s.surveyLineage(number); err != nil {
			return err
		}
	}
	return s.surveyResults()
}

func (s *Store) surveyLineage(number int) (names []string, err error) {
	home, lineage := retention.Home(number), retention.Lineage{Number: number}
	names, err = s.disk.List(s.at(home))
	if err != nil {
		return nil, err
	}
	for _, name := range slices.Backward(names) {
		if !checkpoint.IsName(name) {
			continue
		}
		m, err := checkpoint.Read(s.disk, s.at(home, name))
		switch {
		case errors.Is(err, disk.ErrFault):
			return nil, err
		case errors.Is(err, rundir.ErrFormat):
			s.state.NewerFormat, s.formatErr = true, err
		case err == nil && number == 0:
			lineage.Problem = max(lineage.Problem, s.identifyWhole(0, m.Problem, stamp{m.Flock, m.ClosedLoops()}))
			s.newestSweeps = max(s.newestSweeps, m.Sweeps)
		}
		lineage.Checkpoints = append(lineage.Checkpoints, retention.Checkpoint{Name: name, Whole: !errors.Is(err, fs.ErrNotExist)})
	}
	if slices.Contains(names, markerFile) && number > 0 {
		text, err := s.disk.ReadFile(s.at(home, markerFile))
		if err != nil {
			return nil, err
		}
		if m := (marker{}); json.Unmarshal(text, &m) == nil {
			lineage.Problem = s.identifyWhole(number, m.Problem, m.stamp)
		}
	}
	s.state.Lineages = append(s.state.Lineages, lineage)
	return names, nil
}

func (s *Store) surveyResults() error {
	var own *stamp
	if slices.Contains(s.state.Files, rundir.SummaryFile) {
		summary, err := rundir.ReadSummary(s.disk, s.path)
		switch {
		case errors.Is(err, disk.ErrFault):
			return err
		case errors.Is(err, rundir.ErrFormat):
			s.state.NewerFormat, s.formatErr = true, err
		case err != nil:
			s.state.Summary = retention.DamagedSummary
		default:
			s.Summary = summary
			own = &stamp{summary.FlockDigest, rundir.ClosedLoops(summary)}
			s.state.Summary = s.classify(summary)
			s.state.Outrun = s.newestSweeps > summary.Sweeps
			s.state.Written = slices.DeleteFunc(slices.Clone(summary.Files), func(name string) bool {
				return !rundir.IsRunFile(name) || name == rundir.ProblemFile || name == rundir.SummaryFile
			})
		}
	}
	if !slices.Contains(s.state.Files, rundir.ProblemFile) {
		return nil
	}
	text, err := s.disk.ReadFile(s.at(rundir.ProblemFile))
	if errors.Is(err, disk.ErrFault) {
		return err
	}
	if !heading.IsIn(string(text)) {
		return usererr.Input(fmt.Errorf("%w was not written by Drover, and a run there would replace it; choose another %w", usererr.Text(s.shown(rundir.ProblemFile)), option.Dir))
	}
	base := &s.state.Lineages[0]
	base.Problem = max(base.Problem, s.identify(0, string(text), own))
	return nil
}

func (s *Store) classify(summary *rundir.Summary) retention.Summary {
	switch {
	case summary.Status == rundir.Interrupted:
		return retention.InterruptedRun
	case summary.Status == rundir.Simulated:
		return retention.Simulation
	case summary.Status != rundir.Steered && levels.GoesOn(rundir.Course(summary), s.plan.Asked()):
		return retention.Solution
	}
	return retention.FinalSolution
}

// checkInputs refuses to run where the results would replace a file that the run reads.
func (s *Store) checkInputs() error {
	for _, input := range s.plan.Inputs {
		for _, name := range s.state.Files {
			read, errRead := s.disk.Stat(input)
			present, errPresent := s.disk.Stat(s.at(name))
			switch err := errors.Join(errRead, errPresent); {
			case errors.Is(err, disk.ErrFault):
				return err
			case err == nil && os.SameFile(present, read):
				return usererr.Input(fmt.Errorf("%w is an input of this run, and its results would replace it; choose another %w", usererr.Text(s.shown(name)), option.Dir))
			}
		}
	}
	return nil
}

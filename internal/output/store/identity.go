package store

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/output/retention"
	"github.com/drover-hpc/drover/internal/rundir"
	"github.com/drover-hpc/drover/internal/setup"
	"github.com/drover-hpc/drover/problem"
)

// freeKeys may change between a run and its resumption.
var freeKeys = []string{"solver.max_iterations", "solver.tolerance", "solver.start", "time.max_steps"}

// stamp is what identifies a run besides its problem.
type stamp struct {
	Flock       string `json:"flock"` // a digest
	ClosedLoops int    `json:"closed_loops,omitempty"`
}

func stampOf(p *setup.Plan) stamp {
	if p.Windows == nil {
		return stamp{Flock: p.Digest}
	}
	return stamp{p.Digest, p.Replicates}
}

func (there stamp) differences(here stamp) (differences []string) {
	if there.Flock != here.Flock {
		differences = append(differences, "the initial states differ (initial.file, how it is read, or who is of which species)")
	}
	switch {
	case there.ClosedLoops == here.ClosedLoops:
	case there.ClosedLoops == 0:
		differences = append(differences, "that run solves, and this one steers")
	case here.ClosedLoops == 0:
		differences = append(differences, "that run steers, and this one solves")
	default:
		differences = append(differences, fmt.Sprintf("the replicates are %d there and %d here", there.ClosedLoops, here.ClosedLoops))
	}
	return differences
}

// reading is a stored problem, or why it cannot be read.
type reading struct {
	problem *problem.Problem
	err     error
}

func (s *Store) read(text string) reading {
	r, isKnown := s.readings[text]
	if !isKnown {
		r.problem, r.err = setup.ParseOwn(rundir.ProblemFile, text)
		s.readings[text] = r
	}
	return r
}

// identifyWhole is identify for a text that cannot have been damaged. If that cannot be read, it has a key or a
// value of a later release, which the plan's problem cannot have.
func (s *Store) identifyWhole(lineage int, text string, own stamp) retention.Match {
	if err := s.read(text).err; err != nil {
		cause, _, _ := strings.Cut(err.Error(), "; ") // the advice after that is for a file's author
		s.difference = fmt.Sprintf("this version of Drover cannot read it (%s)", cause)
		return retention.OtherProblem
	}
	return s.identify(lineage, text, &own)
}

// identify compares a problem that a lineage stored with the plan's. Its stamp is nil if that is lost.
func (s *Store) identify(lineage int, text string, own *stamp) retention.Match {
	stored := s.read(text).problem
	if stored == nil {
		return retention.Unknown
	}
	// A file is known by its content, however it is named and read.
	byContent := stored.Initial.File.Path != "" || s.plan.Digest != ""
	// A run goes on by the method that it was stored with, so only the splitting's own keys can differ.
	there, here := *stored, *s.plan.Problem
	there.Solver.Method, here.Solver.Method = problem.Splitting, problem.Splitting
	here.Solver.Precision = there.Solver.Precision // which it keeps as well
	// It keeps its summation too, where that is left to "auto", which in another release may choose otherwise.
	if s.plan.IsAuto {
		here.Interaction.Method = there.Interaction.Method
	}
	differences := differences(&there, &here, byContent)
	if own != nil {
		differences = append(differences, own.differences(stampOf(s.plan))...)
	}
	switch {
	case differences != nil:
		s.difference = strings.Join(differences[:min(len(differences), 6)], ", ")
		return retention.OtherProblem
	case byContent && own == nil:
		return retention.Unknown
	case s.stored[lineage] == nil:
		s.stored[lineage] = stored
	}
	return retention.SameProblem
}

func differences(stored, given *problem.Problem, skipInitial bool) (differences []string) {
	var keys []string
	values := [2]map[string]string{{}, {}}
	for i, p := range []*problem.Problem{stored, given} {
		for _, setting := range p.Settings() {
			if _, known := values[0][setting.Key]; !known {
				keys = append(keys, setting.Key)
			}
			values[i][setting.Key] = setting.Value
		}
	}
	for _, key := range keys {
		free := slices.Contains(freeKeys, key) || skipInitial && strings.HasPrefix(key, "initial.")
		if there, here := values[0][key], values[1][key]; there != here && !free {
			differences = append(differences, fmt.Sprintf("%s is %s there and %s here", key, shown(there), shown(here)))
		}
	}
	return differences
}

func shown(value string) string { return usererr.Shorten(cmp.Or(value, "unset"), 200) }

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

// identify compares a problem that a lineage stored with the plan's. flock is its
// flock's digest, or nil if that is lost.
func (s *Store) identify(lineage int, text string, flock *string) retention.Match {
	if _, known := s.parsed[text]; !known {
		s.parsed[text], _ = setup.ParseOwn(s.shown(rundir.ProblemFile), text)
	}
	stored := s.parsed[text]
	if stored == nil {
		return retention.Unknown
	}
	// A file is known by its content, however it is named and read.
	byContent := stored.Initial.File.Path != "" || s.plan.Digest != ""
	// A run goes on by the method that it was stored with, so only the splitting's own keys can differ.
	there, here := *stored, *s.plan.Problem
	there.Solver.Method, here.Solver.Method = problem.Splitting, problem.Splitting
	differences := differences(&there, &here, byContent)
	if flock != nil && *flock != s.plan.Digest {
		differences = append(differences, "the initial states differ (initial.file, or how it is read)")
	}
	switch {
	case differences != nil:
		s.difference = strings.Join(differences[:min(len(differences), 6)], ", ")
		return retention.OtherProblem
	case byContent && flock == nil:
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

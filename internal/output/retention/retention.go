// Package retention decides what may be written in a run directory, and what may be
// deleted. Its functions are pure: of what is on disk, the flags, and an event.
//
// One rule stands behind them: nothing is deleted until what replaces it is whole.
// So a run under --force keeps its checkpoints apart, in a lineage of its own, and
// the run before it stays until the new one has results.
package retention

import (
	"fmt"
	"path"
	"slices"

	"github.com/drover-hpc/drover/internal/rundir"
)

// Match says whose something is.
type Match int

// The matches, from the weakest evidence to the strongest.
const (
	Unknown Match = iota
	SameProblem
	OtherProblem
)

// Summary is what summary.json says of the results beside it.
type Summary int

// The kinds of summary.
const (
	NoSummary Summary = iota
	DamagedSummary
	InterruptedRun
	Simulation
	Solution      // that the present stopping rule would take further
	FinalSolution // that it would not
)

// Checkpoint is a directory in a lineage.
type Checkpoint struct {
	Name  string
	Whole bool // it has a manifest
}

// Lineage is the checkpoints of one run.
type Lineage struct {
	// Number is 0 for the run that the results belong to, and counts from 1 the
	// runs that --force began in its place.
	Number      int
	Problem     Match
	Checkpoints []Checkpoint // the newest first
}

// Home is where a lineage lies in the run directory.
func Home(lineage int) string {
	if lineage == 0 {
		return rundir.CheckpointsDirectory
	}
	return path.Join(rundir.CheckpointsDirectory, fmt.Sprintf("%s%d", rundir.ForcedPrefix, lineage))
}

// Whole lists the checkpoints that have a manifest.
func (l Lineage) Whole() (names []string) {
	for _, c := range l.Checkpoints {
		if c.Whole {
			names = append(names, c.Name)
		}
	}
	return names
}

// Holding is what is on disk.
type Holding struct {
	Files   []string // with the names of a run's
	Written []string // the results that the summary lists
	Figures []string // that a report wrote beside them
	Summary Summary
	// Outrun says that lineage 0 has a checkpoint from after the results.
	Outrun      bool
	NewerFormat bool
	// Lineages starts with number 0, and ascends.
	Lineages []Lineage
}

// Flags are what the user gave.
type Flags struct{ Force, Resume bool }

// Verdict is what a run is to do with a directory.
type Verdict int

// The verdicts. All after Done are refusals.
const (
	Start Verdict = iota
	Replace
	Continue
	Done

	Occupied
	NewerFormat
	HoldsSimulation
	HoldsOtherProblem
	HoldsNoRun
	Unidentified // results whose problem cannot be told, with no checkpoint to ask
)

// Open decides how a run begins, and in which lineage.
func Open(h Holding, flags Flags) (_ Verdict, lineage int) {
	for _, forced := range slices.Backward(h.Lineages[1:]) {
		if flags.Resume && forced.Problem == SameProblem {
			return Continue, forced.Number
		}
	}
	base := h.Lineages[0]
	hasCheckpoint := len(base.Whole()) > 0
	hasRun := hasCheckpoint || len(h.Files) > 0
	isPending := func(l Lineage) bool { return l.Problem != Unknown }
	isArray := func(name string) bool { return name != rundir.ProblemFile }
	switch {
	case !hasRun && !slices.ContainsFunc(h.Lineages[1:], isPending):
		return Start, 0
	case flags.Force:
		return Replace, h.Lineages[len(h.Lineages)-1].Number + 1
	case !flags.Resume:
		return Occupied, 0
	case h.NewerFormat:
		return NewerFormat, 0
	case h.Summary == Simulation:
		return HoldsSimulation, 0
	case !hasRun || base.Problem == OtherProblem:
		return HoldsOtherProblem, 0
	case !hasCheckpoint && !slices.Contains(h.Files, rundir.ProblemFile):
		return HoldsNoRun, 0
	case !hasCheckpoint && slices.ContainsFunc(h.Files, isArray) && (h.Summary <= DamagedSummary || base.Problem == Unknown):
		return Unidentified, 0
	case h.Summary == FinalSolution && base.Problem == SameProblem && !h.Outrun:
		return Done, 0
	}
	return Continue, 0
}

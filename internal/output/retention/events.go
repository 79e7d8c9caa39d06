package retention

import (
	"path"
	"slices"

	"github.com/drover-hpc/drover/internal/rundir"
)

// State is a directory that a run holds.
type State struct {
	Holding
	Own   int    // the run's lineage
	Sound string // its checkpoint that was last written or read back
}

// EventKind is something that happens to a run.
type EventKind int

// The events.
const (
	CheckpointBegun EventKind = iota // Names has the checkpoint
	CheckpointWhole                  // likewise
	Restored                         // likewise
	Interrupted                      // Names has the staged files
	Finished                         // likewise
	Steered                          // Finished, where nothing is left to resume from a checkpoint
	Amended                          // Names has the staged files
	Left                             // the run ends, and may be taken up again
	GivenUp                          // the run ends for good, as on bad input
)

// Event is one of those.
type Event struct {
	Kind  EventKind
	Names []string
}

// Change is what to do to the directory, in the order of its fields. Paths are
// relative to it. The summary is removed first, and installed last.
type Change struct {
	Remove  []string `json:"remove"`  // results
	Drop    []string `json:"drop"`    // checkpoints
	Promote []string `json:"promote"` // checkpoints, into lineage 0
	Vacate  []int    `json:"vacate"`  // lineages
	Install []string `json:"install"` // staged files
}

// Lineage returns the run's own.
func (s State) Lineage() Lineage {
	if at := slices.IndexFunc(s.Lineages, func(l Lineage) bool { return l.Number == s.Own }); at >= 0 {
		return s.Lineages[at]
	}
	return Lineage{Number: s.Own, Problem: SameProblem}
}

// with returns the state with the run's own checkpoints replaced.
func (s State) with(checkpoints []Checkpoint) State {
	own := Lineage{s.Own, SameProblem, checkpoints}
	s.Lineages = append(slices.DeleteFunc(slices.Clone(s.Lineages), func(l Lineage) bool { return l.Number == s.Own }), own)
	slices.SortFunc(s.Lineages, func(a, b Lineage) int { return a.Number - b.Number })
	return s
}

// HasResults reports whether the directory holds finished results, or another run,
// which an account of this run's progress must not replace.
func (s State) HasResults() bool { return s.Own != 0 || s.Summary >= Simulation }

func (l Lineage) paths(chosen func(Checkpoint) bool) (paths []string) {
	for _, c := range l.Checkpoints {
		if chosen(c) {
			paths = append(paths, path.Join(Home(l.Number), c.Name))
		}
	}
	return paths
}

// On returns what an event calls for, and the state after that.
func (s State) On(e Event) (Change, State) {
	own := s.Lineage()
	switch e.Kind {
	case CheckpointBegun:
		return Change{}, s.with(slices.Concat([]Checkpoint{{Name: e.Names[0]}}, own.Checkpoints))
	case Restored:
		s.Sound = e.Names[0]
	case CheckpointWhole:
		kept := []Checkpoint{{e.Names[0], true}}
		if s.Sound != "" {
			kept = append(kept, Checkpoint{s.Sound, true})
		}
		change := Change{Drop: own.paths(func(c Checkpoint) bool { return c.Name != e.Names[0] && c.Name != s.Sound })}
		s.Sound = e.Names[0]
		return change, s.with(kept)
	case Interrupted:
		if !s.HasResults() {
			return Change{Install: e.Names}, s
		}
	case Amended:
		change := Change{Remove: []string{rundir.ReportFile}, Install: e.Names}
		if slices.Contains(e.Names, rundir.FiguresFile) {
			change.Remove = append(change.Remove, s.Figures...)
		}
		return change, s
	case Finished:
		return s.finish(e.Names)
	case Steered:
		change, after := s.with(nil).finish(e.Names)
		change.Drop = append(change.Drop, own.paths(func(Checkpoint) bool { return true })...)
		return change, after
	case Left, GivenUp:
		change := Change{Drop: own.paths(func(c Checkpoint) bool { return !c.Whole })}
		if e.Kind == GivenUp && s.Own != 0 && len(own.Whole()) == 0 {
			change.Vacate = []int{s.Own}
		}
		return change, s
	}
	return Change{}, s
}

func (s State) finish(staged []string) (Change, State) {
	change := Change{Remove: append([]string{rundir.ReportFile}, s.Figures...), Install: staged}
	for _, name := range s.Written {
		if !slices.Contains(staged, name) {
			change.Remove = append(change.Remove, name)
		}
	}
	s.Summary = FinalSolution
	s.Files = staged
	s.Written = staged
	if s.Own == 0 {
		return change, s
	}
	own := s.Lineage()
	for _, l := range s.with(own.Checkpoints).Lineages {
		change.Drop = append(change.Drop, l.paths(func(c Checkpoint) bool { return l.Number != own.Number || !c.Whole })...)
		if l.Number != 0 {
			change.Vacate = append(change.Vacate, l.Number)
		}
	}
	change.Promote = own.paths(func(c Checkpoint) bool { return c.Whole })
	s.Own, s.Lineages = 0, nil
	return change, s.with(slices.DeleteFunc(slices.Clone(own.Checkpoints), func(c Checkpoint) bool { return !c.Whole }))
}

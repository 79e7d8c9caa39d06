package retention

import (
	"reflect"
	"testing"
)

var (
	results = []string{"control.npy", "problem.toml", "summary.json"}
	whole   = []Checkpoint{{"2", true}, {"1", true}}
	fresh   = Flags{}
	force   = Flags{Force: true}
	resume  = Flags{Resume: true}
)

func holding(files []string, summary Summary, problem Match, checkpoints []Checkpoint, forced ...Lineage) Holding {
	return Holding{Files: files, Summary: summary, Lineages: append([]Lineage{{0, problem, checkpoints}}, forced...)}
}

func TestOpen(t *testing.T) {
	empty, finished := holding(nil, NoSummary, Unknown, nil), holding(results, FinalSolution, SameProblem, whole)
	outrun, newer := finished, finished
	outrun.Outrun, newer.NewerFormat = true, true
	for name, c := range map[string]struct {
		Holding
		Flags
		want    Verdict
		lineage int
	}{
		"empty":                     {empty, fresh, Start, 0},
		"empty, forced":             {empty, force, Start, 0},
		"empty, resumed":            {empty, resume, Start, 0},
		"half a checkpoint":         {holding(nil, NoSummary, Unknown, []Checkpoint{{"1", false}}), fresh, Start, 0},
		"results":                   {finished, fresh, Occupied, 0},
		"checkpoints":               {holding(nil, NoSummary, SameProblem, whole), fresh, Occupied, 0},
		"forced":                    {finished, force, Replace, 1},
		"forced again":              {holding(results, FinalSolution, SameProblem, whole, Lineage{4, SameProblem, whole}), force, Replace, 5},
		"finished":                  {finished, resume, Done, 0},
		"taken further, then cut":   {outrun, resume, Continue, 0},
		"to be taken further":       {holding(results, Solution, SameProblem, whole), resume, Continue, 0},
		"the same, from nothing":    {holding(results, Solution, SameProblem, nil), resume, Continue, 0},
		"interrupted":               {holding(results, InterruptedRun, SameProblem, whole), resume, Continue, 0},
		"killed before a manifest":  {holding([]string{"problem.toml"}, NoSummary, Unknown, nil), resume, Continue, 0},
		"damaged summary":           {holding(results, DamagedSummary, SameProblem, whole), resume, Continue, 0},
		"the same, no checkpoint":   {holding(results, DamagedSummary, SameProblem, nil), resume, Unidentified, 0},
		"no summary, no checkpoint": {holding(results[:2], NoSummary, SameProblem, nil), resume, Unidentified, 0},
		"damaged problem":           {holding(results, Solution, Unknown, nil), resume, Unidentified, 0},
		"another problem":           {holding(results, FinalSolution, OtherProblem, whole), resume, HoldsOtherProblem, 0},
		"the same, interrupted":     {holding(results, InterruptedRun, OtherProblem, nil), resume, HoldsOtherProblem, 0},
		"a simulation":              {holding(results, Simulation, SameProblem, nil), resume, HoldsSimulation, 0},
		"a stranger's file":         {holding(results[:1], NoSummary, Unknown, nil), resume, HoldsNoRun, 0},
		"a newer format":            {newer, resume, NewerFormat, 0},
		"a forced run goes on":      {holding(results, FinalSolution, OtherProblem, whole, Lineage{1, SameProblem, nil}), resume, Continue, 1},
		"the newest of several":     {holding(results, FinalSolution, SameProblem, nil, Lineage{1, SameProblem, whole}, Lineage{2, SameProblem, nil}, Lineage{3, OtherProblem, nil}), resume, Continue, 2},
		"the run before it goes on": {holding(results, InterruptedRun, SameProblem, whole, Lineage{1, OtherProblem, whole}), resume, Continue, 0},
		"a forced run alone":        {holding(nil, NoSummary, Unknown, nil, Lineage{1, OtherProblem, whole}), resume, HoldsOtherProblem, 0},
	} {
		if got, lineage := Open(c.Holding, c.Flags); got != c.want || lineage != c.lineage {
			t.Errorf("%s: verdict %d in lineage %d, want %d in %d", name, got, lineage, c.want, c.lineage)
		}
	}
}

func TestEvents(t *testing.T) {
	old := holding(results, Solution, SameProblem, whole)
	old.Written = []string{"control.npy", "trajectory.npy"}
	pending := old
	pending.Lineages = append(pending.Lineages[:1:1], Lineage{1, OtherProblem, whole[:1]})
	on := func(kind EventKind, names ...string) Event { return Event{kind, names} }
	begun, saved := on(CheckpointBegun, "3"), on(CheckpointWhole, "3")
	for name, c := range map[string]struct {
		State
		events []Event
		want   Change // of the last
	}{
		"two checkpoints are kept":      {State{Holding: old}, []Event{on(Restored, "2"), begun, saved}, Change{Drop: []string{"checkpoints/1"}}},
		"and a damaged one is not":      {State{Holding: old}, []Event{on(Restored, "1"), begun, saved}, Change{Drop: []string{"checkpoints/2"}}},
		"a forced run drops no other's": {State{Holding: pending, Own: 2}, []Event{begun, saved}, Change{}},
		"nor when it is interrupted":    {State{Holding: old, Own: 1}, []Event{begun, saved, on(Interrupted, "summary.json")}, Change{}},
		"results outlast a later stop":  {State{Holding: old}, []Event{on(Interrupted, "summary.json")}, Change{}},
		"a first stop is told":          {State{Holding: holding(nil, NoSummary, Unknown, nil)}, []Event{on(Interrupted, "summary.json")}, Change{Install: []string{"summary.json"}}},
		"leaving drops the unfinished":  {State{Holding: old}, []Event{begun, on(Left)}, Change{Drop: []string{"checkpoints/3"}}},
		"a forced run leaves its word":  {State{Holding: old, Own: 1}, []Event{on(Left)}, Change{}},
		"unless it is given up":         {State{Holding: old, Own: 1}, []Event{on(GivenUp)}, Change{Vacate: []int{1}}},
		"with no checkpoint":            {State{Holding: old, Own: 1}, []Event{begun, saved, on(GivenUp)}, Change{}},
		"amending keeps the results":    {State{Holding: old}, []Event{on(Amended, "control.csv")}, Change{Remove: []string{"report.html"}, Install: []string{"control.csv"}}},
		"finishing removes stale results, and no forced run": {
			State{Holding: pending}, []Event{on(Finished, "control.npy")},
			Change{Remove: []string{"report.html", "trajectory.npy"}, Install: []string{"control.npy"}},
		},
		"a forced run's results replace everything": {
			State{Holding: pending, Own: 2}, []Event{begun, saved, on(Finished, "control.npy")},
			Change{
				Remove: []string{"report.html", "trajectory.npy"}, Drop: []string{"checkpoints/2", "checkpoints/1", "checkpoints/forced-1/2"},
				Promote: []string{"checkpoints/forced-2/3"}, Vacate: []int{1, 2}, Install: []string{"control.npy"},
			},
		},
		"a closed loop's results end its checkpoints": {
			State{Holding: pending}, []Event{on(Steered, "control.npy")},
			Change{Remove: []string{"report.html", "trajectory.npy"}, Drop: []string{"checkpoints/2", "checkpoints/1"}, Install: []string{"control.npy"}},
		},
		"and then it is the run": {State{Holding: pending, Own: 2}, []Event{begun, saved, on(Finished), on(GivenUp)}, Change{}},
	} {
		var got Change
		state := c.State
		for _, event := range c.events {
			got, state = state.On(event)
		}
		if !reflect.DeepEqual(got, c.want) {
			t.Errorf("%s: %+v, want %+v", name, got, c.want)
		}
	}
}

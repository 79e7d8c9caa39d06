package levels

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/drover-hpc/drover/internal/numerics/grid"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/numerics/refine"
)

var (
	asked = Asked{Stopping: method.Stopping{Tolerance: 1e-8, MaxIterations: 50}, Accuracy: 0.01, MaxSteps: 100}
	four  = grid.Uniform(4, 0.5)
	eight = four.Halve(0)
)

func with[T Asked | Happened | Stored](value T, change func(*T)) T {
	change(&value)
	return value
}

// solved is a level that met the loose tolerance at a cost of 1, with its error spread evenly.
func solved(g grid.Grid, estimate float64) Happened {
	changes := make([]float64, g.Steps())
	changes[0] = 1
	return Happened{
		Status: method.Converged, Iterations: 10, Sweeps: 12, Residual: 1e-5, FirstCost: 1,
		Measurement: refine.Measurement{Grid: g, Cost: 1, Halved: 1, Estimate: slices.Repeat([]float64{estimate / float64(g.Steps())}, g.Steps()), Changes: changes},
	}
}

func tight(h Happened) Happened { return with(h, func(h *Happened) { h.Residual = 1e-9 }) }

// gaining is a confirmation in which a better control gained so much.
func gaining(gain float64) (Level, Happened) {
	level := Level{Confirms: &Coarse{Grid: four.Stretches, Cost: 1 + gain, Halved: 1 + gain}}
	return level, with(solved(eight, 0.0001), func(h *Happened) { h.FirstCost = 1 + gain })
}

func purpose(l *Level) string {
	switch {
	case l.Confirms != nil:
		return "confirm"
	case l.IsConfirmed:
		return "finish"
	case l.IsFinal:
		return "finish unconfirmed"
	}
	return "search"
}

func TestNextLevel(t *testing.T) {
	slightLevel, slight := gaining(0.004)
	someLevel, some := gaining(0.008)
	impulseLevel, impulse := gaining(0.02)
	limited := func(steps int) Asked { return with(asked, func(a *Asked) { a.MaxSteps = steps }) }
	for name, c := range map[string]struct {
		level    Level
		asked    Asked
		happened Happened
		purpose  string
		steps    int
	}{
		"a large estimate":                {Level{}, asked, solved(four, 0.05), "search", 12},
		"the same after a stall":          {Level{}, asked, with(solved(four, 0.05), func(h *Happened) { h.Status = method.Stalled }), "search", 12},
		"a search that is cut short":      {Level{}, asked, with(solved(four, 0.05), func(h *Happened) { h.Status = method.MaxIterations }), "search", 12},
		"a small estimate is not trusted": {Level{}, asked, tight(solved(four, 0)), "confirm", 14},
		"nor is a stored final level":     {Level{IsFinal: true}, asked, tight(solved(four, 0.001)), "confirm", 14},
		"halving gained little":           {slightLevel, asked, slight, "finish", 4},
		"only the halves will do":         {someLevel, asked, some, "finish", 8},
		"an impulse is cut alone":         {impulseLevel, asked, impulse, "search", 9},
		"changes that cancel":             {Level{Confirms: &Coarse{four.Stretches, 1, 1.02}}, asked, impulse, "search", 9},
		"the full tolerance shows more":   {Level{IsFinal: true, IsConfirmed: true}, asked, tight(solved(four, 0.05)), "search", 12},
		"the limit cuts a refinement":     {Level{}, limited(8), solved(four, 0.05), "search", 8},
		"the limit is reached":            {Level{}, limited(4), solved(four, 0.05), "finish unconfirmed", 4},
		"the limit has no room to halve":  {Level{}, limited(13), solved(four, 0.001), "finish unconfirmed", 4},
		"the limit was raised":            {Level{IsFinal: true}, asked, tight(solved(four, 0.05)), "search", 12},
	} {
		next, _ := Next(c.level, c.asked, c.happened)
		if next == nil {
			t.Errorf("%s: it ends", name)
		} else if steps := grid.New(next.Grid...).Steps(); purpose(next) != c.purpose || steps != c.steps || next.Iterations != 11 || next.Sweeps != 12 {
			t.Errorf("%s: %s on %d steps: %+v", name, purpose(next), steps, next)
		}
	}
}

func TestEndings(t *testing.T) {
	confirmed := Level{Grid: four.Stretches, IsFinal: true, IsConfirmed: true, Error: 0.004}
	someLevel, some := gaining(0.008)
	spent := with(asked, func(a *Asked) { a.MaxIterations = 10 })
	ended := func(h Happened, status method.Status, residual float64) Happened {
		h.Status, h.Residual = status, residual
		return h
	}
	for name, c := range map[string]struct {
		level    Level
		asked    Asked
		happened Happened
		want     Ending
	}{
		"no accuracy":               {Level{}, Asked{}, Happened{Status: method.Stalled}, Ending{Status: method.Stalled}},
		"confirmed":                 {confirmed, asked, tight(solved(four, 0.001)), Ending{method.Converged, Confirmed, 0.004}},
		"at the last iteration":     {confirmed, spent, tight(solved(four, 0.009)), Ending{method.Converged, Confirmed, 0.009}},
		"halves that are solved":    {someLevel, asked, tight(some), Ending{method.Converged, Confirmed, 0.008}},
		"a stall at the end":        {confirmed, asked, ended(solved(four, 0), method.Stalled, 1e-6), Ending{method.Stalled, Confirmed, 0.004}},
		"short of the tolerance":    {confirmed, spent, ended(solved(four, 0), method.MaxIterations, 1e-6), Ending{method.MaxIterations, Confirmed, 0.004}},
		"far from the tolerance":    {confirmed, spent, ended(solved(four, 0), method.MaxIterations, 0.1), Ending{method.MaxIterations, OutOfIterations, 0.004}},
		"converged on coarse steps": {Level{}, spent, tight(solved(four, 0.35)), Ending{method.MaxIterations, OutOfIterations, 0.35}},
		"half a confirmation":       {someLevel, spent, ended(some, method.MaxIterations, 1e-9), Ending{method.MaxIterations, OutOfIterations, 0.0001}},
		"at the step limit": {
			Level{IsFinal: true}, with(asked, func(a *Asked) { a.MaxSteps = 4 }), tight(solved(four, 0.05)), Ending{method.Converged, OutOfSteps, 0.05},
		},
		"fresh batches scatter": {
			someLevel, asked, with(tight(some), func(h *Happened) { h.BatchCosts = []float64{0.99, 1, 1.01} }), Ending{method.Converged, NoisyBatches, 0.03},
		},
		"other batches, another cost": {
			someLevel, asked, with(tight(some), func(h *Happened) { h.FirstCost, h.Cost, h.BatchCosts = 0.908, 0.9, []float64{1, 1} }), Ending{method.Converged, NoisyBatches, 0.1 / 0.9},
		},
	} {
		next, got := Next(c.level, c.asked, c.happened)
		if next != nil || got.Status != c.want.Status || got.TimeStatus != c.want.TimeStatus || math.Abs(got.TimeError-c.want.TimeError) > 1e-12 {
			t.Errorf("%s: %+v and %+v", name, next, got)
		}
	}
}

func TestRules(t *testing.T) {
	careless := with(asked, func(a *Asked) { a.Tolerance = 0.1 })
	for name, c := range map[string]struct {
		asked       Asked
		level       Level
		first, want float64
	}{
		"no accuracy":                {with(asked, func(a *Asked) { a.Accuracy = 0 }), Level{}, 1, 1e-8},
		"a search":                   {asked, Level{}, 1, 1e-4},
		"a search, for any user":     {careless, Level{}, 1, 1e-4},
		"the last level":             {asked, Level{IsFinal: true}, 1, 1e-8},
		"the accuracy needs more":    {careless, Level{IsFinal: true}, 1, 1e-4},
		"a confirmation must move":   {asked, Level{Confirms: &Coarse{}}, 2e-5, 1e-6},
		"but not below the rounding": {asked, Level{Confirms: &Coarse{}}, 1e-16, 1e-11},
	} {
		c.level.Iterations = 20
		if got := c.asked.Rule(c.level, c.first); math.Abs(got.Tolerance/c.want-1) > 1e-12 || got.MaxIterations != 30 {
			t.Errorf("%s: %+v", name, got)
		}
	}
}

func TestStoredRuns(t *testing.T) {
	run := func(status method.Status, time TimeStatus, timeError float64, iterations int, residual float64) Stored {
		return Stored{Ending: Ending{status, time, timeError}, Iterations: iterations, Residual: residual, Accuracy: 0.01, MaxSteps: 100}
	}
	for name, c := range map[string]struct {
		stored Stored
		goesOn bool
		doubt  string
	}{
		"confirmed":                   {run(method.Converged, Confirmed, 0.004, 20, 1e-9), false, ""},
		"a lower tolerance":           {run(method.Converged, Confirmed, 0.004, 20, 1e-7), true, ""},
		"stalled":                     {run(method.Stalled, Confirmed, 0.004, 20, 1e-7), false, ""},
		"more iterations":             {run(method.MaxIterations, OutOfIterations, 0.35, 8, 1e-9), true, "was not reached (the error may be 35% or more)"},
		"no more iterations":          {run(method.MaxIterations, OutOfIterations, 0.004, 50, 1e-9), false, "not confirmed on finer steps: the iterations"},
		"the same step limit":         {run(method.Converged, OutOfSteps, 0.05, 20, 1e-9), false, "time.max_steps"},
		"a higher step limit":         {with(run(method.Converged, OutOfSteps, 0.05, 20, 1e-9), func(s *Stored) { s.MaxSteps = 20 }), true, "time.max_steps"},
		"noisy batches":               {run(method.Converged, NoisyBatches, 0.05, 20, 1e-9), false, "interaction.batch"},
		"missed by a release":         {run(method.Converged, Unstated, 0.35, 8, 1e-9), true, "resume it"},
		"falsely converged and spent": {run(method.Converged, Unstated, 0.35, 50, 1e-9), true, "resume it"},
		"truly spent":                 {run(method.MaxIterations, Unstated, 0.35, 50, 1e-3), false, "solver.max_iterations"},
		"estimated by a release":      {run(method.Converged, Unstated, 0.004, 8, 1e-9), false, "only estimated"},
		"no accuracy":                 {Stored{Ending: Ending{Status: method.MaxIterations}, Iterations: 8, Residual: 1}, true, ""},
	} {
		if doubt := c.stored.Doubt(); GoesOn(c.stored, asked) != c.goesOn || !strings.Contains(doubt, c.doubt) || (doubt == "") != (c.doubt == "") {
			t.Errorf("%s: goes on is %v, with %q", name, GoesOn(c.stored, asked), doubt)
		}
	}
}

func TestASimulationCutsOnlyStepsWithoutAControl(t *testing.T) {
	rough := solved(four, 0.05).Measurement
	if next, _ := NextSimulated(asked, false, rough); next == nil || next.Steps() != 12 {
		t.Errorf("without a control: %+v", next)
	}
	if next, end := NextSimulated(asked, true, rough); next != nil || end.TimeStatus != ControlsSteps {
		t.Errorf("with one: %+v, %+v", next, end)
	}
	if next, end := NextSimulated(asked, true, solved(four, 0.009).Measurement); next != nil || end.TimeStatus != Confirmed {
		t.Errorf("with a good one: %+v, %+v", next, end)
	}
}

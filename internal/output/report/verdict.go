package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/drover-hpc/drover/internal/numerics/fidelity"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/rundir"
)

// Fact is one line of a verdict.
type Fact struct{ Name, Value string }

// Outcome says why a run ended.
func Outcome(s *rundir.Summary) string {
	progress := fmt.Sprintf("%d iterations (%d sweep pairs), residual %.2g", s.Iterations, s.Sweeps, s.Residual)
	if s.AnswerIteration != 0 && s.AnswerIteration < s.Iterations {
		progress += fmt.Sprintf("; the answer is that of iteration %d, which cost less than the last", s.AnswerIteration)
	}
	switch method.Status(s.Status) {
	case method.Converged:
		return "converged after " + progress
	case method.MaxIterations:
		return "not converged: reached max_iterations after " + progress
	case method.Stalled:
		return "not converged: stalled after " + progress
	default:
		return s.Status
	}
}

// Verdict is what a run came to, for the closing table and the top of its page.
func Verdict(s *rundir.Summary) []Fact {
	cost := fmt.Sprintf("%.6g, against %.6g uncontrolled", s.Cost, s.UncontrolledCost)
	if s.UncontrolledCost > 0 && s.Cost >= 0 {
		cost += fmt.Sprintf(" (%.1f%%)", 100*s.Cost/s.UncontrolledCost)
	}
	budget := fmt.Sprintf("%.6g used; there is no limit", s.BudgetUsed)
	switch {
	case s.Budget == nil:
	case s.BudgetUsed > *s.Budget*(1+1e-9):
		budget = fmt.Sprintf("%.6g used, which exceeds %.6g", s.BudgetUsed, *s.Budget)
	case s.BudgetPrice > 0:
		budget = fmt.Sprintf("%.6g used of %.6g; it binds, and acts as an extra beta of %.3g", s.BudgetUsed, *s.Budget, s.BudgetPrice)
	default:
		budget = fmt.Sprintf("%.6g used of %.6g", s.BudgetUsed, *s.Budget)
	}
	facts := slices.Concat([]Fact{{"status", Outcome(s)}, {"cost", cost}}, lawFacts(s), timeFacts(s), forceFacts(s), targetFacts(s), []Fact{
		{"V(T)", fmt.Sprintf("%.3g, against %.3g uncontrolled", s.FinalVariance, s.UncontrolledFinalVariance)},
		sparsityFact(s),
		{"budget", budget},
	})
	if s.Leaders > 0 {
		facts = append(facts, Fact{"leaders", fmt.Sprintf("%d of %d particles", s.Leaders, s.Particles)})
	}
	if s.AtBoundFraction != nil {
		facts = append(facts, Fact{"bound", fmt.Sprintf("%.1f%% of the pushes are at control.max", 100**s.AtBoundFraction)})
	}
	if strings.Contains(s.Solver, ", then ") {
		facts = append(facts, Fact{"solver", s.Solver})
	}
	if s.LateGain != nil {
		facts = append(facts, Fact{"unconverged", strings.TrimSuffix(rundir.Shortfall(s)+"; "+s.Advice, "; ")})
	}
	if doubt := rundir.FragilityDoubt(s); doubt != "" {
		facts = append(facts, Fact{"fragile", doubt})
	}
	for _, replay := range s.Verification {
		facts = append(facts, Fact{"verified", fmt.Sprintf("cost %.6g, V(T) %.3g under %s", replay.Cost, replay.FinalVariance, replay.Interaction)})
	}
	return facts
}

func lawFacts(s *rundir.Summary) []Fact {
	switch {
	case s.PlainLaw == nil:
		return nil
	case s.PlainLaw.Gain == 0:
		return []Fact{{"plain law", "none costs less than no control"}}
	}
	return []Fact{{"plain law", fmt.Sprintf("%.6g, at the gain k = %g", s.PlainLaw.Cost, s.PlainLaw.Gain)}}
}

// largeGap is the share by which a time step may move the cost before the user is told what to do.
const largeGap = 0.05

func timeFacts(s *rundir.Summary) (facts []Fact) {
	if s.ContinuousCost != nil {
		line := fmt.Sprintf("this control costs about %.3g", *s.ContinuousCost)
		if gap := math.Abs(s.Cost / *s.ContinuousCost - 1); gap > largeGap && s.TimeAccuracy == 0 {
			by := fmt.Sprintf("%.0f%%", 100*gap)
			// Where costs and rewards all but cancel, a share says nothing.
			if s.Cost**s.ContinuousCost < 0 || s.NamedCosts != nil && gap > 1 {
				by = fmt.Sprintf("%.3g", math.Abs(s.Cost-*s.ContinuousCost))
			}
			line += "; the time step moves the cost by " + by + ", which time.accuracy = 0.01 would mend"
		}
		facts = append(facts, Fact{"as dt -> 0", line})
	}
	if s.TimeAccuracy > 0 {
		line := fmt.Sprintf("%d Heun steps, with an error of about %.2g%%", s.Steps, 100*s.TimeError)
		if doubt := rundir.Course(s).Doubt(); doubt != "" {
			line = fmt.Sprintf("%d Heun steps; %s", s.Steps, doubt)
		}
		facts = append(facts, Fact{"time steps", line})
	}
	return facts
}

func forceFacts(s *rundir.Summary) (facts []Fact) {
	if e := s.ForceError; e != nil {
		line := fmt.Sprintf("by %s, off by %s of their size, which disturbs the velocities by %s", s.Method, fidelity.Percent(e.Relative), fidelity.Percent(e.Disturbance))
		facts = append(facts, Fact{"forces", cmp.Or(rundir.ForceDoubt(s), line)})
	}
	if doubt := rundir.LatticeDoubt(s.Lattice); doubt != "" {
		facts = append(facts, Fact{"lattice", doubt})
	}
	return facts
}

func targetFacts(s *rundir.Summary) (facts []Fact) {
	for i, d := range []*rundir.Distance{s.PositionDistance, s.VelocityDistance} {
		if d == nil {
			continue
		}
		from := "the flock's centre"
		if d.Target != nil {
			from = fmt.Sprint("the target ", d.Target)
		}
		facts = append(facts, Fact{quantities[i], fmt.Sprintf("ends %.3g from %s, against %.3g uncontrolled", d.Final, from, d.Uncontrolled)})
	}
	for _, named := range s.NamedCosts {
		facts = append(facts, Fact{named.Name, fmt.Sprintf("makes %.6g of the cost, against %.6g uncontrolled", named.Cost, named.Uncontrolled)})
	}
	return facts
}

// Comparison is a table of runs, header first. Exact keeps every digit.
func Comparison(runs []*Run, exact bool) [][]string {
	number := func(x float64) string {
		if exact {
			return rundir.FormatNumber(x)
		}
		return strconv.FormatFloat(x, 'g', 6, 64)
	}
	rows := [][]string{{"run", "status", "sweeps", "cost", "uncontrolled_cost", "final_variance", "inactive_fraction", "budget_used", "budget_price"}}
	for _, r := range runs {
		rows = append(rows, []string{
			r.Name, r.Status, strconv.Itoa(r.Sweeps), number(r.Cost), number(r.UncontrolledCost), number(r.FinalVariance),
			number(r.InactiveFraction), number(r.BudgetUsed), number(r.BudgetPrice),
		})
	}
	if slices.ContainsFunc(runs, func(r *Run) bool { return r.PlainLaw != nil }) {
		rows[0] = append(rows[0], "plain_law_cost")
		for i, r := range runs {
			cell := ""
			if r.PlainLaw != nil {
				cell = number(r.PlainLaw.Cost)
			}
			rows[i+1] = append(rows[i+1], cell)
		}
	}
	// Else it is the inactive fraction.
	if countsParticles(runs) || slices.ContainsFunc(runs, func(r *Run) bool { return r.Leaders > 0 }) {
		rows[0] = append(rows[0], "sparsity")
		for i, r := range runs {
			rows[i+1] = append(rows[i+1], number(sparsity(r.Summary)))
		}
	}
	// "auto" may choose another for each.
	if slices.ContainsFunc(runs, func(r *Run) bool { return r.Method != runs[0].Method }) {
		rows[0] = append(rows[0], "summation")
		for i, r := range runs {
			rows[i+1] = append(rows[i+1], r.Method)
		}
	}
	if slices.ContainsFunc(runs, func(r *Run) bool { return r.TimeAccuracy > 0 }) {
		rows[0] = append(rows[0], "time_status")
		for i, r := range runs {
			rows[i+1] = append(rows[i+1], r.TimeStatus)
		}
	}
	return rows
}

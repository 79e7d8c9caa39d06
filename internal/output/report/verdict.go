package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/numerics/fidelity"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/rundir"
)

// Fact is one line of a verdict.
type Fact struct{ Name, Value string }

// FlockSize says how large a flock is, and whether it is of the first order.
func FlockSize(particles int, shape state.Shape) string {
	if shape.IsFirstOrder {
		return fmt.Sprintf("%d first-order particles in %dD", particles, shape.Dim)
	}
	return fmt.Sprintf("%d particles in %dD", particles, shape.Dim)
}

// Outcome says why a run ended.
func Outcome(s *rundir.Summary) string {
	if s.Status == rundir.Steered && s.Steering != nil {
		return steeringOutcome(s)
	}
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
	variance := fmt.Sprintf("%.3g, against %.3g uncontrolled", s.FinalVariance, s.UncontrolledFinalVariance)
	if s.IgnoresVariance {
		variance += "; the cost does not ask for consensus"
	}
	budget := fmt.Sprintf("%.6g used; there is no limit", s.BudgetUsed)
	switch {
	case s.Budget == nil && s.BudgetRate != nil:
		budget += " on the total"
	case s.Budget == nil:
	case s.BudgetUsed > *s.Budget*(1+1e-9):
		budget = fmt.Sprintf("%.6g used, which exceeds %.6g", s.BudgetUsed, *s.Budget)
	case s.BudgetPrice > 0:
		budget = fmt.Sprintf("%.6g used of %.6g; it binds, and acts as an extra beta of %.3g", s.BudgetUsed, *s.Budget, s.BudgetPrice)
	default:
		budget = fmt.Sprintf("%.6g used of %.6g", s.BudgetUsed, *s.Budget)
	}
	goals := append(targetFacts(s.PositionDistance, s.VelocityDistance, s.NamedCosts, "the flock's centre"), Fact{"V(T)", variance})
	bound := "control.max"
	if len(s.Species) > 1 {
		goals = nil // each has its own
		bound = "their species' max"
	}
	facts := slices.Concat([]Fact{{"status", Outcome(s)}, costFact(s)}, noiseFacts(s), lawFacts(s), timeFacts(s), forceFacts(s), speciesFacts(s), goals, []Fact{
		sparsityFact(s),
		{"budget", budget},
	}, rateFacts(s))
	if s.Leaders > 0 {
		facts = append(facts, Fact{"leaders", fmt.Sprintf("%d of %d particles", s.Leaders, s.Particles)})
	}
	if s.AtBoundFraction != nil {
		facts = append(facts, Fact{"bound", fmt.Sprintf("%.1f%% of the pushes are at %s", 100**s.AtBoundFraction, bound)})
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
	for _, doubt := range rundir.SteeringDoubts(s) {
		facts = append(facts, Fact{"doubtful", doubt})
	}
	for _, replay := range s.Verification {
		facts = append(facts, Fact{"verified", fmt.Sprintf("cost %.6g, V(T) %.3g under %s", replay.Cost, replay.FinalVariance, replay.Interaction)})
	}
	return facts
}

// costFact gives a share only where no part of either cost is a reward. Else 0 is not the best that there could be.
func costFact(s *rundir.Summary) Fact {
	line := fmt.Sprintf("%.6g, against %.6g uncontrolled", s.Cost, s.UncontrolledCost)
	hasReward := slices.ContainsFunc(s.NamedCosts, func(c rundir.NamedCost) bool { return min(c.Cost, c.Uncontrolled) < 0 })
	switch gain := s.UncontrolledCost - s.Cost; {
	case s.UncontrolledCost > 0 && s.Cost >= 0 && !hasReward:
		line += fmt.Sprintf(" (%.1f%%)", 100*s.Cost/s.UncontrolledCost)
	case s.NamedCosts == nil:
	case gain > 0:
		line += fmt.Sprintf(" (lower by %.3g)", gain)
	case gain < 0:
		line += fmt.Sprintf(" (higher by %.3g)", -gain)
	}
	return Fact{"cost", line}
}

func rateFacts(s *rundir.Summary) []Fact {
	if s.BudgetRate == nil || s.PeakEffort == nil || s.AtRateFraction == nil {
		return nil
	}
	form := "the effort peaks at %.6g, of %.6g allowed; %.1f%% of the steps are at the limit"
	if rundir.ExceedsRate(s) {
		form = "the effort peaks at %.6g, which exceeds %.6g; %.1f%% of the steps are at the limit or beyond"
	}
	return []Fact{{"rate", fmt.Sprintf(form, *s.PeakEffort, *s.BudgetRate, 100**s.AtRateFraction)}}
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
			// Where costs and rewards all but cancel, or one cost dwarfs the other, a share says nothing.
			if s.Cost**s.ContinuousCost <= 0 || s.NamedCosts != nil && gap > 1 || rundir.StepDoubt(s) != "" {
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
		line := fmt.Sprintf("by %s, off by %s of their size, which disturbs the %s by %s",
			s.Method, fidelity.Percent(e.Relative), rundir.Shape(s).Pushed().Plural(), fidelity.Percent(e.Disturbance))
		facts = append(facts, Fact{"forces", cmp.Or(rundir.ForceDoubt(s), line)})
	}
	if doubt := rundir.LatticeDoubt(s.Lattice); doubt != "" {
		facts = append(facts, Fact{"lattice", doubt})
	}
	return facts
}

// targetFacts calls by the name of centre what a distance without a target is from.
func targetFacts(position, velocity *rundir.Distance, costs []rundir.NamedCost, centre string) (facts []Fact) {
	for i, d := range []*rundir.Distance{position, velocity} {
		if d == nil {
			continue
		}
		from := centre
		if d.Target != nil {
			from = fmt.Sprint("the target ", d.Target)
		}
		facts = append(facts, Fact{state.Field(i).Name(), fmt.Sprintf("ends %.3g from %s, against %.3g uncontrolled", d.Final, from, d.Uncontrolled)})
	}
	for _, named := range costs {
		facts = append(facts, Fact{named.Name, fmt.Sprintf("makes %.6g of the cost, against %.6g uncontrolled", named.Cost, named.Uncontrolled)})
	}
	return facts
}

package rundir

import (
	"fmt"
	"math"
	"slices"

	"github.com/drover-hpc/drover/internal/numerics/method"
)

// Fragile is the Fragility above which users are warned.
const Fragile = 0.01

// FragilityDoubt is "" unless the answer is fragile.
func FragilityDoubt(s *Summary) string {
	if s.Fragility == nil || *s.Fragility <= Fragile {
		return ""
	}
	by := fmt.Sprintf("by %.3g%%", 100**s.Fragility)
	if *s.Fragility >= 10 {
		by = "more than tenfold"
	}
	return "the answer is fragile: a change of rounding size in the initial states moves its cost " + by +
		", so this control suits no other flock or time step; shorten time.horizon, or raise control.max or the number of leaders"
}

// parts is the cost with each of them at its magnitude. Where they cancel, the cost itself is near 0 by chance.
func parts(s *Summary) method.Yardstick {
	return method.Yardstick(math.Abs(s.CostAlignment) + s.CostEnergy + s.CostSparsity)
}

// LawDoubt is "" unless a plain law costs less than the answer of a method that the user has named.
func LawDoubt(s *Summary) string {
	if s.PlainLaw == nil || s.Iterations == 0 {
		return ""
	}
	if s.Cost <= parts(s).Raised(s.PlainLaw.Cost, 1+1e-6) {
		return ""
	}
	better := "a plain feedback law"
	if s.PlainLaw.Gain == 0 {
		better = "no control at all"
	}
	return fmt.Sprintf(`%s costs %.6g, which is less than this answer; solver.method = "auto", without solver.step, never does worse`, better, s.PlainLaw.Cost)
}

// StepDoubt is "" unless the control is useless but on its own time steps, as where it balances an unstable flock.
func StepDoubt(s *Summary) string {
	const manyfold = 100
	if s.ContinuousCost == nil || s.BudgetUsed == 0 || *s.ContinuousCost-s.Cost <= manyfold*float64(parts(s)) {
		return ""
	}
	return fmt.Sprintf("this control suits its own time steps alone: it costs %.3g on them, and %.3g as they shrink; set time.accuracy, or shorten time.horizon",
		s.Cost, *s.ContinuousCost)
}

// ReachDoubt is "" unless a solve leaves those idle who were to steer another species, as it does if they start beyond its reach.
func ReachDoubt(s *Summary) string {
	isSteered := func(species Species) bool { return !species.IsPushed && species.StateCost != 0 }
	if s.Status != string(method.Converged) || s.BudgetUsed > 0 || !mayPush(s) || !slices.ContainsFunc(s.Species, isSteered) {
		return ""
	}
	return "the answer has no push at all: from where the pushed species start, none gains more than it costs; " +
		"start them nearer to the others, give their pair's potential a longer tail, or lower cost.beta"
}

// Doubts lists all that speaks against a run's results, but for its status.
func Doubts(s *Summary) (doubts []string) {
	all := []string{Course(s).Doubt(), LatticeDoubt(s.Lattice), ForceDoubt(s), FragilityDoubt(s), LawDoubt(s), StepDoubt(s), ReachDoubt(s), NoiseDoubt(s)}
	for _, doubt := range append(all, SteeringDoubts(s)...) {
		if doubt != "" {
			doubts = append(doubts, doubt)
		}
	}
	return doubts
}

// mayPush is false if the budget or its rate is 0.
func mayPush(s *Summary) bool {
	return (s.Budget == nil || *s.Budget > 0) && (s.BudgetRate == nil || *s.BudgetRate > 0)
}

// Shortfall says how far an unconverged solve still was from its end. It is "" for other runs.
func Shortfall(s *Summary) string {
	switch {
	case s.Status != string(method.MaxIterations) && s.Status != string(method.Stalled):
		return ""
	case s.LateGain == nil:
		return fmt.Sprintf("the residual is %.2g", s.Residual)
	}
	gain := fmt.Sprintf("fell by %.2g%%", 100**s.LateGain)
	switch {
	case *s.LateGain < 1e-6:
		gain = "fell by less than 0.0001%"
	case *s.LateGain >= 0.1:
		gain = fmt.Sprintf("fell by %.0f%%", 100**s.LateGain)
	}
	return fmt.Sprintf("the cost %s in the last fifth of the run, and the residual is %.2g", gain, s.Residual)
}

package rundir

import (
	"fmt"
	"slices"

	"github.com/drover-hpc/drover/internal/numerics/method"
)

// Steering is what a summary says of a closed loop. Its other counts are of all the plans together.
type Steering struct {
	// Window is how far the first plan looked ahead.
	Window     float64 `json:"window"`
	Every      int     `json:"every"`
	Iterations int     `json:"iterations"`
	Plans      int     `json:"plans"`
	// FirstStatus and FirstSweeps are those of the first plan, as is the summary's Residual.
	FirstStatus string `json:"first_status"`
	FirstSweeps int    `json:"first_sweeps"`
	// FailedPlans counts those that are only the last one shifted, since all their trials were rejected.
	FailedPlans int `json:"failed_plans"`
	// RoughPlans counts those whose cost more iterations would probably have lowered by over a tenth.
	RoughPlans int `json:"rough_plans"`
	// OpenLoopCost is what a solve's control costs under the same noise. If it is nil, OpenLoopLeftOut says why.
	OpenLoopCost    *float64 `json:"open_loop_cost,omitempty"`
	OpenLoopLeftOut string   `json:"open_loop_left_out,omitempty"`
	// OpenLoopStatus is how that solve ended.
	OpenLoopStatus string `json:"open_loop_status,omitempty"`
}

// Replicates is what the costs came to under so many noises. The rest of a summary is of the first.
type Replicates struct {
	Count            int       `json:"count"`
	Cost             Estimate  `json:"cost"`
	UncontrolledCost Estimate  `json:"uncontrolled_cost"`
	OpenLoopCost     *Estimate `json:"open_loop_cost,omitempty"`
}

// Estimate is a mean over the replicates.
type Estimate struct {
	Mean          float64 `json:"mean"`
	StandardError float64 `json:"standard_error"`
}

// The beginnings and endings of columns in the timeline and the bands.
const (
	UncontrolledPrefix = "uncontrolled_"
	OpenLoopPrefix     = "open_loop_"
	MeanSuffix         = "_mean"
	DeviationSuffix    = "_deviation"
)

// AccruedColumn is the cost so far.
const AccruedColumn = "accrued_cost"

// ClosedLoops counts those that a run is made of.
func ClosedLoops(s *Summary) int {
	switch {
	case s.Steering == nil:
		return 0
	case s.Replicates == nil:
		return 1
	}
	return s.Replicates.Count
}

// MeetsNoise reports whether a run's costs are those under a noise.
func MeetsNoise(s *Summary) bool { return s.Noise > 0 && (s.Status == Simulated || s.Steering != nil) }

// NoiseDoubt is "" unless a solve has left a noise out.
func NoiseDoubt(s *Summary) string {
	if s.Noise == 0 || MeetsNoise(s) {
		return ""
	}
	return "a solve leaves model.noise out, so this cost is that of a flock without it; simulate this control to see what it costs under the noise, or steer"
}

// SteeringDoubts lists what speaks against a closed loop.
func SteeringDoubts(s *Summary) []string {
	loop := s.Steering
	if loop == nil {
		return nil
	}
	doubts := []string{
		FirstPlanDoubt(method.Status(loop.FirstStatus), s.Residual), LaterPlansDoubt(loop.FailedPlans, loop.RoughPlans, loop.Plans),
		lossDoubt(s), openLoopDoubt(method.Status(loop.OpenLoopStatus)),
	}
	return slices.DeleteFunc(doubts, func(doubt string) bool { return doubt == "" })
}

// FirstPlanDoubt is "" if that converged.
func FirstPlanDoubt(status method.Status, residual float64) string {
	switch status {
	case method.MaxIterations:
		return fmt.Sprintf("the first plan did not converge, and has a residual of %.2g; raise solver.max_iterations, or shorten steer.window", residual)
	case method.Stalled:
		return fmt.Sprintf("the first plan stalled at a residual of %.2g; shorten steer.window, or raise cost.alpha", residual)
	default:
		return ""
	}
}

// LaterPlansDoubt is "" unless the failed or the rough ones are more than a fifth.
func LaterPlansDoubt(failed, rough, plans int) string {
	switch {
	case 5*failed > plans:
		return fmt.Sprintf("%d of the %d plans found nothing better than the one before; raise steer.iterations", failed, plans)
	case 5*rough > plans:
		return fmt.Sprintf("%d of the %d plans were far from solved, so the loop may cost more than it needs to; raise steer.iterations", rough, plans)
	}
	return ""
}

// openLoopDoubt is "" if that converged, or is left out.
func openLoopDoubt(status method.Status) string {
	const meaning = ", so a better one may exist to compare with; "
	switch status {
	case method.MaxIterations:
		return "the open loop did not converge" + meaning + "raise solver.max_iterations"
	case method.Stalled:
		return "the open loop's solve stalled" + meaning + "shorten time.horizon, or raise cost.alpha"
	default:
		return ""
	}
}

// NeverPushes is the doubt of a closed loop that has only given zeros.
const NeverPushes = "the closed loop never pushes, since no push pays within a plan; lengthen steer.window, or lower cost.beta"

// lossDoubt is "" unless the closed loop costs more than the open one, or gains nothing.
func lossDoubt(s *Summary) string {
	const advice, margin = "; lengthen steer.window, or raise steer.iterations", 1.03
	cost, free, open := s.Cost, s.UncontrolledCost, s.Steering.OpenLoopCost
	if r := s.Replicates; r != nil {
		cost, free = r.Cost.Mean, r.UncontrolledCost.Mean
	}
	if r := s.Replicates; r != nil && r.OpenLoopCost != nil {
		open = &r.OpenLoopCost.Mean
	}
	switch {
	case open != nil && cost > parts(s).Raised(*open, margin):
		return fmt.Sprintf("the closed loop costs %.6g, which is more than the open loop's %.6g", cost, *open) + advice
	case cost > parts(s).Raised(free, margin):
		return fmt.Sprintf("the closed loop costs %.6g, which is more than the %.6g of no control", cost, free) + advice
	case s.BudgetUsed == 0 && s.Cost != 0 && mayPush(s):
		return NeverPushes
	}
	return ""
}

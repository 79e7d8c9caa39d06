package newton

import (
	"math"

	"github.com/drover-hpc/drover/internal/numerics/constraint"
	"github.com/drover-hpc/drover/internal/numerics/method"
)

const maxThresholds = 100

// solveWithinBudget leaves the model's minimum in the trial, at τ = β if that keeps the
// budget, and else at the τ that spends it. What is spent falls with τ, piecewise linearly
// but not convexly, so Newton's method keeps to a bracket.
func (s *solver) solveWithinBudget() (tau float64, tally method.Tally, err error) {
	beta, radius := s.goal.Beta, s.goal.Radius
	// The rest is scaled away, so it need only be small beside the step.
	tolerance := radius * min(max(1e-3*s.Point.Residual, 1e-14), 1e-3)
	low, high, overspent := beta, math.Inf(1), false
	for try, next := 0, s.Tau; ; try++ {
		tau = next
		tally, err = s.space.Apply(solveModel{Tau: constraint.Thresholds{Common: tau}, Sigma: s.Sigma, IsFirst: try == 0})
		if err != nil {
			return tau, tally, err
		}
		over := tally.Sum(method.SumSpent) - radius
		if over > 0 {
			low, overspent = tau, true
		} else {
			high = tau
		}
		if tau == beta && over <= 0 || !(math.Abs(over) > tolerance) || high-low <= 1e-15*low || try == maxThresholds {
			return tau, tally, nil
		}
		next = tau - over/tally.Sum(sumSlope)
		switch {
		case next > low && next < high:
		case !overspent && (next <= beta && !math.IsInf(next, 0) || tau < 2*beta || try > 3):
			next = beta
		case math.IsInf(high, 1):
			next = max(2*tau, s.Point.Price, 1e-3*math.Sqrt(s.goal.Scale))
		default:
			next = (low + high) / 2
		}
	}
}

package newton

import (
	"math"

	"github.com/drover-hpc/drover/internal/numerics/constraint"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/numerics/simd"
)

const maxThresholds = 100

// bracket looks for the threshold, from a floor, at which a radius is spent. What is spent falls with the
// threshold, piecewise linearly but not always convexly.
type bracket struct {
	floor, radius float64
	// low is only the floor until a threshold has overspent.
	low, high    float64
	hasOverspent bool
}

func newBracket(floor, radius float64) bracket {
	return bracket{floor: floor, radius: radius, low: floor, high: math.Inf(1)}
}

func (b *bracket) isClosed() bool { return b.high-b.low <= 1e-15*b.low }

// aim takes what a threshold spends, and returns Newton's guess. Far from the radius it goes by the square root of what is
// spent, which is nearly straight where the sizes thin out towards their largest.
func (b *bracket) aim(threshold, spent, slope float64) float64 {
	if spent > b.radius {
		b.low, b.hasOverspent = threshold, true
	} else {
		b.high = threshold
	}
	over := spent - b.radius
	if math.Abs(over) > 0.05*b.radius {
		over = 2 * (spent - math.Sqrt(spent)*math.Sqrt(b.radius))
	}
	return threshold - over/slope
}

func (b *bracket) holds(threshold float64) bool { return threshold > b.low && threshold < b.high }

// spentAt is what u − g spends, shrunk by the level that it was measured at.
func spentAt(level float64, tally method.Tally) float64 {
	return tally.Sum(method.SumExcess) - float64(level*tally.Sum(method.SumAbove))
}

// priceAfter returns the next level at which to measure u − g, given the last.
func (b *bracket) priceAfter(level float64, tally method.Tally) float64 {
	count, largest := tally.Sum(method.SumAbove), tally.Maxima[method.MaxLargest]
	if largest == 0 {
		largest = tally.Maxima[maxPeak]
	}
	spent := spentAt(level, tally)
	next := b.aim(level, spent, -count)
	b.high = max(b.floor, min(b.high, largest))
	switch {
	case b.radius == 0 && b.hasOverspent || b.isClosed():
		return b.high
	case b.holds(next) || next == level:
		return next
	case b.hasOverspent || spent == 0 && b.high > 2*b.floor && level > largest:
		return (b.low + b.high) / 2
	}
	return b.floor
}

// followPrice readies τ for the next proposal. The model's threshold is hardly ever above the price.
func (s *solver) followPrice(price float64) {
	const leeway = 1.02
	if !s.goal.HasRate {
		s.Tau = simd.Pick(price == s.goal.Beta, price, min(s.Tau, leeway*price))
	}
}

// nextSolve lets the command that accepts a trial begin the next proposal. It is nil until the price is nearly known by then.
func (s *solver) nextSolve(t *trial) *solveModel {
	if s.goal.HasRate || s.goal.Bearings != nil {
		return nil
	}
	price := t.measured.Common
	if !t.isPriced && !math.IsInf(s.goal.Radius, 1) {
		search := newBracket(s.goal.Beta, s.goal.Radius)
		price = search.priceAfter(t.measured.Common, t.tally)
	}
	if math.Abs(price-t.measured.Common) > 0.2*price {
		return nil
	}
	s.followPrice(price)
	return new(s.modelAt(constraint.Thresholds{Common: s.Tau}, true))
}

// solveFirst takes the minimum that the Passes hold, if any.
func (s *solver) solveFirst() (solved, error) {
	begun := s.begun
	if begun == nil {
		return s.solve(s.modelAt(constraint.Thresholds{Common: s.Tau}, true))
	}
	s.begun = nil
	return *begun, nil
}

// solveWithinBudget leaves the model's minimum in the trial, at τ = β if that keeps the
// budget, and else at the τ that spends it.
func (s *solver) solveWithinBudget() (solved, error) {
	beta, radius := s.goal.Beta, s.goal.Radius
	// The rest is scaled away, so it need only be small beside the step.
	share := simd.Pick(s.goal.Particles > smallFlock && s.Sigma == 1, 0.03, 1e-3) // where the model fits well, the scaling does no harm
	tolerance := radius * min(max(share*s.Point.Residual, 1e-14), share)
	search := newBracket(beta, radius)
	last, err := s.solveFirst()
	for try := 0; err == nil; try++ {
		tau, spent := last.Tau.Common, last.tally.Sum(method.SumSpent)
		next := search.aim(tau, spent, last.tally.Sum(sumSlope))
		if tau == beta && spent <= radius || !(math.Abs(spent-radius) > tolerance) || search.isClosed() || try == maxThresholds {
			break
		}
		// A τ that is too low makes the control dense, and its signs slow to find.
		cautious := beta + (tau-beta)/4
		switch {
		case !search.hasOverspent && !(next > cautious) && tau > 2*beta && try <= 3:
			next = cautious
		case search.holds(next):
		case !search.hasOverspent:
			next = beta
		case math.IsInf(search.high, 1):
			next = max(2*tau, s.Point.Price, 1e-3*math.Sqrt(s.goal.Scale))
		default:
			next = (search.low + search.high) / 2
		}
		last, err = s.solve(s.modelAt(constraint.Thresholds{Common: next}, false))
	}
	return last, err
}

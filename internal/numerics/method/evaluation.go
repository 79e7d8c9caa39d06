package method

import (
	"math"

	"github.com/drover-hpc/drover/internal/numerics/constraint"
)

// The places in a Tally that all methods share; a method's own follow.
const (
	SumExcess   = iota // the Total of a constraint.Excess
	SumAbove           // its Count
	SumState           // N Σ_n L_n
	SumSpent           // Σ‖u‖
	SumSquare          // Σ|u|²
	SumDistance        // Σ|u − S(u − g)|²
	SharedSums
)

// MaxLargest is the place of the largest size above a level, among the Maxima.
const MaxLargest = 0

// AddExcess moves excess into the tally.
func (t Tally) AddExcess(excess *constraint.Excess) {
	t.Sums[SumExcess].Merge(&excess.Total)
	t.Sums[SumAbove].Merge(&excess.Count)
	t.Maxima[MaxLargest] = max(t.Maxima[MaxLargest], excess.Largest)
	*excess = constraint.Excess{}
}

// Cost is J of a swept control, and what it uses of the budget. J is +Inf unless
// both it and the gradient are finite.
func (g Goal) Cost(t Tally) (cost, used float64) {
	used = g.Weight() * t.Sum(SumSpent)
	cost = float64(g.Weight()*(t.Sum(SumState)+float64(g.Alpha*t.Sum(SumSquare)))) + float64(g.Beta*used)
	if math.IsNaN(cost) || math.IsNaN(t.Sum(SumExcess)) {
		cost = math.Inf(1)
	}
	return cost, used
}

// Residual is RMS(u − S_price(u − g))/√Scale.
func (g Goal) Residual(t Tally) float64 {
	if g.Scale == 0 {
		return 0
	}
	return math.Sqrt(t.Sum(SumDistance) / float64(g.Rows()*g.Particles) / g.Scale)
}

// Projection returns the θ with which S_θ projects an array on the budget's ball. measure is as for Threshold.
func (g Goal) Projection(measure func(level float64) (Tally, error)) (float64, error) {
	tally, err := measure(0)
	if err != nil {
		return 0, err
	}
	return g.Threshold(0, 0, tally, measure)
}

// Threshold returns max(floor, θ), where S_θ projects an array on the budget's ball.
// measure tallies the array's excess over a level; tally is that at the given
// level, a guess of at least floor.
//
// What S_θ spends is convex and piecewise linear in θ. So one Newton step from any
// guess lands at or below the root, and further steps rise to it.
func (g Goal) Threshold(floor, level float64, tally Tally, measure func(level float64) (Tally, error)) (_ float64, err error) {
	if math.IsInf(g.Radius, 1) {
		return floor, nil
	}
	if !math.IsInf(g.Bound, 1) && g.Radius > 0 {
		return g.boundedThreshold(floor, level, tally, measure)
	}
	for rising := false; ; rising = true {
		next, above := floor, tally.Sum(SumAbove)
		switch {
		case tally.Maxima[MaxLargest] > 0 && g.Radius == 0:
			return tally.Maxima[MaxLargest], nil
		case above > 0:
			next = max(floor, (tally.Sum(SumExcess)-g.Radius)/above)
		case rising:
			return level, nil
		}
		if next == level || math.IsNaN(next) {
			return next, nil
		}
		if rising && next < level {
			return level, nil
		}
		tally, err = measure(next)
		if err != nil || tally.Sum(SumAbove) == above {
			return next, err
		}
		level = next
	}
}

// boundedThreshold is Threshold where sizes are clipped, which is no longer convex and needs a bracket.
func (g Goal) boundedThreshold(floor, level float64, tally Tally, measure func(level float64) (Tally, error)) (_ float64, err error) {
	low, high, overspent := floor, math.Inf(1), false
	for {
		total, count := tally.Sum(SumExcess), tally.Sum(SumAbove)
		over, next := total-float64(level*count)-g.Radius, (total-g.Radius)/count
		if over > 0 {
			low = level
			high = min(high, tally.Maxima[MaxLargest])
			overspent = true
		} else {
			high = level
		}
		switch {
		case math.IsNaN(over) || level == floor && over <= 0 || math.Abs(over) <= 1e-15*total:
			return level, nil
		case high-low <= 1e-15*high:
			return high, nil
		case next > low && next < high:
		case overspent:
			next = (low + high) / 2
		default:
			next = floor
		}
		tally, err = measure(next)
		if err != nil {
			return 0, err
		}
		level = next
	}
}

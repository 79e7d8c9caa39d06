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

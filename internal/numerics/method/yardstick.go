package method

import "math"

// CostSlack is how far above the best cost an iterate may be, and still be the answer.
const CostSlack = 1.001

// RoundingSlack is how far above another a cost may be, and still count as the same.
const RoundingSlack = 1 + 1e-9

// Raised is a cost moved by (factor − 1) of its size, whatever its sign.
func Raised(cost, factor float64) float64 {
	if cost < 0 {
		return (2 - factor) * cost
	}
	return factor * cost
}

// Yardstick is the least size that a cost counts as having. One whose parts cancel is near 0 by chance,
// and a share of that would be no measure of a gain or of rounding. It is 0 where nothing can cancel.
type Yardstick float64

// Size is what a change of a cost is a share of.
func (y Yardstick) Size(cost float64) float64 { return max(math.Abs(cost), float64(y)) }

// Raised is a cost moved by (factor − 1) of its Size.
func (y Yardstick) Raised(cost, factor float64) float64 {
	if math.Abs(cost) < float64(y) {
		return cost + float64((factor-1)*float64(y))
	}
	return Raised(cost, factor)
}

// Yardstick is that for controls that use about so much of the budget. Their pushes cost at least
// β used + α used²/(T d), so a J below that has parts that cancel. Pushes may be free, so the flock left alone counts too.
func (g Goal) Yardstick(used float64) Yardstick {
	if !g.CanBeNegative {
		return 0
	}
	horizon := g.Grid.Span()
	pushes := used * (g.Beta + g.Alpha*used/(horizon*float64(g.Dim)))
	return Yardstick(max(pushes, 1e-3*g.Scale*horizon))
}

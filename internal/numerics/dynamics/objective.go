package dynamics

import (
	"slices"

	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
)

// Objective is the state cost, L = Σ_k Weight_k × Cost_k. What is asked of it, it asks of those costs.
type Objective []Charge

// Charge is one of its parts.
type Charge struct {
	Cost   Cost
	Weight float64 // below 0 for a reward
	// Name, if not "", has it shown in the summary, the timeline and the report, whatever the weight.
	Name string
	// IsFinal makes it no part of L: J gains it once, at the horizon. Its Cost must not use the mean.
	IsFinal bool
}

// Consensus is the paper's Objective.
var Consensus = Objective{{Cost: Variance, Weight: 1}}

// Total is L, given the value of each Cost.
func (o Objective) Total(costs []float64) (total float64) {
	for k, charge := range o {
		if !charge.IsFinal {
			total += float64(charge.Weight * costs[k])
		}
	}
	return total
}

func (o Objective) all(holds func(CostTraits) bool) bool {
	return !slices.ContainsFunc(o, func(c Charge) bool { return !holds(c.Cost.Traits()) })
}

// counted leaves out the charges that have no weight.
func (o Objective) counted() Objective {
	return slices.DeleteFunc(slices.Clone(o), func(c Charge) bool { return c.Weight == 0 })
}

// usesPositions reports whether any cost that is measured depends on them.
func (o Objective) usesPositions() bool {
	return slices.ContainsFunc(o, func(c Charge) bool { return c.IsMeasured() && !c.Cost.Traits().IgnoresPositions })
}

// PairLaw is that of its Spacing, or nil.
func (o Objective) PairLaw() kernel.Law {
	for _, charge := range o {
		if law := charge.Cost.Traits().PairLaw; law != nil {
			return law
		}
	}
	return nil
}

// CanBeNegative reports whether L may fall below 0.
func (o Objective) CanBeNegative() bool {
	return slices.ContainsFunc(o.counted(), func(c Charge) bool { return c.Weight < 0 || !c.Cost.Traits().NeverNegative })
}

// IsGalilean reports whether no cost changes when the whole flock is moved, or gains one velocity.
func (o Objective) IsGalilean() bool { return o.all(func(t CostTraits) bool { return t.Galilean }) }

// IsVariance reports whether the Variance is all that costs, or is shown.
func (o Objective) IsVariance() bool {
	return !slices.ContainsFunc(o, func(c Charge) bool { return c.Weight < 0 || c.IsMeasured() && !c.IsVariance() })
}

// Curvature is that of L in a field, as CostTraits has it. It leaves out the rewards, to stay positive.
func (o Objective) Curvature(field Field) float64 { return o.curvature(field, false) }

// FinalCurvature is the same of the final charges.
func (o Objective) FinalCurvature(field Field) float64 { return o.curvature(field, true) }

func (o Objective) curvature(field Field, isFinal bool) (curvature float64) {
	for _, charge := range o {
		if charge.IsFinal == isFinal {
			curvature += float64(max(0, charge.Weight) * charge.Cost.Traits().Curvature[field])
		}
	}
	return curvature
}

// meanRows is how many rows a forward sweep takes the mean of: those of v, and of x if L uses them.
func (o Objective) meanRows(shape state.Shape) int {
	if o.usesPositions() {
		return shape.Width()
	}
	return shape.Dim
}

// IsMeasured reports whether a replay needs the charge's cost.
func (c Charge) IsMeasured() bool { return c.Weight != 0 || c.Name != "" }

// IsTarget reports whether it is the distance from one of the problem's own targets. Results show its root.
func (c Charge) IsTarget() bool {
	return c.Cost.Traits().Distance != nil && (c.Name == PositionDistance || c.Name == VelocityDistance)
}

// IsVariance reports whether its cost is the Variance.
func (c Charge) IsVariance() bool {
	distance := c.Cost.Traits().Distance
	return distance != nil && distance.Of == Velocity && distance.Target == nil
}

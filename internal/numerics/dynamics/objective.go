package dynamics

import (
	"slices"

	"github.com/drover-hpc/drover/internal/base/state"
	"github.com/drover-hpc/drover/internal/numerics/exact"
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
}

// Consensus is the paper's Objective.
var Consensus = Objective{{Cost: Variance, Weight: 1}}

// Total is L, given the value of each Cost.
func (o Objective) Total(costs []float64) (total float64) {
	for k, charge := range o {
		total += float64(charge.Weight * costs[k])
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
func (o Objective) Curvature(field Field) (curvature float64) {
	for _, charge := range o {
		curvature += float64(max(0, charge.Weight) * charge.Cost.Traits().Curvature[field])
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

// charged is a Charge with its traits at hand.
type charged struct {
	Charge
	CostTraits
}

func chargesOf(o Objective) (charges []charged) {
	for _, charge := range o.counted() {
		charges = append(charges, charged{charge, charge.Cost.Traits()})
	}
	return charges
}

// addCosts adds weight × Σ_i L_i of some particles to total.
func (s *Sweeper) addCosts(particles *View, mean *Mean, weight float64, total *exact.Sum) {
	for k := range s.charges {
		c := &s.charges[k]
		c.Cost.Add(particles.about(mean, c.UsesMean), weight*c.Weight, total)
	}
}

// charge adds the cost of a block's state at a step, and returns what it drives the adjoint with.
func (s *Sweeper) charge(thread int, block Block, step int) *Rates {
	own := &s.scratch[thread]
	particles := s.view(thread, block, s.Grid.Time(step))
	s.addCosts(particles, &s.means[step], s.Node(&s.Grid, step)/s.Grid.Unit, &own.cost)
	// The Velocity rows come first. The others stay zero unless a cost uses positions.
	clear(own.drive.rows[:s.meanRows*kernel.Block])
	own.drive.lanes = block.Lanes
	for k := range s.charges {
		c := &s.charges[k]
		c.Cost.Drive(particles.about(&s.means[step], c.UsesMean), c.Weight, &own.drive)
	}
	return &own.drive
}

// Cost follows Forward, and returns what Adjoint would, to rounding. Adjoint may still follow.
func (s *Sweeper) Cost() exact.Sum {
	usesPositions := s.Objective.usesPositions()
	s.Pool.Run(s.Blocks(), func(thread, index int) {
		block := s.Block(index)
		if usesPositions {
			copy(block.rows(), block.initial()[:s.Dim*kernel.Block])
		}
		for step := range s.Steps + 1 {
			particles := s.view(thread, block, s.Grid.Time(step))
			for axis := 0; axis < s.Dim && step < s.Steps; axis++ {
				particles.rows[Velocity][axis] = block.Part(s.work, step, axis)
				kernel.Prefetch(block.Part(s.work, min(step+1, s.Steps-1), axis))
			}
			s.addCosts(particles, &s.means[step], s.Node(&s.Grid, step)/s.Grid.Unit, &s.scratch[thread].cost)
			if usesPositions && step < s.Steps {
				s.Scheme.Drift(s, block, step)
			}
		}
	})
	return s.collectCost()
}

func (s *Sweeper) collectCost() (cost exact.Sum) {
	for thread := range s.scratch {
		cost.Merge(&s.scratch[thread].cost)
		s.scratch[thread].cost = exact.Sum{}
	}
	return cost
}

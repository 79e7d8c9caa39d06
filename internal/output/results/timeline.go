package results

import (
	"cmp"
	"math"
	"slices"

	"github.com/drover-hpc/drover/internal/base/tensor"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/observe"
	"github.com/drover-hpc/drover/internal/setup"
)

// Timeline has a row for each step, and the columns of package observe.
type Timeline struct {
	Plan *setup.Plan
	Rows tensor.Dense
	// Species has the same of each one alone, in the order of Plan.Each.
	Species []tensor.Dense

	objective dynamics.Objective // whose charges have the last columns of Rows
}

// NewTimeline joins those of the species.
func NewTimeline(p *setup.Plan, species []tensor.Dense) Timeline {
	return Timeline{p, observe.Join(species, p.Roll.Sizes), species, p.Objective}
}

// Of is the timeline of one species. Its sums are that one's parts of the flock's.
func (t Timeline) Of(species int) Timeline {
	own := t.Plan.Objective
	if t.Plan.Species != nil {
		own = t.Plan.Species[species].Objective
	}
	return Timeline{t.Plan, t.Species[species], t.Species[species:][:1], own}
}

// At returns one value.
func (t Timeline) At(step, column int) float64 { return t.Rows.At(step)[column] }

// Count sums a column over the steps that have a control.
func (t Timeline) Count(column int) (sum float64) {
	for step := range t.Plan.Layout.Steps {
		sum += t.At(step, column)
	}
	return sum
}

// weighed is that sum with each step weighed by its length, in the grid's unit.
func (t Timeline) weighed(column int) (sum float64) {
	for step := range t.Plan.Layout.Steps {
		sum += float64(t.Plan.Layout.Grid.Weight(step) * t.At(step, column))
	}
	return sum
}

// FinalVariance is V(T).
func (t Timeline) FinalVariance() float64 { return t.At(t.Plan.Layout.Steps, observe.Variance) }

// Speed is the root mean square of the particles' at a step, in the quickest species.
func (t Timeline) Speed(step int) float64 { return math.Sqrt(t.At(step, observe.Motion)) }

// RelativeSpeed is the usual one of two particles that meet.
func (t Timeline) RelativeSpeed(step int) float64 {
	if t.Plan.Shape.IsFirstOrder || t.Plan.Links != nil {
		return 2 * t.Speed(step)
	}
	return 2 * math.Sqrt(t.At(step, observe.Variance))
}

// shown is what results show of one of the Objective's charges: its cost, or of a target the root.
func (t Timeline) shown(step, charge int) float64 {
	cost := t.At(step, observe.Costs+charge)
	if t.objective[charge].IsTarget() {
		return math.Sqrt(cost)
	}
	return cost
}

// terms returns the parts of J, from the L that the Objective gave at each step:
//
//	J = Σ_n node_n L_n + final costs + α Σ_n Δt_n mean_i |u_i|² + β Σ_n Δt_n mean_i ‖u_i‖
func (t Timeline) terms() (state, energy, sparsity float64) {
	goal := &t.Plan.Goal
	dt := goal.Grid.Unit
	for step, node := range goal.Nodes {
		state += float64(node / dt * t.At(step, observe.StateCost))
	}
	return float64(dt*state) + t.finalCost(), dt * goal.Alpha * t.weighed(observe.Energy), dt * goal.Beta * t.weighed(observe.Effort)
}

func (t Timeline) finalCost() (total float64) {
	for k, charge := range t.objective {
		if charge.IsFinal {
			total += t.part(k)
		}
	}
	return total
}

// part is what one of the Objective's charges adds to J.
func (t Timeline) part(charge int) (total float64) {
	if own := t.objective[charge]; own.IsFinal {
		return float64(own.Weight * t.At(t.Plan.Layout.Steps, observe.Costs+charge))
	}
	for step, node := range t.Plan.Goal.Nodes {
		total += float64(node * t.At(step, observe.Costs+charge))
	}
	return t.objective[charge].Weight * total
}

// Cost is J.
func (t Timeline) Cost() float64 {
	state, energy, sparsity := t.terms()
	return state + energy + sparsity
}

// accrued is what the steps before each have added to J, and at the horizon J itself.
func (t Timeline) accrued() []float64 {
	goal, totals := &t.Plan.Goal, []float64{0}
	for step := range goal.Steps - 1 {
		pushes := float64(goal.Alpha*t.At(step, observe.Energy)) + float64(goal.Beta*t.At(step, observe.Effort))
		totals = append(totals, totals[step]+float64(goal.Nodes[step]*t.At(step, observe.StateCost))+float64(goal.Grid.Dt(step)*pushes))
	}
	return append(totals, t.Cost())
}

// Scale is the square of what a residual is measured against, if this is the flock left alone.
// It is 0 only if no control can do better.
func (t Timeline) Scale() float64 {
	horizon := t.Plan.Span()
	switch {
	case t.Plan.IsConsensus():
		return t.At(0, observe.Variance)
	case !t.objective.CanBeNegative():
		return t.Cost() / horizon
	}
	size := math.Abs(t.finalCost())
	for step, node := range t.Plan.Goal.Nodes {
		for k, charge := range t.objective {
			if !charge.IsFinal {
				size += float64(node * math.Abs(charge.Weight*t.At(step, observe.Costs+k)))
			}
		}
	}
	return cmp.Or(size/horizon, 1)
}

// DivergesAt returns the first step whose variance passes a limit or that has no number, or −1.
func (t Timeline) DivergesAt(limit float64) int {
	for step := range t.Plan.Layout.Steps + 1 {
		if !(t.At(step, observe.Variance) <= limit) || slices.ContainsFunc(t.Rows.At(step), func(x float64) bool { return !(math.Abs(x) <= math.MaxFloat64) }) {
			return step
		}
	}
	return -1
}

// Continuous is J with the state cost of an integral of the same control.
func (t Timeline) Continuous(integral tensor.Dense) float64 {
	_, energy, sparsity := t.terms()
	total := energy + sparsity
	for step := range t.Plan.Layout.Steps {
		total += integral.At(step)[dynamics.Simpson]
	}
	last := integral.At(t.Plan.Layout.Steps - 1)
	return total + float64(t.Plan.Terminal*last[dynamics.EndCost]) + last[dynamics.FinalCost]
}

// Departure is how much the dynamics of an integral differ from those of another, or from
// the timeline's own if that has no data: Σ_n node_n |L_n − L′_n|, and the same of the final costs.
func (t Timeline) Departure(integral, other tensor.Dense) (total float64) {
	for step, node := range t.Plan.Goal.Nodes[1:] {
		before := t.At(step+1, observe.StateCost)
		if other.Data != nil {
			before = other.At(step)[dynamics.EndCost]
		}
		total += float64(max(node, t.Plan.Layout.Grid.Dt(step)/2) * math.Abs(integral.At(step)[dynamics.EndCost]-before))
	}
	last, before := t.Plan.Layout.Steps-1, t.finalCost()
	if other.Data != nil {
		before = other.At(last)[dynamics.FinalCost]
	}
	return total + math.Abs(integral.At(last)[dynamics.FinalCost]-before)
}

package results

import (
	"math"
	"slices"

	"github.com/drover-hpc/drover/internal/base/tensor"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/observe"
	"github.com/drover-hpc/drover/internal/rundir"
	"github.com/drover-hpc/drover/internal/setup"
)

// Timeline has a row for each step, and the columns of package observe.
type Timeline struct {
	Plan *setup.Plan
	Rows tensor.Dense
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

// squaredDistance is the mean one from the target of the positions or the velocities.
func (t Timeline) squaredDistance(step int, of dynamics.Field) float64 {
	if of == dynamics.Velocity && t.Plan.Problem.Cost.TargetVelocity == nil {
		return t.At(step, observe.Variance)
	}
	return t.At(step, observe.Objectives+int(of))
}

// stateCost is L.
func (t Timeline) stateCost(step int) float64 {
	position, velocity := t.Plan.Problem.Cost.Weights()
	return float64(position*t.squaredDistance(step, dynamics.Position)) + float64(velocity*t.squaredDistance(step, dynamics.Velocity))
}

func (t Timeline) terms() (state, energy, sparsity float64) {
	dt, cost := t.Plan.Layout.Grid.Unit, t.Plan.Problem.Cost
	for step, node := range t.Plan.Goal().Nodes {
		state += float64(node / dt * t.stateCost(step))
	}
	return dt * state, dt * cost.Alpha * t.weighed(observe.Energy), dt * cost.Beta * t.weighed(observe.Effort)
}

// Cost is J.
func (t Timeline) Cost() float64 {
	state, energy, sparsity := t.terms()
	return state + energy + sparsity
}

// Scale is the square of what a residual is measured against, if this is the flock left alone.
func (t Timeline) Scale() float64 {
	if setup.IsConsensus(t.Plan.Problem) {
		return t.At(0, observe.Variance)
	}
	return t.Cost() / t.Plan.Problem.Time.Horizon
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
	return total + float64(t.Plan.Problem.Cost.Terminal*integral.At(t.Plan.Layout.Steps - 1)[dynamics.EndCost])
}

// Departure is how much the dynamics of an integral differ from those of another, or from
// the timeline's own if that has no data: in units of the cost, and without cancelling.
func (t Timeline) Departure(integral, other tensor.Dense) (total float64) {
	for step, node := range t.Plan.Goal().Nodes[1:] {
		before := t.stateCost(step + 1)
		if other.Data != nil {
			before = other.At(step)[dynamics.EndCost]
		}
		total += float64(max(node, t.Plan.Layout.Grid.Dt(step)/2) * math.Abs(integral.At(step)[dynamics.EndCost]-before))
	}
	return total
}

// Summarise fills in what the summary says of the control, beside the flock left alone.
func (t Timeline) Summarise(s *rundir.Summary, free Timeline) {
	p, layout := t.Plan.Problem, t.Plan.Layout
	s.CostAlignment, s.CostEnergy, s.CostSparsity = t.terms()
	s.Cost, s.FinalVariance = t.Cost(), t.FinalVariance()
	s.BudgetUsed = layout.Grid.Unit * t.weighed(observe.Effort)
	s.InactiveFraction = 1 - t.Count(observe.ActiveControls)/float64(layout.Shape().Size())
	distance := func(of dynamics.Field, target []float64) *rundir.Distance {
		return &rundir.Distance{Target: target, Final: math.Sqrt(t.squaredDistance(layout.Steps, of)), Uncontrolled: math.Sqrt(free.squaredDistance(layout.Steps, of))}
	}
	if p.Cost.PositionWeight != 0 {
		s.PositionDistance = distance(dynamics.Position, p.Cost.TargetPosition.List())
	}
	if p.Cost.TargetVelocity != nil {
		s.VelocityDistance = distance(dynamics.Velocity, p.Cost.TargetVelocity.List())
	}
	if s.Leaders = t.Plan.LeaderCount(); !math.IsInf(p.Control.Max, 1) {
		s.AtBoundFraction = new(t.Count(observe.AtBound) / max(1, t.Count(observe.Pushes)))
	}
}

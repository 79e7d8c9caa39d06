package results

import (
	"github.com/drover-hpc/drover/internal/input/plan"
	"github.com/drover-hpc/drover/internal/numerics/observe"
	"github.com/drover-hpc/drover/internal/numerics/tensor"
	"github.com/drover-hpc/drover/internal/rundir"
)

// Timeline has a row for each step, and the columns of package observe.
type Timeline struct {
	Plan *plan.Plan
	Rows tensor.Dense
}

// At returns one value.
func (t Timeline) At(step, column int) float64 { return t.Rows.At(step)[column] }

// total sums a column over the steps that the cost counts.
func (t Timeline) total(column int) (sum float64) {
	for step := range t.Plan.Layout.Steps {
		sum += t.At(step, column)
	}
	return sum
}

// FinalVariance is V(T).
func (t Timeline) FinalVariance() float64 { return t.At(t.Plan.Layout.Steps, observe.Variance) }

func (t Timeline) terms() (alignment, energy, sparsity float64) {
	dt, cost := t.Plan.Layout.Dt, t.Plan.Problem.Cost
	return dt * t.total(observe.Variance), dt * cost.Alpha * t.total(observe.Energy), dt * cost.Beta * t.total(observe.Effort)
}

// Cost is J.
func (t Timeline) Cost() float64 {
	alignment, energy, sparsity := t.terms()
	return alignment + energy + sparsity
}

// Summarise fills in what the summary says of the control.
func (t Timeline) Summarise(s *rundir.Summary) {
	s.CostAlignment, s.CostEnergy, s.CostSparsity = t.terms()
	s.Cost, s.FinalVariance = t.Cost(), t.FinalVariance()
	s.BudgetUsed = t.Plan.Layout.Dt * t.total(observe.Effort)
	s.InactiveFraction = 1 - t.total(observe.ActiveControls)/float64(t.Plan.Layout.Shape().Size())
}

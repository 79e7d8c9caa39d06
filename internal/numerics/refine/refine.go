// Package refine finds which time steps carry the error of a cost, and cuts them.
package refine

import (
	"math"

	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/grid"
	"github.com/drover-hpc/drover/internal/numerics/tensor"
)

// Substeps is how many the integral of an Estimate must have.
const Substeps = 2

// Pricing is what a control was found to cost under Heun's scheme, and again more finely.
type Pricing struct {
	Grid     grid.Grid
	Integral tensor.Dense // of dynamics.Sweeper.Integrate
	// Cost is J on the grid, and Continuous what the integral makes of it.
	Cost, Continuous float64
	// IsOptimised counts what a control loses by being constant over each step, at this Alpha.
	IsOptimised bool
	Alpha       float64
}

// Estimate is each step's part in the error of the cost, as a share of it.
type Estimate []float64

// Estimate adds three errors of second order: of the trapezoid rule, of the dynamics, and of the control.
func (p Pricing) Estimate() Estimate {
	errors, gaps := make(Estimate, p.Grid.Steps()), make([]float64, p.Grid.Steps())
	rule, allGaps := 0.0, 0.0
	for n := range errors {
		row := p.Integral.At(n)
		errors[n] = Substeps * Substeps * math.Abs(row[dynamics.Trapezoid]-row[dynamics.Simpson])
		// A gap goes as Δt⁴, and a step's own error as Δt³.
		gaps[n] = math.Sqrt(row[dynamics.Gap]) * math.Sqrt(math.Sqrt(row[dynamics.Gap]))
		rule, allGaps = rule+errors[n], allGaps+gaps[n]
	}
	// The substeps have taken three quarters of the rest.
	rest := math.Abs(p.Cost-p.Continuous-rule) * 4 / 3
	for n := range errors {
		if p.IsOptimised {
			// For v′ = u at a quadratic cost, the loss is half the rule's error.
			errors[n] += max(errors[n]/2, p.slopeLoss(n))
		}
		if allGaps > 0 {
			errors[n] += float64(rest * gaps[n] / allGaps)
		}
		if errors[n] /= p.Continuous; p.Continuous == 0 {
			errors[n] = 0
		} else if !(errors[n] < 1) {
			errors[n] = 1
		}
	}
	return errors
}

// slopeLoss is α ∫ |u − ū|² over a step, for a control that is linear between its neighbours.
func (p Pricing) slopeLoss(step int) float64 {
	dt := p.Grid.Dt(step)
	share := 2 * dt / (dt + p.Grid.Dt(step+1))
	return p.Alpha * dt * p.Integral.At(step)[dynamics.Change] * share * share / 12
}

// Total is the whole error.
func (e Estimate) Total() (total float64) {
	for _, part := range e {
		total += part
	}
	return total
}

// Margins, as shares of the accuracy: what counts as reached, and what is aimed at.
const (
	reached = 0.8
	aim     = 0.6
)

// mostParts bounds one refinement, for an estimate on coarse steps is coarse too.
const mostParts = 6

// Meets reports whether no refinement is needed.
func (e Estimate) Meets(accuracy float64) bool { return e.Total() <= reached*accuracy }

// Parts says how many to cut each step into, within a limit on their sum, and whether that should be enough.
func (e Estimate) Parts(accuracy float64, limit int) (parts []int, isEnough bool) {
	parts = make([]int, len(e))
	// A step is cut until one more part would gain less than the price.
	cut := func(price float64, most int) (steps int, left float64) {
		for n, part := range e {
			k := 1
			for k < most && part/float64(k*k)-part/float64((k+1)*(k+1)) > price {
				k++
			}
			parts[n], steps, left = k, steps+k, left+part/float64(k*k)
		}
		return steps, left
	}
	const ratio = 0.9
	price := e.Total()
	for price > 1e-30 {
		if steps, _ := cut(price*ratio, mostParts); steps > limit {
			break
		}
		price *= ratio
		if _, left := cut(price, 16*mostParts); left <= aim*accuracy {
			break
		}
	}
	_, left := cut(price, mostParts)
	return parts, left <= reached*accuracy
}

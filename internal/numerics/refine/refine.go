// Package refine finds which time steps carry the error of a cost, and cuts them.
package refine

import (
	"math"

	"github.com/drover-hpc/drover/internal/base/tensor"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/grid"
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

// Measure sums that up.
func (p Pricing) Measure() Measurement {
	m := Measurement{Grid: p.Grid, Cost: p.Cost, Halved: p.Continuous, Continuous: p.Continuous, Estimate: p.estimate()}
	for n := range p.Grid.Steps() {
		row := p.Integral.At(n)
		m.Halved += row[dynamics.Trapezoid] - row[dynamics.Simpson]
		m.Changes = append(m.Changes, row[dynamics.Change])
	}
	return m
}

// estimate adds three errors of second order: of the trapezoid rule, of the dynamics, and of the control.
func (p Pricing) estimate() Estimate {
	errors, gaps := make(Estimate, p.Grid.Steps()), gapsOf(p.Integral)
	rule, allGaps := 0.0, gaps.Total()
	for n := range errors {
		row := p.Integral.At(n)
		errors[n] = Substeps * Substeps * math.Abs(row[dynamics.Trapezoid]-row[dynamics.Simpson])
		rule += errors[n]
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

// gapsOf is in proportion to each step's error in the dynamics. The gap between Heun's step
// and Euler's goes as Δt⁴, and that error as Δt³.
func gapsOf(integral tensor.Dense) Estimate {
	gaps := make(Estimate, integral.Shape[0])
	for n := range gaps {
		root := math.Sqrt(integral.At(n)[dynamics.Gap])
		gaps[n] = float64(root * math.Sqrt(root))
	}
	return gaps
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

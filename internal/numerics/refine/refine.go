// Package refine finds which time steps carry the error of a cost, and cuts them.
//
// A control that costs J on a grid, under Heun's scheme, is replayed with two substeps in each step. With
// S_n and T_n the state cost of step n by Simpson's rule and the trapezoid rule on those substeps, and J_S
// the cost that the S_n give, three errors of second order are charged to the step:
//
//	of the rule       R_n = 4 |T_n − S_n|
//	of the dynamics   D_n = 4/3 |J − J_S − Σ R| × G_n / Σ G
//	of the control    C_n = max(R_n / 2, α Δt |δu|² / 12)
//
// The 4 and the 4/3 are Richardson's: two substeps leave a quarter of such an error. G_n is from the gap between
// Heun's step and Euler's, and δu is how much a control that is not held constant would change within the step.
// The step's Estimate is (R_n + D_n + C_n) / |J_S|. Where the parts of J_S cancel, a yardstick takes its place.
package refine

import (
	"math"

	"github.com/drover-hpc/drover/internal/base/tensor"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/numerics/grid"
	"github.com/drover-hpc/drover/internal/numerics/method"
)

// Substeps is how many the integral of an Estimate must have.
const Substeps = 2

// Pricing is what a control was found to cost under Heun's scheme, and again more finely.
type Pricing struct {
	Grid     grid.Grid
	Integral tensor.Dense // of dynamics.Sweeper.Integrate
	// Cost is J on the grid, and Continuous what the integral makes of it.
	Cost, Continuous float64
	// Yardstick is for the errors, which are shares of the cost.
	Yardstick method.Yardstick
	// IsOptimised counts what a control loses by being constant over each step, at this Alpha.
	IsOptimised bool
	Alpha       float64
}

// Estimate is each step's part in the error of the cost, as a share of it.
type Estimate []float64

// Measure finds the Estimate. With its steps halved, the control would cost J_S + Σ (T_n − S_n).
func (p Pricing) Measure() Measurement {
	m := Measurement{Grid: p.Grid, Cost: p.Cost, Halved: p.Continuous, Continuous: p.Continuous, Yardstick: p.Yardstick, Estimate: p.estimate()}
	for n := range p.Grid.Steps() {
		row := p.Integral.At(n)
		m.Halved += row[dynamics.Trapezoid] - row[dynamics.Simpson]
		m.Changes = append(m.Changes, row[dynamics.Change])
	}
	return m
}

// estimate is (R_n + D_n + C_n) / |J_S|, up to 1.
func (p Pricing) estimate() Estimate {
	errors, gaps := make(Estimate, p.Grid.Steps()), gapsOf(p.Integral)
	rule, allGaps := 0.0, gaps.Total()
	for n := range errors {
		row := p.Integral.At(n)
		errors[n] = Substeps * Substeps * math.Abs(row[dynamics.Trapezoid]-row[dynamics.Simpson])
		rule += errors[n]
	}
	rest := math.Abs(p.Cost-p.Continuous-rule) * 4 / 3
	size := p.Yardstick.Size(p.Continuous)
	for n := range errors {
		if p.IsOptimised {
			// For v′ = u at a quadratic cost, the loss is half the rule's error.
			errors[n] += max(errors[n]/2, p.slopeLoss(n))
		}
		if allGaps > 0 {
			errors[n] += float64(rest * gaps[n] / allGaps)
		}
		errors[n] /= size
		if size == 0 {
			errors[n] = 0
		} else if !(errors[n] < 1) {
			errors[n] = 1
		}
	}
	return errors
}

// gapsOf is G_n = (mean_i |v_i − v*_i|²)^¾. That mean goes as Δt⁴, and a step's error in the dynamics as Δt³.
func gapsOf(integral tensor.Dense) Estimate {
	gaps := make(Estimate, integral.Shape[0])
	for n := range gaps {
		root := math.Sqrt(integral.At(n)[dynamics.Gap])
		gaps[n] = float64(root * math.Sqrt(root))
	}
	return gaps
}

// slopeLoss is α ∫ |u − ū|² dt = α Δt |δu|² / 12 over a step, for a control that is linear from the
// step's middle to that of the next: δu = (u_{n+1} − u_n) × 2Δt_n / (Δt_n + Δt_{n+1}).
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

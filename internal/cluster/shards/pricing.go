package shards

import (
	"errors"
	"math"

	"github.com/drover-hpc/drover/internal/input/plan"
	"github.com/drover-hpc/drover/internal/numerics/refine"
	"github.com/drover-hpc/drover/internal/numerics/tensor"
	"github.com/drover-hpc/drover/internal/output/results"
)

// This file prices the workers' control as Δt → 0, given its timeline.

// ContinuousCost doubles the substeps until the dynamics have all but stopped changing. It is nil if they do not.
func (f *Flock) ContinuousCost(timeline results.Timeline) (*float64, error) {
	const settled, mostSubsteps = 0.08, 64
	var coarser tensor.Dense
	for substeps := plan.Scheme(f.plan.Stepped()).Stages(); substeps <= mostSubsteps; substeps *= 2 {
		integral, err := f.integrate(substeps)
		if errors.Is(err, ErrDeclined) {
			break
		} else if err != nil {
			return nil, err
		}
		if cost := timeline.Continuous(integral); timeline.Departure(integral, coarser) <= settled*cost && !math.IsInf(cost, 0) {
			return &cost, nil
		}
		coarser = integral
	}
	return nil, nil
}

// Measure replays it with two substeps, which shows each step's error under Heun's scheme.
func (f *Flock) Measure(timeline results.Timeline, isOptimised bool) (refine.Measurement, error) {
	integral, err := f.integrate(refine.Substeps)
	if err != nil {
		return refine.Measurement{}, err
	}
	return refine.Pricing{
		Grid: f.plan.Layout.Grid, Integral: integral, Cost: timeline.Cost(), Continuous: timeline.Continuous(integral),
		IsOptimised: isOptimised, Alpha: f.plan.Problem.Cost.Alpha,
	}.Measure(), nil
}

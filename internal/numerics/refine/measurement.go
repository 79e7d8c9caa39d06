package refine

import (
	"math"
	"slices"

	"github.com/drover-hpc/drover/internal/base/tensor"
	"github.com/drover-hpc/drover/internal/numerics/grid"
	"github.com/drover-hpc/drover/internal/numerics/method"
)

// Measurement is what a replay with two substeps shows of a control.
type Measurement struct {
	Grid grid.Grid
	// Cost is J on the grid, Halved the same with every step halved, and Continuous as Δt → 0.
	Cost, Halved, Continuous float64
	Yardstick                method.Yardstick
	Estimate                 Estimate
	// Changes has the mean |u_{n+1} − u_n|² of each step.
	Changes []float64
}

// Blame shares out the error of a grid whose steps the measured one has cut. What the estimate
// does not explain is sudden. It goes to the steps whose parts have different pushes, by the
// impulse that has moved times how far. Over the parts m of a coarse step n,
//
//	smooth_n = 4 Σ_m Estimate_m
//	sudden_n ∝ Δt_n Σ_m Δt_m |u_{m+1} − u_m|,      Σ sudden = max(0, total − Σ smooth)
func (m Measurement) Blame(coarse grid.Grid, total float64) (smooth, sudden Estimate) {
	steps := coarse.Steps()
	smooth, sudden = make(Estimate, steps), make(Estimate, steps)
	for n, parts := range coarse.Onto(m.Grid) {
		for k, part := range parts {
			smooth[n] += 4 * m.Estimate[part.Step]
			if k < len(parts)-1 {
				sudden[n] += float64(m.Grid.Dt(part.Step) * math.Sqrt(m.Changes[part.Step]) * coarse.Dt(n))
			}
		}
	}
	unexplained, moved := max(0, total-smooth.Total()), sudden.Total()
	for n := range sudden {
		if moved > 0 {
			sudden[n] *= unexplained / moved
		} else {
			sudden[n] = unexplained / float64(steps)
		}
	}
	return smooth, sudden
}

// WithEncounters adds the error that a replay with many more substeps has found, which gave a cost.
// It goes to the steps in which that replay met sudden forces:
//
//	Estimate_n += |cost − Continuous| / |cost| × G_n / Σ G
func (m Measurement) WithEncounters(integral tensor.Dense, cost float64) Measurement {
	missed := math.Abs(cost-m.Continuous) / m.Yardstick.Size(cost)
	gaps := gapsOf(integral)
	if missed == 0 || gaps.Total() == 0 {
		return m
	}
	m.Continuous, m.Estimate = cost, slices.Clone(m.Estimate)
	all := gaps.Total()
	for n, gap := range gaps {
		m.Estimate[n] += float64(missed * gap / all)
		if !(m.Estimate[n] < 1) {
			m.Estimate[n] = 1
		}
	}
	return m
}

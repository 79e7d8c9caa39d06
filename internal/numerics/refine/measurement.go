package refine

import (
	"math"

	"github.com/drover-hpc/drover/internal/numerics/grid"
)

// Measurement is what a replay with two substeps shows of a control.
type Measurement struct {
	Grid grid.Grid
	// Cost is J on the grid, Halved the same with every step halved, and Continuous as Δt → 0.
	Cost, Halved, Continuous float64
	Estimate                 Estimate
	// Changes has the mean |u_{n+1} − u_n|² of each step.
	Changes []float64
}

// Blame shares out the error of the grid whose steps the measured one halves. What the estimate
// does not explain is sudden. It goes to the steps whose two halves have different pushes:
// by the impulse that has moved, Δt |Δu|, times how far, Δt.
func (m Measurement) Blame(total float64) (smooth, sudden Estimate) {
	steps := m.Grid.Steps() / 2
	smooth, sudden = make(Estimate, steps), make(Estimate, steps)
	for n := range steps {
		dt := m.Grid.Dt(2 * n)
		smooth[n] = 4 * (m.Estimate[2*n] + m.Estimate[2*n+1])
		sudden[n] = float64(dt * dt * math.Sqrt(m.Changes[2*n]))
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

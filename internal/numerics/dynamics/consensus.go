package dynamics

import (
	"github.com/drover-hpc/drover/internal/numerics/exact"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
)

// Consensus is the Objective L = mean_i |v_i − v̄|².
type Consensus struct{}

// Drive implements Objective.
func (Consensus) Drive(s *Sweeper, drive []float64, cost *exact.Sum, block Block, mean []float64) {
	for axis, mean := range mean {
		v := block.Row(Velocity, axis)
		deviateOn(s.Set, v, kernel.Row(drive, axis)[:], mean, 2)
		cost.Add(s.SumSquares(v, mean))
	}
}

//drover:vectorise
func deviate(values, out []float64, from, factor float64) {
	for i := range values {
		out[i] = factor * (values[i] - from)
	}
}

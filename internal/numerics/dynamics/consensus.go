package dynamics

import (
	"github.com/drover-hpc/drover/internal/numerics/exact"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
)

// Consensus is the Objective L = mean_i |v_i − v̄|².
type Consensus struct{}

// Drive implements Objective.
func (Consensus) Drive(drive []float64, cost *exact.Sum, block Block, mean []float64) {
	for axis, mean := range mean {
		v, total := block.Row(Velocity, axis), 0.0
		out := kernel.Row(drive, axis)[:len(v)]
		for i := range v {
			deviation := v[i] - mean
			total += float64(deviation * deviation)
			out[i] = deviation + deviation
		}
		cost.Add(total)
	}
}

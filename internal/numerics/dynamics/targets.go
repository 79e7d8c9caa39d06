package dynamics

import (
	"github.com/drover-hpc/drover/internal/numerics/exact"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
)

// Targets is the Objective L = mean_i (w_x |x_i − x*|² + w_v |v_i − v*|²), by Field.
type Targets [2]Target

// Target is one of those terms.
type Target struct {
	Weight float64
	At     []float64 // nil for the flock's mean, which is cohesion or consensus
}

// Consensus is the paper's Objective.
var Consensus = Targets{Velocity: {Weight: 1}}

func (t Targets) centre(field Field, axis int, mean *Mean) float64 {
	if t[field].At == nil {
		return mean[field][axis]
	}
	return t[field].At[axis]
}

// UsesPositions implements Objective.
func (t Targets) UsesPositions() bool { return t[Position].Weight != 0 }

// Cost implements Objective.
func (t Targets) Cost(s *Sweeper, state *State, mean *Mean, weight float64, cost *exact.Sum) {
	for field := Position; field <= Velocity; field++ {
		for axis := 0; axis < s.Dim && t[field].Weight != 0; axis++ {
			cost.Add(weight * t[field].Weight * s.SumSquares(state[field][axis], t.centre(field, axis, mean)))
		}
	}
}

// Drive implements Objective. The deviations from a mean add up to zero, so the mean's own derivative drops out.
func (t Targets) Drive(s *Sweeper, state *State, mean *Mean, drive []float64) {
	for axis := range s.Dim {
		deviateOn(s.Set, state[Velocity][axis], kernel.Row(drive, axis)[:], t.centre(Velocity, axis, mean), 2*t[Velocity].Weight)
		if t.UsesPositions() {
			deviateOn(s.Set, state[Position][axis], kernel.Row(drive, s.Dim+axis)[:], t.centre(Position, axis, mean), 2*t[Position].Weight)
		}
	}
}

//drover:vectorise
func deviate(values, out []float64, from, factor float64) {
	for i := range values {
		out[i] = factor * (values[i] - from)
	}
}

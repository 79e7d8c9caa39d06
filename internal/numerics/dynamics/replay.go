package dynamics

import (
	"github.com/drover-hpc/drover/internal/numerics/exact"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
)

// Replay steps through a species' finished forward sweep. It rebuilds the positions from
// the stored velocities, bit for bit, and is valid until the next sweep.
type Replay struct {
	*Sweeper
	controlled bool
	step       int
}

// Seek moves to a step from 0 to Steps. Moving back starts again from 0.
func (r *Replay) Seek(step int) {
	from := r.step
	r.step = step
	if step == from {
		return
	}
	r.Pool.Run(r.Blocks(), func(_, index int) {
		block := r.Block(index)
		first := from
		if step < from {
			first = 0
			block.rewindPositions()
		}
		for n := first; n < step; n++ {
			r.Scheme.Drift(r.Sweeper, block, n)
		}
	})
}

// Means returns, during a Revisit, a block's forces by the Summation and by the crossings, but for those that are exact
// sums with a small species. They are valid until the next call.
func (r *Replay) Means(block Block) *Rates {
	rates := r.sumTerms(0, block)
	for _, crossing := range r.crossings {
		if _, isHerd := crossing.(*herd); !isHerd {
			crossing.Add(r.Sweeper, 0, block, rates)
		}
	}
	return rates
}

// swapVelocities exchanges the blocks' own with those that the present step began with.
func (r *Replay) swapVelocities() {
	r.Pool.Run(r.Blocks(), func(_, index int) {
		block := r.Block(index)
		for axis := range r.Dim {
			final, kept := block.Row(Velocity, axis), block.Part(r.work, r.step, axis)
			for lane := range final {
				final[lane], kept[lane] = kept[lane], final[lane]
			}
		}
	})
}

// AddCost adds Σ_i Q_i of a block at a step to total. Unless the cost IgnoresPositions, the replay must be at that step.
func (r *Replay) AddCost(cost Cost, thread, step, block int, total *exact.Sum) {
	particles := r.viewAt(thread, r.Block(block), step)
	for axis := range r.Dim {
		particles.setRow(Velocity, axis, r.Velocity(step, block, axis))
	}
	particles.Mean = &r.means[step]
	cost.Add(particles, 1, total)
}

// Mean is the flock's at a step.
func (r *Replay) Mean(step int) *Mean { return &r.means[step] }

// Row returns an axis of a field of a block at the current step.
func (r *Replay) Row(field Field, block, axis int) []float64 {
	if field == Position {
		return r.Position(block, axis)
	}
	return r.Velocity(r.step, block, axis)
}

// Position returns a block's positions along an axis at the current step.
func (r *Replay) Position(block, axis int) []float64 {
	if r.IsFirstOrder {
		return r.Velocity(r.step, block, axis)
	}
	return r.Block(block).Row(Position, axis)
}

// Velocity returns a block's velocities along an axis at any step up to Steps: in a first-order flock, its positions.
func (r *Replay) Velocity(step, block, axis int) []float64 {
	if step == r.Steps {
		return r.Block(block).Row(Velocity, axis)
	}
	return r.Block(block).Part(r.work, step, axis)
}

// Control returns a block's control along an axis at any step up to Steps.
func (r *Replay) Control(step, block, axis int) []float64 {
	if step == r.Steps || !r.controlled {
		return kernel.Zeros(r.Block(block).Lanes)
	}
	return r.controlOf(r.Block(block), step, axis)
}

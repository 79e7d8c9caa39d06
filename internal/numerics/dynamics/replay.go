package dynamics

import "github.com/drover-hpc/drover/internal/numerics/kernel"

// Replay steps through a finished forward sweep. It rebuilds the positions from
// the stored velocities, bit for bit, and is valid until the next sweep.
type Replay struct {
	*Sweeper
	controlled bool
	step       int
}

// Replay runs a forward sweep in work under control, which may be nil for none.
func (s *Sweeper) Replay(control, work []float64) (*Replay, error) {
	r := &Replay{Sweeper: s, controlled: control != nil, step: s.Steps}
	if control == nil {
		s.Pool.Run(s.Steps*s.Dim, func(_, row int) { clear(work[row*s.Shard.Count:][:s.Shard.Count]) })
		control = work
	}
	if err := s.Forward(control, work); err != nil {
		return nil, err
	}
	r.Seek(0)
	return r, nil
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
		for axis := range r.Dim {
			x, first := block.Row(Position, axis), from
			if step < from {
				first = 0
				copy(x, kernel.Row(block.initial(), axis)[:])
			}
			for n := first; n < step; n++ {
				driftOn(r.Set, x, block.Part(r.work, n, axis), r.Dt)
			}
		}
	})
}

//drover:vectorise
func drift(x, v []float64, dt float64) {
	for i := range x {
		x[i] += float64(dt * v[i])
	}
}

// Position returns a block's positions along an axis at the current step.
func (r *Replay) Position(block, axis int) []float64 { return r.Block(block).Row(Position, axis) }

// Velocity returns a block's velocities along an axis at any step up to Steps.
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
	return r.Block(block).Part(r.control, step, axis)
}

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
		first := from
		if step < from {
			first = 0
			copy(block.rows(), block.initial()[:r.Dim*kernel.Block])
		}
		for n := first; n < step; n++ {
			r.Scheme.Drift(r.Sweeper, block, n)
		}
	})
}

// State sets state to a block's at the current step, and returns the flock's mean there.
func (r *Replay) State(state *State, block int) *Mean {
	for axis := range r.Dim {
		state[Position][axis], state[Velocity][axis] = r.Position(block, axis), r.Velocity(r.step, block, axis)
	}
	return &r.means[r.step]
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

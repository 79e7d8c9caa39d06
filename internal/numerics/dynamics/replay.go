package dynamics

import "github.com/drover-hpc/drover/internal/numerics/kernel"

// Replay steps through a finished forward sweep. It rebuilds the positions from
// the stored velocities, bit for bit, and is valid until the next sweep.
type Replay struct {
	*Sweeper
	control []float64
	step    int
}

var noControl [kernel.Block]float64

// Replay runs a forward sweep in work under control, which may be nil for none.
func (s *Sweeper) Replay(work, control []float64) (*Replay, error) {
	clear(work[copy(work, control):])
	if err := s.Forward(work); err != nil {
		return nil, err
	}
	r := &Replay{Sweeper: s, control: control, step: s.Steps}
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
	r.Pool.Run(r.Blocks(), func(_, block int) {
		for axis := range r.Dim {
			x, first := r.Row(block, X, axis), from
			if step < from {
				*x, first = *kernel.Row(r.initialBlock(block), axis), 0
			}
			for n := first; n < step; n++ {
				for i, v := range r.ControlRow(r.work, n, axis, block) {
					x[i] += float64(r.Dt * v)
				}
			}
		}
	})
}

// Position returns a block's positions along an axis at the current step.
func (r *Replay) Position(block, axis int) []float64 { return r.Row(block, X, axis)[:r.Lanes(block)] }

// Velocity returns a block's velocities along an axis at any step up to Steps.
func (r *Replay) Velocity(step, block, axis int) []float64 {
	if step == r.Steps {
		return r.Row(block, V, axis)[:r.Lanes(block)]
	}
	return r.ControlRow(r.work, step, axis, block)
}

// Control returns a block's control along an axis at any step up to Steps.
func (r *Replay) Control(step, block, axis int) []float64 {
	if step == r.Steps || r.control == nil {
		return noControl[:r.Lanes(block)]
	}
	return r.ControlRow(r.control, step, axis, block)
}

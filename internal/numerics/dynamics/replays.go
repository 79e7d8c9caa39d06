package dynamics

import (
	"github.com/drover-hpc/drover/internal/base/tensor"
	"github.com/drover-hpc/drover/internal/numerics/arena"
)

// Replays is a finished forward sweep of a whole Flock.
type Replays struct {
	Species []*Replay

	flock *Flock
	legs  *Legs // nil if the arrays hold all steps
}

func newReplays(f *Flock) *Replays {
	all := &Replays{flock: f}
	for _, s := range f.Species {
		all.Species = append(all.Species, &Replay{Sweeper: s})
	}
	return all
}

// Replay runs a forward sweep in work under control. With nil for that, no species is pushed or Given anything.
func (f *Flock) Replay(control, work []float64) (*Replays, error) {
	all := newReplays(f)
	if err := all.run(control, work); err != nil {
		return nil, err
	}
	return all, nil
}

func (all *Replays) run(control, work []float64) error {
	f := all.flock
	for _, r := range all.Species {
		r.controlled = control != nil
		r.step = r.Steps
	}
	if control == nil {
		first := f.Pushed[0]
		f.Pool.Run(first.Steps*first.Dim, func(_, row int) { clear(work[row*first.stride:][:first.stride]) })
		control = work
		for _, s := range f.Species {
			defer func(own []float64) { s.Given = own }(s.Given)
			s.Given = nil
		}
	}
	if err := f.Forward(control, work); err != nil {
		return err
	}
	all.Seek(0)
	return nil
}

// Seek is that of each species.
func (all *Replays) Seek(step int) {
	for _, r := range all.Species {
		r.Seek(step)
	}
}

// Revisit has all blocks hold the state that a step of the Whole began with, while visit runs on one thread. It is
// collective, and does not go with lookahead.
func (all *Replays) Revisit(step int, visit func() error) error {
	step, err := all.Turn(step)
	if err != nil {
		return err
	}
	all.Seek(step)
	for _, r := range all.Species {
		r.swapVelocities()
		defer r.swapVelocities()
	}
	if err := all.flock.prepare(Pass{Step: step}); err != nil {
		return err
	}
	if all.flock.Stopped() {
		return ErrAbandoned
	}
	return visit()
}

// Integrate is that of the Flock, for the replay's control. The replay stays valid, at step 0.
func (all *Replays) Integrate(count int) (tensor.Dense, error) {
	// The final velocities are all that the substeps overwrite and Seek cannot rebuild.
	var memory arena.Arena
	defer memory.Free()
	finals := make([][]float64, len(all.Species))
	for index, r := range all.Species {
		finals[index] = memory.Floats(r.Dim * r.Range.Count)
	}
	if err := memory.Err(); err != nil {
		return tensor.Dense{}, err
	}
	for index, r := range all.Species {
		r.eachFinalVelocity(finals[index], func(held, kept []float64) { copy(kept, held) })
	}
	control, work := all.flock.Pushed[0].control, all.flock.Pushed[0].work
	integral, err := all.flock.Integrate(control, count)
	for index, r := range all.Species {
		r.restart(control, work)
		r.byLanes = r.hasCompany
		r.step = 0
		r.eachFinalVelocity(finals[index], func(held, kept []float64) { copy(held, kept) })
	}
	return integral, err
}

// eachFinalVelocity passes on each of the blocks' rows, and its place in an array of one step.
func (r *Replay) eachFinalVelocity(array []float64, visit func(held, kept []float64)) {
	r.Pool.Run(r.Blocks(), func(_, index int) {
		block := r.Block(index)
		for axis := range r.Dim {
			visit(block.Row(Velocity, axis), block.ownPart(array, 0, axis))
		}
	})
}

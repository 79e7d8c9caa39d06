package dynamics

import "github.com/drover-hpc/drover/internal/numerics/kernel"

// The conversions to float64 stop the compiler from fusing a·b + c, which it
// does on some architectures and not on others.

func (s *Sweeper) restartBlock(_, block int) {
	rows := s.block(block)
	clear(rows[copy(rows, s.initialBlock(block)):])
}

// forwardBlock is x ← x + Δt v and v ← v + Δt (u + mean_j P (v_j − v)).
func (s *Sweeper) forwardBlock(thread, block int) {
	scratch := &s.scratch[thread]
	s.Interaction.Sum(thread, block, scratch.sums[:])
	dt, factor := s.Dt, s.factors.Alignment
	for axis := range s.Dim {
		work := s.ControlRow(s.work, s.pass.Step, axis, block)
		x, v := s.Row(block, X, axis)[:len(work)], s.Row(block, V, axis)[:len(work)]
		pull := kernel.Row(scratch.sums[:], axis)[:len(work)]
		reference, total := s.Reference[axis], 0.0
		for i, u := range work {
			velocity := v[i]
			work[i] = velocity
			total += velocity - reference
			x[i] += float64(dt * velocity)
			v[i] = velocity + float64(dt*(u+float64(factor*pull[i])))
		}
		scratch.velocity[axis].Add(total)
	}
}

func (s *Sweeper) turnBlock(_, block int) { s.rewind(block, s.Steps-1) }

// rewind takes x and v from step + 1 back to step. Running x backwards costs a
// rounding error a step, and saves an array of control size.
func (s *Sweeper) rewind(block, step int) {
	dt := s.Dt
	for axis := range s.Dim {
		work := s.ControlRow(s.work, step, axis, block)
		x, v := s.Row(block, X, axis)[:len(work)], s.Row(block, V, axis)[:len(work)]
		for i, velocity := range work {
			v[i] = velocity
			x[i] -= float64(dt * velocity)
		}
	}
}

// adjointBlock is, with the old p and q on the right,
//
//	p ← p + Δt mean_j 2κ P/(1 + |x − x_j|²) ⟨q_j − q, v_j − v⟩ (x − x_j)
//	q ← q + Δt (p + 2(v − v̄) + mean_j P (q_j − q))
func (s *Sweeper) adjointBlock(thread, block int) {
	scratch, step := &s.scratch[thread], s.pass.Step
	s.Interaction.Sum(thread, block, scratch.sums[:])
	dt, alignment, position := s.Dt, s.factors.Alignment, s.Dt*s.factors.Position
	for axis := range s.Dim {
		work := s.ControlRow(s.work, step, axis, block)
		n := len(work)
		q, p := s.Row(block, Q, axis)[:n], s.Row(block, P, axis)[:n]
		pullQ, pullP := kernel.Row(scratch.sums[:], axis)[:n], kernel.Row(scratch.sums[:], s.Dim+axis)[:n]
		mean, spread := s.means[step*s.Dim+axis], 0.0
		for i, velocity := range work {
			deviation := velocity - mean
			spread += float64(deviation * deviation)
			work[i] = q[i]
			q[i] += float64(dt * (p[i] + (deviation + deviation) + float64(alignment*pullQ[i])))
			p[i] += float64(position * pullP[i])
		}
		scratch.spread.Add(spread)
	}
	if step > 0 {
		s.rewind(block, step-1)
	}
}

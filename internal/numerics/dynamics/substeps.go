package dynamics

import "github.com/drover-hpc/drover/internal/numerics/grid"

// substeps is Heun's scheme, count times in each step, with the step's control. It only goes forwards
// and keeps no trajectory. Its even stages begin a substep, and its odd ones end it. After an odd one,
//
//	the rows of p and q hold the x and v that the substep began with,
//	and the Velocity rows of the forces hold v*, where an Euler step would have ended.
type substeps struct {
	Heun
	count int
}

func (r substeps) Stages() int { return 2 * r.count }

func (r substeps) Time(g *grid.Grid, pass Pass) float64 {
	done := (pass.Stage + 1) / 2
	return g.Time(pass.Step) + float64(float64(done)*r.length(g, pass.Step))
}

func (r substeps) length(g *grid.Grid, step int) float64 { return g.Dt(step) / float64(r.count) }

func (r substeps) Forward(s *Sweeper, b Block, pass Pass, forces *Rates) {
	dt := r.length(&s.Grid, pass.Step)
	if s.IsFirstOrder {
		movePositions(s, b, pass, forces, dt)
		return
	}
	for axis := range s.Dim {
		x, v := b.Row(Position, axis), b.Row(Velocity, axis)
		u := s.controlOf(b, pass.Step, axis)
		start := b.Row(VelocityAdjoint, axis)
		force, spare := forces.unscaled(Velocity, axis), forces.unscaled(Position, axis)
		if pass.Stage%2 == 0 {
			copy(b.Row(PositionAdjoint, axis), x)
			eulerForwardOn(s.Set, x, v, start, u, force, dt, forces.factors.Velocity)
			continue
		}
		// This leaves v* in start, and the start in spare.
		heunForwardOn(s.Set, x, v, spare, start, u, force, dt, forces.factors.Velocity)
		copy(force, start)
		copy(start, spare)
	}
}

// movePositions is the same for a first-order flock.
func movePositions(s *Sweeper, b Block, pass Pass, forces *Rates, dt float64) {
	for axis := range s.Dim {
		x, start := b.Row(Position, axis), b.Row(PositionAdjoint, axis)
		u := s.controlOf(b, pass.Step, axis)
		force, spare := forces.unscaled(Velocity, axis), forces.unscaled(Position, axis)
		if pass.Stage%2 == 0 {
			moveOn(s.Set, x, start, u, force, dt, forces.factors.Velocity)
			continue
		}
		moveToMeanOn(s.Set, x, spare, start, u, force, dt, forces.factors.Velocity)
		copy(force, start)
		copy(start, spare)
	}
}

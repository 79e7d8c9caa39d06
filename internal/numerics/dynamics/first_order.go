package dynamics

// This file has the schemes of a first-order flock, x′ = u + forces. Its x stands in for v as well, so the work array
// keeps the positions, and what would drive p is added into q.

// PositionEuler is Euler's Scheme for such a flock.
type PositionEuler struct{ Euler }

// Forward implements Scheme.
func (PositionEuler) Forward(s *Sweeper, b Block, pass Pass, forces *Rates) {
	for axis := range s.Dim {
		kept, u := b.Part(s.work, pass.Step, axis), s.controlOf(b, pass.Step, axis)
		moveOn(s.Set, b.Row(Position, axis), kept, u, forces.unscaled(Velocity, axis), s.Grid.Dt(pass.Step), forces.factors.Velocity)
	}
}

// move is x ← x + Δt (u + force). kept may be u.
//
//drover:vectorise
func move(x, kept, u, force []float64, dt, factor float64) {
	for i := range x {
		start := x[i]
		x[i] = start + float64(dt*(u[i]+float64(factor*force[i])))
		kept[i] = start
	}
}

// Drift implements Scheme. Every position is kept, so none is to be rebuilt.
func (PositionEuler) Drift(*Sweeper, Block, int) {}

// Rewind implements Scheme.
func (PositionEuler) Rewind(s *Sweeper, b Block, pass Pass) {
	for axis := range s.Dim {
		copy(b.Row(Position, axis), b.Part(s.work, pass.Step, axis))
	}
}

// Backward implements Scheme.
func (PositionEuler) Backward(s *Sweeper, b Block, pass Pass, forces, drive *Rates) {
	for axis := range s.Dim {
		moveBack(s, b, pass, axis, forces, b.Part(s.work, pass.Step, axis))
		addDrive(s, b, axis, drive, s.Grid.Dt(pass.Step))
	}
}

// moveBack takes an axis of q through the forces of a pass, and keeps what it was.
func moveBack(s *Sweeper, b Block, pass Pass, axis int, forces *Rates, kept []float64) {
	dt := s.Grid.Dt(pass.Step)
	addBothOn(s.Set, b.Row(VelocityAdjoint, axis), kept, forces.unscaled(Velocity, axis), forces.unscaled(Position, axis),
		dt*forces.factors.Velocity, dt*forces.factors.Position)
}

//drover:vectorise
func addBoth(q, kept, onQ, onP []float64, factorQ, factorP float64) {
	for i := range q {
		kept[i] = q[i]
		q[i] += float64(factorQ*onQ[i]) + float64(factorP*onP[i])
	}
}

// PositionHeun is Heun's Scheme for such a flock. The stash keeps each step's x*, and in one more row the q that a step began with.
type PositionHeun struct{ Heun }

// Forward implements Scheme.
func (PositionHeun) Forward(s *Sweeper, b Block, pass Pass, forces *Rates) {
	dt := s.Grid.Dt(pass.Step)
	for axis := range s.Dim {
		x := b.Row(Position, axis)
		u := s.controlOf(b, pass.Step, axis)
		stash := b.ownPart(s.stash, pass.Step, axis)
		if pass.Stage == 0 {
			moveOn(s.Set, x, stash, u, forces.unscaled(Velocity, axis), dt, forces.factors.Velocity)
		} else {
			moveToMeanOn(s.Set, x, b.Part(s.work, pass.Step, axis), stash, u, forces.unscaled(Velocity, axis), dt, forces.factors.Velocity)
		}
	}
}

// moveToMean goes on from x*. kept may be u.
//
//drover:vectorise
func moveToMean(x, kept, stash, u, force []float64, dt, factor float64) {
	for i := range x {
		start := stash[i]
		predicted := x[i]
		x[i] = 0.5 * (start + (predicted + float64(dt*(u[i]+float64(factor*force[i])))))
		kept[i] = start
		stash[i] = predicted
	}
}

// Drift implements Scheme.
func (PositionHeun) Drift(*Sweeper, Block, int) {}

// Rewind implements Scheme.
func (PositionHeun) Rewind(s *Sweeper, b Block, pass Pass) {
	if pass.Stage == 0 {
		PositionEuler{}.Rewind(s, b, pass)
		return
	}
	for axis := range s.Dim {
		copy(b.Row(Position, axis), b.ownPart(s.stash, pass.Step, axis))
	}
}

// Backward implements Scheme.
func (h PositionHeun) Backward(s *Sweeper, b Block, pass Pass, forces, drive *Rates) {
	for axis := range s.Dim {
		firstQ := b.ownPart(s.stash, s.Steps, axis)
		if pass.Stage == 1 {
			moveBack(s, b, pass, axis, forces, firstQ)
			continue
		}
		q, kept := b.Row(VelocityAdjoint, axis), b.Part(s.work, pass.Step, axis)
		moveBack(s, b, pass, axis, forces, kept)
		halveOn(s.Set, kept, kept, firstQ)
		halveOn(s.Set, q, q, firstQ)
		addDrive(s, b, axis, drive, h.Node(&s.Grid, pass.Step))
	}
}

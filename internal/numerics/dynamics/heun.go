package dynamics

import (
	"github.com/drover-hpc/drover/internal/numerics/grid"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
)

// Heun is the explicit Scheme of second order. With s = (x, v) and E an Euler step,
//
//	s* = E(s),      s ← ½ (s + E(s*))
//
// The stash keeps each step's v*. Backwards, a step's row there takes the p that the step
// began with, and one more row its q.
type Heun struct{}

// Stages implements Scheme.
func (Heun) Stages() int { return 2 }

// Time implements Scheme: the second stage is at the step's end.
func (Heun) Time(g *grid.Grid, pass Pass) float64 { return g.Time(pass.Step + pass.Stage) }

// Node implements Scheme: the trapezoid rule.
func (Heun) Node(g *grid.Grid, step int) float64 { return (g.Dt(step-1) + g.Dt(step)) / 2 }

// EndShare implements Scheme.
func (Heun) EndShare() float64 { return 0.5 }

// Stash implements Scheme.
func (Heun) Stash(steps int) int { return steps + 1 }

// Forward implements Scheme.
func (Heun) Forward(s *Sweeper, b Block, pass Pass, forces *Rates) {
	for axis := range s.Dim {
		x := b.Row(Position, axis)
		v := b.Row(Velocity, axis)
		u := s.controlOf(b, pass.Step, axis)
		stash := b.ownPart(s.stash, pass.Step, axis)
		if pass.Stage == 0 {
			eulerForwardOn(s.Set, x, v, stash, u, forces.unscaled(Velocity, axis), s.Grid.Dt(pass.Step), forces.factors.Velocity)
		} else {
			heunForwardOn(s.Set, x, v, b.Part(s.work, pass.Step, axis), stash, u, forces.unscaled(Velocity, axis), s.Grid.Dt(pass.Step), forces.factors.Velocity)
		}
	}
}

// heunForward goes on from s*. kept may be u.
//
//drover:vectorise
func heunForward(x, v, kept, stash, u, force []float64, dt, factor float64) {
	for i := range x {
		start := stash[i]
		predicted := v[i]
		v[i] = 0.5 * (start + (predicted + float64(dt*(u[i]+float64(factor*force[i])))))
		x[i] += float64(0.5 * dt * (predicted - start))
		kept[i] = start
		stash[i] = predicted
	}
}

// Drift implements Scheme.
func (Heun) Drift(s *Sweeper, b Block, step int) {
	Euler{}.Drift(s, b, step)
	for axis := range s.Dim {
		correctOn(s.Set, b.Row(Position, axis), b.Part(s.work, step, axis), b.ownPart(s.stash, step, axis), s.Grid.Dt(step))
	}
}

//drover:vectorise
func correct(x, start, predicted []float64, dt float64) {
	for i := range x {
		x[i] += float64(0.5 * dt * (predicted[i] - start[i]))
	}
}

// Rewind implements Scheme.
func (Heun) Rewind(s *Sweeper, b Block, pass Pass) {
	if pass.Stage == 0 {
		Euler{}.Rewind(s, b, pass)
		return
	}
	for axis := range s.Dim {
		predicted := b.ownPart(s.stash, pass.Step, axis)
		correctOn(s.Set, b.Row(Position, axis), b.Part(s.work, pass.Step, axis), predicted, -s.Grid.Dt(pass.Step))
		copy(b.Row(Velocity, axis), predicted)
	}
}

// Backward implements Scheme: two Euler adjoints, at s* and at s, and then the mean.
func (h Heun) Backward(s *Sweeper, b Block, pass Pass, forces, drive *Rates) {
	dt, none := s.Grid.Dt(pass.Step), kernel.Zeros(kernel.Block)
	for axis := range s.Dim {
		q := b.Row(VelocityAdjoint, axis)
		p := b.Row(PositionAdjoint, axis)
		onQ := forces.unscaled(Velocity, axis)
		onP := forces.unscaled(Position, axis)
		firstQ := b.ownPart(s.stash, s.Steps, axis)
		firstP := b.ownPart(s.stash, pass.Step, axis)
		kept := b.Part(s.work, pass.Step, axis)
		if pass.Stage == 1 {
			copy(firstP, p)
			eulerBackwardOn(s.Set, q, p, firstQ, none, none, onQ, onP, dt, forces.factors.Velocity, dt*forces.factors.Position)
			continue
		}
		eulerBackwardOn(s.Set, q, p, kept, none, none, onQ, onP, dt, forces.factors.Velocity, dt*forces.factors.Position)
		heunBackwardOn(s.Set, q, p, kept, firstQ, firstP, drive.Of(Velocity, axis), drive.Of(Position, axis), h.Node(&s.Grid, pass.Step))
	}
}

//drover:vectorise
func heunBackward(q, p, kept, firstQ, firstP, driveQ, driveP []float64, node float64) {
	for i := range q {
		kept[i] = 0.5 * (firstQ[i] + kept[i])
		q[i] = float64(0.5*(firstQ[i]+q[i])) + float64(node*driveQ[i])
		p[i] = float64(0.5*(firstP[i]+p[i])) + float64(node*driveP[i])
	}
}

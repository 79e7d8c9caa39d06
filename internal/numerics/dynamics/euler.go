package dynamics

import (
	"github.com/drover-hpc/drover/internal/numerics/grid"
	"github.com/drover-hpc/drover/internal/numerics/rowwise"
)

// Euler is the explicit Scheme of first order.
type Euler struct{}

// Stages implements Scheme.
func (Euler) Stages() int { return 1 }

// Time implements Scheme.
func (Euler) Time(g *grid.Grid, pass Pass) float64 { return g.Time(pass.Step) }

// Node implements Scheme: each state counts for the step that it begins.
func (Euler) Node(g *grid.Grid, step int) float64 { return g.Dt(step) }

// EndShare implements Scheme.
func (Euler) EndShare() float64 { return 0 }

// Stash implements Scheme.
func (Euler) Stash(int) int { return 0 }

// Forward implements Scheme.
func (Euler) Forward(s *Sweeper, b Block, pass Pass, forces *Rates) {
	for axis := range s.Dim {
		kept, u := b.Part(s.work, pass.Step, axis), s.controlOf(b, pass.Step, axis)
		eulerForwardOn(s.Set, b.Row(Position, axis), b.Row(Velocity, axis), kept, u, forces.unscaled(Velocity, axis), s.Grid.Dt(pass.Step), forces.factors.Velocity)
	}
}

// eulerForward is x ← x + Δt v and v ← v + Δt (u + force). kept may be u.
//
//drover:vectorise
func eulerForward(x, v, kept, u, force []float64, dt, factor float64) {
	for i := range x {
		velocity := v[i]
		v[i] = velocity + float64(dt*(u[i]+float64(factor*force[i])))
		x[i] += float64(dt * velocity)
		kept[i] = velocity
	}
}

// Drift implements Scheme.
func (Euler) Drift(s *Sweeper, b Block, step int) {
	for axis := range s.Dim {
		rowwise.AddMultiple(s.Set, b.Row(Position, axis), b.Part(s.work, step, axis), s.Grid.Dt(step))
	}
}

// Rewind implements Scheme.
func (Euler) Rewind(s *Sweeper, b Block, pass Pass) {
	for axis := range s.Dim {
		eulerRewindOn(s.Set, b.Row(Position, axis), b.Row(Velocity, axis), b.Part(s.work, pass.Step, axis), s.Grid.Dt(pass.Step))
	}
}

// eulerRewind undoes a step. Running x backwards costs a rounding error a step,
// and saves an array of control size.
//
//drover:vectorise
func eulerRewind(x, v, kept []float64, dt float64) {
	for i := range x {
		v[i] = kept[i]
		x[i] -= float64(dt * kept[i])
	}
}

// Backward implements Scheme.
func (Euler) Backward(s *Sweeper, b Block, pass Pass, forces, drive *Rates) {
	dt := s.Grid.Dt(pass.Step)
	for axis := range s.Dim {
		eulerBackwardOn(s.Set, b.Row(VelocityAdjoint, axis), b.Row(PositionAdjoint, axis), b.Part(s.work, pass.Step, axis),
			drive.Of(Velocity, axis), drive.Of(Position, axis), forces.unscaled(Velocity, axis), forces.unscaled(Position, axis),
			dt, forces.factors.Velocity, dt*forces.factors.Position)
	}
}

// eulerBackward is, with the old p and q on the right,
//
//	q ← q + Δt (p + N ∂L/∂v + mean_j P (q_j − q))
//	p ← p + Δt (N ∂L/∂x − mean_j P′/r ⟨q_j − q, v_j − v⟩ (x − x_j))
//
//drover:vectorise
func eulerBackward(q, p, kept, driveQ, driveP, onQ, onP []float64, dt, factorQ, dtFactorP float64) {
	for i := range q {
		kept[i] = q[i]
		q[i] += float64(dt * (p[i] + driveQ[i] + float64(factorQ*onQ[i])))
		p[i] += float64(dt*driveP[i]) + float64(dtFactorP*onP[i])
	}
}
